"""Text for people: decodes a file however an editor saved it, and prepares text for output."""

import codecs
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

from protocol.errors import InputError, at

LARGEST_FILE = 4 << 20
LONGEST_LINE = 2000
_UNKNOWN_ENCODING = "this is not text in a known encoding; save it as UTF-8"

# UTF-32's little-endian byte order mark starts with UTF-16's, so it is tried first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
# What a word processor or a web page leaves behind: odd spaces, and the DOS end-of-file mark.
_INVISIBLE = str.maketrans("\u00a0\u2007\u2009\u202f", "    ", "\ufeff\u200b\x1a")


def decode(data: bytes, largest: int = LARGEST_FILE, longest_line: int = LONGEST_LINE) -> str:
    """The text, with plain spaces and newlines."""
    if len(data) > largest:
        raise InputError(f"the file is larger than the limit of {largest >> 10} KiB")
    text = _characters(data).translate(_INVISIBLE).replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise InputError("this is not a text file")
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > longest_line:
            raise InputError(f"line {number} is longer than the limit of {longest_line} characters")
    return text


def decode_stream(blocks: Iterator[bytes]) -> Iterator[str]:
    """Decodes a large file in blocks. Bad bytes are replaced: only names and comments have them."""
    first = next(blocks, b"")
    decoder = codecs.getincrementaldecoder(_marked_encoding(first) or "utf-8")("replace")
    return map(decoder.decode, chain([first], blocks))


def _marked_encoding(data: bytes) -> str | None:
    for bom, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(bom):
            return encoding
    if 0 in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def _characters(data: bytes) -> str:
    marked = _marked_encoding(data)
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError:
        if marked not in (None, "utf-8-sig"):
            raise InputError(_UNKNOWN_ENCODING) from None
    # Comments are ignored, so they are decoded separately and may be in any encoding.
    text = []
    for number, line in enumerate(data.splitlines(keepends=True), 1):
        code, sign, comment = line.partition(b"#")
        with at(f"line {number}"):
            text += [_eight_bit(code, "strict"), _eight_bit(sign + comment, "replace")]
    return "".join(text)


def _eight_bit(data: bytes, errors: str) -> str:
    with suppress(UnicodeDecodeError):
        return data.decode("utf-8")
    with suppress(UnicodeDecodeError):
        return data.decode("cp1252", errors)
    raise InputError(_UNKNOWN_ENCODING)


def counted(count: int, noun: str) -> str:
    """Such as "1 error" or "2 errors"."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def printable(text: str) -> str:
    """Replaces control characters with escapes, so that the text cannot control a terminal."""
    return "".join(
        char if char.isprintable() or char == "\n" else char.encode("unicode_escape").decode()
        for char in text
    )

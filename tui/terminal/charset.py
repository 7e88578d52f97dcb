"""ASCII replacements for the app's symbols, for terminals without UTF-8."""

import locale
import os
import sys
import unicodedata

from rich.cells import cell_len

_LOOKALIKES = {
    "=": "━═",
    "-": "─–−╴╶╸╺",
    "|": "‖│▏▕▎▊▌▐╵╷",
    "#": "┃┏┓┗┛█▉▋▍▇▆▅",
    "+": "╭╮╰╯┌┐└┘├┤┬┴±✔",
    "_": "▁▂▃▄",
    "~": "▔▀",
    "O": "●",
    "o": "○",
    "*": "◉",
    ":": "▒",
    "X": "✖",
    "!": "▲",
    "v": "↓▼",
    "u": "\u00b5\u03bc",
    ">": "▶→",
    "<": "←",
    "^": "↑",
    "x": "×",
    ".": "…·",
}


_BRAILLE = range(0x2800, 0x2900)
_UPPER_DOTS, _MIDDLE_DOTS, _LOWER_DOTS = 0x09, 0x36, 0xC0


def _like_dots(dots: int) -> str:
    """The character that is most like a piece of a line in Braille."""
    if dots & _UPPER_DOTS:
        return "|" if dots & _LOWER_DOTS else "~"
    return "-" if dots & _MIDDLE_DOTS else "_"


class _ToAscii(dict[int, str]):
    """A table for `str.translate` that keeps every character's width."""

    def __missing__(self, code: int) -> str:
        char = _like_dots(code - _BRAILLE.start) if code in _BRAILLE else chr(code)
        bare = unicodedata.normalize("NFD", char)[0]
        self[code] = bare if bare.isascii() else "?" * cell_len(char)
        return self[code]


TO_ASCII = _ToAscii({ord(char): plain for plain, chars in _LOOKALIKES.items() for char in chars})


def speaks_utf8() -> bool:
    if "utf" not in locale.getencoding().lower():
        return False
    # Python uses UTF-8 if the locale is C or is not installed, but the terminal may not.
    named = os.environ.get("LANG", "")
    return not sys.flags.utf8_mode or not named or "utf" in named.lower()

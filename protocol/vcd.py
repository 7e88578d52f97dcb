"""Reads a value change dump as logic analysers write it, a block at a time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from protocol.errors import InputError, quote

_LONGEST_WORD = 1 << 16
_TIMESCALE = re.compile(r"(\d{1,9}(?:\.0*)?)([munpf]?)s", re.ASCII)
_SAMPLE_RATE = re.compile(  # sigrok's comment
    r"Acquisition with \S+ channels at (\d{1,12}(?:\.\d+)?) ?([kMG]?)Hz", re.ASCII
)
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "m": 1e-3, "": 1, "k": 1e3}
_PREFIXES |= {"M": 1e6, "G": 1e9}
_LEVELS = {"0": False, "1": True, "x": None, "X": None, "z": None, "Z": None}
_BRACKETS = frozenset(("$dumpvars", "$dumpall", "$dumpon", "$dumpoff", "$end"))


@dataclass
class Header:
    tick_s: float = 0
    sample_s: float | None = None
    signals: list[tuple[str, str]] = field(default_factory=list)
    """The name and code of each one-bit signal."""
    comments: list[str] = field(default_factory=list)


class VcdReader:
    def __init__(self, blocks: Iterable[str]) -> None:
        self.header = Header()
        self.time = 0.0
        """Of the latest time stamp."""
        self.cut_short = False
        """Whether the file ends in the middle of a word."""
        self._line = 1
        self._final = ""
        self._words = self._split(blocks)
        self._read_header()

    def changes(self, codes: set[str]) -> Iterator[tuple[float, str, bool | None]]:
        """The time, code and level of each change to the wanted signals. x and z are None."""
        ticks = 0
        for word in self._words:
            head, rest = word[0], word[1:]
            if head == "#" and rest.isascii() and rest.isdigit() and len(rest) < 30:
                if int(rest) < ticks:
                    if self._is_last(word):
                        return
                    raise self._error(f"time goes backwards, from #{ticks} to {word}")
                ticks = int(rest)
                self.time = ticks * self.header.tick_s
            elif head in _LEVELS and rest:
                if rest in codes:
                    yield self.time, rest, _LEVELS[head]
            elif head in "bBrRsS":
                if (code := next(self._words, "")) in codes:
                    yield self.time, code, _LEVELS.get(word[-1])
            elif head == "$":
                if word not in _BRACKETS:
                    self._section()
            elif not self._is_last(word):
                raise self._error(f"{quote(word)} is neither a time nor a value change")

    def _read_header(self) -> None:
        header = self.header
        for count, word in enumerate(self._words):
            if not word.startswith("$") or word == "$end":
                if count > 100:  # sigrok-cli may print a line or two before the header
                    break
                continue
            body = self._section()
            if word == "$enddefinitions":
                if not header.tick_s:
                    raise self._error("there is no $timescale, so its times have no unit")
                return
            if word == "$timescale":
                if not (match := _TIMESCALE.fullmatch("".join(body).lower())) or not float(
                    match[1]
                ):
                    raise self._error(f"{quote(' '.join(body))} is not a timescale such as 10 ns")
                header.tick_s = float(match[1]) * _PREFIXES[match[2]]
            elif word == "$var" and len(body) >= 4 and body[1] == "1":
                header.signals.append((" ".join(body[3:]), body[2]))
            elif word == "$comment":
                header.comments.append(" ".join(body))
                if (match := _SAMPLE_RATE.search(header.comments[-1])) and float(match[1]):
                    header.sample_s = 1 / (float(match[1]) * _PREFIXES[match[2]])
        raise InputError("this is not a VCD file: it has no $enddefinitions")

    def _section(self) -> list[str]:
        body: list[str] = []
        for word in self._words:
            if word == "$end":
                break
            if len(body) < 1000:
                body.append(word)
        return body

    def _split(self, blocks: Iterable[str]) -> Iterator[str]:
        carried = ""
        for block in blocks:
            *lines, carried = (carried + block).split("\n")
            for line in lines:
                yield from line.split()
                self._line += 1
            if len(carried) > _LONGEST_WORD:  # all on one line
                *words, last = (carried + ".").split()
                carried = last[:-1]
                if len(carried) > _LONGEST_WORD:
                    raise self._error("this is not a VCD file: it has a word that never ends")
                yield from words
        *words, self._final = carried.split() or [""]
        yield from filter(None, [*words, self._final])

    def _is_last(self, word: str) -> bool:
        self.cut_short = word is self._final
        return self.cut_short

    def _error(self, cause: str) -> InputError:
        return InputError(f"line {self._line}: {cause}")

"""Reads a value change dump (IEEE 1364), as logic analysers and simulators write it."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain
from math import nan
from operator import length_hint
from typing import BinaryIO

import numpy as np

from protocol.capture import preamble
from protocol.capture.base import LATEST_S, Capture, Signal, Trace, text_blocks
from protocol.errors import InputError, quote

_LONGEST_WORD = 1 << 16
_WIDEST_BUS = 1 << 12
_MAX_VARIABLES = 500_000
_DEEPEST_SCOPE = 200
_CHANGES_IN_BLOCK = 1 << 15
_TIMESCALE = re.compile(r"(\d{1,9}(?:\.0*)?)([munpf]?s)", re.ASCII)
_BIT_RANGE = re.compile(r"(.*?) ?\[(-?\d{1,9}):(-?\d{1,9})\]", re.ASCII)
_SIMULATOR = re.compile(r"GHDL|\bnvc\b|Icarus|Verilat|ModelSim|Questa|\bVCS\b|xmsim|Vivado|Simavr")
# VHDL adds weak levels, and three more ways to be undefined.
_LEVELS = dict.fromkeys("0lL", 0.0) | dict.fromkeys("1hH", 1.0) | dict.fromkeys("xXzZuUwW-", nan)
_BRACKETS = frozenset(("$dumpvars", "$dumpall", "$dumpon", "$dumpoff", "$end"))


class Vcd(Capture):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__()
        self._file = file
        self._codes: set[str] = set()
        self._scopes: list[str] = []
        self.tick_s = 0
        is_simulated = False
        words = _Words(file)
        for keyword, body in words.header():
            text = " ".join(body)
            if keyword == "$timescale":
                self._read_timescale(text, words)
            elif keyword == "$scope":
                self._scopes += body[-1:]
            elif keyword == "$upscope":
                del self._scopes[-1:]
            elif keyword == "$var" and len(body) >= 4:
                self._declare(body[0], body[1], body[2], " ".join(body[3:]))
            elif keyword == "$version":
                is_simulated = bool(_SIMULATOR.search(text))
            elif keyword == "$comment":
                if text.startswith("Acquisition with"):  # sigrok's
                    self.sample_s = preamble.sample_period(text)
                self.origin = text if "by ledbench" in text else self.origin
            if len(self.signals) > _MAX_VARIABLES or len(self._scopes) > _DEEPEST_SCOPE:
                raise words.error("there are too many signals or scopes; dump fewer")
        if not self.tick_s:
            raise words.error("there is no $timescale, so its times have no unit")
        if is_simulated or self.origin:
            self.sample_s = self.sample_s or self.tick_s

    def _read_timescale(self, text: str, words: "_Words") -> None:
        match = _TIMESCALE.fullmatch(text.replace(" ", "").lower())
        if not match or not float(match[1]):
            raise words.error(f"{quote(text)} is not a timescale such as 10 ns")
        self.tick_s = float(match[1]) * (preamble.seconds_in(match[2]) or 1)

    def _declare(self, kind: str, size: str, code: str, name: str) -> None:
        self._codes.add(code)
        width = int(size) if re.fullmatch(r"[0-9]{1,9}", size) else 0
        is_volts, bus = kind in ("real", "shortreal"), None
        if not is_volts and (kind in ("string", "realtime") or not 1 <= width <= _WIDEST_BUS):
            return
        if not is_volts and width > 1:
            bus = range(width)
            if match := _BIT_RANGE.fullmatch(name):
                name, left, right = match[1], int(match[2]), int(match[3])
                bus = (
                    range(right, right + width) if left > right else range(right, right - width, -1)
                )
        full_name = ".".join([*self._scopes, name])
        self.signals.append(Signal(name, code, is_volts=is_volts, full_name=full_name, bus=bus))

    def read(self, signals: Sequence[Signal]) -> Iterator[list[Trace]]:
        words = _Words(self._file)
        for _ in words.header():
            pass
        changes: dict[str | int, list[tuple[int, str]]] = {signal.key: [] for signal in signals}
        ticks = count = 0
        for word in words.each:
            head = word[0]
            if head == "#" and (digits := word[1:]).isdecimal() and len(digits) < 30:
                if (stamp := int(digits)) < ticks:
                    self._refuse(words, f"time goes backwards, from #{ticks} to {word}")
                    break
                ticks = stamp
                continue
            if head in _LEVELS:
                value, code = head, word[1:]
            elif head in "bBrRsS":
                value, code = word[1:], next(words.each, "")
            elif head == "$":
                if word not in _BRACKETS:
                    words.section()
                continue
            else:
                value = code = ""
            if code in changes:
                changes[code].append((ticks, value))
                if (count := count + 1) % _CHANGES_IN_BLOCK == 0:
                    yield self._take(signals, changes, ticks)
            elif code not in self._codes:
                self._refuse(words, f"{quote(word)} is neither a time nor a signal's new value")
        yield self._take(signals, changes, ticks)

    def _refuse(self, words: "_Words", cause: str) -> None:
        """Raises, unless the bad word is the last: a killed recording ends in half a word."""
        if not words.is_at_cut:
            raise words.error(cause)
        self.damage_warning = "the file is cut off in its last line"

    def _take(
        self, signals: Sequence[Signal], changes: dict[str | int, list[tuple[int, str]]], ticks: int
    ) -> list[Trace]:
        self.end = ticks * self.tick_s
        if self.end > LATEST_S:
            raise InputError(f"#{ticks} is centuries after the start; the file is damaged")
        traces = [
            Trace(
                np.array([stamp for stamp, _ in changes[signal.key]], float) * self.tick_s,
                np.array([_value(signal, text) for _, text in changes[signal.key]], float),
            )
            for signal in signals
        ]
        for each in changes.values():
            each.clear()
        return traces


def _value(signal: Signal, text: str) -> float:
    try:
        if signal.is_volts:
            return nan if text in ("x", "X", "z", "Z") else float(text)
        if signal.bit < len(text):
            return _LEVELS[text[-1 - signal.bit]]
        return _LEVELS[text[:1]] * 0  # a short vector is filled out with zeros, or with its x
    except (KeyError, ValueError):
        raise InputError(f"{quote(text)} is not a value for {signal.name}") from None


class _Words:
    """The file's words. Lines are counted only when an error needs one."""

    def __init__(self, file: BinaryIO) -> None:
        self.is_at_cut = False
        """Whether the latest word is the last, with no space after it."""
        self._text, self._first_line = "", 1
        self._rest: Iterator[str] = iter(())
        self.each = chain.from_iterable(self._split(file))

    def _split(self, file: BinaryIO) -> Iterator[Iterator[str]]:
        carried = ""
        for block in text_blocks(file):
            text = carried + block
            carried = (text + ".").rsplit(None, 1)[-1][:-1]
            yield self._begin(text.removesuffix(carried))
            if len(carried) > _LONGEST_WORD:
                raise self.error("the file is damaged: it has a word that never ends")
        self.is_at_cut = True
        yield self._begin(carried)

    def _begin(self, text: str) -> Iterator[str]:
        self._first_line += self._text.count("\n")
        self._text, self._rest = text, iter(text.split())
        return self._rest

    def header(self) -> Iterator[tuple[str, list[str]]]:
        """Yields each keyword of the header, with the words of its section."""
        strays = 0
        for word in self.each:
            if word.startswith("$enddefinitions"):
                return
            if word.startswith("$") and word != "$end":
                yield word, [] if word.endswith("$end") else self.section()
            elif (strays := strays + 1) > 100:  # sigrok-cli may print a line or two first
                break
        raise InputError("this VCD file is cut off or damaged: it has no $enddefinitions")

    def section(self) -> list[str]:
        body: list[str] = []
        for word in self.each:
            if len(body) < 1000 and word != "$end":
                body.append(word.removesuffix("$end"))  # Wokwi leaves out the space
            if word.endswith("$end"):
                break
        return body

    def error(self, cause: str) -> InputError:
        unread = length_hint(self._rest)
        read = self._text.rsplit(None, unread)[0] if self._text.strip() else ""
        line = self._first_line + read.count("\n")
        return InputError(f"line {line}: {cause}")

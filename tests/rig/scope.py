"""Reads what the rig's adapter put on its pins. Times are seconds since the rig was made."""

import heapq
from array import array
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain, cycle, pairwise, repeat
from pathlib import Path
from statistics import median
from typing import NamedTuple, TextIO

import numpy as np

# Keep in step with `Event` in libusb/record.c.
EVENT = np.dtype(
    [("ns", "f8"), ("arg", "f8"), ("value", "u2"), ("direction", "u2"), ("kind", "u2")], align=True
)

# The modelled port's pins have these names even when it is port B.
PINS = [f"A{bank}{bit}" for bank in "DC" for bit in range(8)]
FOREVER = float("inf")

# ZLED7012 electrical parameters 1.3.8 to 1.3.12.
PCC_LOW = (0.3e-6, 75e-6)
PCC_HIGH = (50e-9, 75e-6)
PCC_TIMEOUT = 500e-6
PCC_LEVELS = 14

VCD_MARGIN_NS = 1_000_000


class Kind(IntEnum):
    """Keep in step with `Kind` in libusb/rig.h."""

    PINS = 0
    STARVED = 1
    RESET = 2
    BAD_OPCODE = 3
    TCK_DRIVEN = 4
    RX_OVERFLOW = 5
    UNSUPPORTED_MODE = 6


FAULTS = (Kind.BAD_OPCODE, Kind.TCK_DRIVEN, Kind.RX_OVERFLOW, Kind.UNSUPPORTED_MODE)


class Event(NamedTuple):
    t: float
    arg: float
    value: int
    direction: int
    kind: Kind


class Period(NamedTuple):
    start: float
    high: float
    length: float


@dataclass(frozen=True)
class Pwm:
    periods: int
    frequency: float
    duty: float
    worst_period: float
    """The largest departure of one period from the median, as a share of it."""


@dataclass(frozen=True)
class Pcc:
    levels: list[tuple[float, int]]
    """When each level took effect. Level 0 is shutdown."""
    violations: list[str]


class Events:
    """The record, held in columns. Tests read it again and again, so no event costs an object."""

    def __init__(self, path: Path) -> None:
        # A program may still be writing, so stop at the last event that is whole now.
        count = path.stat().st_size // EVENT.itemsize
        rows = np.asarray(np.memmap(path, EVENT, "r", shape=count)) if count else np.empty(0, EVENT)
        played = _played(rows["ns"], rows["kind"])
        self.times, self.args, self.values, self.directions, self.kinds = (
            rows[name][played] for name in EVENT.names
        )
        self.times /= 1e9

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, i: int) -> Event:
        columns = (self.times, self.args, self.values, self.directions)
        return Event(*(column.item(i) for column in columns), Kind(self.kinds[i]))

    def __iter__(self) -> Iterator[Event]:
        return (self[i] for i in range(len(self)))

    def of_kind(self, kind: Kind) -> Iterator[Event]:
        return (self[i] for i in np.flatnonzero(self.kinds == int(kind)))


def _played(ns: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """False for the work of commands that were still in the FIFO when a reset emptied it."""
    played = np.ones(len(ns), bool)
    for reset in np.flatnonzero(kinds == int(Kind.RESET)):
        first = reset
        while first and (ns[first - 1] > ns[reset] or not played[first - 1]):
            first -= 1
        played[first:reset] = False
    return played


class Scope:
    """Measurements of a record as it stood when the scope was made."""

    def __init__(self, path: Path) -> None:
        self.events = Events(path)
        self._edge_cache: dict[str, Sequence[float]] = {}

    def _edge_times(self, pin: str) -> Sequence[float]:
        """A pin starts low, so the edges at even places rise and the others fall."""
        if pin not in self._edge_cache:
            events = self.events
            is_high = events.values & events.directions & (1 << PINS.index(pin)) != 0
            times = events.times[np.diff(is_high, prepend=False)]
            self._edge_cache[pin] = times.data  # gives plain floats, and needs no copy
        return self._edge_cache[pin]

    def edges(self, pin: str) -> list[tuple[float, int]]:
        """The pin's changes of level. An undriven pin counts as low: the board has pull-downs."""
        return list(zip(self._edge_times(pin), cycle((1, 0))))

    def last_edge(self, pin: str) -> float | None:
        """When the pin last changed level, or None if it never did."""
        times = self._edge_times(pin)
        return times[-1] if times else None

    def driven_low(self, pin: str) -> bool:
        """Whether the adapter was left holding the pin low, rather than high or floating."""
        bit = 1 << PINS.index(pin)
        if not self.events:
            return False
        last = self.events[-1]
        return bool(last.direction & ~last.value & bit)

    def stalls(self, start: float = 0, end: float = FOREVER) -> list[float]:
        """How long the engine waited for bytes, each time its FIFO ran dry."""
        starved = self.events.of_kind(Kind.STARVED)
        return [event.arg / 1e9 for event in starved if start <= event.t < end]

    def faults(self) -> Counter[tuple[Kind, int]]:
        """How often each of `FAULTS` happened, by kind and by opcode or mode."""
        return Counter(
            (kind, int(event.arg)) for kind in FAULTS for event in self.events.of_kind(kind)
        )

    def periods(self, pin: str, start: float = 0, end: float = FOREVER) -> Iterator[Period]:
        """The whole periods between two times, each from one rising edge to the next."""
        times = self._edge_times(pin)
        first = bisect_left(times, start)
        for i in range(first + first % 2, len(times) - 2, 2):
            rise, fall, following = times[i : i + 3]
            if following > end:
                return
            yield Period(rise, fall - rise, following - rise)

    def pwm(self, pin: str, start: float = 0, end: float = FOREVER) -> Pwm | None:
        """The pin's PWM between two times, or None if no whole period lies there."""
        lengths, high = array("d"), 0.0
        for period in self.periods(pin, start, end):
            lengths.append(period.length)
            high += period.high
        if not lengths:
            return None
        total, usual = sum(lengths), median(lengths)
        worst = max(max(lengths) - usual, usual - min(lengths)) / usual
        return Pwm(len(lengths), len(lengths) / total, high / total, worst)

    def pcc(self, pin: str) -> Pcc:
        """The pin as a ZLED7012 would read it."""
        levels, violations, count = [], [], 0
        spans = pairwise(chain(self._edge_times(pin), [FOREVER]))
        for (t, until), high in zip(spans, cycle((1, 0))):
            count += high
            shortest, longest = PCC_HIGH if high else PCC_LOW
            length = until - t
            if length >= PCC_TIMEOUT:
                if high and count > PCC_LEVELS:
                    violations.append(f"{t:.6f} s: {count} rising edges in one burst")
                levels.append((t + PCC_TIMEOUT, count if high else 0))
                count = 0
            elif not shortest <= length <= longest:
                state = "high" if high else "low"
                violations.append(f"{t:.6f} s: {state} for {length * 1e6:.3f} us")
        return Pcc(levels, violations)

    def write_vcd(self, out: TextIO, pins: list[str]) -> None:
        """Writes the pins' waveforms, from just before their first edge."""
        codes = [chr(ord("A") + n) for n in range(len(pins))]
        out.write("$timescale 1 ns $end\n$scope module rig $end\n")
        for code, pin in zip(codes, pins, strict=True):
            out.write(f"$var wire 1 {code} {pin} $end\n")
        out.write("$upscope $end\n$enddefinitions $end\n#0\n")
        out.writelines(f"0{code}\n" for code in codes)

        traces = [self._edge_times(pin) for pin in pins]
        origin = min((times[0] for times in traces if times), default=0) - VCD_MARGIN_NS / 1e9
        changes = (
            zip(times, repeat(code), cycle((1, 0)))
            for times, code in zip(traces, codes, strict=True)
        )
        last = 0
        for t, code, level in heapq.merge(*changes):
            tick = round((t - origin) * 1e9)
            if tick != last:
                out.write(f"#{tick}\n")
                last = tick
            out.write(f"{level}{code}\n")
        out.write(f"#{last + VCD_MARGIN_NS}\n")

"""Turns a trace into edges, as the chip's input would, and judges its volts.

The level changes only when the trace has crossed the whole band between the two thresholds, so
noise and ringing make no edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.capture.source import Floats, Trace
from protocol.capture.swing import Histogram
from protocol.chips.base import Input
from protocol.timing import Violation
from protocol.units import PERCENT, SECOND, VOLT, show

LOW, HIGH, UNDEFINED = 0, 1, 2
LOGIC = Input(0, 1, None)
"""Reads a signal that is already 0 and 1."""

# No datasheet says how long is too long. These part a level from an edge, ringing and noise.
_BETWEEN_S, _BETWEEN_SAMPLES = 1e-6, 5
_SLOWEST_EDGE_S = 100e-6
_MOST_BETWEEN = 0.25
_BEYOND_S, _BEYOND_SAMPLES = 200e-9, 3
_RINGING_V = 0.3
"""A rating lies about this far short of where the pin's protection diode conducts."""
_ROUNDING_V = 1e-6
_LEAST_SHARE = 0.02
"""Of the time, for a second level not to be mere spikes."""


class Edges(NamedTuple):
    times: Floats
    levels: NDArray[np.int8]


class Comparator:
    def __init__(self, limits: Input) -> None:
        self._limits = limits
        self._level = UNDEFINED

    def edges(self, trace: Trace) -> Edges:
        """The first of all is the level at the start."""
        is_high = trace.values >= self._limits.high_v - _ROUNDING_V
        is_low = trace.values <= self._limits.low_v + _ROUNDING_V
        decisive = np.flatnonzero(is_high | is_low | np.isnan(trace.values))
        levels = np.select([is_high, is_low], [HIGH, LOW], UNDEFINED)[decisive].astype(np.int8)
        changes = np.flatnonzero(np.diff(levels, prepend=self._level))
        if len(levels):
            self._level = int(levels[-1])
        return Edges(trace.times[decisive[changes]], levels[changes])


class _Zone(IntEnum):
    UNDER = 0
    LOW = 1
    BETWEEN = 2
    HIGH = 3
    OVER = 4
    UNKNOWN = 5


@dataclass(slots=True)
class _Stay:
    """Some time in one zone."""

    zone: int
    start: float
    least: float
    most: float
    seconds: float = 0


@dataclass
class _Tally:
    """The stays that show one fault."""

    first: _Stay
    longest: _Stay
    count: int = 0
    least: float = inf
    most: float = -inf

    @property
    def more(self) -> str:
        return f", {self.count} times in all" if self.count > 1 else ""


class Voltmeter:
    """Finds levels that the chip may read either way, and those that break its rating."""

    def __init__(self, limits: Input, sample_s: float, is_dimming: bool) -> None:
        self._limits, self._sample_s, self._is_dimming = limits, sample_s, is_dimming
        self._rating = limits.rating_v or (-inf, inf)
        self._stay: _Stay | None = None
        self._is_high: bool | None = None
        self._edge = -inf
        self._has_edges = False
        self._start = self._between_s = self._slowest_edge_s = 0.0
        self._histogram = Histogram()
        self._off_scale: float | None = None
        self._tallies: dict[tuple[int, bool], _Tally] = {}
        """By zone, and by whether it is certain."""

    def add(self, trace: Trace) -> None:
        times, volts = trace
        if not len(times):
            return
        limits = self._limits
        self._histogram.add(volts)
        if self._off_scale is None and (is_off := np.isinf(volts)).any():
            self._off_scale = float(times[is_off.argmax()])
        # All that is known of a sample off the scale is that it is high, or low.
        volts = np.nan_to_num(volts, nan=np.nan, posinf=limits.high_v, neginf=limits.low_v)
        bounds = (
            self._rating[0] - _ROUNDING_V,
            limits.low_v + _ROUNDING_V,
            limits.high_v - _ROUNDING_V,
            self._rating[1] + _ROUNDING_V,
        )
        zones = np.where(np.isnan(volts), _Zone.UNKNOWN, np.searchsorted(bounds, volts))
        starts = np.flatnonzero(np.diff(zones, prepend=-1))
        least, most = np.minimum.reduceat(volts, starts), np.maximum.reduceat(volts, starts)
        columns = (zones[starts], times[starts], least, most)
        for stay in map(_Stay, *(column.tolist() for column in columns)):
            if (last := self._stay) is None:
                self._start = stay.start
            elif last.zone == stay.zone:  # it began in the block before
                last.least, last.most = min(last.least, stay.least), max(last.most, stay.most)
                continue
            else:
                self._leave(last, stay.start, stay.zone)
            self._stay = stay

    def _leave(self, stay: _Stay, time: float, next_zone: int) -> None:
        stay.seconds = time - stay.start
        if stay.zone == _Zone.BETWEEN:
            self._between_s += stay.seconds
            longest = max(_BETWEEN_S, (_BETWEEN_SAMPLES - 0.5) * self._sample_s)
            if next_zone == _Zone.UNKNOWN or self._is_high != (next_zone > _Zone.BETWEEN):
                # It is on its way across, which may be slow if the level before was longer still.
                longest = max(longest, min(stay.start - self._edge, _SLOWEST_EDGE_S))
                if stay.seconds < longest:
                    self._slowest_edge_s = max(self._slowest_edge_s, stay.seconds)
            if stay.seconds >= longest:
                self._count(stay, certain=True)
        elif stay.zone != _Zone.UNKNOWN:
            if (is_high := stay.zone > _Zone.BETWEEN) != self._is_high:
                self._has_edges = self._is_high is not None
                self._is_high, self._edge = is_high, stay.start if self._has_edges else -inf
            if stay.zone in (_Zone.UNDER, _Zone.OVER):
                beyond_v = max(self._rating[0] - stay.least, stay.most - self._rating[1])
                is_level = stay.seconds >= max(_BEYOND_S, (_BEYOND_SAMPLES - 0.5) * self._sample_s)
                self._count(stay, certain=is_level or beyond_v > _RINGING_V)

    def _count(self, stay: _Stay, certain: bool) -> None:
        tally = self._tallies.setdefault((stay.zone, certain), _Tally(stay, stay))
        tally.longest = max(tally.longest, stay, key=lambda each: each.seconds)
        tally.count += 1
        tally.least, tally.most = min(tally.least, stay.least), max(tally.most, stay.most)

    def finish(self, time: float) -> Iterator[Violation]:
        if self._stay is None:
            return
        self._leave(self._stay, time, _Zone.UNKNOWN)
        yield from self._unreadable(time)
        for zone, word, limit in zip(
            (_Zone.UNDER, _Zone.OVER), ("falls", "rises"), self._rating, strict=True
        ):
            if tally := self._tallies.get((zone, True)) or self._tallies.get((zone, False)):
                certain = (zone, True) in self._tallies
                peak = _volts(tally.least if zone == _Zone.UNDER else tally.most)
                cause = f"{word} to {peak}{tally.more}; the pin's rating is {_volts(limit)}"
                uncertainty = (
                    "" if certain else ". It is brief, and may be noise or the probe's ringing"
                )
                yield Violation(tally.first.start, cause + uncertainty, certain)
        if self._off_scale is not None:
            cause = "goes off the oscilloscope's scale, so its peaks were not checked"
            yield Violation(self._off_scale, cause, certain=False)

    def _unreadable(self, end: float) -> Iterator[Violation]:
        low, high = _volts(self._limits.low_v), _volts(self._limits.high_v)
        needs = f"the chip reads low up to {low}, and high from {high}"
        swing, tally = self._histogram.swing(), self._tallies.get((_Zone.BETWEEN, True))
        if self._is_dimming and not self._has_edges and swing.lesser_share > _LEAST_SHARE:
            moves = f"moves between {_volts(swing.low_v)} and {_volts(swing.high_v)}"
            never = "low" if self._is_high else "high"
            yield Violation(self._start, f"{moves}, and is never {never}; {needs}")
        elif tally and tally.longest.seconds > self._slowest_edge_s:  # less is noise on an edge
            stay = tally.longest
            level = " to ".join(dict.fromkeys((_volts(stay.least), _volts(stay.most))))
            cause = f"stays at {level} for {show(stay.seconds, SECOND)}{tally.more}; {needs}"
            yield Violation(stay.start, cause)
        elif self._between_s > _MOST_BETWEEN * (end - self._start):
            share = show(self._between_s / (end - self._start), PERCENT, 2)
            yield Violation(
                self._start, f"is neither high nor low for {share} of the time; {needs}"
            )


def _volts(volts: float) -> str:
    return f"{volts:.3g} {VOLT.symbol}"

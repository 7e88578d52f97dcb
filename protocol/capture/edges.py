"""Turns a trace into edges, as the chip's input would, and checks its voltages.

The level changes only when the trace has crossed both thresholds, so noise and ringing make no
edge.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.capture.base import Floats, Trace
from protocol.capture.swing import Histogram
from protocol.chips.base import InputLimits
from protocol.timing import Violation
from protocol.units import PERCENT, SECOND, VOLT, show

LOW, HIGH, UNDEFINED = 0, 1, 2
LOGIC = InputLimits(0, 1, None)
"""The thresholds for a signal whose values are already 0 and 1."""

# Assumed, since no datasheet gives them: how long a voltage must last to count as a level, and not
# as an edge, ringing or noise.
_BETWEEN_S, _BETWEEN_SAMPLES = 1e-6, 5
_SLOWEST_EDGE_S = 100e-6
_MAX_BETWEEN = 0.25
_BEYOND_S, _BEYOND_SAMPLES = 200e-9, 3
_RINGING_V = 0.3
"""A pin's protection diode starts to conduct about this far beyond the pin's rating."""
_ROUNDING_V = 1e-6
_MIN_SHARE = 0.02
"""The share of the time that a second level must fill. Anything less is only spikes."""


class Edges(NamedTuple):
    times: Floats
    levels: NDArray[np.int8]


class Comparator:
    def __init__(self, limits: InputLimits) -> None:
        self._limits = limits
        self._level = UNDEFINED

    def edges(self, trace: Trace) -> Edges:
        """Returns the edges in the next block. The capture's first "edge" is its initial level."""
        is_high = trace.values >= self._limits.high_v - _ROUNDING_V
        is_low = trace.values <= self._limits.low_v + _ROUNDING_V
        decisive = np.flatnonzero(is_high | is_low | np.isnan(trace.values))
        levels = np.select([is_high, is_low], [HIGH, LOW], UNDEFINED)[decisive].astype(np.int8)
        changes = np.flatnonzero(np.diff(levels, prepend=self._level))
        if len(levels):
            self._level = int(levels[-1])
        return Edges(trace.times[decisive[changes]], levels[changes])


class _Zone(IntEnum):
    """Where a voltage is. UNDER and OVER are beyond the pin's ratings."""

    UNDER = 0
    LOW = 1
    BETWEEN = 2
    HIGH = 3
    OVER = 4
    UNKNOWN = 5


@dataclass(slots=True)
class _Interval:
    """An interval in which the voltage stays in one zone, with its minimum and maximum in V."""

    zone: int
    start: float
    minimum: float
    maximum: float
    seconds: float = 0


@dataclass
class _IntervalCount:
    """A summary of all the intervals that show the same fault."""

    first: _Interval
    longest: _Interval
    count: int = 0
    minimum: float = inf
    maximum: float = -inf

    @property
    def more(self) -> str:
        return f", {self.count} times in all" if self.count > 1 else ""


class VoltageCheck:
    """Finds voltages that are neither a valid low nor a valid high, or exceed the pin's rating."""

    def __init__(self, limits: InputLimits, sample_s: float, is_dimming: bool) -> None:
        self._limits, self._sample_s, self._is_dimming = limits, sample_s, is_dimming
        self._rating = limits.rating_v or (-inf, inf)
        self._interval: _Interval | None = None
        self._is_high: bool | None = None
        self._edge = -inf
        """The time of the latest change between low and high."""
        self._start = self._between_s = self._slowest_edge_s = 0.0
        self._histogram = Histogram()
        self._off_scale: float | None = None
        self._tallies: dict[tuple[int, bool], _IntervalCount] = {}
        """The key is the zone, and whether the fault is certain."""

    def add(self, trace: Trace) -> None:
        times, volts = trace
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
        minimum, maximum = np.minimum.reduceat(volts, starts), np.maximum.reduceat(volts, starts)
        columns = (zones[starts], times[starts], minimum, maximum)
        for interval in map(_Interval, *(column.tolist() for column in columns)):
            if (last := self._interval) is None:
                self._start = interval.start
            elif last.zone == interval.zone:  # it began in the block before
                last.minimum, last.maximum = (
                    min(last.minimum, interval.minimum),
                    max(last.maximum, interval.maximum),
                )
                continue
            else:
                self._leave(last, interval.start, interval.zone)
            self._interval = interval

    def _leave(self, interval: _Interval, time: float, next_zone: int) -> None:
        interval.seconds = time - interval.start
        if interval.zone == _Zone.BETWEEN:
            self._between_s += interval.seconds
            longest = max(_BETWEEN_S, (_BETWEEN_SAMPLES - 0.5) * self._sample_s)
            if next_zone == _Zone.UNKNOWN or self._is_high != (next_zone > _Zone.BETWEEN):
                # This is an edge. A slow edge is allowed if the level before it lasted longer.
                longest = max(longest, min(interval.start - self._edge, _SLOWEST_EDGE_S))
                if interval.seconds < longest:
                    self._slowest_edge_s = max(self._slowest_edge_s, interval.seconds)
            if interval.seconds >= longest:
                self._count(interval, certain=True)
        elif interval.zone != _Zone.UNKNOWN:
            if (is_high := interval.zone > _Zone.BETWEEN) != self._is_high:
                self._edge = -inf if self._is_high is None else interval.start
                self._is_high = is_high
            if interval.zone in (_Zone.UNDER, _Zone.OVER):
                beyond_v = max(
                    self._rating[0] - interval.minimum, interval.maximum - self._rating[1]
                )
                is_level = interval.seconds >= max(
                    _BEYOND_S, (_BEYOND_SAMPLES - 0.5) * self._sample_s
                )
                self._count(interval, certain=is_level or beyond_v > _RINGING_V)

    def _count(self, interval: _Interval, certain: bool) -> None:
        tally = self._tallies.setdefault(
            (interval.zone, certain), _IntervalCount(interval, interval)
        )
        tally.longest = max(tally.longest, interval, key=lambda each: each.seconds)
        tally.count += 1
        tally.minimum, tally.maximum = (
            min(tally.minimum, interval.minimum),
            max(tally.maximum, interval.maximum),
        )

    def finish(self, time: float) -> Iterator[Violation]:
        if self._interval is None:
            return
        self._leave(self._interval, time, _Zone.UNKNOWN)
        yield from self._unreadable(time)
        for zone, word, limit in zip(
            (_Zone.UNDER, _Zone.OVER), ("falls", "rises"), self._rating, strict=True
        ):
            if tally := self._tallies.get((zone, True)) or self._tallies.get((zone, False)):
                certain = (zone, True) in self._tallies
                peak = _volts(tally.minimum if zone == _Zone.UNDER else tally.maximum)
                cause = f"{word} to {peak}{tally.more}; the pin's rating is {_volts(limit)}"
                caveat = "" if certain else ". It is brief, and may be noise or the probe's ringing"
                yield Violation(tally.first.start, cause + caveat, certain)
        if self._off_scale is not None:
            cause = "goes off the oscilloscope's scale, so its peaks were not checked"
            yield Violation(self._off_scale, cause, certain=False)

    def _unreadable(self, end: float) -> Iterator[Violation]:
        low, high = _volts(self._limits.low_v), _volts(self._limits.high_v)
        needs = f"the chip reads low up to {low}, and high from {high}"
        swing, tally = self._histogram.swing(), self._tallies.get((_Zone.BETWEEN, True))
        if self._is_dimming and self._edge == -inf and swing.rarer_share > _MIN_SHARE:
            moves = f"moves between {_volts(swing.low_v)} and {_volts(swing.high_v)}"
            never = "low" if self._is_high else "high"
            yield Violation(self._start, f"{moves}, and is never {never}; {needs}")
        elif tally and tally.longest.seconds > self._slowest_edge_s:  # else it is noise on an edge
            interval = tally.longest
            level = " to ".join(dict.fromkeys((_volts(interval.minimum), _volts(interval.maximum))))
            cause = f"stays at {level} for {show(interval.seconds, SECOND)}{tally.more}; {needs}"
            yield Violation(interval.start, cause)
        elif self._between_s > _MAX_BETWEEN * (end - self._start):
            share = show(self._between_s / (end - self._start), PERCENT, 2)
            yield Violation(
                self._start, f"is neither high nor low for {share} of the time; {needs}"
            )


def _volts(volts: float) -> str:
    return f"{volts:.3g} {VOLT.symbol}"

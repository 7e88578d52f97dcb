"""Checks one alignment of the capture in the run, edge by edge, up to the first difference.

Running sums collect the errors that drift does not explain: how late the capture is, how early it
is, and how much too wide or too narrow each pin's pulses are. No sum can fall below zero, so a long
good part cannot hide a later fault. Jitter cancels out in the sums, but a wrong frequency or duty
makes them grow.
"""

import heapq
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import repeat
from math import inf
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from protocol.capture.against.locate import Guess, first_partners
from protocol.capture.against.recordings import Pin, Recordings
from protocol.capture.against.times import PAGE
from protocol.capture.against.tolerance import (
    FAST_DUTY_PER_DRIFT,
    JITTER_S,
    MAX_JITTER,
    MIN_WAIT_S,
    SLOW_DUTY,
    WAIT_S,
)

_NOT_PWM = 0.02
"""A level is a wait, and not part of PWM, if it differs by this share from a period earlier."""
_MIN_SAMPLES_IN_PERIOD = 2


class DifferenceKind(Enum):
    LEVEL = auto()
    """The pin has the wrong level where the comparison begins."""
    EDGE = auto()
    """The pin's next edge is early, late, missing or extra."""
    FREQUENCY = auto()
    DUTY = auto()
    COARSE = auto()
    """The samples are too far apart to show the commanded pulses."""


class Difference(NamedTuple):
    kind: DifferenceKind
    pin: Pin
    edge: int
    partner: int
    """The indices of the pin's first seen edge and first commanded edge that are not yet paired."""
    offset: float
    """The capture's time minus the run's, at the last edge that agreed."""
    time: float
    """When the difference shows, in the capture."""
    since: float
    """For a wrong frequency or duty, when the error began to add up."""


@dataclass
class Agreement:
    """How far the capture agrees with the run, for one guess."""

    guess: Guess
    difference: Difference | None = None
    edges: int = 0
    """How many edges agreed."""
    hidden: Counter[Pin] = field(default_factory=Counter)
    """How many commanded pulses were not seen, but may have fallen between two samples."""


class _Commanded(NamedTuple):
    """An edge, with the errors that it is allowed. All are in seconds."""

    time: float
    next_width: float
    period: float
    drift: float
    """The drift that is allowed from the start of the run to this edge."""
    jitter: float
    wait_error: float
    duty_error: float


class _Cursor:
    """How far one pin has been compared."""

    def __init__(self, both: Recordings, pin: Pin, begin: float, guess: Guess) -> None:
        self.pin, self.edge = pin, pin.seen.index(begin)
        self.partner = int(first_partners(both, pin, self.edge, np.array([guess.partner]))[0])
        self._commanded = _commanded_edges(both, pin, self.partner)
        self.next = next(self._commanded)
        self.due = self.next.time
        self.rise_offset: float | None = None
        self.too_wide = self.too_narrow = 0.0
        self.duty_since = pin.seen.at(self.edge)

    def advance(self) -> None:
        self.partner += 1
        self.next = next(self._commanded)
        self.due = self.next.time


def follow(both: Recordings, begin: float, guess: Guess) -> Agreement:
    follower = _EdgeFollower(both, begin, guess)
    follower.result.difference = follower.check_levels() or follower.check_edges()
    return follower.result


class _EdgeFollower:
    def __init__(self, both: Recordings, begin: float, guess: Guess) -> None:
        self.result = Agreement(guess)
        self._both, self._begin = both, begin
        self._time, self._offset = guess.time, guess.time - guess.partner
        """The capture's time of the last edge that agreed, and that time minus the run's."""
        lead_error_s = both.uncertainty_s + JITTER_S + both.drift.maximum * (guess.time - begin)
        self._surely_begun = begin - self._offset + lead_error_s
        """A commanded edge before this time may have come before the capture began."""
        self._cursors = [_Cursor(both, pin, begin, guess) for pin in both.pins]

    def check_levels(self) -> Difference | None:
        """No edge may be commanded between the capture's start and its first edge."""
        for cursor in self._cursors:
            commanded, index = cursor.pin.commanded, cursor.partner - 1
            while (time := commanded.at(index)) > self._surely_begun:
                if not time - commanded.at(index - 1) < self._both.narrow_s:
                    cursor.partner = commanded.index(self._surely_begun)
                    if (cursor.partner - cursor.edge) % 2:
                        return self._differ(DifferenceKind.LEVEL, cursor, self._begin)
                    due = commanded.at(cursor.partner) + self._offset
                    return self._differ(DifferenceKind.EDGE, cursor, due)
                self.result.hidden[cursor.pin] += 1
                index -= 2
        return None

    def check_edges(self) -> Difference | None:
        both, cursors, get_due = self._both, self._cursors, attrgetter("due")
        uncertainty_s, slack_s = both.uncertainty_s, both.slack_s()
        min_period_s = _MIN_SAMPLES_IN_PERIOD * both.sample_s
        late = early = 0.0
        drift, since = inf, self._time
        for time, number in heapq.merge(*map(_seen_edges, cursors, range(len(cursors)))):
            cursor, expected = cursors[number], time - self._offset
            is_overdue = min(map(get_due, cursors)) < expected - slack_s
            if is_overdue and (missing := self._find_missing(time)):
                return missing
            while self._may_hide(cursor) and expected > cursor.due + cursor.next.period / 2:
                self._skip_pulse(cursor)
            commanded = cursor.next
            if commanded.period < min_period_s:
                return self._differ(DifferenceKind.COARSE, cursor, time)
            step, limit = expected - commanded.time, uncertainty_s + commanded.jitter
            # Edges that are close together on two pins may be seen in either order.
            allowed = max(commanded.drift - drift, 0) + commanded.wait_error
            if not abs(step) <= limit + allowed or commanded.time == inf:
                return self._differ(
                    DifferenceKind.EDGE, cursor, min(time, commanded.time + self._offset)
                )
            late, early = max(late + step - allowed, 0), max(early - step - allowed, 0)
            if max(late, early) > limit:
                return self._differ(DifferenceKind.FREQUENCY, cursor, time, since)
            if not self._is_duty_right(cursor, time):
                return self._differ(DifferenceKind.DUTY, cursor, time, cursor.duty_since)
            if not (late or early):
                since = time
            self._time, self._offset, drift = time, time - commanded.time, commanded.drift
            self.result.edges += 1
            cursor.edge += 1
            cursor.advance()
        return self._find_missing(both.end)

    def _is_duty_right(self, cursor: _Cursor, time: float) -> bool:
        commanded = cursor.next
        if cursor.edge % 2 == 0:
            cursor.rise_offset = time - commanded.time
        elif cursor.rise_offset is not None:
            error = time - commanded.time - cursor.rise_offset
            cursor.too_wide = max(cursor.too_wide + error - commanded.duty_error, 0)
            cursor.too_narrow = max(cursor.too_narrow - error - commanded.duty_error, 0)
            if not (cursor.too_wide or cursor.too_narrow):
                cursor.duty_since = time
            return max(cursor.too_wide, cursor.too_narrow) <= commanded.jitter
        return True

    def _find_missing(self, time: float) -> Difference | None:
        """Looks for a commanded edge that should have been seen by this time."""
        slack_s = self._both.slack_s(time - self._time)
        while (cursor := min(self._cursors, key=attrgetter("due"))).due + slack_s < (
            time - self._offset
        ):
            if cursor.next.period < _MIN_SAMPLES_IN_PERIOD * self._both.sample_s:
                return self._differ(DifferenceKind.COARSE, cursor, cursor.due + self._offset)
            if not self._may_hide(cursor):
                return self._differ(DifferenceKind.EDGE, cursor, cursor.due + self._offset)
            self._skip_pulse(cursor)
        return None

    def _may_hide(self, cursor: _Cursor) -> bool:
        """Whether the next pulse may fall between two samples, or before the capture's start."""
        width = cursor.next.next_width
        return width < self._both.narrow_s or cursor.due + width < self._surely_begun

    def _skip_pulse(self, cursor: _Cursor) -> None:
        if cursor.due > self._surely_begun:
            self.result.hidden[cursor.pin] += 1
        cursor.advance()
        cursor.advance()
        cursor.rise_offset = None

    def _differ(
        self, kind: DifferenceKind, cursor: _Cursor, time: float, since: float | None = None
    ) -> Difference:
        since = time if since is None else since
        return Difference(kind, cursor.pin, cursor.edge, cursor.partner, self._offset, time, since)


def _seen_edges(cursor: _Cursor, number: int) -> Iterator[tuple[float, int]]:
    for times in cursor.pin.seen.pages(cursor.edge):
        yield from zip(times.tolist(), repeat(number))


def _commanded_edges(both: Recordings, pin: Pin, first: int) -> Iterator[_Commanded]:
    """Never ends: after the last edge, it yields edges whose time is infinite."""
    edges = pin.commanded
    for index in range(first, len(edges), PAGE):
        around = edges.take(np.arange(index - 3, min(index + PAGE, len(edges)) + 2))
        times, before, after = around[3:-2], around[2:-3], around[4:-1]
        drift = both.drift.until(times)
        with np.errstate(invalid="ignore"):
            width, earlier_width = times - before, around[1:-4] - around[:-5]
            is_pwm = abs(width - earlier_width) < _NOT_PWM * width
        wait_error = np.where(~is_pwm & (width >= MIN_WAIT_S), WAIT_S - JITTER_S, 0)
        period = around[5:] - times
        jitter = np.minimum(JITTER_S, MAX_JITTER * period)
        # The duty's error is a share of the period that ends here, or of the very first pulse.
        start = np.where(np.isfinite(around[1:-4]), around[1:-4], np.maximum(before, 0))
        duty_error = np.maximum(
            SLOW_DUTY * (times - start), FAST_DUTY_PER_DRIFT * (drift - both.drift.until(start))
        )
        width_error = np.maximum(duty_error, drift - both.drift.until(np.maximum(before, 0)))
        duty_error = width_error + both.uncertainty_s + wait_error
        columns = (times, after - times, period, drift, jitter, wait_error, duty_error)
        # Python's floats are made only as they are needed, because most guesses fail early.
        yield from map(_Commanded, *(column.data for column in columns))
    yield from repeat(_Commanded(inf, inf, inf, 0, 0, 0, 0))

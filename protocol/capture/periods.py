"""Checks every period of captured PWM against a chip's range.

A period runs from one rising edge to the next. Jitter and sampling move the edges, so one slightly
short period is not a fault. Instead, a running sum adds the time by which each period is too short,
and subtracts the time by which it is longer than the minimum. Jitter cancels out in this sum, but
PWM that is too fast soon makes it grow. A duty that is too low is found in the same way.

A long period counts as a pause if the pin stopped in the middle of it, for much longer than any of
the three periods before.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count
from math import inf

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from protocol.capture.base import Floats
from protocol.capture.edges import HIGH, Edges
from protocol.capture.stretches import Stretch, Stretches
from protocol.timing import Violation, limit_violation
from protocol.timing.pwm import SWITCHING_S, Periods, PwmSpec
from protocol.units import HERTZ, SECOND, show

_JITTER_S, _MAX_JITTER = 700e-9, 0.2
"""The adapter may shift an edge to make way for an edge on another pin. The jitter allowed for that
is this time, but at most this share of the shortest legal period.
"""
_CLOCK_ERROR = 1e-4
_PAUSE, _BEFORE_PAUSE = 3, 3
_GLITCH = 4
"""A glitch is this many times narrower than the pulses before and after it."""
_BOUNCE_S = 300e-9
"""A narrower glitch is ringing or a loose probe. It is reported, but does not split a period."""
_UNDECIDED_EDGES = 3
"""This many of the latest edges may still turn out to be part of a glitch."""
_INTERRUPTED = 1.5
"""A period this many times longer than the steady PWM on both sides of it has a gap."""
_GAP = 8
"""More good periods than this end an episode."""
_PATTERN = 3
"""The number of bad periods that proves a fault. Fewer may be a user switching the channel."""
_NO_EDGES = Edges(np.empty(0), np.empty(0, np.int8))


@dataclass
class _Episode:
    """A group of periods that are close together and have the same fault."""

    start: float
    first: int
    end: float = 0
    last: int = 0
    bad: Periods = field(default_factory=Periods)
    """The periods that have the fault. Good ones may lie between them."""
    shortest: float = inf
    longest: float = 0

    @property
    def is_even(self) -> bool:
        is_dense = self.bad.number >= max(_PATTERN, 0.75 * (self.last - self.first))
        return is_dense and self.longest < 1.5 * self.shortest

    @property
    def frequency(self) -> float:
        return (self.last - self.first + 1) / (self.end - self.start)


class _Episodes:
    def __init__(self, ended: Callable[[_Episode], None]) -> None:
        self._ended = ended
        self.open: _Episode | None = None

    def add(self, is_bad: NDArray[np.bool_], first: int, rises: Floats, highs: Floats) -> None:
        """`first` is the number of the first period."""
        bad = np.flatnonzero(is_bad)
        for group in np.split(bad, np.flatnonzero(np.diff(bad) > _GAP) + 1) if len(bad) else ():
            if self.open and first + group[0] - self.open.last > _GAP:
                self.close()
            episode = self.open = self.open or _Episode(float(rises[group[0]]), first + group[0])
            periods = rises[group + 1] - rises[group]
            episode.end, episode.last = float(rises[group[-1] + 1]), first + int(group[-1])
            episode.bad.add(len(group), float(periods.sum()), float(highs[group].sum()))
            episode.shortest = float(periods.min(initial=episode.shortest))
            episode.longest = float(periods.max(initial=episode.longest))

    def close(self) -> None:
        episode, self.open = self.open, None
        if episode:
            self._ended(episode)


class _RunningSum:
    """A running sum that cannot fall below zero."""

    def __init__(self) -> None:
        self._total = 0.0

    def add(self, amounts: Floats) -> Floats:
        sums = self._total + amounts.cumsum()
        totals: Floats = sums - np.minimum(np.minimum.accumulate(sums), 0)
        self._total = float(totals[-1])
        return totals


class PeriodCheck:
    def __init__(
        self,
        spec: PwmSpec,
        violated: Callable[[Violation], None],
        sample_s: float,
        is_commanded: bool,
    ) -> None:
        """`is_commanded` means that ledbench wrote the capture.

        ledbench makes no uneven PWM, so uneven periods there are the channel switching on and off.
        """
        self.spec, self._violated, self._sample_s = spec, violated, sample_s
        self._is_commanded = is_commanded
        self._shortest_s = 1 / spec.max_hz
        self._longest_s = 1 / spec.min_hz if spec.min_hz else inf
        self._switching_s = max(SWITCHING_S, 2 / spec.min_hz if spec.min_hz else 0)
        self._jitter_s = min(_JITTER_S, _MAX_JITTER * self._shortest_s or inf)
        self.stretches = Stretches(sample_s, self._jitter_s, self._check_mean)
        self.shortest_period, self.longest_period = inf, 0.0
        """The extremes over all stretches, in seconds."""
        self._fast, self._slow = _Episodes(self._report_fast), _Episodes(self._report_slow)
        self._dim, self._blinks = _Episodes(self._report_dim), _Episodes(self._report_blinks)
        self._reported_until = self._glitch = -inf
        self._long_periods = count(1)
        """Counts single periods that are too long for PWM, but too short to be a clear pause."""
        self._reset()

    def _reset(self) -> None:
        self._unfinished = np.empty(0)
        """The edges of the period that has not ended yet."""
        self._undecided = _NO_EDGES
        self._recent_edges = np.full(4, -inf)
        self._recent_periods = np.full(_BEFORE_PAUSE, inf)
        self._period_count = 0
        self._missing_time, self._missing_high = _RunningSum(), _RunningSum()

    def add(self, edges: Edges) -> None:
        """Adds edges that rise and fall in turn."""
        self._add_without(self._find_glitches(edges.times), edges, _UNDECIDED_EDGES)

    def _add_without(self, bounces: list[float], edges: Edges, undecided: int) -> None:
        times = np.concatenate((self._undecided.times, edges.times))
        levels = np.concatenate((self._undecided.levels, edges.levels))
        kept = np.flatnonzero(~np.isin(times, bounces))
        decided, rest = np.split(kept, [max(len(kept) - undecided, 0)])
        self._undecided = Edges(times[rest], levels[rest])
        times = times[decided]
        if not len(self._unfinished) and len(times) and levels[decided[0]] != HIGH:
            times = times[1:]
        times = np.concatenate((self._unfinished, times))
        rises = times[::2]
        self._unfinished = times[2 * (len(rises) - 1) :]
        if len(rises) > 1:
            self._check_periods(rises, times[1::2][: len(rises) - 1] - rises[:-1])

    def stop(self) -> None:
        """Ends the measurement so far. The period under way is not timed."""
        self._add_without(self._find_glitches(np.full(2, inf)), _NO_EDGES, 0)
        self.stretches.pause()
        for episodes in (self._fast, self._slow, self._dim, self._blinks):
            episodes.close()
        self._reset()

    def _check_periods(self, rises: Floats, highs: Floats) -> None:
        periods, uncertainty = np.diff(rises), self._sample_s + self._jitter_s
        recent = np.concatenate((self._recent_periods, periods))
        self._recent_periods = recent[-_BEFORE_PAUSE:]
        before = sliding_window_view(recent[:-1], _BEFORE_PAUSE).max(axis=1)
        is_switched = periods >= self._switching_s
        has_stopped = np.minimum(highs, periods - highs) <= before + uncertainty
        is_pause = is_switched | (
            (periods > _PAUSE * before) & has_stopped & (before > self._sample_s)
        )
        early = self._shortest_s * (1 - _CLOCK_ERROR) - periods
        is_fast = (self._missing_time.add(early) > uncertainty) & (early > -self._sample_s)
        is_slow = ~is_pause & (periods > self._longest_s * (1 + _CLOCK_ERROR) + uncertainty)
        lack = np.where(is_pause, 0, self.spec.lowest_duty * periods - highs - self._sample_s)
        is_dim = (self._missing_high.add(lack) > self._jitter_s) & (lack > 0) & ~is_slow
        for episodes, is_bad in (
            (self._fast, is_fast),
            (self._slow, is_slow),
            (self._dim, is_dim),
            (self._blinks, is_switched),
        ):
            episodes.add(is_bad, self._period_count, rises, highs)
        self._period_count += len(periods)
        if not self._is_commanded:
            self._find_gaps(rises, recent, uncertainty)
        self.stretches.add(rises, highs, is_pause)

    def _find_gaps(self, rises: Floats, recent: Floats, uncertainty: float) -> None:
        """Reports each interruption of steady PWM. `recent` begins three periods before `rises`."""
        earlier, before, period, after = sliding_window_view(recent, 4).T
        with np.errstate(invalid="ignore"):
            is_steady = (
                np.maximum(abs(earlier - before), abs(after - before)) <= uncertainty + before / 50
            )
        is_long = (period > _INTERRUPTED * before + uncertainty) & (period < self._switching_s)
        for place in np.flatnonzero(is_steady & is_long & (before <= self._longest_s)):
            gap_s = float(period[place] - before[place])
            cause = (
                f"a gap of {show(gap_s, SECOND)} in PWM at {show(1 / before[place], HERTZ)}; "
                "--against tells whether it was commanded"
            )
            self._violated(Violation(float(rises[place]) - gap_s, cause, certain=False))

    def _find_glitches(self, new: Floats) -> list[float]:
        """Reports each pulse that is shorter than any legal period, much narrower than its
        neighbours, and not at the time when the next pulse was due. Returns the edges of bounces.
        """
        times = np.concatenate((self._recent_edges, new))
        self._recent_edges = times[-6:]
        bounces: list[float] = []
        if len(times) < 7:
            return bounces
        with np.errstate(invalid="ignore"):
            earlier_gap, before, gap, width, _, after = sliding_window_view(np.diff(times), 6).T
            neighbour = np.fmin(before, after)
            is_narrow = (width < (self._shortest_s or 1e-6)) & np.isfinite(neighbour)
            is_narrow &= _GLITCH * (width + self._sample_s / 2) < neighbour
            is_in_turn = abs(gap - earlier_gap) < self._sample_s + 2 * self._jitter_s + gap / 50
        for place in np.flatnonzero(is_narrow & ~is_in_turn):
            latest, self._glitch = self._glitch, float(times[place + 3])
            if latest == times[place + 2]:  # part of the glitch that was just reported
                continue
            cause = f"a glitch of {show(width[place], SECOND)}"
            self._violated(Violation(self._glitch, cause, certain=False))
            if 0 < width[place] < _BOUNCE_S and gap[place] > 0:
                bounces += times[place + 3 : place + 5].tolist()
        return bounces

    def _check_mean(self, stretch: Stretch) -> None:
        """Checks a stretch's mean frequency and duty, which are more precise than one period's."""
        self.shortest_period = min(self.shortest_period, 1 / stretch.frequencies[1])
        self.longest_period = max(self.longest_period, 1 / stretch.frequencies[0])
        ends = [
            episode.end
            for episode in (self._fast.open, self._slow.open, self._dim.open)
            if episode and episode.bad.number >= _PATTERN and episode.start < stretch.end
        ]
        if max(self._reported_until, *ends, -inf) > stretch.start or not stretch.is_steady:
            return
        uncertainty = (self._sample_s + self._jitter_s) / stretch.span + _CLOCK_ERROR
        duty = stretch.duty + self._jitter_s / stretch.span
        if cause := self.spec.breach(stretch.frequency, duty, uncertainty):
            maximum = duty + self._sample_s * stretch.frequency
            certain = bool(self.spec.breach(stretch.frequency, maximum, uncertainty))
            self._reported_until = stretch.end
            self._violated(limit_violation(stretch.start, cause, certain))

    def _report(self, episode: _Episode, cause: str, certain: bool = True) -> None:
        if certain:
            self._reported_until = max(self._reported_until, episode.end)
        self._violated(Violation(episode.start, cause, certain))

    def _report_range(
        self, episode: _Episode, worst: float, limit: str, certain: bool = True
    ) -> None:
        cause = self.spec.breach(episode.frequency, 1) if episode.is_even else None
        more = f", and {episode.bad.number - 1} more out of range" if episode.bad.number > 1 else ""
        self._report(
            episode, cause or f"a period of {show(worst, SECOND, 4)}{more}; {limit}", certain
        )

    def _report_fast(self, episode: _Episode) -> None:
        self._report_range(
            episode, episode.shortest, f"the minimum is {show(self._shortest_s, SECOND)}"
        )

    def _report_slow(self, episode: _Episode) -> None:
        limit = f"the maximum is {show(self._longest_s, SECOND)}"
        is_reported = (
            self._reported_until >= episode.end or episode.start <= self._glitch <= episode.end
        )
        if episode.bad.number >= _PATTERN and (episode.is_even or not self._is_commanded):
            self._report_range(episode, episode.longest, limit)
        elif self._is_commanded or is_reported:
            return
        elif episode.longest < _PAUSE * self._longest_s and next(self._long_periods) >= _PATTERN:
            self._report_range(episode, episode.longest, f"{limit}, and it keeps happening")
        else:
            self._report_range(episode, episode.longest, f"{limit}, unless it is a pause", False)

    def _report_dim(self, episode: _Episode) -> None:
        if episode.bad.number >= _PATTERN:
            self._report(episode, self.spec.too_dim(episode.bad.duty))

    def _report_blinks(self, episode: _Episode) -> None:
        is_unbroken = episode.bad.number == episode.last - episode.first + 1
        if episode.bad.number >= _PATTERN and is_unbroken and not self._is_commanded:
            rate = show(episode.frequency, HERTZ)
            self._report(episode, f"on and off at {rate}, too slow to be judged as PWM", False)

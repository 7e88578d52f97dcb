"""Finds whether the rows of a CSV file are evenly spaced, and fixes times that were rounded.

An oscilloscope or a spreadsheet may write three digits of a time that needs six, so that several
rows get the same time. A straight line fitted through the rounded times gives the true ones.
"""

import numpy as np

from protocol.capture.base import Floats


class Timebase:
    def __init__(self) -> None:
        self.rows = 0
        self._first = self._last = 0.0
        self._sum = self._moment = 0.0
        """For the fit: the sums of t and of t * row number, where t is the time since the first
        row.
        """
        self.min_step, self._max_step = float("inf"), 0.0
        self._run, self._longest_run = 0, 1
        """The number of consecutive rows with the same time: the current count and the maximum."""
        self._is_rounded = True
        """Whether each step after a repeated time is a power of ten, as rounding would make it."""

    def add(self, times: Floats) -> None:
        if not self.rows:
            self._first = self._last = float(times[0])
        since = times - self._first
        self._sum += float(since.sum())
        self._moment += float((since * (self.rows + np.arange(len(times)))).sum())
        steps = np.diff(times, prepend=self._last)
        moves = np.flatnonzero(steps)
        runs = np.diff(moves, prepend=-self._run, append=len(times))
        digits = np.log10(steps[moves[runs[:-1] > 1]])
        self._is_rounded &= bool((np.abs(digits - np.round(digits)) < 0.01).all())
        self._run, self._longest_run = int(runs[-1]), int(runs.max(initial=self._longest_run))
        self.min_step = float(steps[moves].min(initial=self.min_step))
        self._max_step = float(steps.max(initial=self._max_step))
        self.rows, self._last = self.rows + len(times), float(times[-1])

    def sample_s(self) -> float | None:
        """The sample period, or None if the rows are not evenly spaced."""
        if not self._max_step or (step := self._slope) < 1e-15:
            return None
        has_gap = self._max_step > (2 * self._longest_run + 0.5) * step
        is_even = self._is_rounded if self._longest_run > 1 else self.min_step > 0.4 * step
        return step if is_even and not has_gap else None

    def restore(self, times: Floats, first_row: int) -> Floats:
        if self._longest_run == 1 or not (step := self.sample_s()):
            return times
        rows = first_row + np.arange(len(times), dtype=float) - (self.rows - 1) / 2
        return self._first + self._sum / self.rows + rows * step

    @property
    def _slope(self) -> float:
        """The time from one row to the next in seconds, by a least-squares fit."""
        rows = self.rows
        return (self._moment - self._sum * (rows - 1) / 2) / (rows * (rows**2 - 1) / 12)

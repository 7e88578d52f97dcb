"""Finds the sample rate from the times of the edges alone.

A logic analyser's edges all lie on the grid of its samples. But the edges of a simulation with
round delays lie on a grid too. Only sampling causes *wobble*: a steady pulse whose width is not a
whole number of samples is sometimes one sample longer than the pulses before and after it.

A *tick* is the resolution of the times in the file.
"""

from itertools import pairwise
from math import gcd

import numpy as np

from protocol.capture.base import Floats

_FINEST_S = 1e-9
# A rate such as 24 MS/s is no whole number of ticks, so no common divisor can find it.
_USUAL_RATES = np.outer(10.0 ** np.arange(3, 9), [1.2, 1.5, 1.6, 2.4, 3, 3.2, 4, 4.8, 6, 8]).ravel()
_MIN_TICKS = 8
"""The minimum sample period to try from `_USUAL_RATES`. Any edges would fit a shorter one."""


class Grid:
    def __init__(self, tick_s: float) -> None:
        self._tick_s = max(tick_s, _FINEST_S)
        self._divisor = 0
        steps = 1 / _USUAL_RATES / self._tick_s
        self._steps: Floats = steps[(steps >= _MIN_TICKS) & (abs(steps - steps.round()) > 1e-6)]
        """The sample periods that fit every pulse so far. These and the wobble are in ticks."""
        self._wobble = float("inf")
        self.wobbles = 0
        """How many pulses were longer or shorter than both of their neighbours."""
        self._firsts: dict[int, list[float]] = {}
        """Each signal's start and its first edge, in seconds. The start may be off the grid."""
        self._recent: dict[int, Floats] = {}

    def add(self, signal: int, times: Floats) -> None:
        """Adds the times of a signal's next edges. The very first time is the capture's start."""
        firsts = self._firsts.setdefault(signal, [])
        edges = times if firsts else times[1:]
        firsts += times[: 2 - len(firsts)].tolist()
        times = np.concatenate((self._recent.get(signal, times[:0]), edges))
        self._recent[signal] = times[-6:]
        widths = np.round(np.minimum(np.diff(times) / self._tick_s, 2.0**62))
        different = np.unique(widths[widths > 0])
        self._divisor = int(np.gcd.reduce(different.astype(np.int64), initial=self._divisor))
        counts = np.maximum(np.round(different[:, None] / self._steps), 1)
        self._steps = self._steps[
            (abs(different[:, None] - counts * self._steps) < 1.5).all(axis=0)
        ]
        before, width, after = widths[:-4], widths[2:-2], widths[4:]
        wobbles = abs(width - before)[abs(after - before) <= 2]
        minimum = 2 if len(self._steps) else 0  # a smaller wobble comes from rounding to ticks
        self._wobble = wobbles[wobbles > minimum].min(initial=self._wobble)
        self.wobbles += int(np.count_nonzero(wobbles > minimum))

    @property
    def step_s(self) -> float:
        """The coarsest grid that the start and the edges lie on, whatever put them there."""
        leads = (edge - start for each in self._firsts.values() for start, edge in pairwise(each))
        return gcd(self._divisor, *(round(lead / self._tick_s) for lead in leads)) * self._tick_s

    @property
    def sample_s(self) -> float:
        """The sample period, or 0 if the edges show no sign of sampling."""
        for step in sorted(self._steps[self._steps > self._divisor].tolist(), reverse=True):
            if abs(self._wobble - step) <= 2:
                return float(step * self._tick_s)
        return self._divisor * self._tick_s if self._wobble == self._divisor else 0

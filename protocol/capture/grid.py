"""Works out a sample rate from edges alone.

An analyser's edges all lie on the grid of its samples. But so do those of a simulation that waits
for round times. What gives sampling away is the *wobble*: a steady pulse that is no whole number of
samples comes out one sample longer now and then, between two of the usual length.
"""

from math import gcd

import numpy as np

from protocol.capture.source import Floats

_FINEST_S = 1e-9
# A rate such as 24 MS/s is no whole number of ticks, so no common divisor can find it.
_USUAL_RATES = np.outer(10.0 ** np.arange(3, 9), [1.2, 1.5, 1.6, 2.4, 3, 3.2, 4, 4.8, 6, 8]).ravel()
_LEAST_TICKS = 8
"""In a step that is not whole. Any edges would fit a finer one."""


class Grid:
    def __init__(self, tick_s: float) -> None:
        self._tick_s = max(tick_s, _FINEST_S)
        self._divisor = 0
        steps = 1 / _USUAL_RATES / self._tick_s
        self._steps: Floats = steps[(steps >= _LEAST_TICKS) & (abs(steps - steps.round()) > 1e-6)]
        """In ticks, as are the rest. Those that every pulse has fitted."""
        self._wobble = float("inf")
        self._lead = 0
        """The divisor of the times before the first edges. An export may start off the grid."""
        self._starts: dict[int, float] = {}
        self._recent: dict[int, Floats] = {}

    def add(self, signal: int, times: Floats) -> None:
        """The times of a signal's next edges. The first of all is the start of the capture."""
        if signal not in self._recent:
            if not len(times):
                return
            self._starts[signal], times = float(times[0]), times[1:]
        if len(times) and signal in self._starts:
            lead = (times[0] - self._starts.pop(signal)) / self._tick_s
            self._lead = gcd(self._lead, round(lead))
        times = np.concatenate((self._recent.get(signal, times[:0]), times))
        self._recent[signal] = times[-6:]
        widths = np.round(np.minimum(np.diff(times) / self._tick_s, 2.0**62))
        different = np.unique(widths[widths > 0])
        if not len(different):
            return
        self._divisor = int(np.gcd.reduce(different.astype(np.int64), initial=self._divisor))
        counts = np.maximum(np.round(different[:, None] / self._steps), 1)
        self._steps = self._steps[
            (abs(different[:, None] - counts * self._steps) < 1.5).all(axis=0)
        ]
        before, width, after = widths[:-4], widths[2:-2], widths[4:]
        wobbles = abs(width - before)[abs(after - before) <= 2]
        least = 2 if len(self._steps) else 0  # less is the rounding of a step that is not whole
        self._wobble = wobbles[wobbles > least].min(initial=self._wobble)

    @property
    def step_s(self) -> float:
        """The coarsest grid that the start and the edges lie on, whatever put them there."""
        return gcd(self._divisor, self._lead) * self._tick_s

    @property
    def sample_s(self) -> float | None:
        """The edges' grid, if it shows sampling."""
        if not self._divisor:
            return None
        for step in sorted(self._steps[self._steps > self._divisor].tolist(), reverse=True):
            if abs(self._wobble - step) <= 2:
                return float(step * self._tick_s)
        return self._divisor * self._tick_s if self._wobble == self._divisor else None

"""A smooth curve through noisy readings, which never turns back and never overshoots them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.float64]

_SAMPLES_PER_GAP = 64


class RisingCurve:
    """y against x. Give at least two points, with x rising strictly."""

    def __init__(self, xs: Sequence[float], ys: Sequence[float]) -> None:
        x, y = np.array(xs, dtype=float), np.array(_without_falls(ys))
        width, rise = np.diff(x)[:, None], np.diff(y)[:, None]
        slopes = _slopes(x, y)[:, None]
        t = np.linspace(0, 1, _SAMPLES_PER_GAP, endpoint=False)
        bend = width * t * (1 - t) * (slopes[:-1] * (1 - t) - slopes[1:] * t)
        cubic = y[:-1, None] + rise * t**2 * (3 - 2 * t) + bend
        self._x = np.append(x[:-1, None] + width * t, x[-1])
        self._y = np.maximum.accumulate(np.append(cubic, y[-1]))

    def y_at(self, xs: Numbers) -> Numbers:
        return np.asarray(np.interp(xs, self._x, self._y))

    def x_at(self, ys: Numbers) -> Numbers:
        return np.asarray(np.interp(ys, self._y, self._x))


def _without_falls(ys: Sequence[float]) -> list[float]:
    """Replaces each run that falls by its mean (isotonic regression)."""
    runs: list[list[float]] = []
    for y in ys:
        run = [y]
        while runs and sum(runs[-1]) / len(runs[-1]) > sum(run) / len(run):
            run = runs.pop() + run
        runs.append(run)
    return [mean for run in runs for mean in [sum(run) / len(run)] * len(run)]


def _slopes(x: Numbers, y: Numbers) -> Numbers:
    """The slope of a parabola through each point and its neighbours, limited.

    A cubic stays monotonic if its slopes are from 0 to 3 times its chord's (Fritsch and Carlson).
    """
    chords = np.diff(y) / np.diff(x)
    limits = 3 * np.minimum(np.append(chords, np.inf), np.append(np.inf, chords))
    slopes: Numbers = np.clip(np.gradient(y, x, edge_order=2 if len(x) > 2 else 1), 0, limits)
    return slopes

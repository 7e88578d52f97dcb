"""Finds the two levels of an analogue signal from the signal itself."""

from math import inf
from typing import NamedTuple

import numpy as np

from protocol.capture.source import Floats
from protocol.chips.base import Input

_BIN_V, _BINS_EACH_WAY = 0.01, 6000
_MIN_SWING_V, _SURE_SWING_V = 0.2, 1.0


class Swing(NamedTuple):
    """A signal's low and high levels. They are equal if the signal only has noise."""

    low_v: float
    high_v: float
    lesser_share: float = 0
    """The share of the samples that are at the rarer level."""

    @property
    def thresholds(self) -> Input:
        """Thresholds at one and two thirds of the swing, for a pin whose own are not known."""
        if third := (self.high_v - self.low_v) / 3:
            return Input(self.low_v + third, self.high_v - third, None)
        return Input(-inf, -inf, None) if self.high_v > _SURE_SWING_V else Input(inf, inf, None)


class Histogram:
    def __init__(self) -> None:
        self._counts = np.zeros(2 * _BINS_EACH_WAY + 1, np.int64)

    def add(self, volts: Floats) -> None:
        max_v = _BIN_V * _BINS_EACH_WAY
        bins = np.round(volts[np.isfinite(volts)].clip(-max_v, max_v) / _BIN_V).astype(int)
        self._counts += np.bincount(bins + _BINS_EACH_WAY, minlength=len(self._counts))

    def swing(self) -> Swing:
        """Each level is the median of its half of the range, which overshoot hardly moves."""
        used = np.flatnonzero(self._counts)
        if not len(used):
            return Swing(0, 0)
        volts, totals = (used - _BINS_EACH_WAY) * _BIN_V, self._counts[used].cumsum()
        below, count = totals[volts <= (volts[0] + volts[-1]) / 2][-1], totals[-1]
        ranks = [below / 2, count / 2, (below + count) / 2]
        low, middle, high = volts[np.searchsorted(totals, ranks)].tolist()
        # Noise is dense near its mean, so the medians of its two halves are close together.
        if high - low >= min(_SURE_SWING_V, max(_MIN_SWING_V, (volts[-1] - volts[0]) / 2)):
            return Swing(low, high, float(min(below, count - below) / count))
        return Swing(middle, middle)

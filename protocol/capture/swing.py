"""Finds the two levels of an analogue signal from the signal itself."""

from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.capture.base import Floats
from protocol.chips.base import InputLimits

_BIN_V, _BINS_EACH_WAY = 0.01, 6000
_MIN_SWING_V, _SURE_SWING_V = 0.2, 1.0
_SPIKE_SHARES = (1e-5, 1e-4, 1e-3, 3e-3, 1e-2, 3e-2)
"""The shares of the samples, at each end of the range, that are tried as spikes."""
_CLEARER = 5
"""Samples were spikes if the rarer level is this many times more common without them."""
_BEYOND_NOISE = 6
"""Noise stays within this many times the range of the middle half of its samples."""


class Swing(NamedTuple):
    """A signal's low and high levels. They are equal if the signal only has noise."""

    low_v: float
    high_v: float
    rarer_share: float = 0
    """The share of the samples that are at the rarer level."""

    @property
    def thresholds(self) -> InputLimits:
        """Thresholds at one and two thirds of the swing, for a pin whose own are not known."""
        if third := (self.high_v - self.low_v) / 3:
            return InputLimits(self.low_v + third, self.high_v - third, None)
        return (
            InputLimits(-inf, -inf, None)
            if self.high_v > _SURE_SWING_V
            else InputLimits(inf, inf, None)
        )

    @property
    def as_logic(self) -> "Swing":
        """A swing that is all low or all high is crosstalk on a steady pin."""
        is_logic = self.low_v <= _SURE_SWING_V < self.high_v
        return self if is_logic else Swing(self.low_v, self.low_v)


class Histogram:
    def __init__(self) -> None:
        self._counts = np.zeros(2 * _BINS_EACH_WAY + 1, np.int64)

    def add(self, volts: Floats) -> None:
        max_v = _BIN_V * _BINS_EACH_WAY
        bins = np.round(volts[np.isfinite(volts)].clip(-max_v, max_v) / _BIN_V).astype(int)
        self._counts += np.bincount(bins + _BINS_EACH_WAY, minlength=len(self._counts))

    def swing(self) -> Swing:
        """Spikes beyond the two levels are left out. Spikes are a level only if nothing else is."""
        whole = _halves(self._counts)
        totals = self._counts.cumsum()
        for share in _SPIKE_SHARES:
            spikes = share * totals[-1]
            is_kept = (totals > spikes) & (totals - self._counts < totals[-1] - spikes)
            rest = _halves(self._counts * is_kept)
            is_clearer = rest.rarer_share > _CLEARER * whole.rarer_share
            if is_clearer and rest.high_v - rest.low_v >= _SURE_SWING_V:
                return rest
        return whole


def _halves(counts: NDArray[np.int64]) -> Swing:
    """Each level is the median of its half of the range, which overshoot hardly moves."""
    used = np.flatnonzero(counts)
    if not len(used):
        return Swing(0, 0)
    volts, totals = (used - _BINS_EACH_WAY) * _BIN_V, counts[used].cumsum()
    below, count = totals[volts <= (volts[0] + volts[-1]) / 2][-1], totals[-1]
    ranks = [below / 2, count / 2, (below + count) / 2, count / 4, 3 * count / 4]
    low, middle, high, *quartiles = volts[np.searchsorted(totals, ranks)].tolist()
    # Noise is dense near its mean, so the medians of its two halves are close together.
    if high - low >= min(_SURE_SWING_V, max(_MIN_SWING_V, (volts[-1] - volts[0]) / 2)):
        return Swing(low, high, float(min(below, count - below) / count))
    # With spikes in both directions, the medians are close too. But spikes reach much further.
    reach = min(volts[-1] - middle, middle - volts[0])
    if reach >= max(_SURE_SWING_V, _BEYOND_NOISE * np.ptp(quartiles)):
        return Swing(float(volts[0]), float(volts[-1]))
    return Swing(middle, middle)

"""Averages the samples of a steady setting, which is more exact than any one of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bridge.meter.sample import Sample

_SHORTEST_S, _LONGEST_S = 0.1, 2.0
"""The minimum and maximum time for which samples are collected for one reading."""
_LONGEST_UNDECIDED_S = 15.0
"""The maximum while too few PWM periods leave it open whether a reading is good."""
_MIN_PERIODS, _MIN_SAMPLES = 100, 3
"""What one reading of a chopped current needs: PWM periods, and samples."""
_STRAY_PULSES = 2
"""The error of a chopped reading, in pulses: a meter's window may cut a pulse at each end."""
_AGREEMENT = 0.003
"""Samples agree if their standard error is within this fraction of their mean, plus noise."""
_STANDARD_ERRORS = 3


class Mean(NamedTuple):
    current_a: float
    uncertainty_a: float
    """How far the true current may be above or below `current_a`."""
    sample_count: int
    """How many samples it is the mean of. They are the latest."""


@dataclass(frozen=True)
class Averager:
    floor_a: float
    """The meter's noise and offset."""
    chop_hz: float | None
    """The PWM frequency, if the PWM chops the current."""

    def finished(self, samples: Sequence[Sample]) -> Mean | None:
        """None until there are enough samples. If the latest agree, earlier ones are left out."""
        start = len(samples) - 1
        while start and not self._are_enough(samples[start:]):
            start -= 1
        if self._are_enough(latest := samples[start:]) and self._agree(latest):
            return self._mean(latest)
        return self.so_far(samples) if _span_s(samples) >= _LONGEST_S else None

    def so_far(self, samples: Sequence[Sample]) -> Mean | None:
        """The mean when no more samples will come. None if there are too few."""
        if len(samples) < _MIN_SAMPLES:
            return None
        is_too_few = self._may_miss_pulses(samples) and _span_s(samples) < _LONGEST_S
        return None if is_too_few else self._mean(samples)

    def can_narrow(self, samples: Sequence[Sample]) -> bool:
        """Whether more samples are worth the wait, as with a slow meter of unknown window."""
        return self._periods(samples) < _MIN_PERIODS and _span_s(samples) < _LONGEST_UNDECIDED_S

    def _are_enough(self, samples: Sequence[Sample]) -> bool:
        if _span_s(samples) < _SHORTEST_S:
            return False
        is_dark = all(abs(each.current_a) <= self.floor_a for each in samples)
        if self.chop_hz is None or (is_dark and not self._may_miss_pulses(samples)):
            return True
        return len(samples) >= _MIN_SAMPLES and self._periods(samples) >= _MIN_PERIODS

    def _may_miss_pulses(self, samples: Sequence[Sample]) -> bool:
        """A window that is shorter than a period can fall between two pulses."""
        return self._periods(samples) < len(samples)

    def _agree(self, samples: Sequence[Sample]) -> bool:
        current_a, error_a = _statistics(samples)
        return error_a <= _AGREEMENT * current_a + self.floor_a / _STANDARD_ERRORS

    def _periods(self, samples: Sequence[Sample]) -> float:
        """The minimum of PWM periods measured. A slow answer does not prove a long window."""
        window_s = sum(each.window.min_s for each in samples)
        return self.chop_hz * window_s if self.chop_hz else math.inf

    def _mean(self, samples: Sequence[Sample]) -> Mean:
        """Scatter adds uncertainty only as far as noise and beating with the PWM explain it.

        More scatter than that comes from the board, and must not widen the band.
        """
        current_a, error_a = _statistics(samples)
        beat = 0.5 * len(samples) / self._periods(samples)
        scatter_a = _STANDARD_ERRORS * self.floor_a + beat * current_a
        error_a = min(error_a, scatter_a / math.sqrt(len(samples)))
        pulses_a = _STRAY_PULSES * current_a / self._periods(samples)
        return Mean(current_a, self.floor_a + _STANDARD_ERRORS * error_a + pulses_a, len(samples))


def _span_s(samples: Sequence[Sample]) -> float:
    return samples[-1].ended - samples[0].began


def _statistics(samples: Sequence[Sample]) -> tuple[float, float]:
    """The mean and its standard error. The sign is dropped last, so that noise cancels."""
    count = len(samples)
    mean_a = sum(each.current_a for each in samples) / count
    squares = sum((each.current_a - mean_a) ** 2 for each in samples)
    return abs(mean_a), math.sqrt(squares / (count - 1) / count) if count > 1 else 0

"""Averages a meter's samples into a reading, and checks the reading against the chip's band."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bridge.faults import Fault, Kind, Source
from bridge.status import current_text
from protocol.accuracy import Band, Basis
from protocol.chips.base import Chip, Setting

_SHORTEST_S, _LONGEST_S = 0.1, 2.0
"""The minimum and maximum time for which samples are collected for one reading."""
_SHORTEST_WINDOW_S = 1 / 60
"""Assumed: a meter integrates over at least one cycle of the mains."""
_MIN_PERIODS, _MIN_SAMPLES = 100, 3
"""What one reading of a chopped current needs: PWM periods, and samples."""
_STRAY_PULSES = 2
"""The error of a chopped reading, in pulses: a meter's window may cut a pulse at each end."""
_AGREEMENT = 0.003
"""Samples agree if their standard error is within this fraction of their mean, plus noise."""
_STANDARD_ERRORS = 3
_NO_CURRENT_FRACTION = 0.05
"""A current below this fraction of the band's minimum counts as no current."""

_BASES = {
    Basis.DATASHEET: "the datasheet allows",
    Basis.BOARD: "the board's tolerance allows",
    Basis.ASSUMED: "the assumed tolerance allows",
}


class Sample(NamedTuple):
    """One answer. The meter's window lies somewhere between the two times."""

    began: float
    ended: float
    current_a: float
    is_set_up: bool = True
    """False if the meter has been out of reach since its setup, and so may have restarted."""


class Mean(NamedTuple):
    current_a: float
    uncertainty_a: float
    """How far the true current may be above or below `current_a`."""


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
        return self._mean(samples) if len(samples) >= _MIN_SAMPLES else None

    def _are_enough(self, samples: Sequence[Sample]) -> bool:
        if _span_s(samples) < _SHORTEST_S:
            return False
        is_dark = all(abs(each.current_a) <= self.floor_a for each in samples)
        if self.chop_hz is None or is_dark:
            return True
        return len(samples) >= _MIN_SAMPLES and self._periods(samples) >= _MIN_PERIODS

    def _agree(self, samples: Sequence[Sample]) -> bool:
        current_a, error_a = _statistics(samples)
        return error_a <= _AGREEMENT * current_a + self.floor_a / _STANDARD_ERRORS

    def _periods(self, samples: Sequence[Sample]) -> float:
        """The minimum of PWM periods measured. A slow answer does not prove a long window."""
        return self.chop_hz * len(samples) * _SHORTEST_WINDOW_S if self.chop_hz else math.inf

    def _mean(self, samples: Sequence[Sample]) -> Mean:
        """Scatter adds uncertainty only as far as noise and beating with the PWM explain it.

        More scatter than that comes from the board, and must not widen the band.
        """
        current_a, error_a = _statistics(samples)
        beat = 0.5 / (self.chop_hz * _SHORTEST_WINDOW_S) if self.chop_hz else 0
        scatter_a = _STANDARD_ERRORS * self.floor_a + beat * current_a
        error_a = min(error_a, scatter_a / math.sqrt(len(samples)))
        pulses_a = _STRAY_PULSES * current_a / self._periods(samples)
        return Mean(current_a, self.floor_a + _STANDARD_ERRORS * error_a + pulses_a)


def _span_s(samples: Sequence[Sample]) -> float:
    return samples[-1].ended - samples[0].began


def _statistics(samples: Sequence[Sample]) -> tuple[float, float]:
    """The mean and its standard error. The sign is dropped last, so that noise cancels."""
    count = len(samples)
    mean_a = sum(each.current_a for each in samples) / count
    squares = sum((each.current_a - mean_a) ** 2 for each in samples)
    return abs(mean_a), math.sqrt(squares / (count - 1) / count) if count > 1 else 0


@dataclass(frozen=True)
class Reading:
    """The current in one string, beside what its setting should give."""

    chip: Chip
    setting: Setting
    source: Source
    began: float
    current_a: float
    uncertainty_a: float = 0

    @property
    def band(self) -> Band | None:
        """The chip's band, widened by the uncertainty. None if the right current is not known."""
        chip, setting = self.chip, self.setting
        if setting.on and chip.volts(setting.share) is not None:  # the user applies this by hand
            return None
        if (
            band := chip.current_band(setting.share if setting.on else 0, setting.frequency)
        ) is None:
            return None
        return Band(
            max(0, band.least_a - self.uncertainty_a), band.most_a + self.uncertainty_a, band.basis
        )

    @property
    def is_conclusive(self) -> bool:
        """Whether the reading checks the LEDs. At a dim setting, no current may be in the band."""
        if self.band is None:
            return False
        return not (self.setting.on and self._is_dark) or self.fault_kind is not None

    @property
    def _is_dark(self) -> bool:
        return self.current_a <= self.uncertainty_a + self.chip.dark_band.most_a

    @property
    def fault_kind(self) -> Kind | None:
        """What is wrong, if anything."""
        band = self.band
        if band is None or band.least_a <= self.current_a <= band.most_a:
            return None
        if not self.setting.on:
            return Kind.LEAKAGE
        if self._is_dark or self.current_a <= _NO_CURRENT_FRACTION * band.least_a:
            return Kind.NO_CURRENT
        return Kind.WRONG_CURRENT

    @property
    def fault(self) -> Fault | None:
        if (kind := self.fault_kind) is None or (band := self.band) is None:
            return None
        cause = f"The meter reads {current_text(self.current_a)}"
        if kind is Kind.LEAKAGE:
            cause += " while the channel is off"
        elif kind is Kind.NO_CURRENT:
            cause += " while the channel is on"
        else:
            minimum, maximum = current_text(band.least_a), current_text(band.most_a)
            cause += f", where {_BASES[band.basis]} {minimum} to {maximum}"
        remedy = self.chip.likely(kind)
        return Fault(self.chip.name, kind, self.source, cause, remedy, recoverable=self.setting.on)

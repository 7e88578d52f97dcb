"""From a meter's samples to a reading, and from a reading to a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bridge.faults import Fault, Kind, Source
from bridge.status import current_text
from protocol.accuracy import Band, Basis
from protocol.chips.base import Chip, Setting

_SHORTEST_S, _LONGEST_S = 0.1, 2.0
"""How long samples are gathered for one reading."""
_SHORTEST_WINDOW_S = 1 / 60
"""Assumed: a meter integrates over one cycle of the mains, at the least."""
_PERIODS, _FEWEST = 100, 3
_STRAY_PULSES = 2
"""A window holds whole pulses and a part of another, and so is up to one pulse out."""
_AGREEMENT = 0.003
_STANDARD_ERRORS = 3
_NEXT_TO_NOTHING = 0.05
"""Of the least that a lit channel should carry."""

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
    """How far the truth may lie to either side."""


@dataclass(frozen=True)
class Averager:
    floor_a: float
    chop_hz: float | None
    """Of PWM that chops the current."""

    def finished(self, samples: Sequence[Sample]) -> Mean | None:
        """None until there are enough. Once the latest agree, a jump before them is left out."""
        start = len(samples) - 1
        while start and not self._are_enough(samples[start:]):
            start -= 1
        if self._are_enough(latest := samples[start:]) and self._agree(latest):
            return self._mean(latest)
        return self.so_far(samples) if _span_s(samples) >= _LONGEST_S else None

    def so_far(self, samples: Sequence[Sample]) -> Mean | None:
        """For when no more will come."""
        return self._mean(samples) if len(samples) >= _FEWEST else None

    def _are_enough(self, samples: Sequence[Sample]) -> bool:
        if _span_s(samples) < _SHORTEST_S:
            return False
        is_dark = all(abs(each.current_a) <= self.floor_a for each in samples)
        if self.chop_hz is None or is_dark:
            return True
        return len(samples) >= _FEWEST and self._periods(samples) >= _PERIODS

    def _agree(self, samples: Sequence[Sample]) -> bool:
        current_a, error_a = _statistics(samples)
        return error_a <= _AGREEMENT * current_a + self.floor_a / _STANDARD_ERRORS

    def _periods(self, samples: Sequence[Sample]) -> float:
        """At the least: the time that an answer takes need not have been spent in measuring."""
        return self.chop_hz * len(samples) * _SHORTEST_WINDOW_S if self.chop_hz else math.inf

    def _mean(self, samples: Sequence[Sample]) -> Mean:
        """Scatter is doubt only as far as noise and beat explain it. The rest is the board's."""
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
        """The chip's, widened by the doubt. None if nobody can say what should flow."""
        chip, setting = self.chip, self.setting
        if setting.on and chip.volts(setting.share) is not None:  # whatever the user's hand applies
            return None
        if (
            band := chip.current_band(setting.share if setting.on else 0, setting.frequency)
        ) is None:
            return None
        return Band(
            max(0, band.least_a - self.uncertainty_a), band.most_a + self.uncertainty_a, band.basis
        )

    @property
    def is_telling(self) -> bool:
        """Whether the verdict is worth having. The band of a dim setting may reach down to dark."""
        if self.band is None:
            return False
        return not (self.setting.on and self._is_dark) or self.verdict is not None

    @property
    def _is_dark(self) -> bool:
        return self.current_a <= self.uncertainty_a + self.chip.dark_band.most_a

    @property
    def verdict(self) -> Kind | None:
        """What is wrong, if anything."""
        band = self.band
        if band is None or band.least_a <= self.current_a <= band.most_a:
            return None
        if not self.setting.on:
            return Kind.LEAKAGE
        if self._is_dark or self.current_a <= _NEXT_TO_NOTHING * band.least_a:
            return Kind.NO_CURRENT
        return Kind.WRONG_CURRENT

    @property
    def fault(self) -> Fault | None:
        if (kind := self.verdict) is None or (band := self.band) is None:
            return None
        cause = f"The meter reads {current_text(self.current_a)}"
        if kind is Kind.LEAKAGE:
            cause += " while the channel is off"
        elif kind is Kind.NO_CURRENT:
            cause += " while the channel is on"
        else:
            least, most = current_text(band.least_a), current_text(band.most_a)
            cause += f", where {_BASES[band.basis]} {least} to {most}"
        remedy = self.chip.likely(kind)
        return Fault(self.chip.name, kind, self.source, cause, remedy, recoverable=self.setting.on)

"""From a meter's samples to a reading, and from a reading to a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bridge.faults import Fault, Kind, Source
from bridge.status import current_text
from protocol.accuracy import Band, Basis
from protocol.chip import Chip, Setting

_SHORTEST_S, _LONGEST_S = 0.1, 2.0
"""How long samples are gathered for one reading."""
_SHORTEST_WINDOW_S = 1 / 60
"""Assumed: a meter integrates over one cycle of the mains, at the least."""
_PERIODS, _CHOPPED_SAMPLES = 100, 3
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


class Mean(NamedTuple):
    current_a: float
    doubt_a: float
    """How far the truth may lie to either side."""


def mean_of(samples: Sequence[Sample], floor_a: float, chop_hz: float | None) -> Mean | None:
    """None until there are enough. The sign is dropped last, so that noise cancels."""
    count, took_s = len(samples), samples[-1].ended - samples[0].began
    mean_a = sum(sample.current_a for sample in samples) / count
    squares = sum((sample.current_a - mean_a) ** 2 for sample in samples)
    error_a = math.sqrt(squares / (count - 1) / count) if count > 1 else 0
    current_a, doubt_a = abs(mean_a), floor_a + _STANDARD_ERRORS * error_a
    if took_s < _SHORTEST_S:
        return None
    if chop_hz is None or all(abs(sample.current_a) <= floor_a for sample in samples):
        return Mean(current_a, doubt_a)
    # A window holds some whole pulses and part of another, so it can be one pulse out.
    periods = chop_hz * sum(max(s.ended - s.began, _SHORTEST_WINDOW_S) for s in samples)
    agree = periods >= _PERIODS and error_a <= _AGREEMENT * current_a + floor_a / 10
    if count < _CHOPPED_SAMPLES or not (agree or took_s >= _LONGEST_S):
        return None
    return Mean(current_a, doubt_a + current_a / periods)


@dataclass(frozen=True)
class Reading:
    """The current in one string, beside what its setting should give."""

    chip: Chip
    setting: Setting
    source: Source
    began: float
    current_a: float
    doubt_a: float = 0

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
        return Band(max(0, band.least_a - self.doubt_a), band.most_a + self.doubt_a, band.basis)

    @property
    def is_telling(self) -> bool:
        """Whether the verdict is worth having. It is not if a dead board would have passed."""
        if (band := self.band) is None:
            return False
        return not self.setting.on or band.least_a > self.doubt_a or self.verdict is not None

    @property
    def verdict(self) -> Kind | None:
        """What is wrong, if anything."""
        band = self.band
        if band is None or band.least_a <= self.current_a <= band.most_a:
            return None
        if not self.setting.on:
            return Kind.LEAKAGE
        nothing_a = max(self.doubt_a + self.chip.dark_band.most_a, _NEXT_TO_NOTHING * band.least_a)
        is_dark = self.current_a <= min(nothing_a, band.least_a)
        return Kind.NO_CURRENT if is_dark else Kind.WRONG_CURRENT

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

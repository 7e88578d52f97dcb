"""A measured current, checked against what a good board can give."""

import math
from dataclasses import dataclass
from functools import cached_property

from bridge.faults import Fault, Kind, Source
from bridge.meter.bounds import Bounds, settled_bounds
from bridge.status import current_text
from protocol.accuracy import Band, Basis
from protocol.chips.base import Chip, Setting

_NO_CURRENT_FRACTION = 0.05
"""A current below this fraction of the band's minimum counts as no current."""

_BASES = {
    Basis.DATASHEET: "the datasheet allows",
    Basis.BOARD: "the board's tolerance allows",
    Basis.ASSUMED: "the assumed tolerance allows",
}
_TOLERANCE_HINT = (
    "If this much error is fine, set `tolerance` for the channel in the board file; "
    "the +- of an expect does not widen this band"
)
_SCALE_HINT = "If the LEDs look right, check the meter's `shunt` and `strings` in the board file"
_FAR_OUT = 1.8
"""No tolerance explains a reading that is this many times too high or too low."""


@dataclass(frozen=True)
class Reading:
    """The current in one string, beside what a good board gives."""

    chip: Chip
    setting: Setting
    source: Source
    began: float
    current_a: float
    uncertainty_a: float = 0
    scatter_a: float = 0
    """The extra noise of a single sample, which a mean does not have."""
    from_pins: Bounds | None = None
    """The bounds that the pins gave. None for a mean of a settled `setting` with no underrun."""
    may_be_dark: bool = True
    """Whether the LEDs may be dark if the band reaches down to zero, as in a sweep."""

    @property
    def bounds(self) -> Bounds:
        setting = self.setting
        return self.from_pins or settled_bounds(self.chip, setting.lit_share, setting.frequency)

    @property
    def band(self) -> Band | None:
        """The bounds, widened by the uncertainty. None if the right current is not known."""
        bounds = self.bounds
        if bounds.max_a == math.inf:
            return None
        return Band(
            max(0, bounds.min_a - self._error_a), bounds.max_a + self._error_a, bounds.basis
        )

    @property
    def must_be_dark(self) -> bool:
        return self.bounds.max_a <= self.chip.dark_band.max_a * (1 + 1e-9)

    @property
    def shows_current(self) -> bool:
        return self.current_a > self._resolved_a

    @property
    def is_conclusive(self) -> bool:
        """Whether the reading says if the current is right. At a dim setting, it may not."""
        if self.fault_kind is not None:
            return True
        return self.band is not None and (self.must_be_dark or self.checks_leds)

    @property
    def checks_leds(self) -> bool:
        """Whether the reading tells lit LEDs from dead ones."""
        if self.must_be_dark:
            return False
        bounds = self.bounds
        must_show = self.from_pins is None or max(bounds.min_a, bounds.some_a) > self._resolved_a
        return self.fault_kind is not None or (must_show and self.shows_current)

    @property
    def fault_kind(self) -> Kind | None:
        """What is wrong, if anything."""
        bounds = self.bounds
        is_dark = self.current_a <= self.uncertainty_a + self.chip.dark_band.max_a
        if is_dark and not self.may_be_dark and bounds.some_a > self._resolved_a:
            return Kind.NO_CURRENT
        if self.current_a > bounds.max_a + self._error_a:
            return Kind.LEAKAGE if self.must_be_dark else Kind.WRONG_CURRENT
        if self.current_a >= bounds.min_a - self._error_a:
            return None
        if is_dark or self.current_a <= _NO_CURRENT_FRACTION * bounds.min_a:
            return Kind.NO_CURRENT
        return Kind.WRONG_CURRENT

    @cached_property
    def fault(self) -> Fault | None:
        if (kind := self.fault_kind) is None:
            return None
        cause = f"The meter reads {current_text(self.current_a)}"
        remedy = self.chip.remedy_for(kind)
        if kind is Kind.LEAKAGE:
            cause += " while the channel is off"
        elif kind is Kind.NO_CURRENT:
            cause += " while the channel is on"
        else:
            cause += f", where {self.allowed_text}"
            if self._fits_open_strings:
                remedy = f"Look for an open string: the meter sees them all together. {remedy}"
            elif self.source is Source.OBSERVED and self._is_far_out:
                remedy = f"{remedy}. {_SCALE_HINT}"
            else:
                remedy = f"{remedy}. {_TOLERANCE_HINT}"
        is_recoverable = kind is not Kind.LEAKAGE
        return Fault(self.chip.name, kind, self.source, cause, remedy, recoverable=is_recoverable)

    @property
    def allowed_text(self) -> str:
        bounds, band = self.bounds, self.band
        minimum = current_text(max(0, bounds.min_a - self._error_a))
        upper_limit = f"to {current_text(band.max_a)}" if band else "or more"
        return f"{_BASES[bounds.basis]} {minimum} {upper_limit}"

    @property
    def _error_a(self) -> float:
        return self.uncertainty_a + self.scatter_a

    @property
    def _resolved_a(self) -> float:
        """The smallest current that this reading can tell from a dark channel."""
        return self._error_a + self.chip.dark_band.max_a

    @property
    def _is_far_out(self) -> bool:
        bounds = self.bounds
        return not bounds.min_a / _FAR_OUT < self.current_a < bounds.max_a * _FAR_OUT

    @property
    def _fits_open_strings(self) -> bool:
        """Whether the current is what only some of the meter's strings would carry."""
        strings, band = self.chip.meter.strings if self.chip.meter else 1, self.band
        return band is not None and any(
            band.min_a <= self.current_a * strings / lit <= band.max_a for lit in range(1, strings)
        )

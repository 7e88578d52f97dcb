"""A generic pulse-count driver. The model knows only the current of each level."""

from bridge.causes import Conditions
from bridge.faults import State
from bridge.sim.models.base import USUAL_VIN
from bridge.sim.models.pulse_count import PulseCountModel
from protocol.chips.generic_pcc import GenericPcc


class GenericPccModel(PulseCountModel[GenericPcc]):
    def _evaluate(self, time: float) -> tuple[State, float | None, int | None, str]:
        # The chip's lowest supply is not known, so any dip below the board's may lose the level.
        min_vin = self.chip.vin.minimum if self.chip.vin else USUAL_VIN
        level = self._level_at(time, has_supply=self.vin >= min_vin)
        if not self.vin or (level == 0 and not self._is_level_lost):
            return State.OFF, 0, 0, ""
        if not level or self.conditions != Conditions():  # the reaction depends on the chip
            is_open = self.open_strings == self.chip.leds.parallel
            return State.UNKNOWN, 0 if is_open else None, level or None, ""
        return State.ON, self.chip.steps[level - 1] * self.chip.full_scale_a, level, ""

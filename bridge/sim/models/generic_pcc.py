"""A generic pulse-count driver. The model knows only the current of each level."""

from bridge.causes import Conditions
from bridge.faults import State
from bridge.sim.models.base import USUAL_VIN, ChipOutput
from bridge.sim.models.pulse_count import PulseCountModel
from protocol.chips.generic_pcc import GenericPcc


class GenericPccModel(PulseCountModel[GenericPcc]):
    def _evaluate(self, time: float) -> ChipOutput:
        # The chip's lowest supply is not known, so any dip below the board's may lose the level.
        min_vin = self.chip.vin.minimum if self.chip.vin else USUAL_VIN
        level = self._level_at(time, has_supply=self.vin >= min_vin)
        if not self.vin or (level == 0 and not self._is_level_lost):
            return ChipOutput(State.OFF, level=0)
        if not level or self.conditions != Conditions():  # the reaction depends on the chip
            return self._unknown_output(level or None)
        return ChipOutput(State.ON, self.chip.steps[level - 1] * self.chip.full_scale_a, level)

"""A generic PWM driver. The model knows only that the current follows the duty."""

from bridge.causes import Conditions
from bridge.faults import State
from bridge.sim.models.base import ChipModel, ChipOutput
from protocol.chips.generic_pwm import GenericPwm


class GenericPwmModel(ChipModel[GenericPwm]):
    def _evaluate(self, time: float) -> ChipOutput:
        assert self.pwm_decoder is not None
        low_s = time - self.pwm_decoder.last_edge
        is_between_pulses = not self.is_constant and low_s < (self.pwm_decoder.period or 0)
        has_signal = self.high["pwm"] or is_between_pulses
        if not (has_signal and self.high.get("ce", True) and self.vin):
            return ChipOutput(State.OFF)
        if self.conditions != Conditions():  # the reaction to a fault depends on the chip
            return self._unknown_output()
        return ChipOutput(State.ON, self.pwm(time)[1] * self.chip.full_scale_a)

"""The encoder of every chip whose level is set by counting pulses on one wire."""

from protocol.chips.base import Chip
from protocol.timing.pcc import PccSpec
from protocol.waveform import Burst, Dimming, Drive, Step

_LATCHED_PULSE_S = 4e-6
"""A latch hides the count from the LEDs, so its pulses can be wide enough for any probe."""


class PulseCountChip(Chip):
    """A subclass sets `pcc` and `steps`, and reads the pin `en`."""

    pcc: PccSpec
    signal = "en"
    reset_action = "sends the level again from shutdown"

    def _dimming(self, share: float, frequency: float | None) -> Dimming:
        level = self.steps.index(share) + 1
        return Burst(self.pins["en"], level, _LATCHED_PULSE_S, 2 * self.pcc.burst_ends_s)

    def _light(self, dimming: Dimming) -> list[Step]:
        return [dimming]

    def _reset(self) -> list[Step]:
        return [Drive(self.pins["en"], False, 2 * self.pcc.shutdown_s)]

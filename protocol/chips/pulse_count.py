"""The encoder of every chip whose level is set by counting pulses on one wire."""

from protocol.chips.base import Chip
from protocol.timing.pcc import PccSpec
from protocol.waveform import HOLD_MARGIN, Burst, Dimming, Step, shut_down

_LATCHED_PULSE_S = 4e-6
"""A latch hides the count from the LEDs, so its pulses can be wide enough for any probe."""


class PulseCountChip(Chip):
    """A subclass sets `pcc` and `steps`, and reads the pin `en`."""

    pcc: PccSpec
    signal = "en"
    reset_action = "shuts the chip down and counts again from the start"

    @property
    def recovery(self) -> str:
        if self.pcc.wraps and "power" in self.pins:
            return f"{super().recovery} and counts again from the start"
        return super().recovery

    def _dimming(self, share: float, frequency: float | None) -> Dimming:
        # Without a latch the LEDs show each level on the way, so pulses are as short as allowed.
        width = 0 if self.pcc.wraps else _LATCHED_PULSE_S
        level, hold = self.steps.index(share) + 1, HOLD_MARGIN * self.pcc.burst_ends_s
        return Burst(self.pins["en"], level, width, hold, self.pcc)

    def _light(self, dimming: Dimming) -> list[Step]:
        return [dimming]

    def _reset(self) -> list[Step]:
        return [shut_down(self.pins["en"], self.pcc)]

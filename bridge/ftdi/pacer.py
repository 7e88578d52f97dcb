"""Keeps track of how much waveform the adapter still has to play.

The end of a transfer says only that the chip has the bytes, and at 200 Hz its FIFO holds over a
second of them. The answers to read-backs say how far it has really come. Each is late by an
unknown amount, so the earliest of the last few is believed.
"""

from collections import deque

_ANSWERS_KEPT = 64
_USB_DELAY_S = 0.5e-3


class Pacer:
    def __init__(self, now: float) -> None:
        self.underruns = 0
        self.longest_underrun_s = 0.0
        self.sent_s = 0.0
        self._epochs = deque([now], maxlen=_ANSWERS_KEPT)
        """Estimates of the host's time at the waveform's time 0."""

    def queued_s(self, now: float) -> float:
        return min(self._epochs) + self.sent_s - now

    def sent(self, now: float, length_s: float, interrupts_pwm: bool) -> None:
        """A gap counts as an underrun only if it falls in the middle of PWM."""
        gap_s = _USB_DELAY_S - self.queued_s(now)
        if gap_s > 0:
            self._epochs.clear()
            self._epochs.append(now + _USB_DELAY_S - self.sent_s)
            if interrupts_pwm:
                self.underruns += 1
                self.longest_underrun_s = max(self.longest_underrun_s, gap_s)
        self.sent_s += length_s

    def heard(self, now: float, position_s: float) -> None:
        self._epochs.append(now - position_s)

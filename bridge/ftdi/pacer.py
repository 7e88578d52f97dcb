"""Keeps track of how much waveform the adapter still has to play.

The end of a transfer says only that the chip has the bytes, and at 200 Hz its FIFO holds over a
second of them. The answers to read-backs say how far it has really come. Each is late by an
unknown amount, so the earliest of the last few is believed.
"""

from collections import deque

_ANSWERS_KEPT = 64
_USB_DELAY_S = 0.5e-3
_LEAST_SLIP_S = 10e-3
"""A smaller step in the estimate could be drift, or a host that was slow to listen."""


class Pacer:
    """A gap counts as an underrun only if it falls in the middle of PWM."""

    def __init__(self, now: float) -> None:
        self.underruns = 0
        self.longest_underrun_s = 0.0
        self.sent_s = 0.0
        self._epoch = now
        """The host's time at the waveform's time 0."""
        self._estimates = deque([now], maxlen=_ANSWERS_KEPT)

    def queued_s(self, now: float) -> float:
        return self._epoch + self.sent_s - now

    def sent(self, now: float, length_s: float, in_pwm: bool) -> None:
        """Finds the gaps that this host made, by sending late."""
        gap_s = _USB_DELAY_S - self.queued_s(now)
        if gap_s > 0:
            self._epoch += gap_s
            self._estimates.clear()
            self._estimates.append(self._epoch)
            if in_pwm:
                self._count(gap_s)
        self.sent_s += length_s

    def heard(self, now: float, position_s: float, in_pwm: bool) -> None:
        """Finds the gaps that the bus made: after one, every answer is late."""
        self._estimates.append(now - position_s)
        before, self._epoch = self._epoch, min(self._estimates)
        if in_pwm and (slip_s := self._epoch - before) > _LEAST_SLIP_S:
            self._count(slip_s)

    def _count(self, gap_s: float) -> None:
        self.underruns += 1
        self.longest_underrun_s = max(self.longest_underrun_s, gap_s)

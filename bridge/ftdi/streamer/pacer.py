"""Keeps track of how much waveform the adapter still has to play, and notices when it ran dry.

The end of a transfer says only that the chip has the bytes, and at 200 Hz its FIFO holds over a
second of them. The answers to read-backs say how far the chip has really come. USB delays each
answer by an unknown time, so the earliest answer is trusted. After a gap, every answer is late.

Times of the host are those of `steady_time`.
"""

import math
from collections import deque
from collections.abc import Callable
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from bridge.ftdi.anomalies import Anomaly, Symptom
from bridge.ftdi.drift import Answer
from bridge.ftdi.streamer.pace_watch import PaceWatch

_USB_DELAY_S = 0.5e-3
_MAX_USB_DELAY_S = 5e-3
_DRIFT = 5e-4
"""How much slower than the host's clock the waveform may run: two crystals, and its rounding."""
_ON_TIME_S = 1e-3
_TRUSTED_FOR_S = 30e-3
_LATE_IN_A_ROW, _LATE_AT_THE_END = 16, 4
_SCATTERS = 4
"""A step is real if it is this many times the usual difference between two answers."""


class _AwaitedAnswer(NamedTuple):
    epoch: float
    position_s: float
    matters: bool


class Pacer:
    """A gap is an underrun only where it `matters`: in PWM, or in something that is being timed."""

    def __init__(self, now: float, on_underrun: Callable[[Anomaly], None]) -> None:
        self.sent_s = 0.0
        self.link_gaps: list[tuple[float, float]] = []
        """For each gap that the link made, two places in the waveform that it lies between."""
        self.drift = 0.0
        """If not 0, the timing must be corrected by this share before another chunk is sent."""
        self._on_underrun = on_underrun
        self._watch = PaceWatch(on_underrun)
        self._epoch = now
        """The host's time at the waveform's time 0."""
        self._slack_s = 0.0
        self._on_time_at: float | None = None
        """None while the epoch is only a guess."""
        self._answers: deque[_AwaitedAnswer] = deque(maxlen=_LATE_IN_A_ROW)
        self._timed_at = now
        self._late = 0
        self._judged_to_s = 0.0
        self._unfinished: deque[float] = deque()
        """For each transfer that the chip has not taken yet: its end in the waveform."""

    def queued_s(self, now: float) -> float:
        """Seconds still to play. Unfinished transfers count in full, for a slow link."""
        queued_s = self._epoch + self.sent_s - now
        is_link_behind = len(self._unfinished) > 1
        return max(queued_s, self.sent_s - self._unfinished[0]) if is_link_behind else queued_s

    def wants_answers(self, now: float) -> bool:
        """Whether the loop should wake for each answer, to measure when the answer comes."""
        if self._on_time_at is None or self._watch.is_unsure:
            return True
        return now - min(self._on_time_at, self._timed_at) > _TRUSTED_FOR_S

    def sent(self, now: float, length_s: float, matters: bool, uncertainty_s: float = 0) -> None:
        """Finds the gaps that this host made, by sending late."""
        gap_s = _USB_DELAY_S - self.queued_s(now)
        if gap_s > 0:
            if matters:
                self._on_underrun(Anomaly(Symptom.UNDERRUN, now - gap_s, gap_s=gap_s))
            self._epoch = now + _USB_DELAY_S - self.sent_s
            self._on_time_at, self._late = None, 0
        self.sent_s += length_s
        self._slack_s += length_s * _DRIFT + uncertainty_s
        self._unfinished.append(self.sent_s)

    def taken(self, unfinished: int) -> None:
        """Notes that the chip has taken all transfers except the last `unfinished`."""
        while len(self._unfinished) > unfinished:
            self._unfinished.popleft()

    def heard(
        self,
        now: float,
        position_s: float,
        matters: bool,
        awaited: bool = True,
        is_prompt: bool = True,
    ) -> None:
        """Finds the gaps that the link made. Small ones count once they add up.

        `is_prompt` says that the adapter was told to send the answer at once.
        """
        epoch = now - position_s
        self._epoch, self._slack_s = min(epoch, self._epoch + self._slack_s), 0
        if awaited:
            self._answers.append(_AwaitedAnswer(epoch, position_s, matters))
            self._late += 1
        if awaited and is_prompt:
            self._timed_at = now
            self.drift += self._watch.hear(Answer(position_s, epoch), self.sent_s)
        if epoch < self._epoch + _ON_TIME_S:
            self._on_time_at, self._late, self._judged_to_s = now, 0, position_s
        elif awaited and self._late >= _LATE_IN_A_ROW:
            self._look_for_gap(list(self._answers))

    def finish(self) -> None:
        """Checks for a last gap with fewer answers than usual, because no more will come."""
        if self._late >= _LATE_AT_THE_END:
            self._look_for_gap(list(self._answers)[-self._late :])
        self._watch.report_until(math.inf)

    def _look_for_gap(self, late: list[_AwaitedAnswer]) -> None:
        gap_s = min(answer.epoch for answer in late) - self._epoch
        scatter_s = median(abs(b.epoch - a.epoch) for a, b in pairwise(self._answers))
        after_s, self._judged_to_s = self._judged_to_s, late[0].position_s
        if gap_s < _ON_TIME_S + _SCATTERS * scatter_s:
            return
        could_be_usb = self._on_time_at is None and gap_s < _MAX_USB_DELAY_S
        if late[0].matters and not could_be_usb:
            self.link_gaps.append((after_s, late[0].position_s))
            began = self._epoch + late[0].position_s
            self._watch.suspect(late[0].position_s, Anomaly(Symptom.UNDERRUN, began, gap_s=gap_s))
        self._epoch += gap_s
        self._on_time_at = late[0].epoch + late[0].position_s

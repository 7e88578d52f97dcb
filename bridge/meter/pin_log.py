"""What the pins of one channel have asked of its chip. Times are the twin's."""

import math
from collections import deque
from typing import NamedTuple

from protocol.chips.base import Chip, Setting
from protocol.waveform import Dimming, Drive, FadeCurve, Pwm

_SEGMENTS_KEPT = 4096
_JUMP = 0.01
"""A share that changes at once by more than this fraction is a new setting."""


class Segment(NamedTuple):
    """A time in which the pins ask for one share, or for one fade. The next segment ends it."""

    began: float
    share: float | None
    """0 is off. None if the pins are not known."""
    frequency: float | None = None
    fade: FadeCurve | None = None
    may_be_dark: bool = False
    """Whether the LEDs may be dark, if the band of this share reaches down to zero."""
    lit_before_s: float = 0
    """For how long the channel had been lit, in total, when this segment began."""

    def share_at(self, time: float) -> float | None:
        return self.fade.share_at(time - self.began) if self.fade else self.share


class PinLog:
    def __init__(self, chip: Chip, now: float) -> None:
        """Every output is low `now`. Until then, an earlier program may have kept the LEDs lit."""
        self.chip = chip
        self.new_setting_at = -math.inf
        """When the channel last went on, or jumped to another brightness."""
        self.min_pulse_s = 0.0
        """The adapter's shortest pulse or gap, which limits the duty at the ends of a fade."""
        self.is_sweeping = False
        """A sweep looks for the dimmest setting that lights, so it expects some to be dark."""
        self._last_lit_at = -math.inf
        self._segments = deque([Segment(now, 0)], maxlen=_SEGMENTS_KEPT)
        self._steps: dict[int, Dimming] = {pin: Drive(pin, False) for pin in chip.outputs.values()}
        self._share_by_hand, self._is_fading = 1.0, False

    def add(self, at: float, step: Dimming) -> None:
        self._steps[step.pin] = step
        self._begin_segment(at)

    def note_change(self, at: float, setting: Setting, is_fade: bool) -> None:
        """Takes what the pins do not show: whether steps belong to a fade, and a hand-set share."""
        if self._is_fading and setting.on and not is_fade:
            self.new_setting_at = max(self.new_setting_at, at)  # `add` may have come first
        self._is_fading = is_fade
        if self.chip.volts(setting.share) is not None:
            self._share_by_hand = setting.share
            self._begin_segment(at)

    def between(self, start: float, end: float) -> list[tuple[Segment, float]]:
        """The segments that overlap this time, oldest first, each with its end."""
        found, ended = [], math.inf
        for segment in reversed(self._segments):
            if segment.began <= end:
                found.append((segment, ended))
            if (ended := segment.began) <= start:
                break
        else:
            found.append((Segment(-math.inf, None), ended))
        return found[::-1]

    def at(self, time: float) -> Segment:
        segment, _ = self.between(time, time)[0]
        return segment

    def lit_s(self, until: float) -> float:
        """For how long the channel had been lit, in total, at that time."""
        segment = self.at(until)
        return segment.lit_before_s + (until - segment.began if segment.share else 0)

    def last_lit_at(self, now: float) -> float:
        return now if self._segments[-1].share else self._last_lit_at

    def _begin_segment(self, at: float) -> None:
        last = self._segments[-1]
        at = max(at, last.began)
        new = self._present(at)
        is_same = (new.share, new.frequency) == (last.share, last.frequency)
        if is_same and not (new.fade or last.fade):
            return
        if last.share:
            self._last_lit_at = at
        is_jump = not math.isclose(new.share or 0, last.share_at(at) or 0, rel_tol=_JUMP)
        if new.share and is_jump and not (last.share and self._is_fading):
            self.new_setting_at = at
        # A good chip may be dark at the low end, which a fade only passes through.
        may_be_dark = self.is_sweeping or new.fade is not None
        self._segments.append(new._replace(may_be_dark=may_be_dark, lit_before_s=self.lit_s(at)))

    def _present(self, at: float) -> Segment:
        chip = self.chip
        signal = self._steps[chip.pins[chip.signal]]
        enables = (step for step in self._steps.values() if step is not signal)
        if not all(isinstance(step, Drive) and step.level for step in enables):
            return Segment(at, 0)
        if isinstance(signal, Pwm) and signal.ramp:
            return Segment(at, signal.ramp.fade.start, signal.frequency, signal.ramp.fade)
        frequency = signal.frequency if isinstance(signal, Pwm) else None
        return Segment(at, chip.share_of(signal) * self._share_by_hand, frequency)

"""How much time a script leaves before each step."""

from bridge.actions import Inject, Repair
from bridge.playback.clock import SETTLE_S
from bridge.script.steps import Expect, Say, Screenshot, Step, Wait

_TAKE_EFFECT_S = 5e-3
"""The time for a burst to latch, or for a PWM period to end."""


class Pacing:
    def __init__(self) -> None:
        self._is_unsettled = self._pins_moved = False
        self._taken_from_wait_s = 0.0

    @property
    def _to_take_effect_s(self) -> float:
        return _TAKE_EFFECT_S if self._pins_moved else 0

    def before(self, step: Step | None) -> float:
        """The time between the step before and this one, or the end of the script."""
        seconds = 0.0
        match step:
            case Wait():
                seconds = max(0, step.seconds - self._taken_from_wait_s)
                self._is_unsettled = False
                self._pins_moved &= not step.seconds
                self._taken_from_wait_s = max(0, self._taken_from_wait_s - step.seconds)
            case Expect() | Screenshot() | None:
                seconds = SETTLE_S if self._is_unsettled else self._to_take_effect_s
                self._is_unsettled = self._pins_moved = False
            case Inject() | Repair():
                # The last change must reach the chip first. The next wait is that much shorter.
                seconds = self._to_take_effect_s
                self._is_unsettled, self._pins_moved = True, False
                self._taken_from_wait_s = max(self._taken_from_wait_s, seconds)
            case Say():
                pass
            case _:
                self._is_unsettled = self._pins_moved = True
                self._taken_from_wait_s = 0
        return seconds

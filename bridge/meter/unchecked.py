"""What the readings of one channel have not checked, and so where a fault could hide."""

from protocol.chips.base import Setting
from protocol.units import SECOND, show

_READING_COVERS_S = 0.5
"""How much lit time a reading covers after it, if the same setting is only sent again."""


class Unchecked:
    def __init__(self) -> None:
        self.lit_s = 0.0
        """How long the channel has been lit since a reading last checked its LEDs."""
        self.may_leak = False
        """Whether the last reading of the dark channel found current, and was not confirmed."""
        self._has_new_setting = False
        self._setting, self._since_s = Setting(False, 1, None), 0.0

    @property
    def reason(self) -> str | None:
        """Why a fault could have been missed. None if the readings cover everything."""
        if self._has_new_setting or self.lit_s > _READING_COVERS_S:
            return (
                f"its last {show(self.lit_s, SECOND)} of lit time went unread; "
                "a reading needs a steady setting, at a current that the meter can judge"
            )
        if self.may_leak:
            return "it read current while off, and there was no time for a second reading"
        return None

    def follow(self, pins_s: float, setting: Setting) -> None:
        """The channel has this setting from `pins_s` on, in the timeline's time."""
        if self._setting.on:
            self.lit_s += pins_s - self._since_s
        self._has_new_setting |= setting.on and setting != self._setting
        self._setting, self._since_s = setting, pins_s

    def clear_lit_time(self) -> None:
        self.lit_s, self._has_new_setting = 0.0, False

    def clear(self) -> None:
        self.clear_lit_time()
        self.may_leak = False

"""The time for which a channel has been lit since its meter last vouched for it."""

from protocol.chips.base import Setting

_MOMENT_S = 0.5
"""How long a reading speaks for its setting, if that is only sent again."""


class Unread:
    def __init__(self) -> None:
        self.seconds = 0.0
        self._has_changed = False
        self._setting, self._since = Setting(False, 1, None), 0.0

    @property
    def could_hide_a_fault(self) -> bool:
        return self._has_changed or self.seconds > _MOMENT_S

    def follow(self, time: float, setting: Setting) -> None:
        """The channel has this setting from now on. The time is the pins' own."""
        if self._setting.on:
            self.seconds += time - self._since
        self._has_changed |= setting.on and setting != self._setting
        self._setting, self._since = setting, time

    def clear(self) -> None:
        self.seconds, self._has_changed = 0.0, False

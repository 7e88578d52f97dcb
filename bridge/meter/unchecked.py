"""The lit time of one channel that no reading has checked, and so where a fault could hide."""

import math

from bridge.meter.pin_log import PinLog
from protocol.units import SECOND, show

_CHECK_COVERS_S = 1.0
"""How much lit time may follow a check, on top of the time that two readings take."""
_UNREAD_ADVICE = (
    "the meter needs a longer lit time, or more current, to tell lit LEDs from dead ones"
)


class Unchecked:
    """Times are the twin's. Lit time that ended before `since` belongs to an earlier run."""

    def __init__(self, log: PinLog) -> None:
        self._log, self._covers_s = log, _CHECK_COVERS_S
        self.clear(-math.inf)

    def clear(self, now: float) -> None:
        self._checked_at, self._checked_lit_s = now, self._log.lit_s(now)
        self._gaps_s, self._last_gap_at = 0.0, -math.inf
        self.may_leak = False
        """Whether the last reading of the dark channel found current, and was not confirmed."""

    def note_check(self, start: float, end: float) -> None:
        """A reading of this time has shown whether the LEDs work."""
        self._covers_s = _CHECK_COVERS_S + 2 * (end - start)
        if (gap_s := self._log.lit_s(start) - self._checked_lit_s) > self._covers_s:
            self._gaps_s, self._last_gap_at = self._gaps_s + gap_s, start
        # A setting that came late in the reading may have had no part in it.
        self._checked_at = max(self._checked_at, (start + end) / 2)
        self._checked_lit_s = max(self._checked_lit_s, self._log.lit_s(end))

    def _since_last_check_s(self, now: float, since: float) -> float:
        """The lit time after the last check, or 0 if that check covers it."""
        log = self._log
        if log.last_lit_at(now) <= since:
            return 0
        if log.new_setting_at >= self._checked_at:
            return log.lit_s(now) - min(self._checked_lit_s, log.lit_s(log.new_setting_at))
        lit_s = log.lit_s(now) - self._checked_lit_s
        return lit_s if lit_s > self._covers_s else 0

    def at_the_end(self, now: float, since: float) -> str | None:
        """Why a fault that the board has now could have been missed."""
        if lit_s := self._since_last_check_s(now, since):
            return f"its last {show(lit_s, SECOND)} of lit time went unread; {_UNREAD_ADVICE}"
        if self.may_leak:
            return "it read current while off, and there was no time for a second reading"
        return None

    def earlier(self, since: float) -> str | None:
        """Why a fault that came and went could have been missed."""
        if self._last_gap_at <= since:
            return None
        return f"{show(self._gaps_s, SECOND)} of its lit time had no reading that could judge it"

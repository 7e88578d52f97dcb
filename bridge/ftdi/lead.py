"""How much waveform to keep queued.

The lead is the longest stall of the host that leaves no gap, and also how long a change takes to
reach the pins. So the lead is as short as the host's recent stalls allow.
"""

import os
from pathlib import Path

SHORT_LEAD_S = 30e-3
LONG_LEAD_S = 240e-3
"""For when nobody is waiting on a key. It covers a stall of 200 ms."""

MIN_LEAD_S = 13e-3
"""Only with real-time priority. Without that, a long stall can come at any time."""
_MAX_EXTRA_S = 60e-3
"""Leaves the outputs low within 150 ms on the short lead, and within 500 ms on the long one."""
_MARGIN = 2.0
_HALF_LIFE_S = 10.0
_SHRINKS_PER_S = 10e-3
_CROWD_PER_CORE, _COUNTED_EVERY_S = 4, 0.25


class Lead:
    def __init__(self, usual_s: float, now: float) -> None:
        self.seconds = self._usual_s = usual_s
        self._worst_s, self._noted_at = 0.0, now
        self._is_crowded, self._counted_at = False, now

    def note(self, now: float, late_s: float, has_priority: bool) -> None:
        """Adjusts the lead after the queue was refilled `late_s` later than planned."""
        passed_s, self._noted_at = now - self._noted_at, now
        max_s = self._usual_s + _MAX_EXTRA_S
        faded_s = self._worst_s * 0.5 ** (passed_s / _HALF_LIFE_S)
        self._worst_s = min(max(faded_s, late_s * _MARGIN), max_s)
        may_shorten = has_priority and self._usual_s <= SHORT_LEAD_S
        if may_shorten and now - self._counted_at > _COUNTED_EVERY_S:
            self._is_crowded, self._counted_at = is_crowded(), now
        min_s = MIN_LEAD_S if may_shorten and not self._is_crowded else self._usual_s
        self.seconds = max(min_s, self._worst_s, self.seconds - passed_s * _SHRINKS_PER_S)


def is_crowded() -> bool:
    """Whether the host is overloaded. Keys are slow then anyway, so a short lead gains nothing."""
    try:
        runnable = int(Path("/proc/loadavg").read_text().split()[3].partition("/")[0])
    except OSError:
        return False
    return runnable > _CROWD_PER_CORE * (os.cpu_count() or 1)

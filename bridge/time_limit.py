"""A limit on waiting for an answer. Time that this process spent suspended does not count."""

import time

_LONGEST_STEP_S = 0.1
"""A longer time between two checks counts as this much."""


class TimeLimit:
    """It starts when it is made. Check it at least ten times a second."""

    def __init__(self, seconds: float) -> None:
        self._left_s, self._checked_at = seconds, time.monotonic()

    def has_passed(self) -> bool:
        before, self._checked_at = self._checked_at, time.monotonic()
        self._left_s -= min(self._checked_at - before, _LONGEST_STEP_S)
        return self._left_s < 0

"""Real-time priority for the streamer, where it is allowed, in a way that cannot lock a host up.

The level is the lowest, so the kernel's own threads and audio come first. The streamer gives it
back while it needs most of a core. If it should ever spin, the kernel warns it and then kills it.
"""

import os
import resource
import signal
import sys
import time
from contextlib import suppress

_LEVEL = 1
_KILLED_AFTER_US = 1_000_000
"""The limit on running without a pause. The kernel warns after a fifth of this time."""
_REVIEW_S = 0.5
_GREEDY, _MODEST = 0.7, 0.5  # shares of a core

ALLOW = f'echo "$USER - rtprio {_LEVEL}" | sudo tee -a /etc/security/limits.d/60-ledbench.conf'


class Priority:
    """Asks for real-time priority as soon as it is created."""

    def __init__(self, now: float) -> None:
        self.is_real_time = False
        self._reviewed_at, self._used_s = now, time.process_time()
        signal.signal(signal.SIGXCPU, lambda *_: self._give_back())
        self._ask()
        self._is_allowed = self.is_real_time

    def review(self, now: float) -> None:
        if not self._is_allowed or now - self._reviewed_at < _REVIEW_S:
            return
        used_s = time.process_time()
        share = (used_s - self._used_s) / (now - self._reviewed_at)
        self._reviewed_at, self._used_s = now, used_s
        if share > _GREEDY:
            self._give_back()
        elif share < _MODEST and not self.is_real_time:
            self._ask()

    def _ask(self) -> None:
        if sys.platform == "linux":
            with suppress(OSError, ValueError):
                _, max_us = resource.getrlimit(resource.RLIMIT_RTTIME)  # a desktop may set one
                if not 0 <= max_us < _KILLED_AFTER_US:
                    max_us = _KILLED_AFTER_US
                resource.setrlimit(resource.RLIMIT_RTTIME, (max_us // 5, max_us))
                self.is_real_time = _schedule(real_time=True)

    def _give_back(self) -> None:
        _schedule(real_time=False)
        self.is_real_time = False


def is_allowed() -> bool:
    """Finds out by trying, since limits, capabilities and control groups can each forbid it."""
    return _schedule(real_time=True) and _schedule(real_time=False)


def is_limited() -> bool:
    """Whether it is the user's limit that forbids it, which `ALLOW` lifts."""
    if sys.platform == "linux":
        return os.geteuid() != 0 and resource.getrlimit(resource.RLIMIT_RTPRIO)[0] == 0
    return False


def _schedule(real_time: bool) -> bool:
    if sys.platform == "linux":
        policy, level = (os.SCHED_FIFO, _LEVEL) if real_time else (os.SCHED_OTHER, 0)
        with suppress(OSError):
            os.sched_setscheduler(0, policy | os.SCHED_RESET_ON_FORK, os.sched_param(level))
            return True
    return False

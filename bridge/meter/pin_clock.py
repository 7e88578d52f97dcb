"""Locates a sample, which is timed by the host's clock, in the time of the pins."""

import time
from collections import deque
from typing import NamedTuple

from bridge.meter.sample import Sample

_UNCERTAINTY_S = 8e-3
"""How well the host knows where the pins are. USB delays every answer of the adapter."""
_RESOLUTION_S = 1e-3
_OFFSETS_KEPT, _UNDERRUNS_KEPT = 1000, 100


class PinTimes(NamedTuple):
    """The meter's window lay somewhere between two times of the twin."""

    start: float
    end: float
    stalled_s: float
    """For how long an underrun may have stopped the PWM in that time."""


class PinClock:
    """The pins' time falls behind the host's whenever the adapter waits for commands."""

    def __init__(self) -> None:
        self.known_until = 0.0
        """The twin has come this far, and the adapter has confirmed it."""
        self._offsets: deque[tuple[float, float]] = deque(maxlen=_OFFSETS_KEPT)
        """From each host time on: how far the host's clock was ahead of the pins."""
        self._underruns: deque[tuple[float, float]] = deque(maxlen=_UNDERRUNS_KEPT)

    def now(self) -> float:
        return time.monotonic()

    def note(self, pins_time: float, known_until: float) -> None:
        """The pins are at `pins_time` just now."""
        host_time = self.now()
        self.known_until, offset_s = known_until, host_time - pins_time
        if not self._offsets or abs(offset_s - self._offsets[-1][1]) > _RESOLUTION_S:
            self._offsets.append((host_time, offset_s))

    def note_underrun(self, began: float) -> None:
        self._underruns.append((began - _UNCERTAINTY_S, self.now()))

    def locate(self, sample: Sample) -> PinTimes:
        """Allows for every offset since the query, so a busy computer only widens the result."""
        offsets_s = []
        for since, offset_s in reversed(self._offsets):
            offsets_s.append(offset_s)
            if since <= sample.began:
                break
        min_s, max_s = min(offsets_s), max(offsets_s)
        was_stalled = any(
            began <= sample.ended and sample.began <= noticed for began, noticed in self._underruns
        )
        return PinTimes(
            sample.began - max_s - _UNCERTAINTY_S,
            sample.ended - min_s + _UNCERTAINTY_S,
            max_s - min_s + _RESOLUTION_S if was_stalled else 0,
        )

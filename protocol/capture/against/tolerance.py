"""How far a good capture may be from what was commanded. The promises are in docs/timing.md."""

from typing import BinaryIO

import numpy as np

from protocol.capture.against.times import PAGE, Times
from protocol.capture.base import Floats

JITTER_S = 1e-6
"""One edge may move this far: 2 % of a period at 20 kHz, or to make way for another edge."""
MAX_JITTER = 0.25
"""The jitter is at most this share of a period, so that it cannot hide a missing pulse."""
WAIT_S, MIN_WAIT_S = 5e-6, 100e-6
"""The error of a wait, and the shortest wait for which it is promised."""
_INSTRUMENT_CLOCK = 2e-4
"""Assumed: twice the tolerance of a cheap crystal."""
SLOW_DRIFT, _FAST_DRIFT = 1e-3 + _INSTRUMENT_CLOCK, 1e-2 + _INSTRUMENT_CLOCK
"""The relative error of a frequency or a wait. It is larger while any pin is above 20 kHz."""
SLOW_DUTY, FAST_DUTY_PER_DRIFT = 1e-3, 0.5
"""The error of the mean duty: 0.1 point, and 0.5 point where the drift is 1 %."""
_SLOT_S, _SLOW_EDGES_IN_SLOT = 1e-3, 41


class AllowedDrift:
    """The drift that is allowed in each part of a run. It depends on the PWM of all its pins."""

    def __init__(self, pins: list[Times], scratch: BinaryIO) -> None:
        self._fast_slots = Times(scratch)
        """The start of each millisecond in which a pin is faster than 20 kHz."""
        slot = 0
        while np.isfinite(first := min(pin.at(pin.index((slot - 1e-6) * _SLOT_S)) for pin in pins)):
            slot = max(slot, int(first / _SLOT_S))
            bounds = np.arange(slot, slot + PAGE + 1, dtype=float) * _SLOT_S
            slot += PAGE
            edges = np.ptp([[pin.search(bounds[:-1]), pin.search(bounds[1:])] for pin in pins], 1)
            self._fast_slots.extend(bounds[:-1][edges.max(axis=0) > _SLOW_EDGES_IN_SLOT])
        self.maximum = _FAST_DRIFT if len(self._fast_slots) else SLOW_DRIFT

    def until(self, times: Floats) -> Floats:
        """The drift that is allowed from the start of the run to each time, in seconds."""
        latest = self._fast_slots.search(times) - 1
        fast_s = latest * _SLOT_S + np.minimum(times - self._fast_slots.take(latest), _SLOT_S)
        drift: Floats = SLOW_DRIFT * times + (_FAST_DRIFT - SLOW_DRIFT) * fast_s
        return drift

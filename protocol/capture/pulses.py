"""Finds complete single pulses, such as flashes, in a signal that may also have PWM.

Pulses that follow each other form a *train*. If a train is too short to be PWM, each of its pulses
is listed. Slow PWM is one long train, because each period is similar to its neighbours.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from protocol.capture.base import Floats
from protocol.capture.edges import HIGH, Edges
from protocol.timing.pwm import SWITCHING_S

MAX_PULSES = 1000
_LONGEST_TRAIN = 3
_UNLIKE = 3
"""A period this many times longer than one of its neighbours is a gap between trains."""


class Pulse(NamedTuple):
    start: float
    width: float


class Pulses:
    def __init__(self, longest_s: float = 0) -> None:
        """`longest_s` is the longest period of PWM on this pin, or 0 if it carries none."""
        self.listed: list[Pulse] = []
        self.count = 0
        self.widest_s = 0.0
        self._longest_s = longest_s
        self._switching_s = max(SWITCHING_S, 2 * longest_s) if longest_s else 0
        self._train = self._disabled = np.empty(0)
        """The last edges of the current train, from a rising edge; and the last time of disabling.
        """
        self._period_before = inf

    def add(self, edges: Edges, disabled: Floats) -> None:
        """Adds edges that rise and fall in turn, and the times at which the chip was disabled."""
        begins_high = not len(self._train) and len(edges.times) and edges.levels[0] != HIGH
        times = np.concatenate((self._train, edges.times[1:] if begins_high else edges.times))
        disabled = np.sort(np.concatenate((self._disabled, disabled)))
        rises = times[::2]
        periods = np.diff(rises)
        around = np.concatenate(([self._period_before], periods, [inf]))
        is_odd = periods > _UNLIKE * np.minimum(around[:-2], around[2:])
        is_odd |= np.diff(np.searchsorted(disabled, rises)) > 0
        is_gap = (periods >= self._switching_s) | (is_odd & (periods > self._longest_s))
        firsts = np.append(0, np.flatnonzero(is_gap) + 1)
        lengths = np.diff(firsts)
        singles = np.flatnonzero(np.repeat(lengths <= _LONGEST_TRAIN, lengths))
        self._list(rises[singles], times[2 * singles + 1])
        # Keep enough pulses that a long train is still seen as long, even if its last period turns
        # out to be a gap.
        kept = max(firsts[-1], len(rises) - _LONGEST_TRAIN - 2)
        self._train, self._disabled = times[2 * kept :], disabled[-1:]
        self._period_before = around[kept]

    def stop(self) -> None:
        """Ends the train. A pulse that has not ended yet is not listed."""
        rises, falls = self._train[::2], self._train[1::2]
        if len(rises) <= _LONGEST_TRAIN:
            self._list(rises[: len(falls)], falls)
        self._train, self._period_before = np.empty(0), inf

    def _list(self, rises: Floats, falls: Floats) -> None:
        widths, free = falls - rises, MAX_PULSES - len(self.listed)
        self.listed += map(Pulse, rises[:free].tolist(), widths[:free].tolist())
        self.count += len(widths)
        self.widest_s = float(widths.max(initial=self.widest_s))

"""Finds the whole pulses that stand alone, such as flashes, among whatever PWM there is.

Pulses that follow each other form a *train*. A train that is too short to be PWM is listed, pulse
by pulse. Slow PWM is one long train, since its periods are like their neighbours.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from protocol.capture.edges import HIGH, Edges
from protocol.capture.source import Floats
from protocol.timing.pwm import SWITCHING_S

MOST_PULSES = 1000
_LONGEST_TRAIN = 3
_UNLIKE = 3
"""How many times longer than the period before it, or the one after."""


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
        """The last edges of the train under way, from a rise; and the last disabling."""
        self._period_before = inf

    def add(self, edges: Edges, disabled: Floats) -> None:
        """Rises and falls in turn, and the times at which the chip was disabled."""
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
        # Enough to be too long still, if the next period shows that the last was a gap.
        kept = max(firsts[-1], len(rises) - _LONGEST_TRAIN - 2)
        self._train, self._disabled = times[2 * kept :], disabled[-1:]
        self._period_before = around[kept]

    def stop(self) -> None:
        """A pulse that is under way is not whole."""
        rises, falls = self._train[::2], self._train[1::2]
        if len(rises) <= _LONGEST_TRAIN:
            self._list(rises[: len(falls)], falls)
        self._train, self._period_before = np.empty(0), inf

    def _list(self, rises: Floats, falls: Floats) -> None:
        widths, room = falls - rises, MOST_PULSES - len(self.listed)
        self.listed += map(Pulse, rises[:room].tolist(), widths[:room].tolist())
        self.count += len(widths)
        self.widest_s = float(widths.max(initial=self.widest_s))

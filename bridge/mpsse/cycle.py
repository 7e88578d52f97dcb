"""Finds after what time the chunks of steady PWM repeat, so that a simulation can skip that time.

A chunk depends only on the state of the pins before it. So once a state comes a second time, the
chunks between repeat until the next step. After any whole number of these cycles, the stream goes
on with the same bytes at the same times as if every chunk had been made.

The search has a limit. If no state has come back by then, the time so far is taken as the cycle.
Each PWM then goes on from where it was, and only its phase is not the true one.
"""

import math

from bridge.mpsse.compiler import Chunk
from bridge.mpsse.voices import Pins, Shot, Train, Voice

_MAX_PERIODS = 30_000
"""Of the fastest PWM. This is enough for two frequencies to repeat, if one is below 25 kHz."""
_SHORT_SEARCH_NS = 1e9
"""Enough for related frequencies, and for any two if one is above 12 kHz and one below 25 kHz."""
_LONG_SEARCHES_UNTIL_S = 300
"""A long search can cost a second of CPU. With one after every step, a night would take minutes."""


class Cycle:
    """Follows the chunks since the last step."""

    def __init__(self, began_s: float) -> None:
        self.length_ns = math.inf
        """Infinite until the cycle is found."""
        self._is_early = began_s < _LONG_SEARCHES_UNTIL_S
        self._elapsed_ns = 0.0
        self._seen_at: dict[Pins, float] = {}

    def add(self, chunk: Chunk) -> None:
        if self.length_ns < math.inf:
            return
        self._elapsed_ns += chunk.length_ns
        first_at = self._seen_at.setdefault(chunk.after, self._elapsed_ns)
        if first_at < self._elapsed_ns:
            self.length_ns = self._elapsed_ns - first_at
        elif self._elapsed_ns > self._search_limit_ns(chunk.after.voices):
            self.length_ns = self._elapsed_ns

    def _search_limit_ns(self, voices: tuple[Voice, ...]) -> float:
        """Three unrelated frequencies repeat only after hours, so they get no long search."""
        if not voices or not all(map(_is_steady, voices)):
            return math.inf
        long_ns = _MAX_PERIODS * voices[0].shortest_period
        return long_ns if self._is_early and len(voices) <= 2 else min(long_ns, _SHORT_SEARCH_NS)


def _is_steady(voice: Voice) -> bool:
    """Whether the pin has nothing to do but to go on with its PWM."""
    match voice.figures:
        case (Train(until=math.inf),) | (Shot(), Train(until=math.inf)):
            return True
    return False

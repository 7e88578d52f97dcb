"""Finds after what time the chunks of steady PWM repeat, so that a simulation can skip that time.

A chunk depends only on the state of the pins before it. So once a state comes a second time, the
chunks between repeat until the next step. After any whole number of these cycles, the stream goes
on with the same bytes at the same times as if every chunk had been made.
"""

import math

from bridge.mpsse.compiler import Chunk
from bridge.mpsse.voices import Pins, Shot, Train, Voice

_MAX_PERIODS = 30_000
"""The search ends after this many periods of the fastest PWM, which is enough for any two
frequencies if one is below 25 kHz. Others may need hours to repeat. For those, the time so far is
taken as the cycle: each PWM goes on from where it was, and only its phase is not the true one."""


class Cycle:
    """Follows the chunks since the last step."""

    def __init__(self) -> None:
        self.length_ns = math.inf
        """Infinite until the cycle is found."""
        self._elapsed_ns = 0.0
        self._seen_at: dict[Pins, float] = {}

    def add(self, chunk: Chunk) -> None:
        if self.length_ns < math.inf:
            return
        self._elapsed_ns += chunk.length_ns
        first_at, voices = (
            self._seen_at.setdefault(chunk.after, self._elapsed_ns),
            chunk.after.voices,
        )
        if first_at < self._elapsed_ns:
            self.length_ns = self._elapsed_ns - first_at
        elif (
            voices
            and self._elapsed_ns > _MAX_PERIODS * voices[0].shortest_period
            and all(map(_is_steady, voices))
        ):
            self.length_ns = self._elapsed_ns


def _is_steady(voice: Voice) -> bool:
    """Whether the pin has nothing to do but to go on with its PWM."""
    match voice.figures:
        case (Train(until=math.inf),) | (Shot(), Train(until=math.inf)):
            return True
    return False

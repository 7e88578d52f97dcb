"""Compares the adapter's progress with the host's clock.

Each answer to a read-back gives an *epoch*: the host's time at which the waveform must have begun,
to be at that read-back now. On a true adapter the epoch is constant. USB and the host make an
answer late, never early, so it is the lower edge of the points that counts:

    epoch |    .      .   .            |          .  ._._.__
          |  .    . _._.-'             |     .  ._._|
          |  _._.-'                    |  ._._._|
          +------------------          +------------------  position in the waveform
             a slow adapter               gaps on the link
"""

import time
from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise
from statistics import median
from typing import NamedTuple

CRYSTALS = 1e-4
"""The host's crystal is no better than the adapter's, so a drift this small is no error."""
_RESOLUTION_S = 150e-6
"""A host controller reports once in each microframe of 125 us. A smaller step cannot be seen."""
_PROMPT_S = _RESOLUTION_S / 2
_MAX_USUAL_DELAY_S = 250e-6
_SLICES = 8
_MAX_SHARE_IN_STEPS = 0.2


def steady_time() -> float:
    """The host's clock, in seconds, without the changes of rate that NTP makes."""
    return time.clock_gettime(time.CLOCK_MONOTONIC_RAW)


def as_monotonic(steady: float) -> float:
    """The same moment on `time.monotonic`."""
    return steady - steady_time() + time.monotonic()


class Answer(NamedTuple):
    position_s: float
    epoch: float


class Drift(NamedTuple):
    """The time that the adapter loses, as a share of the waveform. Negative if it is fast."""

    share: float
    uncertainty: float
    is_even: bool
    """Whether the time is lost evenly, and the answers are prompt enough to show that."""


def drift_of(answers: Sequence[Answer]) -> Drift | None:
    """None if there are too few answers, or if a part of their time has none."""
    if len(answers) < _SLICES:
        return None
    start_s, span_s = answers[0].position_s, answers[-1].position_s - answers[0].position_s
    first, second = _lower_edge(answers, start_s + span_s / 2)
    share = (second.epoch - first.epoch) / (second.position_s - first.position_s)
    delays_s = [epoch - first.epoch - share * (at - first.position_s) for at, epoch in answers]
    cuts = [bisect_left(answers, (start_s + span_s * n / _SLICES,)) for n in range(_SLICES)]
    slices = [delays_s[start:end] for start, end in pairwise([*cuts, len(answers)])]
    if not all(slices):
        return None
    off_line_s = max(map(min, slices))
    is_even = (
        off_line_s <= _RESOLUTION_S
        and median(delays_s) <= _MAX_USUAL_DELAY_S
        and (share <= 0 or sum(steps_s(answers, share)) <= _MAX_SHARE_IN_STEPS * share * span_s)
    )
    return Drift(share, 2 * max(_RESOLUTION_S, off_line_s) / span_s, is_even)


def steps_s(answers: Sequence[Answer], share: float) -> list[float]:
    """The times that were lost at once and never made up, beyond an even loss of `share`."""
    if share < 0:  # a fast adapter makes up for everything in the end
        return steps_s([Answer(at, epoch - share * at) for at, epoch in answers], 0)
    floors = list(accumulate((answer.epoch for answer in reversed(answers)), min))[::-1]
    # Nothing follows the last answers to show whether they were only late.
    pairs = list(zip(answers, floors, strict=True))[: -max(2, len(answers) // (2 * _SLICES))]
    prompt = [Answer(at, floor) for (at, epoch), floor in pairs if epoch - floor <= _PROMPT_S]
    rises = (b.epoch - a.epoch - share * (b.position_s - a.position_s) for a, b in pairwise(prompt))
    return [rise for rise in rises if rise > _RESOLUTION_S]


def _lower_edge(answers: Sequence[Answer], position_s: float) -> tuple[Answer, Answer]:
    """The two answers on the highest line that passes under all answers, at a position."""
    hull: list[Answer] = []
    for answer in answers:
        while len(hull) > 1 and _is_above(hull[-1], hull[-2], answer):
            hull.pop()
        hull.append(answer)
    return next((a, b) for a, b in pairwise(hull) if b.position_s >= position_s)


def _is_above(middle: Answer, left: Answer, right: Answer) -> bool:
    rise, run = right.epoch - left.epoch, right.position_s - left.position_s
    return (middle.epoch - left.epoch) * run >= rise * (middle.position_s - left.position_s)

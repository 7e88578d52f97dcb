"""Guesses where in the run a capture begins.

The *anchor* is the capture's first edge, on whichever pin. Each commanded edge of the same pin and
direction is a *candidate* for its partner. A few dozen other edges of the capture are
*landmarks*: some are evenly spread, and some are where the waveform changes. A *hop* is the
interval from one landmark to the next. A candidate's *cost* grows with each hop whose length in
the run differs from its length in the capture. The candidate with the lowest cost is the guess.
"""

from collections.abc import Collection, Iterable
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.capture.against.recordings import Pin, Recordings
from protocol.capture.against.times import PAGE
from protocol.capture.against.tolerance import JITTER_S
from protocol.capture.base import Floats, Indices

_SPREAD_LANDMARKS, _CHANGE_LANDMARKS, _FIRST_CHANGES = 12, 6, 3
_CLOSENESS = 1e-6
"""The cost of a hop that only just fits. A hop that does not fit costs far more."""
_MISFIT = 1e-3
"""The minimum cost of a hop that does not fit."""


class Landmark(NamedTuple):
    pin: Pin
    edge: int


class Guess(NamedTuple):
    cost: float
    time: float
    """The time in the capture of the anchor."""
    partner: float
    """The time in the run of the anchor's partner."""

    @property
    def fits(self) -> bool:
        return self.cost < _MISFIT


def locate(
    both: Recordings,
    begin: float,
    window: tuple[float, float],
    extra: Iterable[Landmark],
    tried: Collection[float],
) -> Guess | None:
    """Aligns the capture from `begin` on. The partner is inside `window`, and is not in `tried`."""
    firsts = {pin: pin.seen.index(begin) for pin in both.pins}
    landmarks = {
        *extra,
        *(landmark for pin in both.pins for landmark in _landmarks(pin, begin)),
    }
    timed = sorted(
        (
            (landmark.pin.seen.at(landmark.edge), landmark)
            for landmark in landmarks
            if firsts[landmark.pin] <= landmark.edge < len(landmark.pin.seen)
        ),
        key=lambda each: (each[0], each[1].pin.name, each[1].edge),
    )
    if not timed:
        return None
    time, anchor = timed[0]
    edges, best = anchor.pin.commanded, Guess(cost=inf, time=time, partner=inf)
    first, end = (edges.index(bound) for bound in window)
    for index in range(first + (first - anchor.edge) % 2, end, 4 * PAGE):
        partners = edges.take(np.arange(index, min(index + 4 * PAGE, end), 2))
        candidates = _Candidates(both, firsts, time, partners[~np.isin(partners, list(tried))])
        with np.errstate(invalid="ignore"):  # beyond the ends of the run, times are infinite
            candidates.check_start(begin)
            for landmark_time, landmark in timed[1:]:
                if not candidates.keep_cheaper_than(best.cost):
                    break
                candidates.hop(landmark_time, landmark)
            candidates.check_end(begin)
        if candidates.keep_cheaper_than(best.cost):
            winner = candidates.cost.argmin()
            best = Guess(float(candidates.cost[winner]), time, float(candidates.partner[winner]))
    return best if best.cost < inf else None


def first_partners(both: Recordings, pin: Pin, edge: int, anchor_partners: Floats) -> Indices:
    """The partner of a pin's first seen edge: the next commanded edge in the same direction."""
    indices = pin.commanded.search(anchor_partners - both.uncertainty_s - JITTER_S)
    return indices + (indices - edge) % 2


def _landmarks(pin: Pin, begin: float) -> list[Landmark]:
    """Landmarks come in pairs, so that they measure a width."""
    first, changes = pin.seen.index(begin), pin.seen_changes
    first_change = changes.index(begin)
    chosen = np.append(
        np.linspace(first_change, len(changes) - 1, _CHANGE_LANDMARKS).astype(np.intp),
        first_change + np.arange(_FIRST_CHANGES),
    )
    ends = np.append(
        pin.seen.search(changes.take(chosen)) - 1,
        np.linspace(first + 1, len(pin.seen) - 1, _SPREAD_LANDMARKS).astype(np.intp),
    )
    return [Landmark(pin, edge) for end in ends.tolist() for edge in (end - 1, end)]


def _has_visible_edge(pin: Pin, first: Indices, end: Indices) -> NDArray[np.bool_]:
    """Whether the commanded edges in a range of indices are more than narrow pulses."""
    before, last = pin.commanded.take(first - 2), pin.commanded.take(end - 1)
    hidden = np.maximum(pin.narrow.search(last) - pin.narrow.search(before), 0)
    is_visible: NDArray[np.bool_] = end - first > 2 * hidden
    return is_visible


class _Candidates:
    """Each array has one value for each candidate."""

    def __init__(
        self, both: Recordings, firsts: dict[Pin, int], time: float, partners: Floats
    ) -> None:
        self.partner, self.cost = partners, np.zeros(len(partners))
        self._both, self._checks = both, 0
        self._time, self._run_time = time, partners
        """The latest landmark's time, and its partner's."""
        self._edge = {pin: edge - 1 for pin, edge in firsts.items()}
        self._run_edge = {
            pin: first_partners(both, pin, edge, partners) - 1 for pin, edge in firsts.items()
        }
        """For each pin, the latest landmark's index, and its partner's."""

    def keep_cheaper_than(self, cost: float) -> bool:
        """Returns whether any candidate is left."""
        if not (kept := self.cost < cost).all():
            self.partner, self.cost = self.partner[kept], self.cost[kept]
            self._run_time = self._run_time[kept]
            self._run_edge = {pin: edges[kept] for pin, edges in self._run_edge.items()}
        return bool(len(self.cost))

    def check_start(self, begin: float) -> None:
        """No edge may be commanded between the capture's start and the anchor."""
        latest = self._run_time - (self._time - begin) + self._both.slack_s(self._time - begin)
        for pin, edges in self._run_edge.items():
            self._add_cost(_has_visible_edge(pin, pin.commanded.search(latest), edges + 1))

    def hop(self, time: float, landmark: Landmark) -> None:
        pin, slack = landmark.pin, self._both.slack_s(time - self._time)
        expected = self._run_time + (time - self._time)
        edges = self._run_edge[pin] + (landmark.edge - self._edge[pin])
        if len(pin.narrow):  # the capture may lack some pulses, so go by the time
            since = pin.commanded.take(self._run_edge[pin])
            hidden = pin.narrow.search(expected + slack) - pin.narrow.search(since)
            after = pin.commanded.search(expected)
            after += (after - edges) % 2
            is_nearer = pin.commanded.take(after - 2) + pin.commanded.take(after) > 2 * expected
            nearest = np.where(is_nearer, after - 2, after)
            edges = nearest.clip(edges, edges + 2 * np.maximum(hidden, 0))
        found = pin.commanded.take(edges)
        error = abs(found - expected) / slack
        self._add_cost(error > 1)
        self.cost += _CLOSENESS * np.minimum(error, 1) ** 2
        self._time, self._run_time = time, np.where(np.isfinite(found), found, expected)
        self._edge[pin], self._run_edge[pin] = landmark.edge, edges

    def check_end(self, begin: float) -> None:
        """No edge may be commanded after the last landmarks, and no change that was not seen."""
        rest_s = self._both.end - self._time
        earliest = self._run_time + rest_s - self._both.slack_s(rest_s)
        for pin, edges in self._run_edge.items():
            self._add_cost(_has_visible_edge(pin, edges + 1, pin.commanded.search(earliest)))
            if not len(pin.narrow):
                since = pin.commanded.take(pin.commanded.search(self.partner) + 3)
                changes = pin.commanded_changes
                count = changes.search(pin.commanded.take(edges)) - changes.search(since)
                self._add_cost(count > len(pin.seen_changes) - pin.seen_changes.index(begin))

    def _add_cost(self, is_misfit: NDArray[np.bool_]) -> None:
        """An early misfit costs more, so a faulty capture is aligned by its good first part."""
        self.cost += is_misfit * (_MISFIT + 0.9**self._checks)
        self._checks += 1

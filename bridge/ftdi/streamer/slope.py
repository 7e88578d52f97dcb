"""The time that each of a run of equal steps takes, from the moments at which some were seen."""

import math
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

_MIN_SCATTER_S = 200e-6
"""A host controller reports only once in each microframe of 125 us."""
_MIN_POINTS = 6


class Estimate(NamedTuple):
    value: float
    uncertainty: float
    """About three standard errors."""

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.uncertainty * abs(factor))

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, math.hypot(self.uncertainty, other.uncertainty))


def most_certain(*estimates: Estimate) -> Estimate:
    return min(estimates, key=lambda estimate: estimate.uncertainty)


def slope_of(points: list[tuple[int, float]]) -> Estimate:
    """Each point is a count of steps, and the time at which that count was seen."""
    rough = fit_line(points)
    fine = fit_line(_earliest(points, rough.value))
    # With fewer points, regular pauses can lie between any two, and then look like a slower run.
    includes_pauses = fine.value - fine.uncertainty > rough.value + rough.uncertainty
    return rough if includes_pauses else most_certain(rough, fine)


def _earliest(points: list[tuple[int, float]], slope: float) -> list[tuple[int, float]]:
    """The earliest of each three points, because a step is never reported early."""
    groups = [points[start : start + 3] for start in range(0, len(points) - 2, 3)]
    return [min(group, key=lambda point: point[1] - point[0] * slope) for group in groups]


def fit_line(points: list[tuple[int, float]]) -> Estimate:
    """The time from one count to the next, though some points are late and the run has pauses.

    Each pair of points gives a slope. A pair that has a late point, or a pause between, disagrees
    with the rest and is left out. Near pairs come first, and decide which farther ones agree.
    """
    if len(points) < _MIN_POINTS:
        return Estimate(0, math.inf)
    steps = [(n1 - n0, t1 - t0) for (n0, t0), (n1, t1) in pairwise(points)]
    pairs = [(n1 - n0, t1 - t0) for (n0, t0), (n1, t1) in combinations(points, 2)]
    slope = median(t / n for n, t in steps)
    scatter = max(_MIN_SCATTER_S, 3 * median(abs(t - n * slope) for n, t in steps))
    agreeing, reach = steps, max(2, median(n for n, _ in steps))
    while reach < 2 * points[-1][0]:
        agreeing = [(n, t) for n, t in pairs if n <= reach and abs(t - n * slope) <= scatter]
        if not agreeing:
            return Estimate(0, math.inf)
        slope = sum(n * t for n, t in agreeing) / sum(n * n for n, _ in agreeing)
        reach *= 2
    variance = sum((t - n * slope) ** 2 for n, t in agreeing) / len(agreeing)
    return Estimate(slope, 2 * math.sqrt(variance * len(points) / sum(n * n for n, _ in agreeing)))

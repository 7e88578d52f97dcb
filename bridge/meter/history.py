"""A channel's current over the last minutes, for the chart."""

import math
from collections import deque
from typing import NamedTuple

SPAN_S = 600.0
_STEP_S = 0.25
_VISIBLE = 1e-3
"""The smallest change that gets a new point, as a fraction of the current."""


class ChartPoint(NamedTuple):
    """The currents from this time until the next point. None is a gap in the line."""

    time_s: float
    predicted_a: float | None
    measured_a: float | None


class History:
    """A point is added only when something differs, so a steady channel costs nothing."""

    def __init__(self) -> None:
        self.points: deque[ChartPoint] = deque(maxlen=round(SPAN_S / _STEP_S) + 1)
        """Oldest first, and enough to cover `SPAN_S`."""
        self.count = 0
        """How many points have ever been added."""

    def add(self, point: ChartPoint) -> None:
        if self.points:
            last = self.points[-1]
            is_same = _is_close(point.predicted_a, last.predicted_a) and _is_close(
                point.measured_a, last.measured_a
            )
            if is_same or point.time_s - last.time_s < _STEP_S:
                return
        self.points.append(point)
        self.count += 1


def _is_close(one: float | None, other: float | None) -> bool:
    if one is None or other is None:
        return one is other
    return math.isclose(one, other, rel_tol=_VISIBLE)

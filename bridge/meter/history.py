"""A channel's current over the last minutes, for the chart."""

from collections import deque
from typing import NamedTuple

SPAN_S = 600.0
_STEP_S = 0.25


class Point(NamedTuple):
    """It holds until the next one. None is a gap."""

    time_s: float
    predicted_a: float | None
    measured_a: float | None


class History:
    """A point is added only when something differs, so a steady channel costs nothing."""

    def __init__(self) -> None:
        self.points: deque[Point] = deque(maxlen=round(SPAN_S / _STEP_S) + 1)
        """Oldest first, and enough for `SPAN_S` at the least."""
        self.count = 0
        """How many have ever been added."""

    def add(self, point: Point) -> None:
        if self.points:
            last = self.points[-1]
            is_same = (point.predicted_a, point.measured_a) == (last.predicted_a, last.measured_a)
            if is_same or 0 <= point.time_s - last.time_s < _STEP_S:
                return
            if point.time_s < last.time_s:
                self.points.clear()
        self.points.append(point)
        self.count += 1

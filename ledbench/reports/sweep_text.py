"""A sweep as plain text: a table, and plots that work in any terminal and any log."""

import math
from collections.abc import Callable
from itertools import cycle

from bridge.status import current_text
from bridge.sweep.curves import Point, Sweep, percent
from protocol.units import AMPERE, PERCENT, show

_MARKS, _BAND, _OUTSIDE = "o+*#@", ":", "X"
_WIDTH, _MARGIN = 64, 9
_CURRENT_ROWS = 13
_ERROR_ROWS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1)
_MIN_SPAN = 1.2
_REMARKS = {True: "", False: "OUTSIDE", None: "not judged"}


def as_text(sweep: Sweep) -> str:
    parts = [[sweep.title]]
    for name, curve in sweep.curves.items():
        parts.append([f"At {name}:", *_table(curve)] if curve[0].frequency_hz else _table(curve))
    if len({point.share for point in sweep.points}) > 1:
        parts += [_current_plot(sweep), [*_error_plot(sweep), _legend(sweep)]]
    return "\n\n".join("\n".join(part) for part in (*parts, sweep.findings()))


def _table(curve: list[Point]) -> list[str]:
    def amperes(current_a: float | None) -> str:
        return "-" if current_a is None else current_text(current_a)

    rows = [["setting", "predicted", "minimum", "maximum", "reading", "error"]]
    for point in curve:
        currents = point.predicted_a, point.least_a, point.most_a, point.measured_a
        remark = _REMARKS[point.passed]
        rows.append([point.name, *map(amperes, currents), percent(point.error), remark])
    return ["".join(f"{cell:>11}" for cell in row).rstrip() for row in rows]


def _current_plot(sweep: Sweep) -> list[str]:
    """Both scales are logarithmic. Whatever is off the scale is drawn at its edge."""
    min_a = min(point.predicted_a for point in sweep.points) / _MIN_SPAN
    max_a = max(max(point.predicted_a, point.measured_a) for point in sweep.points)
    levels = [max_a * (min_a / max_a) ** (n / (_CURRENT_ROWS - 1)) for n in range(_CURRENT_ROWS)]
    rows = {level: show(level, AMPERE, 2) for level in levels}
    plot = _plot(sweep, rows, lambda a: math.log(max(a, min_a)), lambda _, current_a: current_a)
    return ["Current", *plot]


def _error_plot(sweep: Sweep) -> list[str]:
    """The scale is stretched near zero, where a band of 2 % would otherwise be lost."""
    sizes = _ERROR_ROWS[: 1 + sum(size < sweep.widest_error for size in _ERROR_ROWS)]
    levels = [*reversed(sizes), 0, *(-size for size in sizes)]
    rows = {level: f"{level * 100:+.0f} %" if level else "0 %" for level in levels}
    return ["Error", *_plot(sweep, rows, lambda e: math.asinh(e / sizes[0]), Point.error_of)]


def _plot(
    sweep: Sweep,
    rows: dict[float, str],
    scale: Callable[[float], float],
    value_of: Callable[[Point, float], float],
) -> list[str]:
    """`rows` has each row's value and label, from the top. A value goes in the nearest row."""
    low, high = (end(point.share for point in sweep.points) for end in (min, max))
    heights = [scale(level) for level in rows]
    grid = [[" "] * _WIDTH for _ in rows]

    def column(point: Point) -> int:
        return round((_WIDTH - 1) * math.log(point.share / low) / math.log(high / low))

    def row(point: Point, current_a: float) -> int:
        height = scale(value_of(point, current_a))
        return min(range(len(heights)), key=lambda n: abs(heights[n] - height))

    for point in sweep.points:
        if point.least_a is not None and point.most_a is not None:
            for n in range(row(point, point.most_a), row(point, point.least_a) + 1):
                grid[n][column(point)] = _BAND
    curves = zip(cycle(_MARKS), sweep.curves.values())
    marked = [(point, mark) for mark, curve in curves for point in curve]
    marked += [(point, _OUTSIDE) for point in sweep.points if point.passed is False]
    for point, mark in marked:
        grid[row(point, point.measured_a)][column(point)] = mark
    left, middle, right = (show(share, PERCENT) for share in (low, math.sqrt(low * high), high))
    return [
        *(
            f"{label:>{_MARGIN}} |{''.join(cells)}".rstrip()
            for label, cells in zip(rows.values(), grid, strict=True)
        ),
        f"{'':{_MARGIN}} +{'-' * _WIDTH}",
        f"{'':{_MARGIN}}  {left:<12}{middle:^{_WIDTH - 24}}{right:>12}",
    ]


def _legend(sweep: Sweep) -> str:
    entries = [f"{mark} {name}" for mark, name in zip(cycle(_MARKS), sweep.curves)]
    return " " * (_MARGIN + 2) + "   ".join([*entries, f"{_BAND} band", f"{_OUTSIDE} outside it"])

"""Each channel's current over the last minutes, as two lines: predicted and measured.

The height follows the cube root of the current, much as the eye does. So one fixed scale shows
zero, 0.1 % and full scale, and a fade that looks even is a straight line.

The chart is redrawn only when a current or a fault changes, so an idle bench sends nothing to the
terminal. The time axis therefore shows the log's time, up to the latest change. Nothing has changed
between that time and the label "now".
"""

import math
from bisect import bisect_right
from itertools import pairwise
from typing import NamedTuple

from textual.content import Content

from bridge.meter.history import SPAN_S, ChartPoint
from protocol.chips.base import Chip
from protocol.design.rules import Severity
from protocol.units import AMPERE, show
from tui.state import AppState
from tui.symbols import MUTED, SYMBOLS, clock, fitted, plain, scale_line
from tui.widgets.dots import ACROSS, LABEL_CELLS, UP, Dots
from tui.widgets.text import Text

_SPANS_S = (30, 60, 120, 300, SPAN_S)
_TICKS_S = (5, 10, 15, 30, 60, 120, 300)
_TICK_CELLS, _NOW_CELLS, _MAX_NAME_CELLS = 12, 6, 14
_REDRAW_S = 0.5
_PREDICTED, _MEASURED = "$primary", "bold $accent"
_STILL_DOTS = 0.75
"""A line stays level until the current has moved this far, so that noise does not shake it."""
_LABEL_ROWS, _MIN_STRIP_ROWS = 3, 3

_Extent = tuple[float, float]
"""The minimum and maximum current in one column of dots, so that a brief drop is visible."""


class _TimeAxis(NamedTuple):
    start_s: float
    latest_s: float
    cell_s: float
    cells: int

    def cell_of(self, time_s: float) -> int:
        return math.floor((time_s - self.start_s) / self.cell_s)


class _Scale(NamedTuple):
    top_a: float
    rows: int

    def height_of(self, current_a: float) -> float:
        """In dots."""
        return math.cbrt(max(current_a, 0) / self.top_a) * (self.rows * UP - 1)

    def dot_of(self, current_a: float, level: int | None) -> int:
        """`level` is where the line has been so far. Lit never looks like off."""
        if current_a <= 0:
            return 0
        height = self.height_of(current_a)
        return level if level and abs(height - level) <= _STILL_DOTS else max(round(height), 1)

    def labels(self) -> dict[int, str]:
        """The ends, and round currents in the rows where their lines would be."""
        labels = {0: "0", self.rows - 1: show(self.top_a, AMPERE)}
        highest = math.floor(math.log10(self.top_a))
        for step in (1, 5, 2):
            for current_a in (step * 10.0**power for power in range(highest, highest - 3, -1)):
                row = round(self.height_of(current_a)) // UP
                spacing = 1 if step == 1 else _LABEL_ROWS
                if row < self.rows and all(abs(row - other) >= spacing for other in labels):
                    labels[row] = show(current_a, AMPERE)
        return labels


class Chart(Text):
    def __init__(self, app_state: AppState) -> None:
        super().__init__(classes="panel")
        self._app_state, self._bench = app_state, app_state.bench
        self._drawn: tuple[object, object] = (None, None)
        self._drawn_at_s = 0.0

    def on_resize(self) -> None:
        self._app_state.redraw()

    def show_bench(self, chosen: str) -> None:
        """Draws as many channels as can be read, with the `chosen` one among them."""
        bench, (width, height) = self._bench, self.size
        chips, histories = bench.board.channels, bench.meters.history
        if not self.display or height <= _MIN_STRIP_ROWS or chosen not in chips:
            return
        names = _page(list(chips), chosen, (height - 1) // _MIN_STRIP_ROWS)
        faults = bench.journal.fault_history
        changes = [histories[name].count for name in names], faults[-1] if faults else None
        frame = self.size, names, bench.kind
        is_early = not bench.virtual_time and 0 <= bench.time_s - self._drawn_at_s < _REDRAW_S
        if frame == self._drawn[0] and (is_early or changes == self._drawn[1]):
            return
        self._drawn, self._drawn_at_s = (frame, changes), bench.time_s
        name_cells = min(max(plain(name).cell_length for name in chips), _MAX_NAME_CELLS)
        margin = name_cells + LABEL_CELLS + 1
        axis = _axis_until(bench.time_s, max(width - margin, 2 * _NOW_CELLS))
        rows, spare = divmod(height - 1, len(names))
        lines = []
        for index, name in enumerate(names):
            lines += self._strip(chips[name], axis, name_cells, rows + (1 if index < spare else 0))
        self.show(Content("\n").join([*lines, plain(" " * margin + _ticks(axis), MUTED)]))
        some = f" · {len(names)} of {len(chips)} channels" if len(names) < len(chips) else ""
        self.border_title = f"Current in one string{some}"
        self.border_subtitle = self._legend()

    def _legend(self) -> Content:
        bench = self._bench
        legend = plain("── ", _PREDICTED) + plain("predicted  ")
        if any(bench.status(name).has_meter for name in bench.board.channels):
            meter = "simulated meter" if bench.is_simulated else "measured"
            legend += plain("━━ ", _MEASURED) + plain(f"{meter}  ")
        return legend + plain("✖ ", "$error") + plain("fault")

    def _strip(self, chip: Chip, axis: _TimeAxis, name_cells: int, rows: int) -> list[Content]:
        points = list(self._bench.meters.history[chip.name].points)
        gap = [Content()] if rows > _MIN_STRIP_ROWS + 1 else []
        rows -= len(gap)
        columns = _columns([point.time_s for point in points], axis)
        predicted = _extents([point.predicted_a for point in points], columns)
        measured = _extents(_without_noise(points, chip), columns)
        highest_a = max((max(each) for each in predicted + measured if each), default=0)
        scale, dots = _scale_for(chip, highest_a, rows), Dots(axis.cells, rows)
        predicted = [a if a != b else None for a, b in zip(predicted, measured, strict=True)]
        _draw_line(dots, predicted, scale, _PREDICTED)
        _draw_line(dots, measured, scale, _MEASURED)
        for cell, severity in self._fault_cells(chip, axis).items():
            dots.put(cell, rows - 1, *SYMBOLS[severity])
        return gap + [
            fitted(plain("" if index else chip.name, "bold"), name_cells) + line
            for index, line in enumerate(dots.with_axis(scale.labels()))
        ]

    def _fault_cells(self, chip: Chip, axis: _TimeAxis) -> dict[int, Severity]:
        symbols: dict[int, Severity] = {}
        for event in self._bench.journal.fault_history:
            cell = axis.cell_of(event.time_s)
            is_here = event.channel in (chip.name, None) and 0 <= cell < axis.cells
            if is_here and event.fault and event.kind == "fault":
                is_hidden = symbols.get(cell) is Severity.ERROR
                symbols[cell] = Severity.ERROR if is_hidden else event.fault.severity
        return symbols


def _page(names: list[str], chosen: str, count: int) -> list[str]:
    start = min(names.index(chosen) // count * count, max(len(names) - count, 0))
    return names[start : start + count]


def _axis_until(latest_s: float, cells: int) -> _TimeAxis:
    span_s = next((span for span in _SPANS_S if span >= latest_s), SPAN_S)
    cell_s = span_s / (cells - _NOW_CELLS)
    # Scroll by whole cells, so that the trace does not flicker.
    start_s = math.ceil(max(latest_s - span_s, 0) / cell_s) * cell_s
    return _TimeAxis(start_s, latest_s, cell_s, cells)


def _ticks(axis: _TimeAxis) -> str:
    step = next((tick for tick in _TICKS_S if tick >= _TICK_CELLS * axis.cell_s), _TICKS_S[-1])
    times_s = range(math.ceil(axis.start_s / step) * step, int(axis.latest_s) + 1, step)
    labels = ((axis.cell_of(time_s), f"╵{clock(time_s)}") for time_s in times_s)
    free_cells = axis.cells - len(" now")
    return scale_line(labels, free_cells).ljust(free_cells) + " now"


def _columns(times_s: list[float], axis: _TimeAxis) -> list[slice]:
    """The points in each column of dots, beginning with the one that was in force at its start."""
    dot_s, count = axis.cell_s / ACROSS, axis.cells * ACROSS
    edges = [bisect_right(times_s, axis.start_s + x * dot_s) for x in range(count + 1)]
    return [slice(max(start - 1, 0), end) for start, end in pairwise(edges)]


def _without_noise(points: list[ChartPoint], chip: Chip) -> list[float | None]:
    """On a channel that is off, a reading that the meter cannot tell from dark is zero."""
    dark_a = chip.dark_band.max_a + (chip.meter.floor_a(chip.full_scale_a) if chip.meter else 0)
    return [
        measured_a if predicted_a or measured_a is None or measured_a > dark_a else 0
        for _, predicted_a, measured_a in points
    ]


def _extents(currents_a: list[float | None], columns: list[slice]) -> list[_Extent | None]:
    """None is a gap in the line."""
    known = ([a for a in currents_a[column] if a is not None] for column in columns)
    return [(min(each), max(each)) if each else None for each in known]


def _scale_for(chip: Chip, highest_a: float, rows: int) -> _Scale:
    """The top is full scale, unless a current is visibly above that."""
    scale = _Scale(chip.full_scale_a, rows)
    return scale if round(scale.height_of(highest_a)) < rows * UP else _Scale(highest_a, rows)


def _draw_line(dots: Dots, extents: list[_Extent | None], scale: _Scale, style: str) -> None:
    level = None
    for x, extent in enumerate(extents):
        if extent is None:
            level = None
            continue
        low, high = (scale.dot_of(current_a, level) for current_a in extent)
        dots.upright(x, low, high, style)
        level = low if low == high else None

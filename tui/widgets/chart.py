"""Each channel's current over the last minutes: predicted as an area, and measured as a line.

The chart is redrawn only when a current or a fault changes, so an idle bench sends nothing to the
terminal. The time axis therefore shows the log's time, up to the latest change. Nothing has changed
between that time and the label "now".
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from textual.content import Content

from bridge.bench import Bench
from bridge.meter.history import SPAN_S, ChartPoint
from protocol.chips.base import Chip
from protocol.design.rules import Severity
from protocol.units import AMPERE, show
from tui.symbols import MUTED, SYMBOLS, clock, fitted, plain
from tui.widgets.text import Text

_SPANS_S = (30, 60, 120, 300, SPAN_S)
_TICKS_S = (5, 10, 15, 30, 60, 120, 300)
_TICK_CELLS, _NOW_CELLS, _SCALE_CELLS, _MAX_NAME_CELLS = 12, 6, 8, 14
_REDRAW_S = 0.5
_SCALES, _HEADROOM = (1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10), 1.15
_BLOCKS = " ▁▂▃▄▅▆▇█"
_LEVELS = "▁─▔"
_AREA, _LINE, _DARK_LINE = "$primary 35%", "$accent", "$accent 30%"


class _Column(NamedTuple):
    predicted_a: float | None
    measured_a: tuple[float, float] | None
    """The minimum and maximum, so that a brief drop is visible."""


class _Axis(NamedTuple):
    start_s: float
    latest_s: float
    cell_s: float
    cells: int

    def cell_of(self, time_s: float) -> int:
        return math.floor((time_s - self.start_s) / self.cell_s)


class Chart(Text):
    def __init__(self, bench: Bench) -> None:
        super().__init__(classes="panel")
        self._bench = bench
        self._drawn: tuple[object, object] = (None, None)
        self._drawn_at_s = 0.0
        self.border_title = "Current in one string"

    def on_resize(self) -> None:
        self.show_bench()

    def show_bench(self) -> None:
        bench, (width, height) = self._bench, self.size
        chips, histories = bench.board.channels, bench.meters.history
        if not self.display or height <= len(chips):
            return
        faults = bench.journal.fault_history
        changes = [each.count for each in histories.values()], faults[-1] if faults else None
        frame = self.size, list(chips), bench.kind
        is_early = not bench.virtual_time and 0 <= bench.time_s - self._drawn_at_s < _REDRAW_S
        if frame == self._drawn[0] and (is_early or changes == self._drawn[1]):
            return
        self._drawn, self._drawn_at_s = (frame, changes), bench.time_s
        name_cells = min(max(plain(name).cell_length for name in chips), _MAX_NAME_CELLS)
        margin = name_cells + _SCALE_CELLS + 1
        axis = _axis_until(bench.time_s, max(width - margin, 2 * _NOW_CELLS))
        lines = []
        for chip in chips.values():
            lines += self._strip(chip, axis, name_cells, (height - 1) // len(chips))
        self.show(Content("\n").join([*lines, plain(" " * margin + _ticks(axis), MUTED)]))
        self.border_subtitle = self._legend()

    def _legend(self) -> Content:
        bench = self._bench
        legend = plain("▇▇ ", _AREA) + plain("predicted  ")
        if any(bench.status(name).has_meter for name in bench.board.channels):
            meter = "simulated meter" if bench.is_simulated else "measured"
            legend += plain("── ", _LINE) + plain(f"{meter}  ")
        return legend + plain("✖ ", "$error") + plain("fault")

    def _strip(self, chip: Chip, axis: _Axis, name_cells: int, rows: int) -> list[Content]:
        history = self._bench.meters.history.get(chip.name)
        columns = _sample(list(history.points) if history else [], axis)
        top_a = _scale(columns, chip)
        gap = [plain(" " * (name_cells + _SCALE_CELLS))] if rows > 3 else []
        rows -= len(gap)
        grid = [[_cell(column, top_a, row, rows) for column in columns] for row in range(rows)]
        for cell, severity in self._fault_cells(chip, axis).items():
            grid[-1][cell] = SYMBOLS[severity]
        lines = []
        for row in reversed(range(rows)):
            is_top = row == rows - 1
            scale = show(top_a, AMPERE) if is_top else "" if row else "0"
            label = fitted(plain(chip.name if is_top else "", "bold"), name_cells)
            label += plain(f"{scale:>{_SCALE_CELLS}}{'┤' if scale else '│'}", MUTED)
            runs = groupby(grid[row], key=lambda cell: cell[1])
            plot = (("".join(text for text, _ in cells), style) for style, cells in runs)
            lines.append(Content.assemble(label, *plot))
        return gap + lines

    def _fault_cells(self, chip: Chip, axis: _Axis) -> dict[int, Severity]:
        symbols: dict[int, Severity] = {}
        for event in self._bench.journal.fault_history:
            cell = axis.cell_of(event.time_s)
            is_here = event.channel in (chip.name, None) and 0 <= cell < axis.cells
            if is_here and event.fault and event.kind == "fault":
                is_hidden = symbols.get(cell) is Severity.ERROR
                symbols[cell] = Severity.ERROR if is_hidden else event.fault.severity
        return symbols


def _axis_until(latest_s: float, cells: int) -> _Axis:
    span_s = next((span for span in _SPANS_S if span >= latest_s), SPAN_S)
    cell_s = span_s / (cells - _NOW_CELLS)
    # Scroll by whole cells, so that the trace does not flicker.
    start_s = math.ceil(max(latest_s - span_s, 0) / cell_s) * cell_s
    return _Axis(start_s, latest_s, cell_s, cells)


def _ticks(axis: _Axis) -> str:
    step = next((tick for tick in _TICKS_S if tick >= _TICK_CELLS * axis.cell_s), _TICKS_S[-1])
    text, free_cells = "", axis.cells - len(" now")
    for time_s in range(math.ceil(axis.start_s / step) * step, int(axis.latest_s) + 1, step):
        label, cell = f"╵{clock(time_s)}", axis.cell_of(time_s)
        if len(text) <= cell <= free_cells - len(label):
            text = text.ljust(cell) + label
    return text.ljust(free_cells) + " now"


def _sample(points: Sequence[ChartPoint], axis: _Axis) -> list[_Column]:
    times, columns = [point.time_s for point in points], []
    for cell in range(axis.cells):
        start_s = axis.start_s + cell * axis.cell_s
        first = max(bisect_right(times, start_s) - 1, 0)
        in_cell = points[first : bisect_right(times, start_s + axis.cell_s)]
        predicted = [point.predicted_a for point in in_cell if point.predicted_a is not None]
        measured = [point.measured_a for point in in_cell if point.measured_a is not None]
        extent = (min(measured), max(measured)) if measured else None
        columns.append(_Column(max(predicted, default=None), extent))
    return columns


def _scale(columns: list[_Column], chip: Chip) -> float:
    """A round current for the top of a strip, with some room above the trace."""
    currents = [column.predicted_a or 0 for column in columns]
    currents += [column.measured_a[1] for column in columns if column.measured_a]
    maximum = (max(0, *currents) or chip.full_scale_a) * _HEADROOM
    decade = 10.0 ** math.floor(math.log10(maximum))
    return next(step * decade for step in _SCALES if step * decade >= maximum)


def _cell(column: _Column, top_a: float, row: int, rows: int) -> tuple[str, str]:
    """The character and its style, in a row counted from the bottom."""
    eighths = 0
    if column.predicted_a:
        eighths = min(max(max(round(column.predicted_a / top_a * rows * 8), 1) - row * 8, 0), 8)
    if column.measured_a:
        levels = rows * len(_LEVELS) - 1
        low, high = (min(max(round(a / top_a * levels), 0), levels) for a in column.measured_a)
        first = row * len(_LEVELS)
        if symbols := [
            symbol for level, symbol in enumerate(_LEVELS, first) if low <= level <= high
        ]:
            style = _LINE if high or column.predicted_a else _DARK_LINE
            style += f" on {_AREA}" if eighths > 4 else ""
            return "│" if high - low > 1 else symbols[-1], style
    return _BLOCKS[eighths], _AREA

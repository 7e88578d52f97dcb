"""Each channel's current over the last minutes, as two lines: predicted and measured.

The height follows the cube root of the current, much as the eye does. So one fixed scale shows
zero, 0.1 % and full scale, and a fade that looks even is a straight line.

The chart is redrawn only when a current or a fault changes, so an idle bench sends nothing to the
terminal. The time axis therefore shows the log's time, up to the latest change. Nothing has changed
between that time and the label "now".
"""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from textual.content import Content

from bridge.bench import Bench
from bridge.meter.history import SPAN_S, ChartPoint
from protocol.chips.base import Chip
from protocol.design.rules import Severity
from protocol.units import AMPERE, show
from tui.symbols import MUTED, SYMBOLS, clock, fitted, plain
from tui.widgets.dots import ACROSS, UP, Dots
from tui.widgets.text import Text

_SPANS_S = (30, 60, 120, 300, SPAN_S)
_TICKS_S = (5, 10, 15, 30, 60, 120, 300)
_TICK_CELLS, _NOW_CELLS, _SCALE_CELLS, _MAX_NAME_CELLS = 12, 6, 9, 14
_REDRAW_S = 0.5
_PREDICTED, _MEASURED = "$primary", "bold $accent"
_STILL_DOTS = 0.75
"""A line stays level until the current has moved this far, so that noise does not shake it."""
_LABEL_ROWS, _MIN_STRIP_ROWS = 3, 3


class _Axis(NamedTuple):
    start_s: float
    latest_s: float
    cell_s: float
    cells: int

    def dot_of(self, time_s: float) -> int:
        return math.floor((time_s - self.start_s) / self.cell_s * ACROSS)

    def cell_of(self, time_s: float) -> int:
        return self.dot_of(time_s) // ACROSS


class _Scale(NamedTuple):
    top_a: float
    rows: int

    def height_of(self, current_a: float) -> float:
        """In dots."""
        return math.cbrt(max(current_a, 0) / self.top_a) * (self.rows * UP - 1)

    def labels(self) -> dict[int, str]:
        """The ends, and round currents in the rows where their lines would be."""
        labels = {0: "0", self.rows - 1: show(self.top_a, AMPERE)}
        highest = math.floor(math.log10(self.top_a))
        for step in (1, 5, 2):
            for current_a in (step * 10.0**power for power in range(highest, highest - 3, -1)):
                row = round(self.height_of(current_a)) // UP
                room = 1 if step == 1 else _LABEL_ROWS
                if row < self.rows and all(abs(row - other) >= room for other in labels):
                    labels[row] = show(current_a, AMPERE)
        return labels


class Chart(Text):
    def __init__(self, bench: Bench) -> None:
        super().__init__(classes="panel")
        self._bench = bench
        self._drawn: tuple[object, object] = (None, None)
        self._drawn_at_s = 0.0
        self._chosen = ""

    def on_resize(self) -> None:
        self.show_bench(self._chosen)

    def show_bench(self, chosen: str) -> None:
        """Draws as many channels as can be read, with the `chosen` one among them."""
        self._chosen = chosen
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
        margin = name_cells + _SCALE_CELLS + 1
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

    def _strip(self, chip: Chip, axis: _Axis, name_cells: int, rows: int) -> list[Content]:
        history = self._bench.meters.history.get(chip.name)
        points = _in_view(list(history.points) if history else [], axis)
        gap = [Content()] if rows > _MIN_STRIP_ROWS + 1 else []
        rows -= len(gap)
        predicted = [(point.time_s, point.predicted_a) for point in points]
        measured = [(point.time_s, _without_noise(point, chip)) for point in points]
        scale = _scale_for(chip, [a for _, a in predicted + measured if a], rows)
        dots = Dots(axis.cells, rows)
        _draw_steps(dots, predicted, axis, scale, _PREDICTED)
        _draw_steps(dots, measured, axis, scale, _MEASURED)
        for cell, severity in self._fault_cells(chip, axis).items():
            dots.put(cell, rows - 1, *SYMBOLS[severity])
        labels, lines = scale.labels(), []
        for row in reversed(range(rows)):
            name = fitted(plain(chip.name if row == rows - 1 else "", "bold"), name_cells)
            label = f"{labels[row]}┤" if row in labels else "│"
            lines.append(name + plain(label.rjust(_SCALE_CELLS + 1), MUTED) + dots.row(row))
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


def _page(names: list[str], chosen: str, count: int) -> list[str]:
    start = min(names.index(chosen) // count * count, max(len(names) - count, 0))
    return names[start : start + count]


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


def _in_view(points: list[ChartPoint], axis: _Axis) -> list[ChartPoint]:
    """The points on the axis, and the one that was in force at its start."""
    earlier = sum(point.time_s <= axis.start_s for point in points)
    return points[max(earlier - 1, 0) :]


def _without_noise(point: ChartPoint, chip: Chip) -> float | None:
    """On a channel that is off, a reading that the meter cannot tell from dark is zero."""
    if point.predicted_a or point.measured_a is None:
        return point.measured_a
    noise_a = chip.meter.floor_a(chip.full_scale_a) if chip.meter else 0
    return point.measured_a if point.measured_a > noise_a + chip.dark_band.most_a else 0


def _scale_for(chip: Chip, currents_a: list[float], rows: int) -> _Scale:
    """The top is full scale, unless a current is visibly above that."""
    scale, highest_a = _Scale(chip.full_scale_a, rows), max(currents_a, default=0)
    return scale if round(scale.height_of(highest_a)) < rows * UP else _Scale(highest_a, rows)


def _draw_steps(
    dots: Dots, steps: Iterable[tuple[float, float | None]], axis: _Axis, scale: _Scale, style: str
) -> None:
    """Each current lasts from its time until the next one. None is a gap in the line."""
    last_x, y = dots.width - 1, None
    places = [(min(max(axis.dot_of(time_s), 0), last_x), a) for time_s, a in steps]
    for (x, current_a), (next_x, _) in pairwise([*places, (dots.width, None)]):
        if current_a is None:
            y = None
            continue
        before, height = y, scale.height_of(current_a)
        if y is None or not current_a or abs(height - y) > _STILL_DOTS:
            y = round(height)
        if current_a > 0:
            y = max(y, 1)  # lit never looks like off
        ends = sorted((y, y if before is None else before))
        dots.upright(x, ends[0], ends[1], style)
        for level_x in range(x + 1, next_x):
            dots.upright(level_x, y, y, style)

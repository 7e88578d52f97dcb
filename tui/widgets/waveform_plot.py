"""Draws the pins over time."""

import re

from textual.content import Content, Span

from bridge.bench import Bench
from bridge.sim.pin_history import FrozenPins
from bridge.sim.sampling import Column
from protocol.chips.base import Chip
from protocol.design.wiring import ALL_PINS
from protocol.text import counted
from protocol.units import SECOND, show
from tui.symbols import MUTED, fitted, plain, scale_line
from tui.widgets.text import Text

_OutputPin = tuple[Chip, str, int]


def capture(bench: Bench, chip: Chip, span: float | None = None) -> FrozenPins:
    return bench.scope.capture(chip, bench.settings[chip.name].frequency, span)


class Waveform(Text):
    """Each pin has one line or, if there is room, a tall trace and a blank line below it."""

    def __init__(self, bench: Bench) -> None:
        super().__init__(classes="panel")
        self._bench = bench
        self._subject: tuple[FrozenPins, Chip, int | None] | None = None

    def on_resize(self) -> None:
        if self._subject:
            self.draw(*self._subject)

    def draw(self, view: FrozenPins, chosen: Chip, rows: int | None = None) -> None:
        """Draws the pins in at most `rows` lines, or else in the widget's own height."""
        self._subject, board = (view, chosen, rows), self._bench.board
        free_rows = max((rows or self.size.height) - 1, 1)
        outputs = _nearest(board.outputs, chosen, free_rows)
        names = {pin: plain(f"{chip.name} {role}") for chip, role, pin in outputs}
        name_width = min(max(name.cell_length for name in names.values()), self.size.width // 4)
        label_width = name_width + len(" AD1 ")
        width = max(1, self.size.width - label_width)
        columns = view.columns(range(ALL_PINS), width)
        lines, rows_each = [], free_rows // len(outputs)
        for chip, _, pin in outputs:
            label = fitted(names[pin], name_width).stylize("bold" if chip is chosen else MUTED)
            label += plain(f" {board.pin_name(pin)} ", MUTED)
            colour = "$accent" if chip is chosen else "$primary"
            *upper, lowest = _trace(columns[pin], colour, max(rows_each - 1, 1))
            lines += [*(line.pad_left(label_width) for line in upper), label + lowest]
            if rows_each > 1:
                lines.append(Content())
        lines.append(plain(" " * label_width + _axis(view, width), MUTED))
        self.show(Content("\n").join(lines), layout=True)
        self.border_title = plain(f"Pins · {view.subject}")
        source = "simulated" if self._bench.is_simulated else "commanded, not measured"
        hidden = len(board.outputs) - len(outputs)
        self.border_subtitle = f"{counted(hidden, 'more pin')} · {source}" if hidden else source


def _nearest(outputs: list[_OutputPin], chosen: Chip, count: int) -> list[_OutputPin]:
    """Picks `count` outputs: the chosen channel's signal, its other pins, then the neighbours."""
    signal = chosen.pins[chosen.signal]
    centre = next((place for place, (_, _, pin) in enumerate(outputs) if pin == signal), 0)
    places = sorted(
        range(len(outputs)), key=lambda n: (outputs[n][0] is not chosen, abs(n - centre))
    )
    return [outputs[place] for place in sorted(places[:count])]


def _trace(columns: list[Column | None], colour: str, height: int) -> list[Content]:
    """The lines from the top. The area under a high level is tinted."""
    cells = "".join(map(_cell, columns))
    if not cells.strip(" ▁"):
        return [*[Content()] * (height - 1), plain(cells, f"{colour} 45%")]
    highs = [Span(*high.span(), f"on {colour} 20%") for high in re.finditer("▔+", cells)]
    rows = [cells]
    if height > 1:
        top, bottom = cells.replace("▁", " "), cells.replace("▔", " ")
        rows = [top, *[top.replace("▔", " ")] * (height - 2), bottom]
    return [plain(row, colour).add_spans(highs) for row in rows]


def _cell(column: Column | None) -> str:
    if column is None:
        return " "
    if column.edges > 1:
        return "▒" if column.edges > 2 else "│"
    if column.edges:
        return "▏" if column.level else "▕"
    return "▔" if column.level else "▁"


def _axis(view: FrozenPins, width: int) -> str:
    """The time axis, with ticks at round times from the trigger."""
    min_step_s = view.span * 10 / width
    step = next(s for e in range(-9, 3) for m in (1, 2, 5) if (s := m * 10.0**e) >= min_step_s)
    offset, labels = view.start - view.trigger, []
    for tick in range(int(offset // step) + 1, int((offset + view.span) // step) + 1):
        column = int((tick * step - offset) / view.span * width)
        labels.append((column, "╵" + (show(tick * step, SECOND, 5) if tick else "0")))
    return scale_line(labels, width)

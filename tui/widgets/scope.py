"""Draws the pins over time."""

from typing import NamedTuple

from textual.content import Content

from bridge.bench import Bench
from bridge.sim.engine import Trace
from bridge.sim.sampling import Column, last_rise, sample
from protocol.chip import Chip
from protocol.units import SECOND, show
from tui.look import MUTED, plain
from tui.widgets.text import Text

_PERIODS_SHOWN = 2.5
_RESTING_SPAN_S = 2e-3
_MARGIN = 0.08
_BASELINE = f"{MUTED} 50%"


class Capture(NamedTuple):
    """A frozen stretch of the pins' past, and the part of it to look at."""

    history: list[tuple[float, Trace]]
    start: float
    span: float
    trigger: float
    subject: str


def capture(bench: Bench, chip: Chip, span: float | None = None) -> Capture:
    """Triggers on a channel: on its last burst, or on a rise of its PWM."""
    twin = bench.backend.twin
    decoder = twin.models[chip.name].decoder
    if decoder and (burst := decoder.last_burst) and chip.name in twin.bursts:
        span = span or max(burst.end - burst.start, 10e-6) * (1 + 4 * _MARGIN)
        history, trigger, subject = twin.bursts[chip.name], burst.start, "last burst"
    else:
        frequency = bench.settings[chip.name].frequency
        span = span or (_PERIODS_SHOWN / frequency if frequency else _RESTING_SPAN_S)
        history, subject = list(twin.history), "latest"
        rise = last_rise(history[-8 - int(span / 4e-3) :], chip.pins[chip.signal], twin.time - span)
        trigger = twin.time - span if rise is None else rise
    return Capture(history, trigger - span * _MARGIN, span, trigger, f"{chip.name}, {subject}")


class Scope(Text):
    def __init__(self, id: str | None = None) -> None:
        super().__init__(classes="panel", id=id)

    def draw(self, bench: Bench, view: Capture, chosen: Chip, rows: int) -> None:
        """Each pin gets two lines if `rows` has room for that."""
        board = bench.board
        names = {pin: f"{chip.name} {role}" for chip, role, pin in board.outputs}
        name_width = min(max(map(len, names.values())), self.size.width // 4)
        label_width = name_width + len(" AD1 ")
        width = max(1, self.size.width - label_width)
        columns = sample(view.history, names, view.start, view.span, width)
        lines = []
        for chip, _, pin in board.outputs:
            label = plain(names[pin]).truncate(name_width, ellipsis=True, pad=True)
            label = label.stylize("bold" if chip is chosen else MUTED)
            label += plain(f" {board.pin_name(pin)} ", MUTED)
            style = "$accent" if chip is chosen else "$primary"
            if rows > 2 * len(names):
                top, bottom = zip(*map(_two_lines, columns[pin]), strict=True)
                lines += [plain(" " * label_width + "".join(top), style)]
                lines += [
                    label + plain("".join(bottom), style).highlight_regex("·+", style=_BASELINE)
                ]
            else:
                lines += [label + plain("".join(map(_one_line, columns[pin])), style)]
        lines.append(plain(" " * label_width + _axis(view, width), MUTED))
        self.show(Content("\n").join(lines), layout=True)
        self.border_title = plain(f"Pins · {view.subject}")
        self.border_subtitle = "simulated" if bench.is_simulated else "commanded, not measured"


def _two_lines(column: Column | None) -> str:
    if column is None:
        return "  "
    if column.edges > 1:
        return "▒▒" if column.edges > 2 else "┬╵" if column.level else "╷┴"
    if column.edges:
        return "┐└" if column.level else "┌┘"
    return "─·" if column.level else " ─"


def _one_line(column: Column | None) -> str:
    if column is None:
        return " "
    if column.edges:
        return "▒" if column.edges > 2 else "│"
    return "▔" if column.level else "▁"


def _axis(view: Capture, width: int) -> str:
    """Marks at round times from the trigger."""
    least = view.span * 10 / width
    step = next(s for e in range(-9, 3) for m in (1, 2, 5) if (s := m * 10.0**e) >= least)
    offset, axis = view.start - view.trigger, ""
    for mark in range(int(offset // step) + 1, int((offset + view.span) // step) + 1):
        column = int((mark * step - offset) / view.span * width)
        label = "╵" + (show(mark * step, SECOND, 5) if mark else "0")
        if len(axis) <= column <= width - len(label):
            axis = axis.ljust(column) + label
    return axis

"""Draws the pins over time."""

from textual.content import Content

from bridge.bench import Bench
from bridge.scope import Capture
from bridge.sim.sampling import Column
from protocol.chip import Chip
from protocol.units import SECOND, show
from tui.look import MUTED, plain
from tui.widgets.text import Text

_BASELINE = f"{MUTED} 50%"


def capture(bench: Bench, chip: Chip, span: float | None = None) -> Capture:
    return bench.scope.capture(chip, bench.settings[chip.name].frequency, span)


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
        columns = view.columns(names, width)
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

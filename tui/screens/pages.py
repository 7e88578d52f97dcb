"""Dialogs that are only read: the help, and the log."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from bridge.bench import Bench
from tui.look import MUTED, event_line, fault_line, plain
from tui.screens.base import Dialog
from tui.widgets.text import Text

_KEYS = (
    ("space", "turn the channel on or off"),
    ("← →", "1 % or one level; with shift, 0.1 %"),
    ("page keys", "10 % or three levels; home and end go to the limits"),
    ("tab ↑ ↓", "change channel"),
    ("enter", "type a value: 40%, 12mA, L7 or off"),
    ("f", "type the PWM frequency"),
    ("x", "all off, from anywhere but the palette"),
    ("r", "recover from a latch, as the chip needs"),
    ("i", "inject or repair a fault (simulator only)"),
    ("w", "waveforms"),
    ("l", "all faults, design warnings and events"),
    ("a", "choose the adapter"),
    ("ctrl+p", "command palette"),
    ("q", "quit, with every output driven low"),
    ("mouse", "drag a slider; click a card's title or LEDs for on and off"),
)
_SOURCES = (
    ("observed", "seen on the adapter: read-back, a fault input, USB"),
    ("predicted", "worked out from the datasheet and the board file"),
    ("simulated", "from the model of the chip"),
)


def _table(rows: tuple[tuple[str, str], ...]) -> list[Content]:
    return [plain(f"{key:<11}", "bold $accent") + plain(text) for key, text in rows]


class HelpDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1,enter", "close")]

    def compose(self) -> ComposeResult:
        heading = plain(
            "\nNone of these chips reports anything, so each figure says how it is known:"
        )
        with VerticalScroll(classes="panel") as panel:
            panel.border_title, panel.border_subtitle = "Help", "escape closes"
            yield Static(Content("\n").join([*_table(_KEYS), heading, *_table(_SOURCES)]))


class LogDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("l,enter", "close")]

    def __init__(self, bench: Bench) -> None:
        super().__init__()
        self._bench, self._text = bench, Text()
        self._drawn: object = None

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="panel") as panel:
            panel.border_title, panel.border_subtitle = "Log", "↑↓ scroll · escape closes"
            yield self._text

    def on_mount(self) -> None:
        self.show_bench()

    def show_bench(self) -> None:
        bench = self._bench
        if (drawn := (bench.journal.count, bench.faults)) == self._drawn:
            return
        self._drawn, lines = drawn, []
        for heading, entries in (
            ("Active faults", list(map(fault_line, bench.faults))),
            ("Fault history", list(map(event_line, reversed(bench.journal.fault_history)))),
            ("Design warnings", list(map(fault_line, bench.warnings))),
            ("Events, latest first", list(map(event_line, reversed(bench.journal.events)))),
        ):
            lines += [
                plain(heading, "bold $primary"),
                *(entries or [plain("none", MUTED)]),
                plain(""),
            ]
        self._text.show(Content("\n").join(lines[:-1]), layout=True)

"""Dialogs that are only read: the help, and the log."""

from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from tui.desk import Desk
from tui.features import ALL_OFF, MAIN, PALETTE, PAUSE, QUIT
from tui.look import MUTED, event_line, fault_lines, plain
from tui.screens.base import Dialog
from tui.widgets.text import Text

_KEYS = (
    *((feature.shown, feature.help) for feature in (ALL_OFF, *MAIN[:-1], PAUSE, PALETTE, QUIT)),
    ("mouse", "drag a slider; click ON or OFF to switch"),
)
_SOURCES = (
    ("observed", "measured by a meter, or seen on the adapter"),
    ("predicted", "worked out from the datasheet and the board file"),
    ("simulated", "from the model of the chip"),
)


def _table(rows: tuple[tuple[str, str], ...]) -> list[Content]:
    return [plain(f"{key:<11}", "bold $accent") + plain(text) for key, text in rows]


class HelpDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1,enter", "close")]

    def content(self) -> ComposeResult:
        heading = plain(
            "\nNone of these chips reports anything, so each figure says how it is known:"
        )
        with VerticalScroll(classes="panel") as panel:
            panel.border_title, panel.border_subtitle = "Help", "↑↓ scroll · escape closes"
            yield Static(Content("\n").join([*_table(_KEYS), heading, *_table(_SOURCES)]))


class LogDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("l,enter", "close")]

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._text = Text()
        self._drawn: object = None

    def content(self) -> ComposeResult:
        with VerticalScroll(classes="panel") as panel:
            panel.border_title, panel.border_subtitle = "Log", "↑↓ scroll · escape closes"
            yield self._text

    def on_mount(self) -> None:
        self.show_bench()

    def show_bench(self) -> None:
        bench, channels = self.bench, len(self.bench.board.channels)
        if (drawn := (bench.journal.count, bench.faults)) == self._drawn:
            return
        self._drawn, lines = drawn, []
        for heading, entries in (
            ("Active faults", fault_lines(bench.faults, channels)),
            ("Fault history", list(map(event_line, reversed(bench.journal.fault_history)))),
            ("Design warnings", fault_lines(bench.warnings, channels)),
            ("Events, latest first", list(map(event_line, reversed(bench.journal.events)))),
        ):
            lines += [
                plain(heading, "bold $primary"),
                *(entries or [plain("none", MUTED)]),
                plain(""),
            ]
        self._text.show(Content("\n").join(lines[:-1]), layout=True)

"""Dialogs that are only read: the help, and the log."""

from textwrap import wrap
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import VerticalScroll
from textual.content import Content
from textual.widgets import Static

from tui.features import ALL_OFF, MAIN, PALETTE, PAUSE, QUIT
from tui.screens.base import Dialog
from tui.state import AppState
from tui.symbols import MUTED, event_line, fault_lines, plain
from tui.widgets.text import Text

_KEY_CELLS, _FRAME_CELLS = 11, 5
_KEYS = (
    *((feature.shown, feature.help) for feature in (ALL_OFF, *MAIN[:-1], PAUSE, PALETTE, QUIT)),
    ("mouse", "drag a slider; click a channel's ON or OFF to switch it"),
)
_SOURCES = (
    ("observed", "measured by a meter, or seen on the adapter"),
    ("predicted", "worked out from the datasheet and the board file"),
    ("simulated", "from the model of the chip"),
)


def _table(rows: tuple[tuple[str, str], ...], width: int) -> list[Content]:
    return [
        plain(("" if index else key).ljust(_KEY_CELLS), "bold $accent") + plain(line)
        for key, text in rows
        for index, line in enumerate(wrap(text, max(width - _KEY_CELLS, _KEY_CELLS)))
    ]


class HelpDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("question_mark,f1,enter", "close")]
    KEYS_HINT = "↑↓ scroll · escape closes"

    def content(self) -> ComposeResult:
        heading = plain(
            "\nNone of these chips reports anything, so each figure says how it is known:"
        )
        with self.panel("Help", VerticalScroll()):
            width = self.app.size.width - _FRAME_CELLS
            lines = [*_table(_KEYS, width), heading, *_table(_SOURCES, width)]
            yield Static(Content("\n").join(lines))


class LogDialog(Dialog):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("l,enter", "close")]
    KEYS_HINT = HelpDialog.KEYS_HINT

    def __init__(self, app_state: AppState) -> None:
        super().__init__(app_state)
        self._text = Text()

    def content(self) -> ComposeResult:
        with self.panel("Log", VerticalScroll()):
            yield self._text

    def show_bench(self) -> None:
        bench = self.bench
        if not self._text.needs_drawing(bench.journal.count, bench.faults):
            return
        lines, events = [], self.app_state.events
        for heading, entries in (
            ("Active faults", fault_lines(bench.faults)),
            ("Fault history", list(map(event_line, reversed(bench.journal.fault_history)))),
            ("Design warnings", fault_lines(bench.warnings)),
            ("Events, latest first", list(map(event_line, reversed(events)))),
        ):
            lines += [
                plain(heading, "bold $primary"),
                *(entries or [plain("none", MUTED)]),
                plain(""),
            ]
        self._text.show(Content("\n").join(lines[:-1]), layout=True)

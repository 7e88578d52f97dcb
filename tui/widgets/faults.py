"""The fault panel and the event log."""

from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.content import Content

from bridge.bench import Bench
from tui.look import MUTED, event_line, fault_line, plain
from tui.widgets.text import Text

_ROWS_PER_HISTORY_LINE = 3


class FaultPanel(VerticalScroll, can_focus=False):
    """Active faults, then the latest of the history, then the design check's warnings."""

    def __init__(self) -> None:
        super().__init__(classes="panel")
        self._text = Text()
        self._drawn: object = None

    def compose(self) -> ComposeResult:
        yield self._text

    def show_bench(self, bench: Bench) -> None:
        recent = max(1, self.size.height // _ROWS_PER_HISTORY_LINE)
        history = list(bench.journal.fault_history)[: -recent - 1 : -1]
        if (drawn := (bench.faults, bench.warnings, history)) == self._drawn:
            return
        self._drawn = drawn
        lines = [fault_line(fault) for fault in bench.faults]
        lines = lines or [plain("✔ ", "$success") + plain("No active faults", MUTED)]
        lines += [*map(event_line, history), *map(fault_line, bench.warnings)]
        self._text.show(Content("\n").join(lines), layout=True)
        count = len(bench.warnings)
        self.border_title = f"Faults · {len(bench.faults)} active" if bench.faults else "Faults"
        self.border_subtitle = (
            f"{count} design warning{'s' * (count > 1)} · " * bool(count) + "l shows all"
        )


class EventLog(Text):
    """As many of the latest events as fit."""

    _drawn: object = None

    def __init__(self) -> None:
        super().__init__(classes="panel")
        self.border_title = "Events"

    def show_bench(self, bench: Bench) -> None:
        width, height = self.size
        if height and (drawn := (bench.journal.count, width, height)) != self._drawn:
            self._drawn = drawn
            lines = [event_line(event).split()[0] for event in list(bench.journal.events)[-height:]]
            self.show(Content("\n").join(line.truncate(width, ellipsis=True) for line in lines))

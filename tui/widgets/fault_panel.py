"""The panel that lists the faults and the design warnings."""

from textual.containers import VerticalScroll
from textual.content import Content

from bridge.bench import Bench
from protocol.text import counted
from tui.symbols import MUTED, event_line, fault_lines, plain
from tui.widgets.text import Text

_ROWS_PER_HISTORY_LINE = 3
_MAX_NAMES = 4


class FaultPanel(VerticalScroll, can_focus=False):
    """Active faults, then the latest of the history, then the design check's warnings."""

    def __init__(self) -> None:
        self._text = Text()
        super().__init__(self._text, classes="panel")
        self.lines_needed = 1
        """The number of lines that the active faults need."""

    def show_bench(self, bench: Bench) -> None:
        width, height = self.size
        recent = max(1, height // _ROWS_PER_HISTORY_LINE)
        history = list(bench.journal.fault_history)[: -recent - 1 : -1]
        if not self._text.needs_drawing(bench.faults, bench.warnings, history, width):
            return
        active = fault_lines(bench.faults, _MAX_NAMES)
        active = active or [plain("✔ ", "$success") + plain("No active faults", MUTED)]
        warnings = fault_lines(bench.warnings, _MAX_NAMES)
        text_width = max(width - self.styles.scrollbar_size_vertical, 1)
        self.lines_needed = Content("\n").join(active).get_height({}, text_width)
        lines = [*active, *map(event_line, history), *warnings]
        self._text.show(Content("\n").join(lines), layout=True)
        self.border_title = f"Faults · {len(bench.faults)} active" if bench.faults else "Faults"
        count = f"{counted(len(warnings), 'design warning')} · " if warnings else ""
        self.border_subtitle = f"{count}press l for the log"

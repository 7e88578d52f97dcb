"""The latest events, beside or below the channels."""

from textual.content import Content

from bridge.records.journal import Event
from tui.state import AppState
from tui.symbols import event_line
from tui.widgets.text import Text


class EventLog(Text):
    """As many of the latest events as fit."""

    DEFAULT_CLASSES = "panel"
    BORDER_TITLE = "Events"

    def show_bench(self, app_state: AppState) -> None:
        width, height = self.size
        if height and self.needs_drawing(app_state.bench.journal.count, width, height):
            events = app_state.events[-height:]
            lines = [line for event in events for line in _wrapped(event, width)]
            self.show(Content("\n").join(lines[-height:]))


def _wrapped(event: Event, width: int) -> list[Content]:
    """The event in two lines at most, of which the second is indented past the time."""
    line = event_line(event).split()[0]
    indent = line.plain.index("  ") + 2
    if line.cell_length <= width or (cut := line.plain.rfind(" ", indent, width + 1)) < 0:
        return [line.truncate(width, ellipsis=True)]
    return [line[:cut], line[cut + 1 :].pad_left(indent).truncate(width, ellipsis=True)]

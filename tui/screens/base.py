"""What the screens share."""

from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen, Screen
from textual.widget import Widget

from tui.features import ALL_OFF, QUIT, Feature
from tui.state import AppState
from tui.symbols import plain
from tui.widgets.foot import Foot


class BenchScreen(Screen[None]):
    """A screen with the notices, the captions and the footer below its own content."""

    ALWAYS_SHOWN: ClassVar[tuple[Feature, ...]] = (ALL_OFF, QUIT)

    def __init__(self, app_state: AppState) -> None:
        super().__init__()
        self.app_state, self.bench = app_state, app_state.bench
        self._foot = Foot(app_state, self.offers, self.ALWAYS_SHOWN)

    def compose(self) -> ComposeResult:
        yield from self.content()
        yield self._foot

    def content(self) -> ComposeResult:
        raise NotImplementedError

    def offers(self) -> list[Feature]:
        """The features that work here and now, the most useful first."""
        return []

    def on_mount(self) -> None:
        self.redraw()

    def on_resize(self) -> None:
        self.redraw()
        self.call_after_refresh(self.app_state.redraw)  # once the widgets have their new sizes

    def redraw(self) -> None:
        """Called after every poll and every action."""
        self.show_bench()
        self._foot.redraw()

    def show_bench(self) -> None:
        """Brings the content up to date."""


class Dialog(BenchScreen, ModalScreen[None]):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close")]
    KEYS_HINT = "enter chooses · escape cancels"

    def panel(self, title: str, container: Widget) -> Widget:
        """Gives the dialog's container a border, with the title and the keys in it."""
        container.border_title, container.border_subtitle = plain(title), self.KEYS_HINT
        return container.add_class("panel")

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.action_close()

    def action_close(self) -> None:
        if self.is_active:
            self.dismiss()


class TextDialog(Dialog):
    """A dialog with a text field. There, q is a letter and does not quit."""

    AUTO_FOCUS = "Input"
    ALWAYS_SHOWN = (ALL_OFF, QUIT._replace(shown="ctrl+q"))

"""What the screens share."""

from typing import ClassVar

from textual import events
from textual.app import App
from textual.binding import Binding, BindingType
from textual.screen import ModalScreen, Screen

from bridge.bench import Bench
from protocol.text import printable


class BenchScreen(Screen[None]):
    def show_bench(self) -> None:
        """Called after every poll and every action."""


class Dialog(ModalScreen[None], BenchScreen):
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "close", "close")]

    def on_click(self, event: events.Click) -> None:
        if event.widget is self:
            self.action_close()

    def action_close(self) -> None:
        if self.is_active:
            self.dismiss()


def show_bench(app: App[None]) -> None:
    for screen in app.screen_stack:
        if isinstance(screen, BenchScreen) and screen.is_mounted:
            screen.show_bench()


def complain(app: App[None], bench: Bench, problem: Exception | str) -> None:
    bench.log(str(problem), "refused")
    toast_error(app, problem)


def toast_error(app: App[None], problem: Exception | str) -> None:
    app.clear_notifications()
    app.notify(printable(str(problem)), severity="error", timeout=8, markup=False)

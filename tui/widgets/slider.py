"""A slider for keys and the mouse. It asks for moves, and shows whatever it is then given."""

from collections.abc import Callable
from typing import ClassVar

from textual import events
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.reactive import reactive
from textual.widget import Widget

from bridge.settings import COARSE, FINE, NORMAL
from tui.look import MUTED


class Slider(Widget, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("right", f"nudge({NORMAL}, 1)", "dim", key_display="←→", id="brighter"),
        Binding("left", f"nudge({NORMAL}, -1)", show=False, id="dimmer"),
        Binding("shift+right", f"nudge({FINE}, 1)", show=False),
        Binding("shift+left", f"nudge({FINE}, -1)", show=False),
        Binding("pageup", f"nudge({COARSE}, 1)", show=False),
        Binding("pagedown", f"nudge({COARSE}, -1)", show=False),
        Binding("home", "move(0)", show=False),
        Binding("end", "move(1)", show=False),
    ]

    position = reactive(0.0)
    """From 0 to 1."""
    lit = reactive(False)

    def __init__(self, nudge: Callable[[float, int], None], move: Callable[[float], None]) -> None:
        super().__init__()
        self.action_nudge, self.action_move = nudge, move

    def render(self) -> Content:
        track = max(0, self.size.width - 1)
        before = round(self.position * track)
        return Content.assemble(
            ("━" * before, "$accent" if self.lit else MUTED),
            ("●", "bold $foreground") if self.lit else ("○", "$foreground"),
            ("─" * (track - before), f"{MUTED} 70%"),
        )

    def on_mouse_down(self, event: events.MouseDown) -> None:
        if not self.region.contains(event.screen_x, event.screen_y):
            self.release_mouse()  # held over from a drag whose end overtook its start
        elif event.button == 1:
            self.capture_mouse()
            self._follow(event)

    def on_mouse_move(self, event: events.MouseMove) -> None:
        if self.app.mouse_captured is self and event.button == 1:
            self._follow(event)
        elif self.app.mouse_captured is self:  # the button came up outside the window
            self.release_mouse()

    def on_mouse_up(self) -> None:
        self.release_mouse()

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, 1)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, -1)

    def _wheel(self, event: events.MouseEvent, direction: int) -> None:
        if self.has_focus:  # else the wheel scrolls the cards
            event.stop()
            self.action_nudge(NORMAL, direction)

    def _follow(self, event: events.MouseEvent) -> None:
        self.action_move(min(max(event.x / max(1, self.size.width - 1), 0), 1))

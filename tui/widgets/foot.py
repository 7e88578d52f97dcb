"""The lines at the bottom of every screen. They have their own space, and so cover nothing."""

from collections.abc import Callable

from textual import events
from textual.content import Content
from textual.widget import Widget

from bridge.script.player import Player
from tui.features import Feature
from tui.state import AppState, ScriptState
from tui.symbols import FAINT, MUTED, bar, clock, fitted, plain, with_keys
from tui.widgets.text import Text

_TONES = {"news": ("✔", "$success"), "warning": ("▲", "$warning"), "error": ("✖", "$error")}
_STATES = {
    "running": ("▶", "$primary"),
    "paused": ("‖", "$warning"),
    "finished": ("●", "$primary"),
    "stopped": ("✖", "$error"),
}
_MIN_BAR_CELLS, _MAX_BAR_CELLS = 6, 40
_GAP = " │ "


class Foot(Widget):
    def __init__(
        self, app_state: AppState, offers: Callable[[], list[Feature]], always: tuple[Feature, ...]
    ) -> None:
        self._app_state, self._offers = app_state, offers
        self._notice, self._caption = Text(id="notice"), Text(id="caption")
        self._script, self._keys = Text(id="script"), KeyBar(always)
        super().__init__(self._notice, self._caption, self._script, self._keys)

    @property
    def message_lines(self) -> int:
        """The number of lines that the notice and the caption take at the moment."""
        return sum(line.size.height for line in (self._notice, self._caption) if line.display)

    @property
    def _has_hint(self) -> bool:
        """The hint names the keys of the main screen."""
        return self.is_attached and self.screen is self.app.screen_stack[0]

    def on_resize(self) -> None:
        self._app_state.redraw()  # the screen above has more or less room

    def redraw(self) -> None:
        app_state, width = self._app_state, self.app.size.width - 2
        self._notice.display = bool(notice := app_state.notice)
        if notice:
            symbol, colour = _TONES[notice.tone]
            self._notice.show(plain(f"{symbol} {notice.text}", f"bold {colour}"), layout=True)
        caption = plain(app_state.caption) or with_keys(app_state.hint if self._has_hint else "")
        self._caption.display = bool(caption)
        if caption:
            self._caption.set_class(not app_state.caption, "-hint")
            self._caption.show(caption, layout=True)
        self._script.display = app_state.player is not None
        if app_state.player and app_state.script_state:
            self._script.show(
                _progress(app_state.player, app_state.script_state, width, app_state.is_tour)
            )
        self._keys.offer(self._offers(), width)


def _progress(player: Player, state: ScriptState, width: int, is_tour: bool) -> Content:
    """A script's progress. A narrow window leaves out the line number first, and then the time."""
    word = "paused" if player.is_paused and state == "running" else state
    symbol, colour = _STATES[word]
    tally, size = player.tally, player.size
    line = plain(f"{symbol} {word}", f"bold {colour}")
    counts = Content.assemble(
        plain(f"  {tally.passed} passed", "$success" if tally.passed else MUTED),
        plain(f"  {tally.failed} failed", "bold $error" if tally.failed else MUTED),
    )
    place = plain(f"  {player.line.place.rpartition('/')[2]}{player.line.round_text}", MUTED)
    if is_tour:  # a viewer of the tour has no use for test results and line numbers
        counts = place = Content()
    if state != "running":
        return fitted(line + counts + place, width)
    share = player.share_done
    cells = min(max(width // 2 - 32, _MIN_BAR_CELLS), _MAX_BAR_CELLS)
    line += plain(" ") + bar(share, cells, colour) + plain(f" {int(share * 100):2} %") + counts
    key = plain("  p ", "bold $accent") + plain("resume" if player.is_paused else "pause")
    times = f"  {clock(player.elapsed_s)} of {clock(player.expected_s)}"
    for extra in (plain(times if size.seconds else ""), place):
        if (line + extra + key).cell_length <= width:
            line += extra
    return fitted(line, width - key.cell_length) + key


class KeyBar(Text):
    """The footer, with as many keys as fit. All-off and quit, at the right, are always shown."""

    def __init__(self, always: tuple[Feature, ...]) -> None:
        super().__init__()
        self._always = list(always)
        self._places: list[tuple[range, Feature]] = []

    def offer(self, features: list[Feature], width: int) -> None:
        if not self.needs_drawing(features, width):
            return
        right = self._always if _cells(self._always) <= width else self._always[-2:]
        left: list[Feature] = []
        for feature in features:
            is_new = feature.label and feature not in self._always
            if is_new and _cells([*left, feature, *right]) <= width:
                left.append(feature)
        self._places, line = [], Content()
        for side, start in ((left, 0), (right, width - _cells(right))):
            line += plain(" " * (start - line.cell_length))
            for index, feature in enumerate(side):
                line += plain(_GAP if index else "", FAINT)
                began = line.cell_length
                line += plain(feature.shown, "bold $accent") + plain(f" {feature.label}")
                self._places.append((range(began, line.cell_length), feature))
        self.show(line)

    def on_click(self, event: events.Click) -> None:
        """A click on an entry is a press of its key."""
        for cells, feature in self._places:
            if event.x - self.gutter.left in cells:
                self.app.simulate_key(feature.commands[0].key.split(",")[-1])


def _cells(features: list[Feature]) -> int:
    return len(_GAP.join(f"{feature.shown} {feature.label}" for feature in features))

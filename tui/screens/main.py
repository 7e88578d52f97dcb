"""The cards, the faults and, where there is room, the pins and the log."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult, SystemCommand
from textual.binding import Binding, BindingType
from textual.containers import Container, ScrollableContainer, Vertical
from textual.widgets import Footer

from bridge.actions import Action, Recover
from bridge.bench import Bench
from bridge.faults import AdapterError
from bridge.ftdi.choice import Lookout
from protocol.errors import InputError
from protocol.values import Field
from tui.look import plain
from tui.screens.base import BenchScreen, complain
from tui.widgets.banner import Banner
from tui.widgets.card import Card
from tui.widgets.faults import EventLog, FaultPanel
from tui.widgets.scope import Scope, capture
from tui.widgets.text import Text

_SCOPE_DELAY_S = 0.12
_LEAST_LOG_ROWS = 6


class _Cards(ScrollableContainer, can_focus=False, inherit_bindings=False):
    """Leaves the arrow keys to the screen."""


class MainScreen(BenchScreen):
    AUTO_FOCUS = "Slider"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("space", "switch", "on/off", tooltip="Turn this channel on or off", id="switch"),
        Binding(
            "enter",
            "enter('value')",
            "type",
            key_display="enter",
            tooltip="Type an exact value",
            id="value",
        ),
        Binding("f", "enter('frequency')", "freq", tooltip="Set the PWM frequency", id="frequency"),
        Binding("i", "inject", "inject", tooltip="Inject or repair a simulated fault", id="inject"),
        Binding("r", "recover", "recover", tooltip="Clear a latch as the chip needs", id="recover"),
        Binding(
            "w",
            "waveform",
            "waveforms",
            show=False,
            tooltip="See the pins over time",
            id="waveform",
        ),
        Binding("l", "log", "log", show=False, tooltip="All faults, warnings and events", id="log"),
        Binding(
            "a",
            "adapters",
            "adapter",
            show=False,
            tooltip="Choose what drives the pins",
            id="adapters",
        ),
        Binding("question_mark,f1", "help", "help", tooltip="The keys and the values", id="help"),
        Binding("down,tab", "channel(1)", show=False),
        Binding("up,shift+tab", "channel(-1)", show=False),
    ]

    def __init__(self, bench: Bench, act: Callable[[Action], None], lookout: Lookout) -> None:
        super().__init__()
        self._bench, self._act, self._lookout = bench, act, lookout
        self._cards = [Card(bench, chip, self._try) for chip in bench.board.channels.values()]
        self._chosen = self._cards[0]
        self._banner, self._faults, self._events = Banner(), FaultPanel(), EventLog()
        self._scope, self._caption = Scope(id="scope"), Text(id="caption")
        self._scope_is_due = False

    def compose(self) -> ComposeResult:
        yield self._banner
        with Container(id="body"):
            yield Vertical(_Cards(*self._cards, id="cards"), self._faults, id="bench")
            yield Vertical(self._scope, self._events, id="side")
        yield self._caption
        yield Footer(compact=True, show_command_palette=False)

    @property
    def card(self) -> Card:
        """The one with the focus."""
        return next((card for card in self._cards if card.slider is self.focused), self._chosen)

    def on_resize(self) -> None:
        self.call_after_refresh(self.card.scroll_visible, animate=False)
        self.call_after_refresh(self.show_bench)
        self.call_after_refresh(self._draw_scope)

    def on_descendant_focus(self) -> None:
        self._chosen = self.card
        self.show_bench()

    def show_bench(self) -> None:
        changes = [card.show_bench(card is self.card) for card in self._cards]
        self._banner.show_bench(self._bench, self._lookout.found)
        self._faults.show_bench(self._bench)
        self._events.show_bench(self._bench)
        if any(changes) and self._bench.virtual_time:
            self._draw_scope()
        elif any(changes) and self._scope.size.width and not self._scope_is_due:
            self._scope_is_due = True  # once the change has reached the pins
            self.set_timer(_SCOPE_DELAY_S, self._draw_scope)

    def caption(self, text: str) -> None:
        self._caption.display = bool(text)
        self._caption.show(plain(text), layout=True)

    def palette_commands(self) -> Iterator[SystemCommand]:
        for binding in self.BINDINGS:
            if isinstance(binding, Binding) and binding.tooltip:
                title = f"{binding.tooltip} ({self.app.get_key_display(self._first(binding))})"
                yield SystemCommand(title, "", partial(self.run_action, binding.action))
        for card in self._cards:
            yield SystemCommand(f"Go to {card.chip.name}", card.chip.part, card.slider.focus)

    @staticmethod
    def _first(binding: Binding) -> Binding:
        return binding.with_key(binding.key.partition(",")[0], binding.key_display)

    def action_channel(self, step: int) -> None:
        card = self._cards[(self._cards.index(self.card) + step) % len(self._cards)]
        self.set_focus(card.slider, scroll_visible=False)
        card.scroll_visible(animate=False)

    def action_switch(self) -> None:
        self.card.toggle()

    def action_recover(self) -> None:
        """The chosen channel, unless only another one needs it."""
        needy = [fault.channel for fault in self._bench.faults if fault.recoverable]
        name = self.card.chip.name
        target = name if name in needy or not needy else needy[-1]
        if target is None:
            self._bench.acknowledge()
        elif self._try(Recover(target)):
            recovery = self._bench.board.channels[target].recovery
            self.notify(f"{target}: recovery {recovery}.", markup=False, timeout=4)

    def action_enter(self, field: Field) -> None:
        from tui.screens.entry import value_dialog

        self._open(lambda: value_dialog(self._bench, self.card.chip, field, self._act))

    def action_inject(self) -> None:
        from tui.screens.inject import InjectDialog

        self._open(lambda: InjectDialog(self._bench, self.card.chip, self._act))

    def action_waveform(self) -> None:
        from tui.screens.waveform import WaveformScreen

        self.app.push_screen(WaveformScreen(self._bench, self.card.chip))

    def action_adapters(self) -> None:
        from tui.screens.adapters import AdapterDialog

        self._open(lambda: AdapterDialog(self._bench, self._lookout, self._act))

    def action_log(self) -> None:
        from tui.screens.pages import LogDialog

        self.app.push_screen(LogDialog(self._bench))

    def action_help(self) -> None:
        from tui.screens.pages import HelpDialog

        self.app.push_screen(HelpDialog())

    def _open(self, make: Callable[[], BenchScreen]) -> None:
        try:
            self.app.push_screen(make())
        except InputError as error:
            complain(self.app, self._bench, error)

    def _try(self, action: Action) -> bool:
        try:
            self._act(action)
        except (InputError, AdapterError) as error:
            complain(self.app, self._bench, error)
            return False
        return True

    def _draw_scope(self) -> None:
        self._scope_is_due = False
        if self._scope.size.width:
            rows = self.query_one("#side").size.height - _LEAST_LOG_ROWS
            chip = self.card.chip
            self._scope.draw(self._bench, capture(self._bench, chip), chip, rows)

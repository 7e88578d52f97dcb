"""The Textual app: it polls the bench, carries out actions, and is the stage for scripts."""

import signal
from collections.abc import Iterable
from typing import Any, ClassVar

from textual import events
from textual.app import SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from bridge.actions import AllOff, Set
from bridge.bench import Bench
from bridge.ftdi.choice import Lookout
from bridge.journal import Event
from bridge.script.player import Player, Stage
from bridge.signals import Watch
from protocol.text import printable
from protocol.values import Assignment
from tui.keyboard import Keyboard
from tui.look import THEME
from tui.screens.base import show_bench
from tui.screens.main import MainScreen
from tui.stage import AppStage
from tui.terminal.driver import TerminalApp

_POLL_S = 0.05
_LOOK_S = 1.0
_URGENT_KEYS = ("q", "ctrl+q", "ctrl+c", "x")


class BenchApp(TerminalApp):
    TITLE = "ledbench"
    CSS_PATH = "app.tcss"
    ALLOW_SELECT = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]  # noqa: RUF012 - as in the base class
    VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]  # noqa: RUF012

    # An arrow key split by a slow link arrives as escape, [, digits and a capital letter. Nothing
    # here or on any screen binds those to more than closing a dialog.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "all_off", "all off", priority=True, id="all-off"),
        Binding("q", "quit", "quit", key_display="q", priority=True, id="quit"),
        Binding("ctrl+c", "interrupt", "quit", priority=True, show=False, id="interrupt"),
        Binding("ctrl+z", "suspend_process", "suspend", priority=True, show=False, id="suspend"),
    ]

    def __init__(
        self,
        bench: Bench,
        watch: Watch,
        player: Player | None = None,
        *,
        audience: Stage | None = None,
        is_tour: bool = False,
        must_ask: bool = False,
    ) -> None:
        """With an `audience` there is no screen: it hears the script, and the app ends with it."""
        super().__init__(watch)
        self.bench = bench
        self.keyboard = Keyboard(self)
        self.lookout = Lookout(
            is_allowed=not is_tour and not bench.virtual_time and audience is None
        )
        self.main = MainScreen(bench, bench.perform, self.lookout)
        bench.journal.listeners.append(self._hear)
        self.register_theme(THEME)
        self.theme, self.animation_level = THEME.name, "none"
        self._stage = AppStage(self, self.main, self.keyboard, player, audience) if player else None
        self._is_tour, self._must_ask = is_tour, must_ask
        self._trouble: str | None = None

    def get_default_screen(self) -> Screen[None]:
        return self.main

    def on_ready(self) -> None:
        if not self.bench.virtual_time:
            self.set_interval(_POLL_S, self.poll)
        if self.lookout.is_allowed:
            self.set_interval(_LOOK_S, self._look)
        if self._must_ask:
            self.main.action_adapters()
        if self._stage:
            self._stage.start()

    def on_unmount(self) -> None:
        if self._stage:
            self._stage.stop()
        self.keyboard.close()
        self.lookout.close()

    async def on_event(self, event: events.Event) -> None:
        is_input = isinstance(event, events.Key | events.MouseDown) and not event.is_forwarded
        if is_input and not self.keyboard.lets_through(event):
            if self._hand_over() and getattr(event, "key", None) not in _URGENT_KEYS:
                return
            if isinstance(event, events.Key):
                self.keyboard.queue(event)
                return
        await super().on_event(event)

    def poll(self) -> None:
        if self.signals.signal is not None:
            self.exit()
            return
        self.bench.poll()
        if (trouble := self.bench.trouble) != self._trouble:
            if self._trouble and not trouble:
                self.clear_notifications()
                news = f"Took the adapter back, with all off: {self._trouble}."
                self.notify(printable(news), severity="warning", timeout=10, markup=False)
            self._trouble = trouble
        show_bench(self)

    def _hear(self, event: Event) -> None:
        """Whoever asked for an action, the screen shows it at once."""
        if event.action and self.is_running:
            show_bench(self)

    def raise_failure(self) -> None:
        """After `run`, raises whatever ended it or its script early."""
        self.signals.check()
        if self.return_code:
            raise SystemExit(self.return_code)  # Textual has printed the traceback
        if self._stage:
            self._stage.raise_failure()

    def get_system_commands(self, screen: Screen[Any]) -> Iterable[SystemCommand]:
        if screen is self.main:
            yield from self.main.palette_commands()
        yield SystemCommand("All off", "Drive every output low (x)", self.action_all_off)
        yield SystemCommand("Theme", "Change the colours", self.action_change_theme)
        yield SystemCommand("Quit", "Turn everything off and leave (q)", self.exit)

    def action_all_off(self) -> None:
        if self._stage and self._stage.is_playing and not self.keyboard.is_scripted:
            self._stage.stop()  # or the script would light things again
            self.main.caption("All off. The script has been stopped.")
        self.bench.perform(AllOff())

    def action_interrupt(self) -> None:
        self.signals.trip(signal.SIGINT)
        self.exit()

    def exit(self, *args: Any, **keywords: Any) -> None:
        if self._stage:
            self._stage.stop()
        self.bench.abort()  # without waiting for the screen to be taken down
        super().exit(*args, **keywords)

    def _hand_over(self) -> bool:
        """Ends the tour where it stands, if it is playing."""
        if not (self._is_tour and self._stage and self._stage.is_playing):
            return False
        self._stage.stop()
        for name, goal in self.bench.settings.items():
            if (fading := self.bench.status(name).setting) != goal:
                self.bench.perform(Set((Assignment(name, "value", fading.share),)))
        self.main.caption("The bench is yours. Press ? for help, and q to quit.")
        return True

    def _look(self) -> None:
        if self.bench.is_simulated:
            self.lookout.look()

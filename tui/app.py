"""The Textual app: it polls the bench, carries out actions, and is the stage for scripts."""

import signal
from collections.abc import Iterable
from typing import Any, ClassVar

from textual import events
from textual.app import App, SystemCommand
from textual.binding import Binding, BindingType
from textual.screen import Screen

from bridge.bench import Bench
from bridge.ftdi.choice import Lookout
from tui.look import THEME
from tui.screens.base import BenchScreen
from tui.screens.main import MainScreen
from tui.script.player import Player, Stage
from tui.script.recorder import Recorder
from tui.script.staged import AppStage
from tui.script.steps import Action, AllOff, perform
from tui.terminal.signals import Watch

_POLL_S = 0.05
_LOOK_S = 1.0


class BenchApp(App[None]):
    TITLE = "ledbench"
    CSS_PATH = "app.tcss"
    ALLOW_SELECT = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]  # noqa: RUF012 - as in the base class
    VERTICAL_BREAKPOINTS = [(0, "-short"), (34, "-tall")]  # noqa: RUF012

    # An arrow key split by a slow link arrives as escape, [, digits and a capital letter. Nothing
    # here or on any screen binds those to more than closing a dialog.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("x", "all_off", "all off", priority=True, id="all-off"),
        Binding("q,ctrl+q", "quit", "quit", priority=True, show=False, id="quit"),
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
        super().__init__()
        self.bench, self.signals = bench, watch
        self.recorder: Recorder | None = None
        self.lookout = Lookout(
            is_allowed=not is_tour and not bench.backend.virtual_time and audience is None
        )
        self.main = MainScreen(bench, self.act, self.lookout)
        self.register_theme(THEME)
        self.theme, self.animation_level = THEME.name, "none"
        self._stage = AppStage(self, player, audience) if player else None
        self._is_tour, self._must_ask = is_tour, must_ask

    def get_default_screen(self) -> Screen[None]:
        return self.main

    def on_ready(self) -> None:
        if not self.bench.backend.virtual_time:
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
        self.lookout.close()

    async def on_event(self, event: events.Event) -> None:
        stage = self._stage
        is_input = isinstance(event, events.Key | events.MouseDown) and not event.is_forwarded
        if is_input and self._is_tour and stage and stage.is_playing and event is not stage.key:
            stage.stop()
            self.main.caption("The bench is yours. Press ? for help, and q to quit.")
            if getattr(event, "key", None) not in ("q", "ctrl+q", "ctrl+c", "x"):
                return
        await super().on_event(event)

    def poll(self) -> None:
        if self.signals.signal is not None:
            self.exit()
            return
        self.bench.poll()
        self.show_bench()

    def show_bench(self) -> None:
        for screen in self.screen_stack:
            if isinstance(screen, BenchScreen) and screen.is_mounted:
                screen.show_bench()

    def act(self, action: Action) -> None:
        """The pins first, and then the screen. A refused action raises, and changes nothing."""
        perform(action, self.bench)
        if self.recorder:
            self.recorder.add(action)
        self.show_bench()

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
        if self._stage and self._stage.is_playing and not self._stage.key:
            self._stage.stop()  # or the script would light things again
            self.main.caption("All off. The script has been stopped.")
        self.act(AllOff())

    def action_interrupt(self) -> None:
        self.signals.trip(signal.SIGINT)
        self.exit()

    def exit(self, *args: Any, **keywords: Any) -> None:
        self.bench.backend.abort()  # without waiting for the screen to be taken down
        super().exit(*args, **keywords)

    def _look(self) -> None:
        if self.bench.is_simulated:
            self.lookout.look()

"""The Textual app. It polls the bench, handles all-off and quit first, and plays scripts."""

import signal
from functools import partial
from typing import Any, ClassVar

from textual import events
from textual.app import App
from textual.binding import Binding, BindingType
from textual.screen import Screen

from bridge.actions import AllOff
from bridge.bench import Bench
from bridge.ftdi.connect import AdapterWatcher
from bridge.records.journal import Event
from bridge.script.parser import parse_script
from bridge.script.player import Player, Presenter
from bridge.signals import StopSignals
from tui import TOUR, themes
from tui.features import EVERYWHERE, bindings
from tui.keyboard import Keyboard
from tui.presenter import AppPresenter
from tui.screens.base import BenchScreen
from tui.screens.main import MainScreen
from tui.state import AppState
from tui.terminal.driver import TerminalApp, is_input
from tui.terminal.key_reader import KeyReader

_POLL_S = 0.05
_CHECK_S = 1.0


class BenchApp(TerminalApp):
    TITLE = "ledbench"
    CSS_PATH = "app.tcss"
    ALLOW_SELECT = False
    ENABLE_COMMAND_PALETTE = False  # Textual's own has no room for a caption, and takes x as text

    BINDINGS: ClassVar[list[BindingType]] = [
        *bindings(*EVERYWHERE),
        Binding("ctrl+c", "interrupt", priority=True),
        Binding("ctrl+z", "suspend_process", priority=True),
    ]

    def __init__(
        self,
        bench: Bench,
        signals: StopSignals,
        player: Player | None = None,
        *,
        reporter: Presenter | None = None,
        is_tour: bool = False,
        must_ask: bool = False,
    ) -> None:
        """With a `reporter`, the app runs without a terminal and ends when the script ends.

        The reporter gets the script's captions and results.
        """
        super().__init__(signals)
        self.bench = bench
        self.keyboard, self._keys = Keyboard(self, super().on_event), KeyReader()
        watcher = AdapterWatcher(
            is_allowed=not is_tour and not bench.virtual_time and reporter is None
        )
        self.app_state = AppState(bench, self.keyboard, watcher, self._redraw)
        self.app_state.is_tour = is_tour
        self.main = MainScreen(self.app_state)
        bench.journal.listeners.append(self._on_journal_event)
        self._start_with_theme(themes.DEFAULT.name)
        self.animation_level = "none"
        self._presenter = AppPresenter(self, self.app_state, player, reporter) if player else None
        self._must_ask = must_ask
        self._trouble: str | None = None
        self._is_drawing = False

    @property
    def script_ran_to_end(self) -> bool:
        """False if all-off, quitting or a failure left some of its steps undone."""
        return self._presenter is None or self._presenter.ran_to_end

    def raise_failure(self) -> None:
        """Call after `run`. Raises the error or signal that ended the app or its script early."""
        self.signals.check()
        if self.return_code:
            raise SystemExit(self.return_code)  # Textual has printed the traceback
        if self._presenter:
            self._presenter.raise_failure()

    # ---- start and end ----

    def get_default_screen(self) -> Screen[None]:
        return self.main

    def on_mount(self) -> None:
        if self.terminal:  # without a terminal, screenshots always use the default theme
            self._use_theme(themes.recall())

    async def on_ready(self) -> None:
        if not self.bench.virtual_time:
            self.set_interval(_POLL_S, self.poll)
        if self.terminal:
            self.set_interval(_CHECK_S, self._check_for_changes)
        if self._must_ask:
            await self.main.run_action("adapters")
        self.keyboard.open()
        if self._presenter:
            self._presenter.start()

    def on_unmount(self) -> None:
        self._stop_input()
        self.app_state.watcher.close()

    def exit(self, *args: Any, **keywords: Any) -> None:
        self.bench.abort()  # without waiting for the screen to be taken down
        self._stop_input()
        super().exit(*args, **keywords)

    def _stop_input(self) -> None:
        if self._presenter:
            self._presenter.stop()
        self.app_state.stop_sweeps()
        self.keyboard.close()

    def poll(self) -> None:
        if self.signals.signal is not None:
            self.exit()
            return
        self.bench.poll()
        if (trouble := self.bench.trouble) != self._trouble:
            if self._trouble and not trouble:
                self.app_state.tell(
                    f"Took the adapter back, with all off: {self._trouble}.", "warning"
                )
            self._trouble = trouble
        self._redraw()

    def _check_for_changes(self) -> None:
        self.app_state.check_board_file()
        if self.bench.is_simulated and self.app_state.watcher.is_allowed:
            self.app_state.watcher.poll()

    def _on_journal_event(self, event: Event) -> None:
        """Shows each action at once, whether it came from a key, a script or another shell."""
        if event.action:
            self.app_state.is_untouched = False
            if not self._is_drawing:
                self._redraw()

    def notify(self, message: str, *, severity: str = "information", **_: Any) -> None:
        """Shows Textual's notifications as notices, because its pop-ups would cover the faults."""
        self.app_state.tell(message, "news" if severity == "information" else "warning")

    def _redraw(self) -> None:
        if self.is_running:
            with self._context():  # another shell's action comes from outside the app's tasks
                for screen in self.screen_stack:
                    if isinstance(screen, BenchScreen) and screen.is_mounted:
                        screen.redraw()

    # ---- input ----

    async def on_event(self, event: events.Event) -> None:
        if is_input(event):
            self.handle_input(event)
        else:
            await super().on_event(event)

    def handle_input(self, event: events.Event) -> None:
        """Handles all-off and quit at once. All other input waits in the keyboard's queue."""
        key = self._keys.meaning(event) if isinstance(event, events.Key) else None
        tour = self._presenter if self.app_state.is_tour and self.app_state.is_playing else None
        if key == "x":
            self._stop()
        elif key == "ctrl+c":
            self.action_interrupt()
        elif key == "ctrl+q" or (key == "q" and (tour or not self.keyboard.expects_text)):
            self.exit()
        elif tour and key == "p":
            tour.toggle_pause()
        elif tour and (key or isinstance(event, events.MouseDown)):
            tour.end_tour()
        else:
            if key and self.app_state.is_tour and self.app_state.caption:
                self.app_state.say("")  # the tour's last words
            self.keyboard.queue(event, key)

    async def run_action(self, *args: Any, **keywords: Any) -> bool:
        """Every key and palette command runs here. One that is refused shows why, as a notice."""
        with self.app_state.refusing():
            return await super().run_action(*args, **keywords)
        return True

    def action_all_off(self) -> None:
        if self.keyboard.is_scripted:
            self.app_state.stop_sweeps()
            self.bench.perform(AllOff())
        else:
            self._stop()

    def _stop(self) -> None:
        """All-off from the user. No waiting key and no script may light anything afterwards."""
        if not self.interrupter.withdraw():
            self.bench.stop()
        self.keyboard.overrule()
        if self._presenter:
            self._presenter.stop_for_all_off()

    def stop_while_drawing(self) -> None:
        self._is_drawing = True
        self.keyboard.overrule()
        self.bench.stop()
        self._is_drawing = False

    def action_interrupt(self) -> None:
        self.signals.trip(signal.SIGINT)
        self.exit()

    def action_pause(self) -> None:
        if self._presenter and self.app_state.is_playing and not self.keyboard.is_scripted:
            self._presenter.toggle_pause()

    def action_tour(self) -> None:
        """Starts from a fresh bench, because the tour's steps and captions depend on that."""
        app_state, bench = self.app_state, self.bench
        if self.keyboard.is_scripted or self.keyboard.is_overruled:
            return
        if not app_state.offers_tour:
            app_state.tell("For the tour, quit and run: ledbench demo", "warning")
            return
        bench.reset()
        self.main.action_go_to(0)
        lines = parse_script(TOUR.read_bytes(), "tour", bench.board)
        app_state.is_tour = True
        self._presenter = AppPresenter(self, app_state, Player(lines, bench, lambda: None), None)
        self._presenter.start()

    def action_palette(self) -> None:
        from tui.screens.palette import Palette, choices

        if not isinstance(self.screen, Palette):
            self.push_screen(Palette(self.app_state, "Commands", choices(self, self.main)))

    def action_themes(self) -> None:
        from tui.screens.palette import MenuItem, Palette

        offers = [
            MenuItem(name, "dark" if theme.dark else "light", partial(self._choose_theme, name))
            for name, theme in themes.THEMES.items()
        ]
        self.push_screen(Palette(self.app_state, "Themes", offers))

    def _choose_theme(self, name: str) -> None:
        self._use_theme(name)
        if self.terminal and not self.keyboard.is_scripted and not themes.remember(name):
            self.app_state.tell(
                "The theme could not be saved, so it lasts until you quit.", "warning"
            )

    def _start_with_theme(self, name: str) -> None:
        """For a dark theme. Assigning `theme` would parse every style again, at the start."""
        self.register_theme(themes.legible(name))
        self.set_reactive(App.theme, name)
        self.stylesheet.set_variables(self.get_css_variables())

    def _use_theme(self, name: str) -> None:
        self.register_theme(themes.legible(name))
        self.theme = name

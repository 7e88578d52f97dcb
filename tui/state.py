"""What every screen shares: the bench, the way to act on it, and the notice and caption."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from bridge.actions import Action
from bridge.bench import Bench
from bridge.faults import AdapterError
from bridge.files import DEMO_BOARD
from bridge.ftdi.connect import AdapterWatcher
from bridge.records.journal import Event
from bridge.script.player import Player
from protocol.errors import InputError
from tui.board_watcher import BoardWatcher
from tui.keyboard import Keyboard

if TYPE_CHECKING:  # loaded with the curve screen, so that the app starts sooner
    from tui.sweep_job import SweepJob

_NOTICE_S = 8

Tone = Literal["news", "warning", "error"]
ScriptState = Literal["running", "finished", "stopped"]


class Notice(NamedTuple):
    text: str
    tone: Tone
    is_advice: bool = False
    """Advice about the present setting ends with the next change."""


class AppState:
    def __init__(
        self, bench: Bench, keyboard: Keyboard, watcher: AdapterWatcher, redraw: Callable[[], None]
    ) -> None:
        self.bench, self.keyboard, self.watcher, self.redraw = bench, keyboard, watcher, redraw
        self.board_file = BoardWatcher(bench.board.name)
        self.caption = ""
        self.record: Callable[[], dict[str, Any]] = dict
        """Gives the `record` object for a saved curve."""
        self.sweeps: dict[str, SweepJob] = {}
        """Each channel's latest sweep."""
        self.is_untouched = True
        """True until the first action on the bench."""
        self.is_tour = False
        """Whether the script is the tour."""
        self.player: Player | None = None
        """The script whose progress is shown."""
        self.script_state: ScriptState | None = None
        self._notice: Notice | None = None
        self._notice_until_s = 0.0

    @property
    def notice(self) -> Notice | None:
        if self._notice and self.bench.time_s < self._notice_until_s:
            return self._notice
        if self.board_file.has_changed:
            return Notice(f"{self.board_file.title} has changed. Press b to reload it.", "warning")
        return None

    @property
    def is_playing(self) -> bool:
        """Whether a script or the tour is running or paused."""
        return self.script_state == "running"

    @property
    def offers_tour(self) -> bool:
        """The tour must not replace the user's script, whose result the app reports at its end."""
        is_free = self.script_state is None or (self.is_tour and not self.is_playing)
        return is_free and self.bench.is_simulated and self.bench.board.name == DEMO_BOARD

    @property
    def hint(self) -> str:
        """What a newcomer can press first, with the keys between back quotes."""
        if not (self.is_untouched and self.bench.is_simulated) or self.script_state:
            return ""
        tour = "`t` for a tour" if self.offers_tour else "run `ledbench demo` for a tour"
        return f"Press `space` to turn on, `←→` to dim, or {tour}."

    @property
    def events(self) -> list[Event]:
        """The events to show. The tour's expectations are left out: they are only its tests."""
        events = self.bench.journal.events
        return [event for event in events if not (self.is_tour and _is_test_of_tour(event))]

    def tell(self, text: str, tone: Tone = "news", is_advice: bool = False) -> None:
        self._notice = Notice(text, tone, is_advice)
        self._notice_until_s = self.bench.time_s + _NOTICE_S
        self.redraw()

    def say(self, caption: str) -> None:
        self.caption = caption
        self.redraw()

    def perform(self, action: Action) -> None:
        """Every change that a key or the mouse asks for comes through here."""
        if not self.keyboard.is_overruled:
            if self._notice and self._notice.is_advice:
                self._notice = None
            with self.bench.journal.repeating(self.keyboard.gesture):
                self.bench.perform(action)

    def start_sweep(self, job: "SweepJob") -> None:
        self.sweeps[job.chip.name], self._notice = job, None
        job.task.add_done_callback(lambda _: self.redraw())
        self.redraw()

    def stop_sweeps(self) -> None:
        for job in self.sweeps.values():
            job.task.cancel()

    async def until_swept(self) -> None:
        if running := [job.task for job in self.sweeps.values() if job.is_running]:
            await asyncio.wait(running)

    def refuse(self, problem: Exception | str) -> None:
        with self.bench.journal.repeating(self.keyboard.gesture):
            self.bench.log(str(problem), "refused")
        self.tell(str(problem), "error")

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Catches an input or adapter error from the block, logs it, and shows it as a notice."""
        try:
            yield
        except (InputError, AdapterError) as error:
            self.refuse(error)

    def check_board_file(self) -> None:
        if self.board_file.poll():
            self._notice = None
            self.bench.log(f"{self.board_file.title} has changed")


def _is_test_of_tour(event: Event) -> bool:
    return event.kind == "expectation" and event.text.startswith("tour:")

"""What every screen shares: the bench, the way to act on it, and the notice and caption."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from bridge.actions import Action
from bridge.bench import Bench
from bridge.faults import AdapterError
from bridge.ftdi.connect import AdapterWatcher
from bridge.script.player import Player
from protocol.errors import InputError
from tui.board_file import BoardFile
from tui.keyboard import Keyboard

_NOTICE_S = 8

Tone = Literal["news", "warning", "error"]
ScriptState = Literal["running", "finished", "stopped"]


class Notice(NamedTuple):
    text: str
    tone: Tone


class AppState:
    def __init__(
        self, bench: Bench, keyboard: Keyboard, watcher: AdapterWatcher, redraw: Callable[[], None]
    ) -> None:
        self.bench, self.keyboard, self.watcher, self.redraw = bench, keyboard, watcher, redraw
        self.board_file = BoardFile(bench.board.name)
        self.caption = ""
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

    def tell(self, text: str, tone: Tone = "news") -> None:
        self._notice, self._notice_until_s = Notice(text, tone), self.bench.time_s + _NOTICE_S
        self.redraw()

    def say(self, caption: str) -> None:
        self.caption = caption
        self.redraw()

    def perform(self, action: Action) -> None:
        """Every change that a key or the mouse asks for comes through here."""
        if not self.keyboard.is_overruled:
            self.bench.perform(action)

    def refuse(self, problem: Exception | str) -> None:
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

    def reload_board(self) -> None:
        if self.script_state == "running":
            raise InputError("the board cannot be reloaded under a script; x stops the script")
        self.board_file.load_into(self.bench)
        self.tell(f"Reloaded {self.board_file.title}. All is off, and the set-points are kept.")

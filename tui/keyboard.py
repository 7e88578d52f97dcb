"""Feeds input to the app one event at a time, whether it comes from the terminal or from a script.

Textual passes a key from widget to widget, and starts on the next key meanwhile. Over a slow link,
`enter 40% enter` can arrive at once, and would reach the main screen before the dialog had opened.
So input waits in a queue here. Three rules make the wait safe:

- All-off and quit never join the queue; see `BenchApp.handle_input`.
- Input that is waiting when all-off comes is *overruled*. It still opens and closes screens, so
  that later keys go where the user expects, but it changes nothing on the bench.
- When a key is held down, repeats that have waited too long are dropped.
"""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from itertools import takewhile

from textual import events
from textual.app import App
from textual.pilot import Pilot

_KEY_NAMES = {
    "?": "question_mark",
    "+": "plus",
    "-": "minus",
    "=": "equals_sign",
    "<": "less_than_sign",
    ">": "greater_than_sign",
    ",": "comma",
    ".": "full_stop",
}
_CHARACTERS = {"space": " ", "enter": "\r", "tab": "\t"}
_OPEN_A_FIELD, _CLOSE_A_FIELD = ("enter", "f", "ctrl+p"), ("enter", "escape")
_LATE_S = 0.25
_FIRST_REPEAT_S = 0.8
"""A held key repeats within this time. X11 waits 0.66 s for the first repeat by default."""
_TYPED_REPEATS = 6
"""This many equal keys in a row may be deliberate, as in 100000, and are never dropped."""
_CALM_ROUNDS, _MAX_ROUNDS = 2, 400


@dataclass
class _Turn:
    event: events.Event
    key: str | None
    """The key's meaning outside a text field, or "" for none. None for the mouse or a paste."""
    is_scripted: bool = False
    is_overruled: bool = False
    found_a_field: bool = False
    over: asyncio.Event = field(default_factory=asyncio.Event)


class Keyboard:
    def __init__(self, app: App[None], deliver: Callable[[events.Event], Awaitable[None]]) -> None:
        self._app, self._deliver = app, deliver
        self._waiting: deque[_Turn] = deque()
        self._arrived = asyncio.Event()
        self._turn: _Turn | None = None
        self._run: tuple[str | None, int, float] = (None, 0, 0)
        """The latest key, how often it came in a row, and when the first of those was handled."""
        self._gesture: _Turn | None = None
        """The first turn of the latest held key, or drag."""
        self._last_input_s = 0.0
        self._feeder: asyncio.Task[None] | None = None

    @property
    def is_scripted(self) -> bool:
        """Whether the key that is being handled comes from a script."""
        return self._turn is not None and self._turn.is_scripted

    @property
    def is_overruled(self) -> bool:
        """Whether the input that is being handled came before an all-off."""
        return self._turn is not None and self._turn.is_overruled

    @property
    def gesture(self) -> object:
        """The same object for each repeat of a held key, and for each step of a drag."""
        return self._gesture if self._turn else None

    @property
    def repeats_at_once(self) -> bool:
        """Whether the key that is being handled is also the next one in the queue."""
        return bool(self._turn and self._waiting and self._waiting[0].key == self._turn.key)

    @property
    def expects_text(self) -> bool:
        """Whether a text field will be open after all the waiting input has been handled."""
        is_open = self._turn.found_a_field if self._turn else self._is_in_field
        for turn in self._unfinished:
            is_open = turn.key not in _CLOSE_A_FIELD if is_open else turn.key in _OPEN_A_FIELD
        return is_open

    def open(self) -> None:
        self._feeder = asyncio.create_task(self._feed())
        self._feeder.add_done_callback(self._end_app_on_failure)

    def _end_app_on_failure(self, feeder: asyncio.Task[None]) -> None:
        if not feeder.cancelled() and isinstance(error := feeder.exception(), Exception):
            self._app._handle_exception(error)

    def close(self) -> None:
        self.overrule()
        if self._feeder:
            self._feeder.cancel()

    def queue(self, event: events.Event, key: str | None) -> None:
        self._add(_Turn(event, key))

    async def press(self, key: str) -> None:
        """Presses a key for a script. Returns when the key has had its effect."""
        character = key if len(key) == 1 else _CHARACTERS.get(key)
        event = events.Key(_KEY_NAMES.get(key, key), character)
        self._add(turn := _Turn(event, event.key, is_scripted=True))
        await turn.over.wait()

    def overrule(self) -> None:
        for turn in self._unfinished:
            turn.is_overruled = True

    async def until_calm(self) -> None:
        """Returns when Textual has handled all its messages, and its workers have finished."""
        app, calm = self._app, 0
        for _ in range(_MAX_ROUNDS):
            is_working = any(not worker.is_finished for worker in app.workers)
            await Pilot(app).pause(0.005 if is_working else 0)
            nodes = [app, *app.screen.walk_children(with_self=True)]
            is_busy = is_working or any(node.message_queue_size for node in nodes)
            calm = 0 if is_busy else calm + 1
            if calm == _CALM_ROUNDS:
                return

    @property
    def _unfinished(self) -> list[_Turn]:
        return [self._turn, *self._waiting] if self._turn else list(self._waiting)

    @property
    def _is_in_field(self) -> bool:
        focused = self._app.focused if self._app.screen_stack else None
        return focused is not None and focused.check_consume_key("q", "q")

    def _add(self, turn: _Turn) -> None:
        self._waiting.append(turn)
        self._arrived.set()

    async def _feed(self) -> None:
        while await self._arrived.wait():
            while self._waiting:
                self._turn = turn = self._waiting.popleft()
                turn.found_a_field = self._is_in_field
                self._follow_gesture(turn)
                if not self._is_late_repeat(turn):
                    await self._take(turn)
                self._turn = None
                turn.over.set()
            self._arrived.clear()

    def _follow_gesture(self, turn: _Turn) -> None:
        pause_s, self._last_input_s = turn.event.time - self._last_input_s, turn.event.time
        is_same = self._gesture is not None and self._gesture.key == turn.key
        # The pause between a script's keys depends on the computer, and its screenshots must not.
        was_released = pause_s > _FIRST_REPEAT_S and not turn.is_scripted
        if not is_same or was_released or isinstance(turn.event, events.MouseDown):
            self._gesture = turn

    def _is_late_repeat(self, turn: _Turn) -> bool:
        """Whether to drop this repeat. Repeats are kept if a different key follows them.

        That key may depend on them, as space does after several presses of down.
        """
        if turn.key is None or turn.is_scripted:
            return False
        now, (key, count, began) = time.monotonic(), self._run
        if turn.key != key:
            key, count, began = turn.key, 0, now
        self._run = key, count + 1, began
        if count < _TYPED_REPEATS:
            return False
        peers = takewhile(lambda other: other.is_overruled == turn.is_overruled, self._waiting)
        is_last = all(other.key in (key, None) for other in peers)
        return is_last and now - max(began, turn.event.time) > _LATE_S

    async def _take(self, turn: _Turn) -> None:
        app, event = self._app, turn.event
        if turn.key is not None and not turn.found_a_field:
            if not turn.key:
                return
            event = events.Key(turn.key, None)
        screen, delivered = app.screen, asyncio.Event()
        app.call_later(self._deliver, event)
        app.call_later(delivered.set)
        await delivered.wait()
        # Outside dialogs, keys are priority bindings, which have already run at this point.
        is_done = app.screen is screen and turn.key and not screen.is_modal
        is_drag = isinstance(event, events.MouseEvent) and not isinstance(event, events.MouseUp)
        if not is_done and not is_drag:
            await self.until_calm()

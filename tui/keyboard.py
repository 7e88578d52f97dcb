"""Feeds keys to the app one at a time, whether they come from the terminal or from a script.

Textual passes a key from widget to widget, and starts on the next one meanwhile. Typed ahead over a
slow link, `enter 40% enter` would reach the main screen before the dialog had opened.
"""

import asyncio
from collections import deque

from textual import events
from textual.app import App
from textual.pilot import Pilot

_KEY_NAMES = {"?": "question_mark", "+": "plus", "-": "minus", "=": "equals_sign"}
_CHARACTERS = {"space": " ", "enter": "\r", "tab": "\t"}
_REPEATING = ("left", "right", "shift+left", "shift+right")
_CALM_ROUNDS, _MOST_ROUNDS = 2, 400


class Keyboard:
    def __init__(self, app: App[None]) -> None:
        self.is_scripted = False
        """Whether the key now being dealt with is a script's."""
        self._app = app
        self._waiting: deque[tuple[events.Key, bool]] = deque()
        self._released: list[events.Event] = []
        self._feeder: asyncio.Task[None] | None = None

    def lets_through(self, event: events.Event) -> bool:
        """Whether this is a key whose turn has come."""
        is_due = event in self._released
        if is_due:
            self._released.remove(event)
        return is_due

    def queue(self, event: events.Key, is_scripted: bool = False) -> asyncio.Task[None]:
        self._waiting.append((event, is_scripted))
        if self._feeder is None or self._feeder.done():
            self._feeder = asyncio.create_task(self._feed())
        return self._feeder

    async def press(self, key: str) -> None:
        """A script's key. Returns once it has had its effect."""
        character = key if len(key) == 1 else _CHARACTERS.get(key)
        await asyncio.shield(self.queue(events.Key(_KEY_NAMES.get(key, key), character), True))

    def close(self) -> None:
        self._waiting.clear()
        if self._feeder:
            self._feeder.cancel()

    async def until_calm(self) -> None:
        app, calm = self._app, 0
        for _ in range(_MOST_ROUNDS):
            is_working = any(not worker.is_finished for worker in app.workers)
            await Pilot(app).pause(0.005 * is_working)
            widgets = [each for screen in app.screen_stack for each in (screen, *screen.query("*"))]
            is_busy = is_working or any(node.message_queue_size for node in (app, *widgets))
            calm = 0 if is_busy else calm + 1
            if calm == _CALM_ROUNDS:
                return

    async def _feed(self) -> None:
        while self._waiting:
            event, self.is_scripted = self._waiting.popleft()
            self._released.append(event)
            self._app.post_message(event)
            # A slider's keys open nothing and stay in order, so they need not wait for each other.
            if self.is_scripted or event.key not in _REPEATING or len(self._app.screen_stack) > 1:
                await self.until_calm()
        self.is_scripted = False

"""Plays a script in the app, where its keys go the way that a person's do."""

import asyncio
from typing import TYPE_CHECKING

from textual import events
from textual.pilot import Pilot

from bridge.faults import AdapterError
from protocol.errors import InputError
from tui import files
from tui.screens.base import complain
from tui.script.expectations import Outcome
from tui.script.player import Player, Stage
from tui.script.steps import Action

if TYPE_CHECKING:
    from tui.app import BenchApp

_KEY_NAMES = {"?": "question_mark", "+": "plus", "-": "minus", "=": "equals_sign"}
_CHARACTERS = {"space": " ", "enter": "\r", "tab": "\t"}
_CALM_ROUNDS, _MOST_ROUNDS = 2, 400


class AppStage:
    def __init__(self, app: "BenchApp", player: Player, audience: Stage | None) -> None:
        self.key: events.Key | None = None
        """The script's own key, while the app deals with it."""
        self._app, self._player, self._audience = app, player, audience
        self._task: asyncio.Task[None] | None = None
        self._failure: BaseException | None = None

    @property
    def is_playing(self) -> bool:
        return self._task is not None and not self._task.done() and not self._task.cancelling()

    def start(self) -> None:
        self._task = asyncio.create_task(self._player.play(self))
        self._task.add_done_callback(self._ended)

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    def raise_failure(self) -> None:
        player = self._player
        if self._failure:
            raise self._failure
        if self._audience and player.steps_done < player.size.steps:
            raise InputError(f"{player.line.place}: this quit the app, with steps still to run")

    def perform(self, action: Action) -> None:
        self._app.act(action)

    def say(self, text: str) -> None:
        self._app.main.caption(text)
        if self._audience:
            self._audience.say(text)

    def judged(self, outcome: Outcome) -> None:
        if self._audience:
            self._audience.judged(outcome)
        elif outcome.passed:
            self._app.bench.log(f"{outcome.line.place}: ok: {outcome.message}")
        else:
            complain(self._app, self._app.bench, f"{outcome.line.place}: FAILED: {outcome.message}")

    async def press(self, key: str) -> None:
        character = key if len(key) == 1 else _CHARACTERS.get(key)
        self.key = events.Key(_KEY_NAMES.get(key, key), character)
        self._app.show_bench()
        self._app.post_message(self.key)
        await self._until_calm()
        self.key = None

    async def screenshot(self, path: str) -> None:
        self._app.show_bench()
        await self._until_calm()
        await Pilot(self._app).pause()
        with files.file_errors(path), files.create(path, overwrite=True) as file:
            file.write(self._app.export_screenshot())

    async def _until_calm(self) -> None:
        """A key is passed from widget to widget, so it is done only when no message is left."""
        app, calm = self._app, 0
        for _ in range(_MOST_ROUNDS):
            is_working = any(not worker.is_finished for worker in app.workers)
            await Pilot(app).pause(0.005 * is_working)
            nodes = [
                app,
                *(n for screen in app.screen_stack for n in screen.walk_children(with_self=True)),
            ]
            is_busy = is_working or any(getattr(node, "message_queue_size", 0) for node in nodes)
            calm = 0 if is_busy else calm + 1
            if calm == _CALM_ROUNDS:
                return

    def _ended(self, task: asyncio.Task[None]) -> None:
        if task.cancelled():
            return
        self._failure = failure = task.exception()
        if self._audience is None and isinstance(failure, InputError | AdapterError):
            complain(self._app, self._app.bench, f"The script stopped: {failure}")
        elif self._audience or failure:
            self._app.exit()

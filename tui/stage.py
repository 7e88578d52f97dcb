"""Plays a script in the app, where its keys go the way that a person's do."""

import asyncio
from typing import TYPE_CHECKING

from textual.pilot import Pilot

from bridge import files
from bridge.faults import AdapterError
from bridge.script.expectations import Outcome
from bridge.script.player import Player, Stage
from bridge.script.steps import Action
from protocol.errors import InputError
from tui.screens.base import complain

if TYPE_CHECKING:
    from tui.app import BenchApp


class AppStage:
    def __init__(self, app: "BenchApp", player: Player, audience: Stage | None) -> None:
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
            self._app.bench.log(outcome.report)
        else:
            complain(self._app, self._app.bench, outcome.report)

    async def press(self, key: str) -> None:
        self._app.show_bench()
        await self._app.keyboard.press(key)

    async def screenshot(self, path: str) -> None:
        self._app.show_bench()
        await self._app.keyboard.until_calm()
        await Pilot(self._app).pause()
        files.write(path, self._app.export_screenshot(), overwrite=True)

    def _ended(self, task: asyncio.Task[None]) -> None:
        if task.cancelled():
            return
        self._failure = failure = task.exception()
        if self._audience is None and isinstance(failure, InputError | AdapterError):
            complain(self._app, self._app.bench, f"The script stopped: {failure}")
        elif self._audience or failure:
            self._app.exit()

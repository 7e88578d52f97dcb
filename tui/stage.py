"""Plays a script in the app, where its keys go the way that a person's do."""

import asyncio

from textual.app import App
from textual.pilot import Pilot

from bridge import files
from bridge.faults import AdapterError
from bridge.script.expectations import Outcome
from bridge.script.player import Player, Stage
from protocol.errors import InputError
from tui.keyboard import Keyboard
from tui.screens.base import complain, show_bench, toast_error
from tui.screens.main import MainScreen


class AppStage:
    def __init__(
        self,
        app: App[None],
        main: MainScreen,
        keyboard: Keyboard,
        player: Player,
        audience: Stage | None,
    ) -> None:
        self._app, self._player, self._audience = app, player, audience
        self._main, self._keyboard, self._bench = main, keyboard, player.bench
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

    def say(self, text: str) -> None:
        self._main.caption(text)
        if self._audience:
            self._audience.say(text)

    def judged(self, outcome: Outcome) -> None:
        if self._audience:
            self._audience.judged(outcome)
        elif not outcome.passed:
            toast_error(self._app, outcome.report)

    async def press(self, key: str) -> None:
        show_bench(self._app)
        await self._keyboard.press(key)

    async def screenshot(self, path: str) -> None:
        show_bench(self._app)
        await self._keyboard.until_calm()
        await Pilot(self._app).pause()
        files.write(path, self._app.export_screenshot(), overwrite=True)

    def _ended(self, task: asyncio.Task[None]) -> None:
        if task.cancelled():
            return
        self._failure = failure = task.exception()
        if self._audience is None and isinstance(failure, InputError | AdapterError):
            complain(self._app, self._bench, f"The script stopped: {failure}")
        elif self._audience or failure:
            self._app.exit()

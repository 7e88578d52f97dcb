"""Plays a script in the app. The script's keys take the same path as the user's keys."""

import asyncio

from textual.app import App
from textual.pilot import Pilot

from bridge.actions import Fade
from bridge.faults import AdapterError, Stopped
from bridge.outputs import PICTURE, OutputGuard
from bridge.playback.fades import stop_fades
from bridge.script.expectations import Outcome
from bridge.script.player import Player, Presenter
from bridge.script.steps import Wait
from protocol.errors import InputError
from tui.state import AppState


class AppPresenter:
    def __init__(
        self, app: App[None], app_state: AppState, player: Player, reporter: Presenter | None
    ) -> None:
        self._app, self._app_state, self._player, self._reporter = app, app_state, player, reporter
        self._task: asyncio.Task[None] | None = None
        self._failure: BaseException | None = None
        self._met_all_off = False
        app_state.player, app_state.script_state = None if reporter else player, "running"

    @property
    def ran_to_end(self) -> bool:
        """Whether every step ran. A last step that takes no time counts once it has begun."""
        player, state = self._player, self._app_state.script_state
        if state == "finished" or self._failure or self._met_all_off:
            return state == "finished"
        is_on_last = player.steps_done >= player.size.steps
        return is_on_last and not isinstance(player.line.step, Wait | Fade)

    def start(self) -> None:
        if self._app_state.is_playing:
            self._task = asyncio.create_task(self._player.play(self))
            self._task.add_done_callback(self._ended)

    def stop(self) -> None:
        if self._app_state.is_playing:
            self._app_state.script_state = "stopped"
        if self._task:
            self._task.cancel()

    def stop_for_all_off(self) -> None:
        if self._app_state.is_playing:
            self.stop()
            self._met_all_off = True
            name = "tour" if self._app_state.is_tour else "script"
            self._app_state.say(f"All off. The {name} has been stopped.")

    def end_tour(self) -> None:
        """Gives the bench to the user. A fade stops at its present brightness."""
        self.stop()
        stop_fades(self._app_state.bench, self._app_state.bench.board.channels)
        self._app_state.player = None
        self._app_state.say("The bench is yours. Press ? for help, and q to quit.")

    def toggle_pause(self) -> None:
        if self._player.is_paused:
            self._player.resume()
        else:
            self._player.pause()
        self._app_state.redraw()

    def raise_failure(self) -> None:
        if self._failure:
            raise self._failure
        if self._reporter and not self.ran_to_end:
            place = self._player.line.place
            raise InputError(f"{place}: this quit the app, with steps still to run")

    def say(self, text: str) -> None:
        self._app_state.say(text)
        if self._reporter:
            self._reporter.say(text)

    def judged(self, outcome: Outcome) -> None:
        if self._reporter:
            self._reporter.judged(outcome)
        elif not outcome.passed:
            self._app_state.tell(outcome.report, "error")

    async def press(self, key: str) -> None:
        self._app_state.redraw()
        await self._app_state.keyboard.press(key)
        if self._app_state.bench.virtual_time:  # only one task at a time can move virtual time
            await self._app_state.until_swept()

    async def screenshot(self, path: str) -> None:
        self._app_state.redraw()
        await self._app_state.keyboard.until_calm()
        await Pilot(self._app).pause()
        OutputGuard().allow(path, PICTURE).write(self._app.export_screenshot())

    def _ended(self, task: asyncio.Task[None]) -> None:
        if task.cancelled():
            return
        failure = task.exception()
        if self._reporter is None and isinstance(failure, Stopped):  # by another shell
            self.stop_for_all_off()
            return
        self._app_state.script_state = "stopped" if failure else "finished"
        has_result = failure or self._player.size.seconds or self._player.tally.outcomes
        if self._app_state.is_tour or not has_result:
            self._app_state.player = None  # a few keys or settings leave nothing to report
        self._failure = failure
        if self._reporter is None and isinstance(failure, InputError | AdapterError):
            self._app_state.refuse(f"The script stopped: {failure}")
        elif self._reporter or failure:
            self._app.exit()

"""Plays a script against the bench, in the waveform's own time."""

from collections.abc import Callable
from typing import Protocol

from bridge.bench import Bench
from bridge.clock import Clock
from bridge.measure import finish
from bridge.script.expectations import Outcome, Tally, check
from bridge.script.steps import Expect, Line, Press, Say, Screenshot, Step, Wait, size_of, unroll
from protocol.errors import at


class Stage(Protocol):
    """Where a script plays: in the app, or on the bare bench."""

    def say(self, text: str) -> None: ...

    def judged(self, outcome: Outcome) -> None: ...

    async def press(self, key: str) -> None: ...

    async def screenshot(self, path: str) -> None: ...


class Player:
    def __init__(self, lines: tuple[Line, ...], bench: Bench, on_tick: Callable[[], None]) -> None:
        self.tally = Tally()
        self.size = size_of(lines)
        self.steps_done = 0
        self.line = lines[0]
        self.is_paused = False
        self.bench, self._lines = bench, lines
        self._clock = Clock(bench, on_tick)
        self._began = self._clock.now

    @property
    def elapsed_s(self) -> float:
        return self._clock.now - self._began

    def pause(self) -> None:
        """Holds the script where the pins are. A fade under way finishes."""
        self.is_paused = self._clock.is_paused = True

    def resume(self) -> None:
        self.is_paused = self._clock.is_paused = False

    async def play(self, stage: Stage) -> None:
        self._began = self._clock.start()
        for line, step in unroll(self._lines):
            await self._clock.sit_out_pause()
            self.line = line
            with at(line.place):
                await self._take(step, stage)
            self.steps_done += not isinstance(step, Press)
            await self._clock.tick(0)
        await self._clock.settle()
        await finish(self.bench, self._clock, may_linger=not isinstance(self.line.step, Wait))

    async def _take(self, step: Step, stage: Stage) -> None:
        match step:
            case Wait(seconds):
                await self._clock.wait(seconds)
            case Expect():
                await self._clock.settle()
                self._clock.catch_up()
                outcome = await check(self.line, step, self.bench, self._clock)
                self.tally.add(outcome)
                self.bench.journal.add(outcome.event)
                stage.judged(outcome)
            case Say(text):
                stage.say(text)
            case Screenshot(path):
                await self._clock.settle()
                await stage.screenshot(path)
            case Press(keys):
                for key in (key for key, times in keys for _ in range(times)):
                    self.steps_done += 1
                    await stage.press(key)
                    await self._clock.finish_change()
            case _:
                await self._clock.perform(step)

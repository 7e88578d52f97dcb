"""Plays a script against the bench, in the waveform's own time."""

import asyncio
from collections.abc import Callable
from typing import Protocol

from bridge.bench import Bench
from bridge.faults import AdapterError
from bridge.script.expectations import Outcome, Tally, judge
from bridge.script.steps import (
    Action,
    Expect,
    Fade,
    Line,
    Press,
    Say,
    Screenshot,
    Step,
    Wait,
    size_of,
    unroll,
)
from protocol.errors import at

SETTLE_S = 0.06
"""Longer than any chip takes to follow its pins."""
_LONGEST_TICK_S, _VIRTUAL_TICK_S, _SHORTEST_TICK_S = 0.05, 0.2, 0.002


class Stage(Protocol):
    """Where a script plays: in the app, or on the bare bench."""

    def perform(self, action: Action) -> None: ...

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
        self._lines, self._bench, self._on_tick = lines, bench, on_tick
        self._began = self._cursor = self._now
        self._unsettled = False

    @property
    def elapsed_s(self) -> float:
        return self._now - self._began

    async def play(self, stage: Stage) -> None:
        self._began = self._cursor = self._now
        for line, step in unroll(self._lines):
            self.line = line
            with at(line.place):
                await self._take(step, stage)
            self.steps_done += not isinstance(step, Press)
            await self._tick(0)
        await self._settle()

    async def _take(self, step: Step, stage: Stage) -> None:
        match step:
            case Wait(seconds):
                self._unsettled = False
                await self._wait(seconds)
            case Expect():
                await self._settle()
                self._catch_up()
                outcome = judge(self.line, step, self._bench.status(step.channel))
                self.tally.add(outcome)
                stage.judged(outcome)
            case Say(text):
                stage.say(text)
            case Screenshot(path):
                await self._settle()
                await stage.screenshot(path)
            case Press(keys):
                for key in (key for key, times in keys for _ in range(times)):
                    self.steps_done += 1
                    await stage.press(key)
                    await self._finish_change(0)
            case _:
                stage.perform(step)
                await self._finish_change(step.seconds if isinstance(step, Fade) else 0)

    @property
    def _now(self) -> float:
        return self._bench.backend.position.now

    async def _finish_change(self, takes_s: float) -> None:
        """Waits until a change has reached the pins. A `wait` counts from that moment."""
        backend, began = self._bench.backend, self._now
        await self._until(began + takes_s)
        if not backend.position.idle:
            while not backend.position.idle:
                await self._tick(_SHORTEST_TICK_S)
            self._cursor = backend.position.last_step_at
        else:
            self._cursor = max(self._cursor, began + takes_s)
        self._unsettled = True

    async def _settle(self) -> None:
        """Straight after a change, the chips get time to follow it. After a `wait` they do not."""
        if self._unsettled:
            self._unsettled = False
            await self._wait(SETTLE_S + self._bench.backend.lead_s)
            self._catch_up()

    def _catch_up(self) -> None:
        self._bench.backend.catch_up()
        self._bench.poll()

    async def _wait(self, seconds: float) -> None:
        self._cursor += seconds
        await self._until(self._cursor)

    async def _until(self, time: float) -> None:
        longest = _VIRTUAL_TICK_S if self._bench.backend.virtual_time else _LONGEST_TICK_S
        while (left := time - self._now) > 1e-9:
            await self._tick(min(max(left, _SHORTEST_TICK_S), longest))

    async def _tick(self, seconds: float) -> None:
        await asyncio.sleep(self._bench.backend.pass_time(seconds))
        self._bench.poll()
        self._on_tick()
        if trouble := self._bench.backend.trouble:
            raise AdapterError(trouble)

"""Waits in the waveform's own time, which in a simulation may be virtual."""

import asyncio
from collections.abc import Callable

from bridge.actions import Action, Fade
from bridge.bench import Bench
from bridge.faults import AdapterError, Stopped

SETTLE_S = 0.06
"""Longer than any chip takes to follow its pins."""
_LONGEST_TICK_S, _VIRTUAL_TICK_S, _SHORTEST_TICK_S = 0.05, 0.2, 0.002


class Clock:
    """One caller's place in time. While it waits it polls the bench, and calls `on_tick`."""

    def __init__(self, bench: Bench, on_tick: Callable[[], None] = lambda: None) -> None:
        self._bench, self._on_tick = bench, on_tick
        self._stops = bench.stops
        self._cursor = self.now
        self._unsettled = self.is_paused = False

    @property
    def now(self) -> float:
        return self._bench.backend.position.now

    def start(self) -> float:
        """Makes the next wait count from now."""
        self._cursor = self.now
        return self._cursor

    async def perform(self, action: Action) -> None:
        """Returns once the change is on the pins."""
        self.check()
        self._bench.perform(action)
        await self.finish_change(action.seconds if isinstance(action, Fade) else 0)

    async def finish_change(self, takes_s: float = 0) -> None:
        """Waits until a change has reached the pins. A `wait` counts from that moment."""
        backend, began = self._bench.backend, self.now
        await self._until(began + takes_s)
        if not backend.position.idle:
            while not backend.position.idle:
                await self.tick(_SHORTEST_TICK_S)
            self._cursor = backend.position.last_step_at
        else:
            self._cursor = max(self._cursor, began + takes_s)
        self._unsettled = True

    async def settle(self) -> None:
        """Straight after a change, the chips get time to follow it. After a `wait` they do not."""
        if self._unsettled:
            await self.wait(SETTLE_S + self._bench.backend.lead_s)
            self.catch_up()

    async def follow(self) -> None:
        """Gives the chips that time for a change that another clock made."""
        self._unsettled = True
        await self.settle()

    def catch_up(self) -> None:
        self._bench.backend.catch_up()
        self._bench.poll()

    async def wait(self, seconds: float) -> None:
        self._unsettled = False
        self._cursor += seconds
        while self._cursor - self.now > 1e-9:
            await self.sit_out_pause()
            await self._until(min(self._cursor, self.now + _VIRTUAL_TICK_S))

    async def sit_out_pause(self) -> None:
        """The time that a pause takes is no part of a wait."""
        began = self.now
        while self.is_paused:
            await self.tick(_LONGEST_TICK_S)
        self._cursor += self.now - began

    async def tick(self, seconds: float) -> None:
        await asyncio.sleep(self._bench.backend.pass_time(seconds))
        self._bench.poll()
        self._on_tick()
        self.check()

    def check(self) -> None:
        """Raises if the caller must not go on."""
        if self._bench.stops != self._stops:
            raise Stopped("stopped by an all-off")
        if trouble := self._bench.trouble:
            raise AdapterError(trouble)

    async def _until(self, time: float) -> None:
        longest = _VIRTUAL_TICK_S if self._bench.virtual_time else _LONGEST_TICK_S
        while (left := time - self.now) > 1e-9:
            await self.tick(min(max(left, _SHORTEST_TICK_S), longest))

"""Waits in the time of the pins, which in a simulation may be virtual."""

import asyncio
import math
from collections.abc import Callable
from contextlib import suppress

from bridge.actions import Action, Fade, Inject, Repair
from bridge.bench import Bench
from bridge.faults import AdapterError, Stopped
from bridge.time_limit import TimeLimit

SETTLE_S = 0.06
"""Longer than any chip takes to respond to its pins."""
_LONGEST_TICK_S, _VIRTUAL_TICK_S, _SHORTEST_TICK_S = 0.05, 0.2, 0.002
_LONGEST_SKIP_S = 1000 * 3600.0
_ANSWER_S = 10.0


def _check_limit(limit: TimeLimit, awaited: str) -> None:
    if limit.has_passed():
        raise AdapterError(
            f"the adapter did not {awaited} within {_ANSWER_S:g} s; its outputs are unknown"
        )


class Clock:
    """Times one caller's waits. During a wait, the clock polls the bench and calls `on_tick`."""

    def __init__(self, bench: Bench, on_tick: Callable[[], None] = lambda: None) -> None:
        self._bench, self._on_tick = bench, on_tick
        self._stops = bench.stops
        self.cursor = self.now
        """The time from which the next wait counts."""

    @property
    def now(self) -> float:
        return self._bench.timeline.now

    def start(self) -> None:
        """Makes the next wait count from now."""
        self.cursor = self.now

    async def perform(self, action: Action) -> None:
        """Returns once the change is on the pins."""
        self.check()
        self._bench.perform(action)
        if not isinstance(action, Inject | Repair):
            await self.finish_change(action.seconds if isinstance(action, Fade) else 0)

    async def finish_change(self, takes_s: float = 0) -> None:
        """Waits until the bench's last action is on the pins. A `wait` counts from that moment."""
        timeline, began, limit = self._bench.timeline, self.now, TimeLimit(_ANSWER_S)
        transitions = timeline.last_played.values()
        while (rests_at := max((each.rests_at for each in transitions), default=began)) > self.now:
            if not all(each.is_taken for each in transitions):
                _check_limit(limit, "take the change")
            if rests_at < math.inf:
                await self.tick_towards(rests_at - self.now)
            else:
                await self.tick_towards(max(began + takes_s - self.now, _SHORTEST_TICK_S))
        self.cursor = max(rests_at, began)

    async def confirm(self) -> None:
        """Waits until the adapter has read its pins back, up to the present time."""
        timeline, backend, now = self._bench.timeline, self._bench.backend, self.now
        limit = TimeLimit(_ANSWER_S)
        while timeline.from_stream(backend.checked_s) < now and backend is self._bench.backend:
            _check_limit(limit, "read its pins back")
            await self.tick(_SHORTEST_TICK_S)

    async def wait(self, seconds: float) -> None:
        self.cursor += seconds
        while (left := self.cursor - self.now) > 1e-9:
            await self.tick_towards(left)

    async def tick_towards(self, seconds: float) -> None:
        """One tick of a wait that has `seconds` left."""
        if self._bench.virtual_time:
            # Whole ticks are left out, so later polls, and the faults they find, keep their times.
            quiet_s = min(seconds, self._bench.backend.quiet_s, _LONGEST_SKIP_S)
            ticks = max(1, quiet_s // _VIRTUAL_TICK_S - 1)
            await self.tick(min(seconds + 1e-9, ticks * _VIRTUAL_TICK_S))
        else:
            await self.tick(min(max(seconds, _SHORTEST_TICK_S), _LONGEST_TICK_S))

    async def tick(self, seconds: float) -> None:
        bench = self._bench
        await asyncio.sleep(0 if bench.timeline.is_behind else bench.backend.pass_time(seconds))
        bench.poll()
        self._on_tick()
        self.check()

    def check(self) -> None:
        """Raises if the caller must not go on."""
        if self._bench.stops != self._stops:
            raise Stopped("stopped by an all-off")
        if trouble := self._bench.trouble:
            raise AdapterError(trouble)
        if self._bench.is_aborted:
            self._on_tick()  # if a signal has just aborted the bench, this raises the better error
            raise Stopped("the bench is closing")


async def stop_and_confirm(bench: Bench, settle: bool) -> None:
    """Stops the bench, and returns once the adapter has answered that it played the all-off."""
    bench.stop()
    while not bench.is_aborted:
        with suppress(Stopped):  # by another stop, or by closing, which is then what to wait for
            clock = Clock(bench)
            clock.check()  # with no adapter, the all-off was not sent
            await clock.finish_change()
            if settle:
                await clock.wait(SETTLE_S)
            return await clock.confirm()
    limit = TimeLimit(_ANSWER_S)
    while bench.backend.checked_s < math.inf:
        _check_limit(limit, "confirm that it has closed")
        if bench.trouble:
            raise AdapterError(bench.trouble)
        await asyncio.sleep(_SHORTEST_TICK_S)
        bench.poll()

"""Waiting for the meters. Commands, scripts, the API, `--attach` and the app all wait here.

    await_ready     before anything lights: the meters are set up and have answered
    until_ready     runs `await_ready` for a bench that is opening, and has no event loop yet
    fresh_reading   a reading that begins after the call, for `expect`, `measure` and a sweep
    read_channels   a reading of each channel's present setting, for a status or a verdict
    finish          the end of a run

`_reading_since` is the one wait for a reading. It outlasts a gap of the meter, for as long as
ledbench tries again.
"""

import asyncio
import math
from collections.abc import Collection, Iterable
from contextlib import suppress

from bridge.bench import Bench
from bridge.faults import AdapterError, MeterError, Stopped
from bridge.meter.reading import Reading
from bridge.meter.real_meter import RealMeter
from bridge.playback.clock import Clock

_TICK_S = 0.01
_OTHER_METERS_S = 0.25
"""How much longer the meters of other channels get for their first answer."""
_KEEPS_CHANGING_S = 10.0
"""A wait gives up if somebody else still changes the channel this long after the wait began."""


async def await_ready(
    bench: Bench, clock: Clock, needed: Collection[str], may_fail: Collection[str] = ()
) -> None:
    """Waits until these channels' meters have answered or failed. Raises if a `needed` one fails.

    The other meters then get a moment more, so that a channel which is stuck on is still found.
    With no channels it returns at once, so that no meter delays turning something off.
    """
    awaited, spare_s = {*needed, *may_fail}, _OTHER_METERS_S
    while awaited:
        for meter in bench.meters.real:
            if meter.trouble and meter.chip.name in needed:
                raise MeterError(f"{meter.chip.name}: {meter.faults[0].message}")
        unready = [meter for meter in bench.meters.real if not meter.is_ready]
        if not any(meter.chip.name in awaited for meter in unready):
            spare_s -= _TICK_S
            if not any(spare_s > 0 or meter.has_answered for meter in unready):
                return
        await clock.tick(_TICK_S)


def until_ready(
    bench: Bench,
    needed: Collection[str] = (),
    may_fail: Collection[str] = (),
    limit_s: float = math.inf,
) -> None:
    """If no channel is `needed`, any may be lit later, so it waits for all of the meters."""
    wait = await_ready(bench, Clock(bench), needed, may_fail if needed else bench.board.channels)
    # The run's first step reports a signal or a lost adapter.
    with suppress(TimeoutError, Stopped, AdapterError):
        asyncio.run(asyncio.wait_for(wait, limit_s))


async def fresh_reading(bench: Bench, clock: Clock, name: str) -> Reading:
    """Waits for a fade to end and the current to settle, and then for a reading.

    When it returns, any fault that the reading shows is among the bench's faults.
    """
    reading = await _reading_since(bench, clock, name, bench.meters.of(name).now())
    bench.meters.log(reading, bench.status(name))
    return reading


async def read_channels(
    bench: Bench, clock: Clock, names: Iterable[str], retries: bool = False
) -> None:
    """Gives each real meter time to read the present setting. A failed meter is only a fault."""
    for name in names:
        if not bench.is_simulated and name in bench.meters.channel_meters:
            with suppress(MeterError):
                await _reading_since(bench, clock, name, -math.inf, retries)


async def finish(bench: Bench, clock: Clock, may_stay_lit: bool) -> None:
    """Ends a run. If it `may_stay_lit`, each lit channel stays lit until its meter has read it."""
    if may_stay_lit:
        lit = [name for name, setting in bench.settings.items() if setting.on]
        await read_channels(bench, clock, lit, retries=True)
    await clock.confirm()
    bench.meters.conclude()
    bench.poll()


async def _reading_since(
    bench: Bench, clock: Clock, name: str, since: float, retries: bool = True
) -> Reading:
    meter = bench.meters.channel_meters[name]
    last_change_at = meter.now() + _KEEPS_CHANGING_S
    first_gap_at = math.inf
    while True:
        await clock.tick(_TICK_S)
        if bench.meters.channel_meters.get(name) is not meter:
            raise MeterError(f"{name}: the bench changed its board or its adapter meanwhile")
        if meter.trouble and retries and isinstance(meter, RealMeter) and meter.is_retrying:
            first_gap_at = min(first_gap_at, meter.now())
            if meter.now() <= first_gap_at + meter.queue.gaps.retry_s:
                continue
            meter.queue.gaps.give_up()  # it comes back, but never for a whole reading
            bench.poll()
        if meter.trouble:
            tried = ""
            if first_gap_at < math.inf:
                tried = f". ledbench tried again for {meter.now() - first_gap_at:.0f} s"
            raise MeterError(f"{name}: {meter.trouble}{tried}")
        if (reading := meter.confirmed_reading) and reading.began >= since:
            return reading
        if meter.changed_at > last_change_at:
            raise MeterError(
                f"{name}: no reading in {_KEEPS_CHANGING_S:g} s, because the channel keeps "
                "changing; a reading needs a steady setting"
            )

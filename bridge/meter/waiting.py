"""Waiting for a channel's meter."""

from contextlib import suppress

from bridge.bench import Bench
from bridge.faults import MeterError
from bridge.meter.reading import Reading
from bridge.playback.clock import Clock

_TICK_S = 0.01


async def measure(bench: Bench, clock: Clock, name: str) -> float:
    """The amperes in one string, from a reading that begins after this call."""
    return (await fresh_reading(bench, clock, name)).current_a


async def fresh_reading(bench: Bench, clock: Clock, name: str) -> Reading:
    """Waits out a fade and the settling. By its return, the bench has any fault that it shows."""
    if name not in bench.meters.channel_meters:
        raise MeterError(f"{name} has no meter; give the board a [channels.{name}.meter] table")
    reading = await _reading_since(bench, clock, name, bench.meters.channel_meters[name].now())
    bench.meters.log(reading)
    return reading


async def follow(bench: Bench, clock: Clock, name: str) -> None:
    """Gives a real meter the time to read the present setting. Its failure is only a fault."""
    if not bench.is_simulated and name in bench.meters.channel_meters:
        with suppress(MeterError):
            await _reading_since(bench, clock, name, float("-inf"))


async def finish(bench: Bench, clock: Clock, may_linger: bool) -> None:
    """Ends a run. One that gave no time for its last setting stays lit until that has been read."""
    for name, setting in bench.settings.items():
        if may_linger and setting.on:
            await follow(bench, clock, name)
    bench.meters.conclude()
    await clock.confirm()
    bench.poll()


async def _reading_since(bench: Bench, clock: Clock, name: str, since: float) -> Reading:
    channel_meter = bench.meters.channel_meters[name]
    while True:
        await clock.tick(_TICK_S)
        if bench.meters.channel_meters.get(name) is not channel_meter:
            raise MeterError(f"{name}: the bench changed its board or its adapter meanwhile")
        if channel_meter.trouble:
            raise MeterError(f"{name}: {channel_meter.trouble}")
        if (
            channel_meter.reading
            and channel_meter.reading.began >= since
            and not channel_meter.suspect
        ):
            return channel_meter.reading

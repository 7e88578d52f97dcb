"""Stops a fade where it is, when whoever began it has gone."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress

from bridge.actions import Fade, Set
from bridge.bench import Bench
from bridge.faults import AdapterError, Stopped
from bridge.playback.clock import SETTLE_S, Clock
from bridge.records.journal import Event
from protocol.values import Assignment


def stop_fades(bench: Bench, names: Iterable[str]) -> None:
    """Keeps each of these channels at its present brightness, if the channel is fading."""
    values = tuple(
        Assignment(name, "value", bench.rules.stop_of_fade(name, bench.settings, now.share))
        for name in names
        if (now := bench.status(name).setting) != bench.settings[name]
    )
    if values:
        bench.perform(Set(values))


@asynccontextmanager
async def stopping_fades_if_cancelled(bench: Bench, steps: Iterable[object]) -> AsyncIterator[None]:
    """Stops only the fades among `steps`. Another caller's fade goes on, even an equal one."""
    own = {id(step) for step in steps if isinstance(step, Fade)}
    fading: set[str] = set()

    def hear(event: Event) -> None:
        if isinstance(event.action, Fade):
            names = {each.channel for each in event.action.assignments}
            fading.difference_update(names)
            if id(event.action) in own:
                fading.update(names)

    with bench.journal.listening(hear):
        try:
            yield
        except asyncio.CancelledError:
            if own:
                with suppress(AdapterError, Stopped):  # the outputs are low then
                    clock = Clock(bench)
                    await clock.tick(0)
                    stop_fades(bench, sorted(fading))
                    # A script's next fade may be in the adapter's queue already.
                    await clock.wait(bench.backend.lead_s + SETTLE_S)
                    stop_fades(bench, sorted(fading))
            raise

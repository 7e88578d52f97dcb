"""The measuring loop of a sweep."""

from collections.abc import Awaitable, Callable
from contextlib import suppress

from bridge.actions import Set
from bridge.bench import Bench
from bridge.faults import AdapterError, Source, Stopped
from bridge.meter.reading import Reading
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import await_ready, fresh_reading
from bridge.records.verdict import Purpose, Verdict
from bridge.sweep.curves import Point, Sweep, setting_name
from bridge.sweep.sweep_plan import SweepPlan, action_for
from protocol.chips.base import Chip, Setting
from protocol.units import HERTZ, show
from protocol.values import Assignment

AskPerson = Callable[[Chip, Setting, str, Clock], Awaitable[Reading]]
"""Gets a reading from a hand-held meter. The text names the point."""


class SweepRun:
    """One sweep on a bench. However `measure` ends, `sweep` has the points measured so far."""

    def __init__(self, bench: Bench, plan: SweepPlan, ask: AskPerson | None = None) -> None:
        """Raises InputError if any setting would be refused. Moves no pin."""
        self._bench, self._chip, self._ask = bench, plan.chip, ask
        self.settings = plan.settings(bench.rules)
        source = Source.SIMULATED if bench.is_simulated else Source.OBSERVED
        self.sweep = Sweep(
            plan.chip.name,
            source,
            part=plan.chip.part,
            planned=len(self.settings),
            by_hand=ask is not None,
        )
        self.progress_text = ""
        """Names the point that is being measured."""

    async def measure(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """The LEDs stay lit from one point to the next, and are turned off at the end.

        To stop early, cancel the task or stop the bench.
        """
        bench, chip, clock = self._bench, self._chip, Clock(self._bench, on_tick)
        setting = None
        try:
            with bench.meters.sweeping(chip.name):
                for setting in self.settings:
                    self.sweep.points.append(await self._measure_point(setting, clock))
        finally:
            # A setting that another program has made is left alone.
            if bench.settings.get(chip.name) == setting and not bench.is_aborted:
                bench.perform(Set((Assignment(chip.name, "value", 0),)))

    async def measure_with_meter(self, verdict: Verdict) -> None:
        """`measure` on a bench that stays open. Returns once the channel is off on the pins."""
        bench, name, clock = self._bench, self._chip.name, Clock(self._bench)
        await await_ready(bench, clock, [name])
        if bench.meters.of(name).faults:  # an earlier sweep's fault may have ended
            await fresh_reading(bench, clock, name)
        verdict.purpose = Purpose.OWN_CHECKS
        with verdict.watching(bench):
            try:
                await self.measure()
            finally:
                with suppress(AdapterError, Stopped):
                    await clock.finish_change()
                    await clock.confirm()

    async def _measure_point(self, setting: Setting, clock: Clock) -> Point:
        bench, sweep, chip = self._bench, self.sweep, self._chip
        name = setting_name(setting.share, chip.level(setting.share))
        text = f"point {len(sweep.points) + 1} of {sweep.planned}: {name}"
        if setting.frequency:
            text += f" at {show(setting.frequency, HERTZ, 7)}"
        self.progress_text = text
        await clock.perform(action_for(chip, setting))
        if self._ask:
            reading = await self._ask(chip, setting, text, clock)
            bench.meters.log(reading, bench.status(reading.chip.name))
        else:
            reading = await fresh_reading(bench, clock, chip.name)
        if not reading.setting == bench.settings[chip.name] == setting:
            raise Stopped(f"stopped: another program changed {chip.name}")
        return Point.of(reading)

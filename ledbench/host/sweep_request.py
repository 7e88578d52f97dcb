"""The bench's side of `Channel.sweep`."""

from contextlib import suppress

from bridge.bench import Bench
from bridge.faults import AdapterError, MeterError, Stopped
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import await_ready, fresh_reading
from bridge.records.verdict import Verdict
from bridge.sweep.measure import SweepRun
from bridge.sweep.plan import Names, SweepPlan, parse_plan
from ledbench.reports.record import Record
from protocol.chips.base import Chip
from protocol.errors import InputError

_ARGUMENTS = Names("start", "stop", "points", "frequencies")


async def answer_sweep(
    bench: Bench, name: str, arguments: object, verdict: Verdict, record: Record
) -> object:
    chip, clock = bench.board.channel(name), Clock(bench)
    run = SweepRun(bench, _plan(chip, arguments))
    if not bench.status(chip.name).has_meter:
        raise MeterError(
            f"{chip.name} has no meter; give the board a [channels.{chip.name}.meter] table"
        )
    await await_ready(bench, clock, [chip.name])
    if any(fault.channel == chip.name for fault in bench.meters.faults()):
        await fresh_reading(bench, clock, chip.name)  # an earlier sweep's fault may have ended
    verdict.judges_lit_time = False
    with verdict.watching(bench):
        try:
            await run.measure()
        finally:
            with suppress(AdapterError, Stopped):  # the call returns once the pins are low
                await clock.finish_change()
                await clock.confirm()
    run.sweep.conclude(verdict, record.of_bench(bench).as_json())
    return {"json": run.sweep.as_json(), "message": run.sweep.as_message()}


def _plan(chip: Chip, arguments: object) -> SweepPlan:
    match arguments:
        case [str() | None as first, str() | None as last, str() | None as points, list(hertz)]:
            return parse_plan(chip, first, last, points, list(map(str, hertz)), _ARGUMENTS)
    raise InputError("the running bench does not know these arguments of a sweep")

"""The bench's side of `Channel.sweep`."""

from bridge.bench import Bench
from bridge.records.verdict import Verdict
from bridge.sweep.measure import SweepRun
from bridge.sweep.sweep_plan import Names, SweepPlan, parse_plan
from ledbench.reports.record import Record
from protocol.chips.base import Chip
from protocol.errors import InputError

_ARGUMENTS = Names("start", "stop", "points", "frequencies")


async def answer_sweep(
    bench: Bench, name: str, arguments: object, verdict: Verdict, record: Record
) -> object:
    run = SweepRun(bench, _plan(bench.board.channel(name), arguments))
    await run.measure_with_meter(verdict)
    run.sweep.conclude(verdict, record.of_bench(bench).as_json())
    return {"json": run.sweep.as_json(), "message": run.sweep.as_message()}


def _plan(chip: Chip, arguments: object) -> SweepPlan:
    match arguments:
        case [str() | None as first, str() | None as last, str() | None as points, list(hertz)]:
            return parse_plan(chip, first, last, points, list(map(str, hertz)), _ARGUMENTS)
    raise InputError("the running bench does not know these arguments of a sweep")

"""ledbench sweep: a channel's LED current against its setting."""

import argparse
import sys
from pathlib import Path

from bridge import files
from bridge.bench import Bench
from bridge.faults import Kind, Source, Stopped
from bridge.link import IDEAL
from bridge.meter.waiting import fresh_reading
from bridge.playback.clock import Clock
from bridge.settings import Rules
from bridge.sweep.curves import Point, Sweep, name_of
from bridge.sweep.plan import action_for, parse_plan
from ledbench.cli import hand_meter
from ledbench.host.session import Options, Session
from ledbench.reports import output
from ledbench.reports.exits import Exit
from ledbench.reports.run_report import incident_line
from ledbench.reports.sweep_text import as_text
from protocol.chips.base import Chip, Setting
from protocol.errors import InputError
from protocol.units import HERTZ, show

_PICTURES = (".svg", ".png", ".pdf")
_TOLD_ELSEWHERE = (Kind.NO_CURRENT, Kind.WRONG_CURRENT, Kind.METER, Kind.ADAPTER)
"""Faults that the points, or the error that ends the sweep, already tell of."""


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    chip = board.channel(args.channel)
    plan = parse_plan(chip, vars(args)["from"], args.to, args.points, args.frequency or [])
    plan.settings(Rules(board, IDEAL, bool(args.force)))
    if args.plot is not None and Path(args.plot).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot: {args.plot}: the name must end in {', '.join(_PICTURES)}")
    outputs = [(name, True) for name in (args.csv, args.plot, args.vcd, args.log)]
    files.check_outputs(outputs, (board.name,))
    session, sweep = Session("ledbench sweep", Options.of(vars(args)), board), None
    try:
        with session.open_headless(virtual_time=True) as bench:
            settings = plan.settings(bench.rules)
            sweep = _prepare(bench, chip, len(settings))
            session.run(_visit(sweep, settings, session))
    finally:
        if sweep:
            _report(sweep, session, args)
    return Exit.DONE if sweep.passed and not session.verdict.failures else Exit.FAILED


def _prepare(bench: Bench, chip: Chip, planned: int) -> Sweep:
    by_hand = not bench.status(chip.name).has_meter
    if by_hand and not (output.is_terminal(sys.stdin) and output.is_terminal(sys.stderr)):
        raise InputError(
            f"{chip.name} has no meter, and there is no terminal at which to ask for readings. "
            f"Give the board a [channels.{chip.name}.meter] table, or use ssh -t, or --sim"
        )
    bench.meters.wait_until_ready(needed=[chip.name])
    if by_hand:
        output.note(hand_meter.INSTRUCTIONS)
    return Sweep(
        chip, Source.SIMULATED if bench.is_simulated else Source.OBSERVED, planned, by_hand
    )


async def _visit(sweep: Sweep, settings: list[Setting], session: Session) -> None:
    """Goes straight from each setting to the next, so the LEDs stay lit."""
    bench, chip, place = session.bench, sweep.chip, ""

    def on_tick() -> None:
        session.watch.check()
        if not sweep.by_hand:
            progress.show(len(sweep.points) / sweep.planned, place)

    clock = Clock(bench, on_tick)
    with output.ProgressBar() as progress:
        for number, setting in enumerate(settings, 1):
            place = f"point {number} of {sweep.planned}: {name_of(chip, setting.share)}"
            if setting.frequency:
                place += f" at {show(setting.frequency, HERTZ, 7)}"
            await clock.perform(action_for(chip, setting))
            if sweep.by_hand:
                reading = await hand_meter.ask(chip, setting, place, clock)
                bench.meters.log(reading)
            else:
                reading = await fresh_reading(bench, clock, chip.name)
            if not reading.setting == bench.settings[chip.name] == setting:
                raise Stopped(f"stopped: another program changed {chip.name}")
            sweep.points.append(Point(reading))


def _report(sweep: Sweep, session: Session, args: argparse.Namespace) -> None:
    """The points go to the screen even if a file cannot take them."""
    try:
        if args.csv is not None:
            files.write(args.csv, sweep.as_csv(), overwrite=True)
    finally:
        for incident in session.verdict.incidents:
            fault = incident.fault
            is_told = fault.kind in _TOLD_ELSEWHERE and fault.channel in (sweep.chip.name, None)
            if not is_told or sweep.passed:
                output.note(incident_line(incident))
        if args.json:
            output.result_json(sweep.as_json())
            output.note("\n".join(sweep.findings()))
        else:
            output.result(as_text(sweep))
    if args.plot is not None:
        from ledbench.reports.sweep_plot import draw

        with files.file_errors(args.plot):
            draw(sweep, Path(args.plot).expanduser())

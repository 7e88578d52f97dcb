"""ledbench sweep: a channel's LED current against its setting."""

import argparse
from contextlib import ExitStack

from bridge import files
from bridge.bench import Bench
from bridge.faults import Kind
from bridge.link import IDEAL
from bridge.outputs import SWEEP_CSV, Output
from bridge.playback.meter_wait import until_ready
from bridge.records.verdict import Purpose
from bridge.settings import Rules
from bridge.sweep.curves import Sweep
from bridge.sweep.measure import SweepRun
from bridge.sweep.sweep_plan import SweepPlan, parse_plan
from ledbench.cli import hand_meter
from ledbench.host.session import Options, Session
from ledbench.reports import output
from ledbench.reports.run_report import incident_line
from ledbench.reports.sweep_files import allow_picture, write_picture
from ledbench.reports.sweep_text import as_text
from protocol.chips.base import Chip
from protocol.errors import InputError

_REPORTED_ELSEWHERE = (Kind.NO_CURRENT, Kind.WRONG_CURRENT, Kind.METER, Kind.ADAPTER)
"""Faults that the points, or the error that ends the sweep, already report."""


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    chip = board.channel(args.channel)
    plan = parse_plan(chip, vars(args)["from"], args.to, args.points, args.frequency or [])
    plan.settings(Rules(board, IDEAL, bool(args.force)))
    session, sweep = Session("ledbench sweep", Options.of(vars(args)), board), None
    csv = session.allow_output(args.csv, SWEEP_CSV)
    plot = None if args.plot is None else allow_picture(session.guard, args.plot)
    session.has_result = lambda: bool(sweep and sweep.points)
    session.check_for_hardware = lambda: _check_for_readings(chip)
    session.verdict.purpose = Purpose.OWN_CHECKS
    with session.concluding():
        try:
            with session.open_headless(virtual_time=True) as bench:
                run = _prepare(bench, plan)
                sweep = run.sweep
                _measure(run, session)
        finally:
            if sweep:
                sweep.conclude(session.verdict, session.record.as_json())
                _report(sweep, session, bool(args.json), csv, plot)
    return session.verdict.status


def _check_for_readings(chip: Chip) -> None:
    if not chip.meter and not output.has_terminal():
        raise InputError(
            f"{chip.name} has no meter, and there is no terminal at which to ask for readings. "
            f"Give the board a [channels.{chip.name}.meter] table, or use ssh -t, or --sim"
        )


def _prepare(bench: Bench, plan: SweepPlan) -> SweepRun:
    by_hand = not bench.status(plan.chip.name).has_meter
    run = SweepRun(bench, plan, hand_meter.ask if by_hand else None)
    until_ready(bench, needed=[plan.chip.name])
    if by_hand:
        output.note(hand_meter.INSTRUCTIONS)
    return run


def _measure(run: SweepRun, session: Session) -> None:
    def on_tick() -> None:
        session.signals.check()
        if not run.sweep.by_hand:
            progress.show(len(run.sweep.points) / run.sweep.planned, run.progress_text)

    with output.ProgressBar() as progress:
        session.run(run.measure(on_tick=on_tick))


def _report(
    sweep: Sweep, session: Session, as_json: bool, csv: Output | None, plot: Output | None
) -> None:
    """Each output is written even if another fails. With no points, earlier files are kept."""
    with ExitStack() as outputs:  # runs them from the last to the first
        if plot and sweep.points:
            outputs.callback(_write_plot, sweep, plot)
        outputs.callback(_print, sweep, session, as_json)
        if csv and sweep.points:
            outputs.callback(_write_csv, sweep, csv)


def _print(sweep: Sweep, session: Session, as_json: bool) -> None:
    for incident in session.verdict.faults.incidents:
        fault = incident.fault
        is_reported = fault.kind in _REPORTED_ELSEWHERE and fault.channel in (sweep.channel, None)
        if not is_reported or sweep.passed:
            output.note(incident_line(incident))
    if as_json:
        output.result_json(sweep.as_json())
        output.note("\n".join([*sweep.findings(), session.verdict.line]))
    else:
        output.result(f"{as_text(sweep)}\n{session.verdict.line}")


def _keep_earlier(sweep: Sweep, file: Output) -> None:
    if len(sweep.points) < sweep.planned and (copy := file.copy_earlier()):
        output.warn(f"this sweep is incomplete; the earlier {file.name} is now {copy}")


def _write_csv(sweep: Sweep, csv: Output) -> None:
    _keep_earlier(sweep, csv)
    csv.write(sweep.as_csv())


def _write_plot(sweep: Sweep, plot: Output) -> None:
    _keep_earlier(sweep, plot)
    output.warn(*write_picture([sweep], plot))

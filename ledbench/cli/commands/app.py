"""ledbench, with no command: the app."""

import argparse
import gc
from contextlib import ExitStack, closing

from bridge import files
from bridge.faults import Stopped
from bridge.ftdi.connect import Undecided
from bridge.origin import Actor, Origin
from bridge.records.verdict import Purpose
from bridge.script.key_names import parse_keys
from bridge.script.parser import parse_script
from bridge.script.player import Player
from bridge.script.recorder import Recorder
from bridge.script.steps import Expect, Line, Press, written_steps
from bridge.simulator import Simulator
from ledbench.host.session import Options, Session
from ledbench.imports import lasting_imports
from ledbench.reports import exits, output
from ledbench.reports.run_report import Report
from protocol.board.board_file import Board
from protocol.errors import InputError, at
from tui.terminal.guard import guarding_terminal


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    lines: tuple[Line, ...] = ()
    if args.keys is not None:
        with at("--keys"):
            lines += (Line("--keys", 1, args.keys, Press(parse_keys(args.keys))),)
    if args.script is not None:
        lines += parse_script(files.read(args.script), args.script, board)
    return open_app(args, board, lines)


def open_app(
    args: argparse.Namespace, board: Board, lines: tuple[Line, ...], is_tour: bool = False
) -> int:
    session = Session("ledbench", Options.of(vars(args)), board, lines, args.script)
    if not output.has_terminal():
        raise InputError(
            "the app needs a terminal (over SSH, use ssh -t). "
            "Without one, use `ledbench run SCRIPT` or `ledbench set CHANNEL=VALUE`"
        )
    session.verdict.purpose = Purpose.MANUAL if args.script is None else Purpose.TEST
    with session.concluding():
        _run_app(args, session, is_tour)
    return session.verdict.status


def _run_app(args: argparse.Namespace, session: Session, is_tour: bool) -> None:
    session.start_adapter_search()  # while Textual loads
    with lasting_imports():
        from tui.app import BenchApp

    board, lines, verdict = session.board, session.script.lines, session.verdict
    must_ask = False
    try:
        backend = session.connect()
    except Undecided:
        if lines:  # the picker would take the script's keys
            raise
        backend, must_ask = Simulator(board, "no adapter chosen"), True
    with ExitStack() as stack:
        bench = stack.enter_context(session.open(backend, wait_for_ready=bool(lines)))
        player = Player(lines, bench, session.signals.check) if lines else None
        bench.journal.own_origin = Origin(Actor("key"))
        verdict.actor = player and player.actor
        for text in (*session.script.warnings(), *session.script.meter_warnings(bench)):
            bench.log(f"warning: {text}")
        if player:
            session.requests.follow(player, verdict)
        app = BenchApp(bench, session.signals, player, is_tour=is_tour, must_ask=must_ask)
        app.app_state.record = lambda: session.record.begun_now().as_json()
        session.warn = lambda text: app.notify(text, severity="warning", markup=False)
        if session.recording:
            stack.enter_context(closing(Recorder(session.recording, bench)))
        with guarding_terminal() as dismiss_guard:
            gc.freeze()  # a garbage collection of all the imported objects would delay a key
            session.run(app.run_async())
            if app.terminal and app.terminal.is_restored:
                dismiss_guard()
        report = Report(bench, verdict, session.record, player.tally if player else None)
    try:
        app.raise_failure()
    except exits.FORESEEN as error:
        verdict.end(error)
    # Quitting is not a failure if the script tests nothing, as in a demo.
    has_expect = any(isinstance(step, Expect) for step in written_steps(lines))
    if verdict.is_test and (bench.stops or has_expect) and not app.script_ran_to_end:
        verdict.end(verdict.error or Stopped(f"{args.script} was stopped before its end"))
    if args.json:
        output.result_json(report.as_json())
    _summarize(report)


def _summarize(report: Report) -> None:
    """Without a script nothing was being tested, and the user has seen the faults."""
    verdict = report.verdict
    for text in report.failures if verdict.is_test else report.unmet:
        output.note(text)
    exits.tell(verdict.error)
    if verdict.is_test:
        if report.tally.outcomes:
            output.note(f"expectations: {report.tally_text}")
        output.note(verdict.line)

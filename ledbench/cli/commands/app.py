"""ledbench, with no command: the app."""

import argparse
import gc
import sys
from contextlib import ExitStack, closing

from bridge import files
from bridge.faults import Stopped
from bridge.ftdi.connect import Undecided
from bridge.script.keys import parse_keys
from bridge.script.parser import parse_script
from bridge.script.player import Player
from bridge.script.recorder import Recorder
from bridge.script.steps import Expect, Line, Press, written_steps
from bridge.simulator import Simulator
from ledbench.host.session import Options, Session
from ledbench.reports import exits, output
from ledbench.reports.exits import Exit
from ledbench.reports.run_report import Report, incident_line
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
    if not (output.is_terminal(sys.stdin) and output.is_terminal(sys.stderr)):
        raise InputError(
            "the app needs a terminal (over SSH, use ssh -t). "
            "Without one, use `ledbench run SCRIPT` or `ledbench set CHANNEL=VALUE`"
        )
    session.start_adapter_search()  # while Textual loads
    from tui.app import BenchApp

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
        for text in session.script.warnings():
            bench.log(f"warning: {text}")
        app = BenchApp(bench, session.signals, player, is_tour=is_tour, must_ask=must_ask)
        session.warn = lambda text: app.notify(text, severity="warning", markup=False)
        if session.recording:
            stack.enter_context(closing(Recorder(session.recording, bench)))
        with guarding_terminal() as dismiss_guard:
            gc.freeze()  # a garbage collection of all the imported objects would delay a key
            session.run(app.run_async())
            if app.terminal and app.terminal.is_restored:
                dismiss_guard()
        report = Report(bench, session.verdict)
    if args.json:
        output.result_json(report.as_json())
    try:
        app.raise_failure()
    except exits.FORESEEN as error:
        report.error = error
    # Quitting is not a failure if the script tests nothing, as in a demo.
    has_expect = any(isinstance(step, Expect) for step in written_steps(lines))
    is_test = args.script is not None and (bench.stops or has_expect)
    if is_test and not app.script_ran_to_end:
        report.error = report.error or Stopped(f"{args.script} was stopped before its end")
    report.tally = player.tally if player else None
    return _conclude(report, judges_faults=args.script is not None)


def _conclude(report: Report, judges_faults: bool) -> int:
    """Without a script nothing was being tested, and the user has seen the faults."""
    failures = (
        [each.report for each in report.tally.outcomes if not each.passed] if report.tally else []
    )
    if judges_faults:
        failures += map(incident_line, report.verdict.failures)
    for text in filter(None, [*failures, exits.tell(report.error)]):
        output.note(text)
    if not judges_faults:
        return exits.status_of(report.error) if report.error else Exit.DONE
    if report.tally and report.tally.outcomes:
        output.note(f"expectations: {report.tally_text}")
    return report.status

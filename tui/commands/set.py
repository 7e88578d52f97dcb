"""ledbench set: a script of one step and a wait."""

import argparse
import math

from protocol.errors import InputError, at
from protocol.values import parse_assignments
from tui import files, output
from tui.exits import Exit
from tui.report import Report
from tui.script.headless import Headless
from tui.script.parser import parse_duration
from tui.script.steps import Line, Set, Wait
from tui.session import Session


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    text, hold = " ".join(args.values), getattr(args, "for")
    lines: tuple[Line, ...] = (Line("set", 1, text, Set(parse_assignments(text, board))),)
    if hold is not None:
        with at("--for"):
            lines += (Line("--for", 1, hold, Wait(parse_duration(hold))),)
    elif not args.keep:
        lines += (Line("set", 1, "", Wait(math.inf)),)
    session = Session(args, board, lines)
    if args.keep and session.streamed:
        raise InputError(
            f"--keep: {next(iter(session.streamed))} needs PWM, which cannot outlive ledbench; "
            "only a level or a steady 100% can be kept"
        )
    report = None
    try:
        with session.open_headless(virtual_time=hold is not None or args.keep) as bench:
            try:
                Headless(lines, bench, session.watch).play()
            finally:
                report = Report(bench)
            session.keep = bool(args.keep)
    finally:
        if report and args.json:
            output.result_json(report.as_json())
        elif report:
            output.result(report.as_text())
    return Exit.DONE

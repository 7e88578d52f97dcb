"""ledbench set: a script of one step and a wait."""

import argparse
import math

from bridge import files
from bridge.actions import Set
from bridge.script.parser import parse_duration
from bridge.script.steps import Line, Wait
from ledbench.host.run_script import play
from ledbench.host.session import Options, Session
from protocol.errors import InputError, at
from protocol.values import parse_assignments


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    text, hold = " ".join(args.values), getattr(args, "for")
    lines: tuple[Line, ...] = (Line("set", 1, text, Set(parse_assignments(text, board))),)
    if hold is not None:
        with at("--for"):
            lines += (Line("--for", 1, hold, Wait(parse_duration(hold))),)
    elif not args.keep:
        lines += (Line("set", 1, "", Wait(math.inf)),)
    session = Session("ledbench set", Options.of(vars(args)), board, lines)
    if args.keep and session.streamed:
        raise InputError(
            f"--keep: {next(iter(session.streamed))} needs PWM, which cannot outlive ledbench; "
            "only a level or a steady 100% can be kept"
        )
    is_timed = hold is not None or bool(args.keep)
    return play(session, as_json=args.json, virtual_time=is_timed, keep=bool(args.keep))

"""ledbench set: a script of one step and a wait."""

import argparse

from bridge import files
from bridge.script.set_command import parse_set
from ledbench.host.run_script import play
from ledbench.host.session import Options, Session
from protocol.errors import InputError


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    duration = getattr(args, "for")
    lines = parse_set(" ".join(args.values), duration, board, until_stopped=not args.keep)
    session = Session("ledbench set", Options.of(vars(args)), board, lines)
    needs_pwm = session.script.rules.pwm_frequencies(session.script.end)
    if args.keep and needs_pwm:
        raise InputError(
            f"--keep: {next(iter(needs_pwm))} needs PWM, which cannot outlive ledbench; "
            "only a level or a steady 100% can be kept"
        )
    is_timed = duration is not None or bool(args.keep)
    return play(session, as_json=args.json, virtual_time=is_timed, keep=bool(args.keep))

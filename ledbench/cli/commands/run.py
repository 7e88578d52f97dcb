"""ledbench run: a script, without a screen."""

import argparse
import re
from contextlib import ExitStack

from bridge import files
from bridge.script.parser import parse_script
from ledbench.host.run_script import play
from ledbench.host.session import Options, Session
from ledbench.reports.junit import reporting
from protocol.errors import InputError, quote


def main(args: argparse.Namespace) -> int:
    name = "stdin" if args.file == "-" else args.file
    with ExitStack() as last, reporting(args, name) as junit:
        board, size = files.load_board(args.board), _parse_size(args.size or "80x24")
        lines = parse_script(files.read(args.file), name, board)
        session = Session("ledbench run", Options.of(vars(args)), board, lines, args.file)
        last.enter_context(session.concluding())  # the log ends after the JUnit file is written
        return play(session, junit, as_json=args.json, size=size)


def _parse_size(text: str) -> tuple[int, int]:
    if (match := re.fullmatch(r"([1-9][0-9]{1,2})x([1-9][0-9]{1,2})", text.lower())) is None:
        raise InputError(f"--size: {quote(text)} is not columns and rows, such as 120x40")
    return int(match[1]), int(match[2])

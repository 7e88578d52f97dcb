"""ledbench completion: a script that teaches a shell the commands and their options."""

import argparse
import sys

import shtab

from ledbench.cli.grammar import COMMANDS, FILE_METAVARS
from ledbench.cli.options import build_parsers
from ledbench.reports.exits import Exit
from protocol.chips import PARTS


def main(args: argparse.Namespace) -> int:
    parsers = build_parsers()
    for action in (action for parser in parsers.values() for action in parser._actions):
        if action.metavar in FILE_METAVARS:
            vars(action)["complete"] = shtab.FILE
        elif action.dest in ("part", "topic"):
            action.choices = list(PARTS if action.dest == "part" else COMMANDS)
    sys.stdout.write(shtab.complete(parsers[None], args.shell))
    return Exit.DONE

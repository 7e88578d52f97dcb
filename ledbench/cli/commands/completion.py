"""ledbench completion: a script that teaches a shell the commands and their options."""

import argparse
import sys

import shtab

from ledbench.cli.arguments import build_parsers
from ledbench.cli.grammar import COMMANDS, FILE_METAVARS
from protocol.chips import PARTS


def main(args: argparse.Namespace) -> None:
    parsers = build_parsers()
    for action in (action for parser in parsers.values() for action in parser._actions):
        if action.metavar in FILE_METAVARS:
            vars(action)["complete"] = shtab.FILE
        elif action.dest in ("part", "topic"):
            action.choices = list(PARTS if action.dest == "part" else COMMANDS)
    sys.stdout.write(shtab.complete(parsers["app"], args.shell))

"""ledbench help: the same as --help."""

import argparse

from ledbench.cli.grammar import COMMANDS
from ledbench.cli.options import build_parsers
from ledbench.reports import output
from ledbench.reports.exits import Exit
from protocol.errors import choose


def main(args: argparse.Namespace) -> int:
    topic = args.topic and choose("command", args.topic, COMMANDS)
    output.result(build_parsers()[topic or None].format_help().rstrip())
    return Exit.DONE

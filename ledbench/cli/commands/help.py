"""ledbench help: the same as --help."""

import argparse

from ledbench.cli.arguments import build_parsers
from ledbench.cli.grammar import COMMANDS
from ledbench.reports import output
from protocol.errors import choose


def main(args: argparse.Namespace) -> None:
    topic = choose("command", args.topic, COMMANDS) if args.topic else "app"
    output.result(build_parsers()[topic].format_help().rstrip())

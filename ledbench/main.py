"""The entry point. A command's module is imported only when it runs, to keep start-up short."""

import sys
from importlib import import_module

from ledbench import __version__
from ledbench.imports import lasting_imports
from ledbench.platforms import unsupported


def main(words: list[str] | None = None) -> int:
    if reason := unsupported():  # before anything is imported that needs POSIX
        print(f"ledbench: {reason}", file=sys.stderr)
        return 2
    with lasting_imports():
        from bridge.signals import raise_on_signals
        from ledbench.reports import exits, output

    try:
        with raise_on_signals():
            return _dispatch(sys.argv[1:] if words is None else words)
    except exits.FORESEEN as error:
        exits.tell(error)
        return exits.status_of(error)
    finally:
        output.finish()


def _dispatch(words: list[str]) -> int:
    from ledbench.cli.arguments import parse_arguments
    from ledbench.reports import output
    from protocol.errors import InputError

    try:
        args = parse_arguments(words)
    except InputError as error:
        from ledbench.reports.junit import supersede

        supersede(words, error)
        raise
    if args.version:
        output.result(f"ledbench {__version__}")
        return 0
    name = "attach" if args.attach else args.command or "app"
    with lasting_imports():
        command = import_module(f"ledbench.cli.commands.{name}")
    return int(command.main(args) or 0)  # only a command that judges something returns a status

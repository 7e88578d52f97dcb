"""The entry point. A command's module is imported only when it runs, to keep start-up short."""

import sys
from importlib import import_module

from bridge.faults import AdapterError
from bridge.signals import Interrupted, raise_on_signals
from ledbench.cli import output
from ledbench.cli.exits import Exit
from ledbench.cli.options import parse_arguments
from protocol.errors import InputError


def main(words: list[str] | None = None) -> int:
    try:
        with raise_on_signals():
            args = parse_arguments(sys.argv[1:] if words is None else words)
            if args.version:
                from importlib.metadata import version

                output.result(f"ledbench {version('ledbench')}")
                return Exit.DONE
            return int(import_module(f"ledbench.commands.{args.command or 'app'}").main(args))
    except InputError as error:
        output.note(f"ledbench: {error}")
        return Exit.BAD_INPUT
    except AdapterError as error:
        output.note(f"ledbench: {error}")
        return Exit.ADAPTER
    except Interrupted as interruption:
        return interruption.status
    finally:
        output.finish()

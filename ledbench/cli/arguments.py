"""Reads the command line, and writes its help."""

import argparse
import re
from functools import cache
from textwrap import fill
from typing import NoReturn

from ledbench.cli import grammar
from ledbench.cli.grammar import APP, COMMANDS, OPTIONS
from protocol.errors import InputError, quote, unknown


class _Parser(argparse.ArgumentParser):
    def declare(self, name: str) -> None:
        """Makes this the parser of a command, or of "app"."""
        self._name, command = name, COMMANDS.get(name, APP)
        self.description = f"{command.summary[0].upper()}{command.summary[1:]}."
        self.allow_abbrev, self.formatter_class = False, argparse.RawDescriptionHelpFormatter
        if command.argument:
            self.add_argument(**command.argument)
        # With no defaults here, `ledbench --sim set ...` keeps its --sim.
        for option in command.options.split():
            self.add_argument(option, default=argparse.SUPPRESS, **OPTIONS[option])

    def format_help(self) -> str:
        return "\n".join([super().format_help(), *(f"{text}\n" for text in _notes(self._name))])

    def error(self, message: str) -> NoReturn:
        if wrong := re.match(r"argument \[COMMAND\]: invalid choice: '(.*?)'", message):
            raise _stray(wrong[1], unknown("command", wrong[1], COMMANDS))
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _notes(name: str) -> list[str]:
    examples = COMMANDS.get(name, APP).examples.splitlines()
    notes = ["\n  ".join(["examples:", *map(str.strip, examples)])]
    if name == "init":
        from protocol.chips import PARTS

        parts = fill(", ".join(PARTS), initial_indent="  ", subsequent_indent="  ")
        notes.insert(0, f"parts:\n{parts}")
    if name == "run":
        notes.insert(0, grammar.STEPS)
    if name in ("app", "set", "run", "sweep"):
        notes += [grammar.VALUES, grammar.STATUSES]
    return notes


def _stray(word: str, error: InputError) -> InputError:
    if word.endswith(".toml"):
        return InputError(f"a board file goes after --board: --board {word}")
    return error


def build_parsers() -> dict[str, argparse.ArgumentParser]:
    """By command. The parser for "app" reads the whole command line."""
    root = _Parser(prog="ledbench")
    root.add_argument("--version", action="store_true", help="print the version and exit")
    root.declare("app")
    parsers: dict[str, argparse.ArgumentParser] = {"app": root}
    commands = root.add_subparsers(dest="command", metavar="[COMMAND]", title="commands")
    for name, command in COMMANDS.items():
        parsers[name] = parser = commands.add_parser(
            name, prog=f"ledbench {name}", help=command.summary
        )
        parser.declare(name)
    return parsers


@cache
def _root_parser() -> argparse.ArgumentParser:
    """Built once, because building takes longer than many a simulated command."""
    return build_parsers()["app"]


def parse_arguments(words: list[str]) -> argparse.Namespace:
    _check_leading_options(words)
    args, extras = _root_parser().parse_known_args(words)
    command = COMMANDS.get(args.command, APP)
    allowed, argument = command.options.split(), command.argument
    given = [option for option in OPTIONS if hasattr(args, option[2:])]
    for word in (*extras, *given):
        if word.startswith("-"):
            if word not in allowed:
                raise _misplaced(word, allowed)
        elif argument and argument.get("nargs") == "+":  # argparse ends a list at the first option
            getattr(args, argument["dest"]).append(word)
        else:
            raise _stray(word, InputError(f"unexpected argument {quote(word)}"))
    for option in OPTIONS:
        vars(args).setdefault(option[2:], None)
    if args.sim and args.url is not None:
        raise InputError("--sim and --url contradict each other; give one")
    return args


def _check_leading_options(words: list[str]) -> None:
    """Before the command, argparse would take an unknown option's value for the command."""
    allowed = [*APP.options.split(), "--version", "--help", "-h"]
    for word in words:
        if word in COMMANDS or word == "--":
            return
        if re.match(r"--?[A-Za-z]\S*$", option := word.partition("=")[0]) and option not in allowed:
            raise _misplaced(option, allowed)


def _misplaced(word: str, allowed: list[str]) -> InputError:
    option = word.partition("=")[0]
    if takers := [name for name, each in COMMANDS.items() if option in each.options.split()]:
        return InputError(f"{option} goes after one of these commands: {', '.join(takers)}")
    return unknown("option", option, allowed or ["--help"])

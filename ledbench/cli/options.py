"""The commands and their options."""

import argparse
import re
from typing import Any, NoReturn

from protocol.errors import InputError, quote, unknown

_EPILOG = """\
values:
  40%   of full-scale current     12mA  in each LED string
  L7    a pulse-count level       off   (so is 0%)

exit status:
  0 done   1 a check or expectation failed   2 bad input   3 adapter trouble   128+n signal n
"""

# Every option stands once, and each command names those that it takes.
_OPTIONS: dict[str, dict[str, Any]] = {
    "--board": {"metavar": "FILE", "help": "the board (default: ./ledbench.toml, else a demo)"},
    "--sim": {"action": "store_true", "help": "use the simulator, whatever is plugged in"},
    "--url": {"metavar": "URL", "help": "use this adapter, such as ftdi://ftdi:232h/1"},
    "--vcd": {"metavar": "FILE", "help": "write the pins' waveforms to a VCD file"},
    "--json": {"action": "store_true", "help": "print the result as one JSON object"},
    "--force": {"action": "store_true", "help": "light a channel that breaks a maximum rating"},
    "--keys": {"metavar": "KEYS", "help": 'press keys at the start, such as "space right*5"'},
    "--script": {"metavar": "FILE", "help": "play a script in the app"},
    "--record": {"metavar": "FILE", "help": "save what you do as a script"},
    "--overwrite": {"action": "store_true", "help": "replace the file if it exists"},
    "--for": {"metavar": "TIME", "help": "hold for this long, such as 5s, then turn off"},
    "--keep": {"action": "store_true", "help": "leave a level or 100%% on after exit"},
    "--junit": {"metavar": "FILE", "help": "write the expectations as JUnit XML"},
    "--size": {"metavar": "WxH", "help": "the screen for keys and screenshots (default: 80x24)"},
    "--map": {"metavar": "PIN=SIGNAL", "action": "append", "help": "say which signal is a pin"},
    "--calibrate": {"action": "store_true", "help": "open the adapter and time its commands"},
    "--part": {"metavar": "PART", "action": "append", "help": "add a channel with this part"},
}
_BENCH = "--board --sim --url --vcd --json --force"
_APP_OPTIONS = f"{_BENCH} --keys --script --record --overwrite"
_COMMANDS = {
    "demo": ("a guided tour, always simulated", "--sim --vcd --json"),
    "set": ("set channels, then hold until Ctrl-C", f"{_BENCH} --for --keep"),
    "run": ("play a script without a screen", f"{_BENCH} --junit --size"),
    "check": ("check the board against the datasheets", "--board --sim --url --json"),
    "verify": ("check a logic analyser's capture against the datasheets", "--board --json --map"),
    "doctor": (
        "list adapters, and check libusb and permissions",
        "--board --url --json --calibrate",
    ),
    "init": ("write a commented board file to start from", "--part --overwrite"),
}
_ARGUMENTS: dict[str, tuple[str, dict[str, Any]]] = {
    "set": (
        "values",
        {
            "metavar": "CHANNEL=VALUE",
            "nargs": "+",
            "help": "such as panel=40%% or panel.frequency=50kHz",
        },
    ),
    "run": ("file", {"metavar": "SCRIPT", "help": "a script, or - for standard input"}),
    "verify": ("file", {"metavar": "CAPTURE", "help": "a VCD file, or - for standard input"}),
    "init": (
        "file",
        {"metavar": "FILE", "nargs": "?", "help": "default: ledbench.toml; - prints it"},
    ),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        keywords |= {"allow_abbrev": False, "formatter_class": argparse.RawDescriptionHelpFormatter}
        super().__init__(**keywords)

    def error(self, message: str) -> NoReturn:
        if wrong := re.match(r"argument \[COMMAND\]: invalid choice: '(.*?)'", message):
            raise _stray(wrong[1], unknown("command", wrong[1], _COMMANDS))
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def add_options(self, options: str) -> None:
        # With no defaults here, `ledbench --sim set ...` keeps its --sim.
        for option in options.split():
            self.add_argument(option, default=argparse.SUPPRESS, **_OPTIONS[option])


def _stray(word: str, error: InputError) -> InputError:
    return (
        InputError(f"a board file goes after --board: --board {word}")
        if word.endswith(".toml")
        else error
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="ledbench",
        description="Drive LED backlight chips from an FTDI adapter, or from a simulator.\n"
        "With no command, it opens the app.",
        epilog=_EPILOG,
    )
    parser.add_argument("--version", action="store_true", help="print the version and exit")
    parser.add_options(_APP_OPTIONS)
    commands = parser.add_subparsers(dest="command", metavar="[COMMAND]", title="commands")
    for name, (summary, options) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            prog=f"ledbench {name}",
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=_EPILOG if name in ("set", "run") else None,
        )
        if name in _ARGUMENTS:
            command.add_argument(_ARGUMENTS[name][0], **_ARGUMENTS[name][1])
        command.add_options(options)
    return parser


def parse_arguments(words: list[str] | None) -> argparse.Namespace:
    args, extras = build_parser().parse_known_args(words)
    allowed = (_COMMANDS[args.command][1] if args.command else _APP_OPTIONS).split()
    given = [option for option in _OPTIONS if hasattr(args, option[2:])]
    for word in (*extras, *given):
        if args.command == "set" and not word.startswith("-"):
            args.values.append(word)
        elif not word.startswith("-"):
            raise _stray(word, InputError(f"unexpected argument {quote(word)}"))
        elif word not in allowed:
            raise unknown("option", word, allowed)
    for option in _OPTIONS:
        vars(args).setdefault(option[2:], None)
    if args.sim and args.url is not None:
        raise InputError("--sim and --url contradict each other; give one")
    return args

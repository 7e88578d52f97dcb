"""Board files: which chips are on the bench, and how they are wired."""

import re
import tomllib
from dataclasses import dataclass

from protocol.chip import Chip
from protocol.chips import PARTS, find_part
from protocol.errors import InputError, at, choose, quote
from protocol.pins import GOOD_PINS, pin_name
from protocol.table import Table
from protocol.text import decode

LARGEST_BOARD = 256 << 10
MOST_CHANNELS = 15  # a port's usable pins
_MOST_MISTAKES = 50
_NAME = re.compile(r"\w[\w-]{0,31}")


@dataclass(frozen=True)
class Board:
    name: str
    channels: dict[str, Chip]
    url: str | None = None
    port: str = "A"

    def channel(self, name: str) -> Chip:
        return self.channels[choose("channel", name, self.channels)]

    def pin_name(self, pin: int) -> str:
        return pin_name(pin, self.port)

    @property
    def outputs(self) -> list[tuple[Chip, str, int]]:
        """Each output's channel, role and pin."""
        return [
            (chip, *output) for chip in self.channels.values() for output in chip.outputs.items()
        ]


def parse_board(data: bytes, name: str) -> Board:
    """Raises one error with all of the file's mistakes, a line each."""
    with at(name):
        top = Table("", _parse_toml(decode(data, LARGEST_BOARD)))
    tables, url = top.table("channels"), top.table("adapter").text("url")
    found = {key: _channel(key, tables.table(key)) for key in tables.names}
    channels = {key: chip for key, chip in found.items() if chip}
    ports = {port for chip in channels.values() for port in chip.ports}
    if len(ports) > 1:
        top.note(InputError("its pins are on both port A and port B; one board uses one port"))
    board = Board(name, channels, url, min(ports, default="A"))
    _note_missing_pins(board)
    top.finish()
    if len(found) > MOST_CHANNELS or not (found or top.mistakes):
        top.note(InputError(f"a board needs from 1 to {MOST_CHANNELS} [channels.NAME] tables"))
    if top.mistakes:
        lines = [f"{name}: {mistake}" for mistake in top.mistakes.values()]
        if len(lines) > _MOST_MISTAKES:
            lines[_MOST_MISTAKES:] = [f"{name}: and {len(lines) - _MOST_MISTAKES} more"]
        raise InputError("\n".join(lines))
    return board


def _channel(name: str, table: Table) -> Chip | None:
    if not _NAME.fullmatch(name):
        table.note(
            InputError(
                f"the channel name {quote(name)} cannot be typed in a command; "
                "use up to 32 letters, digits, _ and -"
            )
        )
    part = None
    if (text := table.text("part")) is not None:
        with table.checking("part"):
            part = find_part(text)
    elif table.is_sound:
        table.note(table.missing("part", next(iter(PARTS))))
    if part is None:
        table.doubt_keys()
        return None
    return PARTS[part](name, part, table)


def _note_missing_pins(board: Board) -> None:
    """Offers the whole of each `pins` line, with pins that nothing else on the board has."""
    used = {pin for chip in board.channels.values() for pin in chip.pins.values()}
    free = (board.pin_name(pin) for pin in GOOD_PINS if pin not in used)
    for chip in board.channels.values():
        names = {role: board.pin_name(pin) for role, pin in chip.pins.items()}
        names |= {role: next(free, "...") for role in chip.unwired}
        line = ", ".join(f'{role} = "{name}"' for role, name in names.items())
        for role, table in chip.unwired.items():
            table.note(table.missing(role, "", f"wire it, and write pins = {{ {line} }}"))


def _parse_toml(text: str) -> dict[str, object]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its tables or arrays are nested too deeply") from None
    except ValueError as error:
        raise InputError(_explain(str(error), text)) from None


def _explain(error: str, text: str) -> str:
    """Adds the line's own text to a TOML error, and the usual reason for it."""
    lines = text.rstrip("\n").split("\n")
    cause, _, place = error.rpartition(" (at ")
    number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else len(lines)
    line = lines[min(number, len(lines)) - 1].strip()
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        cause = 'it has curly quotes; use plain ones (")'
    elif re.search(r"=\s*([A-Za-z]|[\d.]+\s*[^\d.,\s}#]|\d+,\d)", line):
        cause = 'put the value in quotes, as in vin = "3.6 V"'
    return f"line {number}: cannot read {quote(line)}: {cause or error}"

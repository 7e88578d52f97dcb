"""Board files: which chips are on the bench, and how they are wired."""

import re
import tomllib
from dataclasses import dataclass

from protocol.chip import Chip
from protocol.chips import PARTS, find_part
from protocol.errors import InputError, at, choose, quote
from protocol.pins import pin_name
from protocol.table import Table
from protocol.text import decode

LARGEST_BOARD = 256 << 10
MOST_CHANNELS = 15  # a port's usable pins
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
    with at(name):
        top = Table("", _parse_toml(decode(data, LARGEST_BOARD)))
        tables, adapter = top.table("channels"), top.table("adapter")
        url = adapter.text("url")
        adapter.finish()
        top.finish()
        if not 1 <= len(tables.names) <= MOST_CHANNELS:
            raise InputError(f"a board needs from 1 to {MOST_CHANNELS} [channels.NAME] tables")
        channels = {key: _channel(key, tables.table(key)) for key in tables.names}
        ports = {port for chip in channels.values() for port in chip.ports}
        if len(ports) > 1:
            raise InputError("its pins are on both port A and port B; one board uses one port")
    return Board(name, channels, url, ports.pop() if ports else "A")


def _channel(name: str, table: Table) -> Chip:
    if not _NAME.fullmatch(name):
        raise InputError(
            f"the channel name {quote(name)} cannot be typed in a command; "
            "use up to 32 letters, digits, _ and -"
        )
    if (text := table.text("part")) is None:
        raise table.missing("part", next(iter(PARTS)))
    with at(table.place("part")):
        part = find_part(text)
    chip = PARTS[part](name, part, table)
    table.finish()
    return chip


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

"""Board files: which chips are on the bench, and how they are wired."""

import hashlib
import re
import tomllib
from dataclasses import dataclass, field, replace

from protocol.board.pins import GOOD_PINS, pin_name
from protocol.board.toml_keys import UNREADABLE, Keys, as_text
from protocol.chips import PARTS, find_part
from protocol.chips.base import Chip
from protocol.errors import InputError, at, choose, quote
from protocol.text import decode

LARGEST_BOARD = 256 << 10
MAX_CHANNELS = 15  # a port's usable pins
_MAX_MISTAKES = 30
_CONTROLS = dict.fromkeys([*range(9), *range(11, 32), 127], " ")
_NAME = re.compile(r"\w[\w-]{0,31}")


@dataclass(frozen=True)
class Board:
    name: str
    channels: dict[str, Chip]
    url: str | None = None
    port: str = "A"
    sha256: str | None = field(default=None, compare=False)
    """The hash of the file's bytes."""

    def channel(self, name: str) -> Chip:
        return self.channels[choose("channel", name, self.channels)]

    def pin_name(self, pin: int) -> str:
        return pin_name(pin, self.port)

    @property
    def free_pins(self) -> list[int]:
        """The unused pins that are safe for any role."""
        used = {pin for chip in self.channels.values() for pin in chip.pins.values()}
        return [pin for pin in GOOD_PINS if pin not in used]

    @property
    def outputs(self) -> list[tuple[Chip, str, int]]:
        """Each output's channel, role and pin."""
        return [
            (chip, *output) for chip in self.channels.values() for output in chip.outputs.items()
        ]


def parse_board(data: bytes, name: str) -> Board:
    """Raises one error with all of the file's mistakes, a line each."""
    with at(name):
        values, mistakes = _parse_toml(decode(data, LARGEST_BOARD))
    if values is not None:
        top = Keys("", values)
        board = _board(name, top)
        if not top.mistakes and not mistakes:
            return replace(board, sha256=hashlib.sha256(data).hexdigest())
        mistakes += filter(None, top.mistakes.values())
    if len(mistakes) > _MAX_MISTAKES:
        mistakes[_MAX_MISTAKES:] = [f"and {len(mistakes) - _MAX_MISTAKES} more"]
    raise InputError("\n".join(f"{name}: {mistake}" for mistake in mistakes))


def _board(name: str, top: Keys) -> Board:
    channel_keys, url = top.table("channels"), top.table("adapter").text("url")
    found = {key: _channel(key, channel_keys.table(key)) for key in channel_keys.names}
    channels = {key: chip for key, chip in found.items() if chip}
    ports = {port for chip in channels.values() for port in chip.ports}
    if len(ports) > 1:
        top.note("its pins are on both port A and port B; one board uses one port")
    board = Board(name, channels, url, min(ports, default="A"))
    _note_missing_pins(board)
    top.finish()
    if len(found) > MAX_CHANNELS or not (found or top.mistakes):
        top.note(f"a board needs from 1 to {MAX_CHANNELS} [channels.NAME] tables")
    return board


def _channel(name: str, keys: Keys) -> Chip | None:
    if not _NAME.fullmatch(name):
        keys.note(
            f"the channel name {quote(name)} cannot be typed in a command; "
            "use up to 32 letters, digits, _ and -"
        )
    if keys.names == ["meter"]:
        keys.refuse(
            "meter",
            f"there is no channel {quote(name)}; "
            "write the name of the channel that this meter measures",
        )
    else:
        keys.require("part", next(iter(PARTS)))
    part = keys.read("part", lambda value: find_part(as_text(value)))
    if part is None:
        keys.allows_unknown_keys = True
        return None
    return PARTS[part](name, part, keys)


def _note_missing_pins(board: Board) -> None:
    """Reports each missing pin, and suggests a complete `pins` line that uses free pins."""
    free = map(board.pin_name, board.free_pins)
    for chip in board.channels.values():
        names = {role: board.pin_name(pin) for role, pin in chip.pins.items()}
        names |= {role: next(free, "...") for role in chip.unwired}
        line = ", ".join(f'{role} = "{name}"' for role, name in names.items())
        for role, keys in chip.unwired.items():
            keys.require(role, advice=f"wire it, and write pins = {{ {line} }}")


def _parse_toml(text: str) -> tuple[dict[str, object] | None, list[str]]:
    """Returns the values (None if the file cannot be parsed), and a message for each bad line."""
    # TOML allows no control character in a comment, but the ISO-2022 encodings use some.
    text = re.sub("#.*", lambda found: found[0].translate(_CONTROLS), text)
    lines = text.rstrip("\n").split("\n")
    mistakes: dict[int, str] = {}
    while len(mistakes) < _MAX_MISTAKES:
        try:
            return tomllib.loads("\n".join(lines) + "\n"), list(mistakes.values())
        except RecursionError:
            raise InputError("its tables or arrays are nested too deeply") from None
        except ValueError as error:
            cause, _, place = str(error).rpartition(" (at ")
            found = re.match(r"line (\d+)", place)
            number = min(int(found[1]), len(lines)) if found else len(lines)
            if number in mistakes:
                break
            mistakes[number] = _explain(cause or str(error), number, lines[number - 1].strip())
            lines[number - 1] = re.sub("=.*", f'= "{UNREADABLE}"', lines[number - 1])
    return None, list(mistakes.values())


def _explain(cause: str, number: int, line: str) -> str:
    """Adds the line's own text to a TOML error, and the usual reason for it."""
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        cause = 'it has curly quotes; use plain ones (")'
    elif re.search(r"=\s*\[?\s*([A-Za-z]|[\d.]+\s*[^\d.,\s}\]#]|\d+,\d)", line):
        cause = 'put the value in quotes, as in vin = "3.6 V"'
    return f"line {number}: cannot read {quote(line)}: {cause}"

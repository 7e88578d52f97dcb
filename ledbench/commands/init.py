"""ledbench init: a commented board file to start from."""

import argparse
import re
from itertools import chain, count

from bridge import files
from ledbench.cli import output
from ledbench.cli.exits import Exit
from protocol.chips import CHIPS, PARTS, find_part
from protocol.errors import InputError, at
from protocol.pins import IDLE_HIGH, pin_name
from protocol.wiring import ALL_PINS

_NAMES = ("panel", "keys", "status")
_HEAD = """\
# A ledbench board. Change it to match yours, then run `ledbench check`.
#
# Only `part`, `pins` and the current-setting resistor are required; the rest feeds the check.
# Use AD1, AD3, AD5-AD7 or AC0-AC7. The adapter drives AD0, AD2 and AD4 high at power-up, and
# pulls the others up, so give each output a pull-down.

# [adapter]
# url = "ftdi://ftdi:232h/1"   # from `ledbench doctor`; needed if there are several adapters
"""


def main(args: argparse.Namespace) -> int:
    families = {chip.family: chip.variants[0] for chip in CHIPS}
    with at("--part"):
        parts = [families.get(name.upper()) or find_part(name) for name in args.part or families]
    text, name = board_text(parts), args.file or files.DEFAULT_BOARD
    if name == "-":
        output.result(text.rstrip())
        return Exit.DONE
    files.write(name, text, bool(args.overwrite))
    flag = "" if name == files.DEFAULT_BOARD else f" --board {name}"
    output.note(f"Wrote {name}. Edit it to match your board, then run: ledbench check{flag}")
    return Exit.DONE


def board_text(parts: list[str]) -> str:
    names = chain(_NAMES, (f"led{number}" for number in count(len(_NAMES) + 1)))
    tables = [
        f'\n[channels.{name}]\npart = "{part}"\n{PARTS[part].template}'
        for name, part in zip(names, parts, strict=False)
    ]
    pins = [pin_name(pin) for pin in range(ALL_PINS) if pin not in IDLE_HIGH]
    if (needed := "".join(tables).count('"PIN"')) > len(pins):
        raise InputError(f"--part: these need {needed} pins, and a port has {len(pins)} good ones")
    return _HEAD + re.sub('"PIN"', lambda _: f'"{pins.pop(0)}"', "".join(tables))

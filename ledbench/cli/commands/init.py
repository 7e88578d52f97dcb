"""ledbench init: a commented board file to start from."""

import argparse
import re
import shlex
from itertools import chain, count

from bridge import files
from bridge.outputs import BOARD, OutputGuard
from ledbench.reports import output
from protocol.board.pins import GOOD_PINS, SUSPEND_PIN, pin_name
from protocol.chips import CHIPS, PARTS, find_part
from protocol.errors import InputError, at
from protocol.units import AMPERE, parse, show

_NAMES = ("panel", "keys", "status")
_FIXED = "no resistor sets the {}'s full scale; dim it to the current that you want"
_HEAD = """\
# A ledbench board. Change it to match yours, then run `ledbench check`.
#
# Only `part`, `pins` and what sets the current are required; the rest feeds the check.
# `vin` and `leds.vf` may be ranges, such as ["3.0 V", "4.2 V"].
# Use AD1, AD3, AD5-AD7 or AC0-AC6. The adapter drives AD0, AD2 and AD4 high at power-up, and
# pulls the others up, so give each output a pull-down.

# [adapter]
# url = "ftdi://ftdi:232h/1"   # from `ledbench doctor`; needed if there are several adapters
"""
_METER = """
# A multimeter with SCPI lets ledbench measure the current, find dead LEDs and sweep the curve.
# [channels.{name}.meter]
# resource = "TCPIP::dmm.example::5025::SOCKET"   # or "USB::...::INSTR", "ASRL/dev/ttyS0::INSTR"
# shunt = "10"   # ohms in one string; leave it out if the meter is in series and reads amperes
"""


def main(args: argparse.Namespace) -> None:
    families = {chip.family: chip.variants[0] for chip in CHIPS}
    with at("--part"):
        names = args.part or list(families)[: len(_NAMES)]
        parts = [families.get(name.upper()) or find_part(name) for name in names]
    with at("--current"):
        current_a = None if args.current is None else parse(args.current, AMPERE)
        templates = [_template(part, current_a) for part in parts]
        fixed = [part for part in parts if current_a is not None and not _is_sized(part)]
        if fixed == parts:
            raise InputError(_FIXED.format(fixed[0]))
    text, name = _board_text(templates), args.file or files.DEFAULT_BOARD
    for part in dict.fromkeys(fixed):
        output.note(f"--current: {_FIXED.format(part)}")
    if name == "-":
        output.result(text.rstrip())
        return
    OutputGuard().allow(name, BOARD, bool(args.overwrite)).write(text)
    flag = "" if name == files.DEFAULT_BOARD else f" --board {shlex.quote(name)}"
    output.note(f"Wrote {name}. Edit it to match your board, then run: ledbench check{flag}")


def _is_sized(part: str) -> bool:
    return "SIZE" in PARTS[part].template


def _template(part: str, current_a: float | None) -> str:
    """A channel's keys, with a full scale as near to `current_a` as can be bought."""
    chip = PARTS[part]
    text = f'part = "{part}"\n{chip.template}'
    if size := chip.size_for(chip.usual_a if current_a is None else current_a):
        line, made_a = size
        text = text.replace("SIZE", f"{line:<27} ").replace("CURRENT", show(made_a, AMPERE))
    return text


def _board_text(templates: list[str]) -> str:
    names = chain(_NAMES, (f"led{number}" for number in count(len(_NAMES) + 1)))
    tables = "".join(
        f"\n[channels.{name}]\n{keys}" for name, keys in zip(names, templates, strict=False)
    )
    pins = [pin_name(pin) for pin in (*GOOD_PINS, SUSPEND_PIN)]
    if (needed := tables.count('"PIN"')) > len(pins):
        raise InputError(f"--part: these need {needed} pins, and a port has {len(pins)} good ones")
    tables = re.sub('"PIN"', lambda _: f'"{pins.pop(0)}"', tables)
    return _HEAD + tables + _METER.format(name=_NAMES[0])

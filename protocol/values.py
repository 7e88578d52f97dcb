"""Values and assignments as users type them: `panel=40%`, `status=L7`, `panel.frequency=50kHz`."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from protocol.board import Board
from protocol.chip import Chip
from protocol.errors import InputError, at, choose, quote
from protocol.units import AMPERE, HERTZ, PERCENT, parse, show, unit_of

Field = Literal["value", "setpoint", "frequency"]

_LEVEL = re.compile(r"l\s*(\d{1,6})", re.ASCII)
_NAMEPLATE_TOLERANCE = 1e-3
"""Lets `20mA` mean full scale on a chip whose resistor gives 19.99 mA."""


@dataclass(frozen=True)
class Assignment:
    """A value turns the channel on, or off if it is 0. A set-point only moves the slider."""

    channel: str
    field: Field
    number: float
    """A share of full scale, or hertz."""


def parse_assignments(text: str, board: Board) -> tuple[Assignment, ...]:
    """Reads one or more of them. Spaces around `=` and before a unit are allowed."""
    before, *rest = re.split(r"([^\s=]+)\s*=", text)
    if before.strip() or not rest:
        raise InputError(
            f"expected CHANNEL=VALUE, such as {next(iter(board.channels))}=40%, "
            f"not {quote(text.strip())}"
        )
    found: dict[tuple[str, Field], Assignment] = {}
    for target, value in zip(rest[::2], rest[1::2], strict=True):
        name, dot, suffix = target.partition(".")
        chip = board.channel(name)
        with at(target):
            field: Field = "value"
            if dot:
                is_frequency = choose("setting", suffix, ("frequency", "setpoint")) == "frequency"
                field = "frequency" if is_frequency else "setpoint"
            if (chip.name, field) in found:
                raise InputError("given twice")
            found[chip.name, field] = parse_assignment(chip, field, value.strip())
    return tuple(found.values())


def parse_assignment(chip: Chip, field: Field, text: str) -> Assignment:
    if field == "frequency":
        chip.check_frequency(frequency := parse(text, HERTZ))
        return Assignment(chip.name, field, frequency)
    share = _parse_share(chip, text)
    if field == "setpoint" and not share:
        raise InputError("a set-point cannot be off")
    return Assignment(chip.name, field, share)


def _parse_share(chip: Chip, text: str) -> float:
    word = text.strip().casefold()
    if word in ("off", "0"):
        return 0
    if level := _LEVEL.fullmatch(word):
        if chip.pcc is None:
            raise InputError(f"the {chip.family} has no levels; write {examples(chip)}")
        if not 1 <= int(level[1]) <= len(chip.steps):
            raise InputError(
                f"L{level[1]} is outside the {chip.family}'s range of L1 to L{len(chip.steps)}"
            )
        return chip.steps[int(level[1]) - 1]
    unit = unit_of(text, PERCENT, AMPERE)
    if unit is None:
        cause = "needs a unit" if unit_of(text, HERTZ) and word[-1].isdigit() else "is not a value"
        raise InputError(f"{quote(text)} {cause}; write {examples(chip)}")
    value = parse(text, unit)
    scale = chip.full_scale_a if unit is AMPERE else 1
    slack = _NAMEPLATE_TOLERANCE if unit is AMPERE else 1e-9
    # Any percentage has a nearest step, but a current below the lowest one cannot be made.
    least = chip.steps[-1] if chip.steps and unit is AMPERE else chip.least_share
    share = value / scale
    if share == 0:
        return 0
    if not least * (1 - slack) <= share <= 1 + slack:
        raise InputError(
            f"{show(value, unit, 6)} is outside the {chip.family}'s range "
            f"of {show(least * scale, unit)} to {show(scale, unit)}"
        )
    return nearest(chip, min(max(share, least), 1))


def nearest(chip: Chip, share: float) -> float:
    """The share itself, or the closest of the chip's steps."""
    return min(chip.steps, key=lambda step: abs(step - share)) if chip.steps else share


def examples(chip: Chip) -> str:
    current = show(chip.full_scale_a * nearest(chip, 0.5), AMPERE).replace(" ", "")
    return f"{'L7, ' if chip.pcc else ''}40%, {current} or off"


def spell(assignments: Iterable[Assignment], board: Board) -> str:
    """The text that `parse_assignments` reads back as these."""
    return " ".join(_spell(each, board.channels[each.channel]) for each in assignments)


def _spell(assignment: Assignment, chip: Chip) -> str:
    number = assignment.number
    target = chip.name if assignment.field == "value" else f"{chip.name}.{assignment.field}"
    if assignment.field == "frequency":
        return f"{target}={show(number, HERTZ, 12).replace(' ', '')}"
    if not number:
        return f"{target}=off"
    level = chip.level(number)
    return f"{target}=L{level}" if level else f"{target}={number * 100:.12g}%"

"""Values and assignments as users type them: `panel=40%`, `status=L7`, `panel.frequency=50kHz`."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from protocol.board.board_file import Board
from protocol.chips.base import Chip
from protocol.errors import InputError, at, choose, quote
from protocol.units import AMPERE, HERTZ, PERCENT, parse, show, unit_of

Field = Literal["value", "setpoint", "frequency"]
_SUFFIXES: tuple[Field, ...] = ("frequency", "setpoint")

_LEVEL = re.compile(r"l\s*(\d{1,6})", re.ASCII)
_NAMEPLATE_TOLERANCE = 1e-3
"""A current that exceeds full scale by no more than this share is read as full scale."""
_SAME = 1e-10
_MAX_DIGITS = 12
_FEW_DIGITS = 4


@dataclass(frozen=True)
class Assignment:
    """A value turns the channel on, or off if it is 0. A set-point only moves the slider."""

    channel: str
    field: Field
    number: float
    """A share of full scale, or hertz."""


def parse_assignments(text: str, board: Board) -> tuple[Assignment, ...]:
    """Reads one or more assignments. Spaces around `=` and before a unit are allowed."""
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
            field: Field = choose("setting", suffix, _SUFFIXES) if dot else "value"
            if (chip.name, field) in found:
                raise InputError("given twice")
            found[chip.name, field] = parse_assignment(chip, field, value.strip())
    return tuple(found.values())


def parse_assignment(chip: Chip, field: Field, text: str) -> Assignment:
    if text.lstrip().startswith(("+", "-", "−")):
        raise InputError(
            f"{quote(text)} has a sign, but a setting is never relative or negative; "
            "write the value that you want"
        )
    if field == "frequency":
        frequency, (minimum, maximum) = parse(text, HERTZ), chip.frequencies
        if not minimum <= frequency <= maximum:
            frequency = _snap_to_limit(frequency, minimum, maximum)
        chip.check_frequency(frequency)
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
    # Any percentage has a nearest step, but a current below the lowest one cannot be made.
    floor = chip.steps[-1] if chip.steps and unit is AMPERE else chip.floor_share
    minimum = max(floor, chip.min_share)
    share = _snap_to_limit(value, minimum * scale, scale) / scale
    if share == 0:
        return 0
    if not floor * (1 - _SAME) <= share <= 1 + (_NAMEPLATE_TOLERANCE if unit is AMPERE else _SAME):
        raise InputError(
            f"{show(value, unit, 6)} is outside the {chip.family}'s range "
            f"of {show(minimum * scale, unit)} to {show(scale, unit)}"
        )
    return nearest(chip, minimum if math.isclose(share, minimum) else min(share, 1))


def _snap_to_limit(value: float, *limits: float) -> float:
    """Returns the limit if `value` is that limit as displayed, such as 20 mA for 20.009 mA."""
    for limit in limits:
        shown = (float(f"{limit:.{digits}g}") for digits in range(3, _MAX_DIGITS + 1))
        if math.isclose(value, limit, rel_tol=0.01) and value in shown:  # the first test is quick
            return limit
    return value


def nearest(chip: Chip, share: float) -> float:
    """The share itself, or the closest of the chip's steps."""
    return min(chip.steps, key=lambda step: abs(step - share)) if chip.steps else share


def examples(chip: Chip) -> str:
    current = show(chip.full_scale_a * nearest(chip, 0.5), AMPERE).replace(" ", "")
    level = f"L{min(7, len(chip.steps))}, " if chip.pcc else ""
    return f"{level}40%, {current} or off"


def format_assignments(assignments: Iterable[Assignment], board: Board) -> str:
    """The text that `parse_assignments` reads back as these."""
    return " ".join(_format_assignment(each, board.channels[each.channel]) for each in assignments)


def _format_assignment(assignment: Assignment, chip: Chip) -> str:
    field, number = assignment.field, assignment.number
    target = chip.name if field == "value" else f"{chip.name}.{field}"
    if field != "frequency":
        if not number:
            return f"{target}=off"
        if level := chip.level(number):
            return f"{target}=L{level}"
    for text in _spellings(assignment, chip):
        with suppress(InputError):
            if math.isclose(parse_assignment(chip, field, text).number, number, rel_tol=_SAME):
                break
    return f"{target}={text}"


def _spellings(assignment: Assignment, chip: Chip) -> Iterator[str]:
    """Yields texts for the value, with more and more digits.

    Currents are tried too, because a round current may be a percentage with endless digits.
    """
    number = assignment.number
    forms = [(number, HERTZ)]
    if assignment.field != "frequency":
        forms = [(number, PERCENT), (number * chip.full_scale_a, AMPERE)]
    for digits in range(_FEW_DIGITS, _MAX_DIGITS + 1):
        for value, unit in forms:
            yield show(value, unit, digits).replace(" ", "")

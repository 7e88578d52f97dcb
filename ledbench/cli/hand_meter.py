"""Asks a person for the readings of a hand-held meter."""

import os
import select
import sys

from bridge.faults import Source, Stopped
from bridge.meter.reading import Reading
from bridge.playback.clock import Clock
from bridge.status import current_text
from ledbench.reports import output
from protocol.board.meter_keys import NOISE_OF_FULL_SCALE
from protocol.chips.base import Chip, Setting
from protocol.errors import InputError, quote
from protocol.units import AMPERE, parse, unit_of

_TICK_S = 0.03
_MAX_TIMES_FULL_SCALE = 10
"""A larger reading was probably typed in the wrong unit."""

INSTRUCTIONS = (
    "This channel has no meter, so read each point from your own.\n"
    "Type the current in one string, such as 7.95 (in mA) or 80uA. q stops, and keeps the points."
)


async def ask(chip: Chip, setting: Setting, place: str, clock: Clock) -> Reading:
    await clock.wait(chip.settle_s)
    while True:
        output.note(f"{place}, predicted {current_text(setting.share * chip.full_scale_a)}. mA?")
        if (text := await _line(clock)) is None or text.casefold() in ("q", "quit"):
            raise Stopped("stopped at the prompt")
        try:
            current_a = _parse_current(chip, text)
        except InputError as error:
            output.note(str(error))
        else:
            uncertainty_a = NOISE_OF_FULL_SCALE * chip.full_scale_a
            return Reading(chip, setting, Source.OBSERVED, clock.now, current_a, uncertainty_a)


async def _line(clock: Clock) -> str | None:
    """Returns None at the end of input. The bench is polled during the wait."""
    while not select.select([sys.stdin], [], [], 0)[0]:
        await clock.tick(_TICK_S)
    await clock.tick(0)
    try:
        data = os.read(sys.stdin.fileno(), 4096)
    except OSError:  # the terminal has gone
        return None
    return data.decode(errors="replace").strip() if data else None


def _parse_current(chip: Chip, text: str) -> float:
    with_unit = text if unit_of(text, AMPERE) else f"{text} mA"
    if not unit_of(with_unit, AMPERE):
        raise InputError(f"{quote(text)} is not a current; type it like 7.95 or 80uA")
    if (current_a := abs(parse(with_unit, AMPERE))) > _MAX_TIMES_FULL_SCALE * chip.full_scale_a:
        raise InputError(f"{current_text(current_a)} is far above full scale; check the unit")
    return current_a

"""ledbench table: a brightness table for firmware, from a saved sweep."""

import argparse

from bridge.faults import Source
from bridge.sweep.saved import load_sweep
from bridge.sweep.table import MAX_PERIOD, MAX_STEPS, MIN_STEPS, make_table
from bridge.sweep.table_text import FORMATS
from ledbench.reports import output
from protocol.errors import InputError, at
from protocol.units import HERTZ, parse, parse_whole


def main(args: argparse.Namespace) -> None:
    steps = _whole_number("--steps", args.steps, MIN_STEPS, MAX_STEPS)
    period = _whole_number("--period", args.period, 1, MAX_PERIOD)
    frequency_hz = _frequency(args.frequency or [])
    sweep = load_sweep(args.file)
    with at(str(sweep.file_name)):
        table = make_table(sweep, steps, period, frequency_hz)
        text = FORMATS[args.format or "c"](table)
    if sweep.source is not Source.OBSERVED:
        output.warn(f"the sweep's currents: {sweep.how_known}")
    output.warn(*table.warnings)
    output.result(text.removesuffix("\n"))


def _whole_number(option: str, text: str | None, minimum: int, maximum: int) -> int | None:
    with at(option):
        return None if text is None else parse_whole(text, minimum, maximum)


def _frequency(texts: list[str]) -> float | None:
    with at("--frequency"):
        if len(texts) > 1:
            raise InputError("a table is for one frequency")
        return parse(texts[0], HERTZ) if texts else None

"""Splits the lines of a CSV file into cells, and reads one cell."""

import csv
import re
from collections.abc import Sequence
from functools import lru_cache
from math import inf, nan

import numpy as np

from protocol.capture import preamble

_DELIMITERS = (";", "\t", ",", "|", " ")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?) ?(\D*)", re.ASCII | re.IGNORECASE)
_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d+)? ?(?:Z|[+-]\d\d:?\d\d)?", flags=re.ASCII
)
_WORDS = {"": nan, "x": nan, "z": nan, "nan": nan, "true": 1.0, "false": 0.0}
_WORDS |= {"∞": inf, "inf": inf, "infinity": inf, "-∞": -inf, "-inf": -inf, "-infinity": -inf}
_LONGEST_CELL = 64


def is_comment(line: str) -> bool:
    """A leading semicolon starts a comment only before a word. Otherwise it ends an empty cell."""
    return bool(re.match(r'"?(?:[#%]|//|; *[A-Za-z])', line))


def split(line: str, delimiter: str) -> list[str]:
    if '"' in line:
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split() if delimiter == " " else line.split(delimiter)
    return [cell.strip() for cell in cells]


def find_delimiter(lines: Sequence[str]) -> str:
    """Returns the delimiter that leaves the fewest cells that are not numbers.

    In a tie, a comma is taken to be a decimal separator.
    """

    def oddness(delimiter: str) -> float:
        cells = [cell for line in lines for cell in split(line, delimiter) if cell]
        return sum(1 for cell in cells if value(cell) is None) / max(len(cells), 1)

    used = [each for each in _DELIMITERS if any(len(split(line, each)) > 1 for line in lines)]
    return min(used, key=oddness, default=";")


def number(cell: str) -> float | None:
    """A number with its own unit, such as "2 ms", is returned in seconds or volts."""
    if not (match := _match_number(cell)):
        return None
    scale = _scale(match[2]) if match[2] else 1
    return float(match[1]) * scale if scale else None


def unit(cell: str) -> str:
    """The unit in which `number` returns the cell: "s", "V", or "" if the cell has none."""
    suffix = match[2] if (match := _match_number(cell)) else ""
    return "s" if preamble.seconds_in(suffix) else "V" if preamble.volts_in(suffix) else ""


def _match_number(cell: str) -> re.Match[str] | None:
    cell = cell.replace(",", ".").replace("−", "-")
    return _NUMBER.fullmatch(cell) if len(cell) <= _LONGEST_CELL else None


@lru_cache(maxsize=16)
def _scale(suffix: str) -> float | None:
    return preamble.seconds_in(suffix) or preamble.volts_in(suffix)


def value(cell: str) -> float | None:
    """Reads a number, or a word such as "x" (undefined: NaN) or "inf" (off the scale)."""
    return _WORDS.get(cell.lower()) if (found := number(cell)) is None else found


def date(cell: str) -> tuple[int, float] | None:
    """Returns whole seconds and a fraction, because one float cannot store a date to 1 ns."""
    match = _DATE.fullmatch(cell.replace(",", "."))
    if not match or (whole := _whole_seconds(match[1])) is None:
        return None
    return whole, float(match[2] or 0)


@lru_cache(maxsize=16)
def _whole_seconds(text: str) -> int | None:
    try:
        return int(np.datetime64(text, "s").astype(np.int64))
    except ValueError:
        return None

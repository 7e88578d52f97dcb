"""Reads a saved sweep: the JSON or CSV of any release, also after a spreadsheet has saved it.

A file does not have its meter's noise, so the noise is assumed. JSON and CSV give the same points.
"""

import csv
import io
import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from typing import Any

from bridge import files
from bridge.faults import Source
from bridge.sweep.curves import COLUMNS, Point, Sweep
from protocol.board.meter_keys import NOISE_OF_FULL_SCALE
from protocol.errors import InputError, at, choose, quote
from protocol.text import LARGEST_FILE, decode

_NOISE_OF_READING = 0.01
"""The assumed scatter of a current that PWM chops, as a share. It adds to the meter's noise."""
_FAINT = 0.01
"""As a share of full scale."""
_SIMULATED_ERROR = 0.1
"""The simulator has no noise, so a current this near its prediction is lit, however faint."""
_RANGES = {
    "share": (1e-9, 1),
    "duty": (0, 1),
    "frequency_hz": (1, 1e9),
    "level": (1, 65535),
    "predicted_a": (1e-15, 1e3),
    "least_a": (0, 1e4),
    "most_a": (0, 1e4),
    "measured_a": (-1e4, 1e4),
}
_REQUIRED = ("share", "predicted_a", "measured_a")
_NOT_A_SWEEP = "this is not a sweep; give a file from `ledbench sweep --json` or `--csv`"
_DELIMITERS = ",;\t|"
_EMPTY_CELLS = ("", "-", "na", "n/a", "#n/a", "nan", "none", "null")
_COMMENT = re.compile(r"#(?![A-Z])")
"""A spreadsheet's errors, such as #REF!, are not comments."""
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,3})?) ?(%?)", re.ASCII)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:[ ,'\u2019]\d{3})+(?:\.\d*)?")


def load_sweep(name: str) -> Sweep:
    return parse_sweep(files.read(name), "standard input" if name == "-" else name)


def parse_sweep(data: bytes, name: str) -> Sweep:
    with at(name):
        text = decode(data, longest_line=LARGEST_FILE).strip()
        sweep = _from_json(text) if text.startswith("{") else _from_csv(text)
        if not sweep.points:
            raise InputError("this sweep has no points")
        if len({(p.duty is None, p.frequency_hz is None, not p.level) for p in sweep.points}) > 1:
            raise InputError("only some of its points have a duty, a frequency_hz or a level")
    return replace(sweep, points=_with_noise(sweep.points, sweep.source), file_name=name)


# ---- points ----


def _point(values: Mapping[str, Any]) -> Point:
    for key, (minimum, maximum) in _RANGES.items():
        value = values.get(key)
        if value is None and key in _REQUIRED:
            raise InputError(f"{key} is missing")
        if value is not None and not (type(value) in (int, float) and minimum <= value <= maximum):
            raise InputError(
                f"{key} must be a number from {minimum:g} to {maximum:g}, not {quote(str(value))}"
            )
    numbers: dict[str, Any] = {key: values.get(key) for key in _RANGES}
    if (level := numbers["level"]) is not None:
        if level % 1:
            raise InputError(f"level must be a whole number, not {level}")
        numbers["level"] = int(level)
    passed = None
    if None in (numbers["least_a"], numbers["most_a"]):
        numbers |= {"least_a": None, "most_a": None}
    elif values.get("passed", True) is not None:  # a spreadsheet translates TRUE and FALSE
        passed = numbers["least_a"] <= numbers["measured_a"] <= numbers["most_a"]
    return Point(**numbers, passed=passed, uncertainty_a=0, is_lit=False)


def _with_noise(points: list[Point], source: Source | None) -> list[Point]:
    """Estimates each point's uncertainty, and whether it was lit.

    A faint point that has a band but was not judged was dark, so its reading is the noise.
    """
    full_scale_a = max(point.predicted_a / point.share for point in points)
    unjudged = (abs(p.measured_a) for p in points if p.least_a == 0 and p.passed is None)
    dark_a = max((each for each in unjudged if each < _FAINT * full_scale_a), default=0)
    noise_a = NOISE_OF_FULL_SCALE * full_scale_a + dark_a

    def is_lit(point: Point) -> bool:
        if source is Source.SIMULATED and abs(point.error) < _SIMULATED_ERROR:
            return True
        return point.measured_a > noise_a or bool(point.passed and point.least_a)

    return [
        replace(
            point,
            uncertainty_a=noise_a + _NOISE_OF_READING * abs(point.measured_a),
            is_lit=is_lit(point),
        )
        for point in points
    ]


def _source(word: object) -> Source | None:
    return Source(choose("source", str(word), Source)) if word else None


# ---- JSON ----


def _from_json(text: str) -> Sweep:
    try:
        top = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: this JSON is broken: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(_NOT_A_SWEEP) from None
    rows = top.get("points")
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise InputError(_NOT_A_SWEEP)
    sweep = Sweep(
        _text(top.get("channel")), _source(top.get("source")), verdict=_text(top.get("verdict"))
    )
    if isinstance(record := top.get("record"), dict):
        sweep.record = record | {key: _texts(record.get(key)) for key in ("meters", "labels")}
    for number, row in enumerate(rows, 1):
        with at(f"point {number}"):
            sweep.points.append(_point(row))
    return sweep


def _text(value: object) -> str | None:
    return None if value is None else str(value)


def _texts(table: object) -> dict[str, str | None]:
    return {key: _text(value) for key, value in table.items()} if isinstance(table, dict) else {}


# ---- CSV ----


def _from_csv(text: str) -> Sweep:
    rows = _rows(text)
    cells = (row.get(key, "") for row in rows.values() for key in _REQUIRED)
    has_decimal_comma = any("," in cell for cell in cells)
    sweep, sources = Sweep(None, None), set()
    for number, row in rows.items():
        with at(f"line {number}"):
            values = {key: _value(row[key], has_decimal_comma) for key in COLUMNS if key in row}
            sweep.points.append(_point(values))
            word, _, labels = row.get("source", "").partition(" ")
            sources.add(_source(word))
        with suppress(ValueError, RecursionError):
            sweep.record = {"labels": _texts(json.loads(labels))}
    if len(sources) > 1:
        raise InputError("its points differ in `source`; keep each sweep in a file of its own")
    sweep.source = next(iter(sources), None)
    return sweep


def _rows(text: str) -> dict[int, dict[str, str]]:
    """By line number. Titles above the headings, empty rows and comments are left out."""
    for delimiter in _DELIMITERS:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        headings: list[str] = []
        rows = {}
        with suppress(csv.Error):
            for row in reader:
                cells = [cell.strip() for cell in row]
                names = [re.sub("[ -]", "_", cell.lower()) for cell in cells]
                if "share" in names and "measured_a" in names:
                    headings = _checked_headings(names)
                elif headings and any(cells) and not _COMMENT.match(cells[0]):
                    if any(cells[len(headings) :]):
                        raise InputError(f"line {reader.line_num} has more cells than the headings")
                    rows[reader.line_num] = dict(zip_longest(headings, cells, fillvalue=""))
            if headings:
                return rows
    raise InputError(_NOT_A_SWEEP)


def _checked_headings(names: list[str]) -> list[str]:
    if twice := [name for name in COLUMNS if names.count(name) > 1]:
        raise InputError(f"it has two columns named {twice[0]}")
    return names


def _value(cell: str, has_decimal_comma: bool) -> float | str | None:
    """A number, None for an empty cell, or else the cell as it is."""
    text = cell.lower().replace("−", "-").removeprefix("'")
    if text in _EMPTY_CELLS:
        return None
    english = text.translate(str.maketrans(".,", ",.")) if has_decimal_comma else text
    if _THOUSANDS.fullmatch(english):
        english = re.sub(r"[^\d.]", "", english)
    if match := _NUMBER.fullmatch(english) or _NUMBER.fullmatch(text):
        return float(match[1]) / (100 if match[2] else 1)
    return cell

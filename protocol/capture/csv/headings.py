"""Finds where the samples of a CSV file begin, and the name and unit of each column.

The input is the first lines of the file. The last of these are certainly samples, so they show
which columns have numbers. The samples begin at the first two lines with numbers in those columns.
Just above may be a line of units, and above that a line of names. Earlier lines are the
instrument's settings.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

from protocol.capture import preamble
from protocol.capture.csv import cells
from protocol.errors import InputError, quote

_MAX_COLUMNS = 512
_ROWS_EXAMINED = 200
_ROWS_WITH_SETTINGS = 30
"""Some instruments put their settings beside the first samples."""
_TIME = re.compile(r"(?:\w+ )?time(?: ?stamps?)?|zeit|temps|tiempo|时间|t", re.IGNORECASE)
_INDEX = re.compile(r"(?:sample|point|row)s?(?:.?(?:no|nr|number|index|#))?|index|nr|no\.?", re.I)
_OTHER_UNIT = re.compile(r"[mukµ]?(?:a|amps?|amperes?|w|watts?|hz)|db\w*|%|min|h", re.IGNORECASE)
# Patterns for a name with a unit. True means that the second group is certainly a unit.
_UNIT_IN_NAME = {
    r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]": True,  # Time [s]
    r"(.*?)\s*\bin (\S+)": True,  # C1 in V
    r"(CH\d)(m?V)": True,
    r"(.*?)(?: ?/ ?|[ _])([^ _/]+)": False,  # t/us, time_ms
    r"()(.{4,})": False,  # microseconds
}


@dataclass
class CsvColumn:
    index: int
    heading: str
    name: str
    unit: str
    top: list[float | None]
    """The column's first values."""

    @property
    def is_named_time(self) -> bool:
        return bool(_TIME.fullmatch(self.name) or preamble.seconds_in(self.unit))

    @property
    def is_named_index(self) -> bool:
        return bool(_INDEX.fullmatch(self.name)) or self.unit.lower() in ("sequence", "samples")

    @property
    def is_named_axis(self) -> bool:
        return self.is_named_time or self.is_named_index or self.name.lower() in ("x", "x-axis")

    @property
    def numbers(self) -> list[float]:
        return [value for value in self.top if value is not None]

    @property
    def is_rising(self) -> bool:
        """Whether the values rise like a time axis: they never fall, and have over two levels."""
        return len(set(self.numbers)) > 2 and all(a <= b for a, b in pairwise(self.numbers))


class Headings:
    def __init__(self, lines: list[str]) -> None:
        last_lines = _last_numeric_lines(lines)
        self.delimiter = cells.find_delimiter(last_lines)
        last_rows = [cells.split(line, self.delimiter) for line in last_lines]
        self._indices = _numeric_columns(last_rows)
        self.may_be_text = {
            index
            for index in self._indices[1:]
            if all(cells.number(_cell(row, index)) is None for row in last_rows)
        }
        """The columns that show only words such as X so far. They may be a decoded bus."""
        self.first_row = self._find_first_row(lines)
        """How many lines come before the samples."""
        self.settings = "\n".join(lines[: self.first_row + _ROWS_WITH_SETTINGS])
        self.listed = _listed_channels(self.settings)
        first_cells = cells.split(lines[self.first_row], self.delimiter)
        if set(self.listed) - {"0", "1"} and first_cells == self.listed:
            self.first_row += 1  # the channels' names are numbers
        above = dict(self._filled_rows(lines[: self.first_row]))
        below = (cells.split(line, self.delimiter) for line in lines[self.first_row :])
        samples = list(islice(filter(self._is_sample, below), _ROWS_EXAMINED))
        if not samples:
            raise _no_table()
        self.width = max(len(row) for row in samples)
        self.epoch = cells.date(samples[0][self._indices[0]])
        """The first row's time, if times are dates."""
        self._check_for_lost_samples(above, lines)
        self.columns = self._name_columns(list(above.values()), samples)

    def _filled_rows(self, lines: list[str]) -> Iterator[tuple[int, list[str]]]:
        """Yields the number and the cells of each line, except empty lines and comments."""
        for number, line in enumerate(lines):
            row = cells.split(line, self.delimiter)
            if any(row) and not _is_skipped_comment(line):
                yield number, row

    def _find_first_row(self, lines: list[str]) -> int:
        for (number, row), (_, following) in pairwise(self._filled_rows(lines)):
            if self._is_sample(row) and self._starts_sample(following):
                return number
        raise _no_table()

    def _check_for_lost_samples(self, above: dict[int, list[str]], lines: list[str]) -> None:
        """Refuses a damaged first row, which could be taken for a heading or a setting."""
        headings = [number for number, row in above.items() if self._heads_axis(row)]
        for number, row in above.items():
            if headings:
                has_digits = any(re.search(r"\d", cell) for cell in self._pick(row))
                is_lost = number > headings[-1] and has_digits
            else:
                is_lost = self._starts_sample(row) and row != self.listed
            if is_lost and len(row) == self.width:
                raise InputError(
                    f"line {number + 1}: cannot read {quote(lines[number])} as samples"
                )

    def _heads_axis(self, row: list[str]) -> bool:
        name, unit = _name_and_unit(self._pick(row)[0].lstrip("#% "))
        return CsvColumn(0, "", name, unit or name, []).is_named_axis and self._is_names(row)

    def _name_columns(self, above: list[list[str]], samples: list[list[str]]) -> list[CsvColumn]:
        indices = self._indices
        units: list[str] = []
        names: list[str] = []
        if above and self._is_units(above[-1], is_under_names=len(above) > 1):
            units = above.pop()
        if above and self._is_names(above[-1]):
            names = above.pop()
            # Rigol puts a setting's name among the names, and its value among the units.
            self.settings += "".join(f"\n{a} {b}" for a, b in zip(names, units, strict=False))
        elif above and len(indices) > len(above[-1]) > 1 and _TIME.match(above[-1][0]):
            raise InputError(
                f"its rows have {len(indices)} numbers under {len(above[-1])} headings; if its "
                "commas are decimal ones, save it with semicolons between the columns"
            )
        # A setting is in a row above the samples, or in extra columns beside the first samples.
        rows = {row[0].lower(): row for row in (*above, *samples[:_ROWS_WITH_SETTINGS])}
        source, vertical = rows.get("source", []), rows.get("vertical units", [])
        titles = self._titles(names, above)
        columns = []
        for index in indices:
            heading = _cell(names, index).lstrip("#%; ")
            name, unit = _name_and_unit(heading)
            in_cells = next(filter(None, (cells.unit(row[index]) for row in samples)), "")
            unit = in_cells or _bare(_cell(units, index)) or unit
            if index != indices[0]:
                place = index - indices[1] + 1 if indices[0] else index
                name = _cell(titles, index) or name or _cell(source, place)
                unit = unit or next(filter(_is_unit, [_cell(vertical, place)]), "")
            top = [cells.number(row[index]) for row in samples]
            columns.append(CsvColumn(index, heading, name, unit, top))
        return columns

    def _titles(self, names: list[str], above: list[list[str]]) -> list[str]:
        """If headings repeat, as "Voltage (V)" does, the row above them may name the channels."""
        count = len(self._indices) - 1
        if names and above and len(set(self._pick(names)[1:])) < count:
            return above[-1] if len(set(self._pick(above[-1])[1:]) - {""}) == count else []
        return []

    def _pick(self, row: list[str]) -> list[str]:
        return [_cell(row, index) for index in self._indices]

    def _starts_sample(self, row: list[str]) -> bool:
        first = _cell(row, self._indices[0])
        return cells.number(first) is not None or cells.date(first) is not None

    def _is_sample(self, row: list[str]) -> bool:
        return self._starts_sample(row) and all(
            index < len(row) and (index in self.may_be_text or cells.value(row[index]) is not None)
            for index in self._indices[1:]
        )

    def _is_units(self, row: list[str], is_under_names: bool) -> bool:
        units = [_bare(cell) for cell in self._pick(row)]
        if not any(units):
            return is_under_names and "-" in row
        return all(_is_unit(unit) for unit in units if unit)

    def _is_names(self, row: list[str]) -> bool:
        """The time's column may have no name, and a channel's may be its number."""
        names = self._pick(row)
        return all(names[1:] or names) and all(
            re.fullmatch(r"\d\d?|(?![-+]?[\d.,:]+(?:[eE][-+]?\d+)?$).*", name) for name in names
        )


def _last_numeric_lines(lines: list[str]) -> list[str]:
    numeric = (
        line for line in reversed(lines) if re.search(r"\d", line) and not cells.is_comment(line)
    )
    return list(islice(numeric, 5))[::-1]


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    shapes = Counter(
        tuple(
            index
            for index, cell in enumerate(row)
            if cell and (cells.value(cell) is not None or cells.date(cell))
        )
        for row in reversed(rows)
        if any(cells.number(cell) is not None for cell in row)
    )
    # Columns that are empty at the very end still count; a setting's value alone does not.
    shape = max(shapes, key=lambda each: (each[0] == 0, len(each), shapes[each]), default=())
    if not 0 < len(shape) <= _MAX_COLUMNS:
        raise _no_table()
    return list(shape)


def _no_table() -> InputError:
    return InputError("this is not a capture: it is not VCD or .sr, and has no table of samples")


def _is_skipped_comment(line: str) -> bool:
    """Whether the line is a comment. numpy writes the column names as one, and those are kept."""
    is_names = re.fullmatch(r'"?[#%] ?(?:time|t\b)[^:=]*', line, re.IGNORECASE)
    return cells.is_comment(line) and not is_names


def _is_unit(text: str) -> bool:
    is_known = preamble.seconds_in(text) or preamble.volts_in(text) or _OTHER_UNIT.fullmatch(text)
    return bool(is_known) or text.lower() in ("sequence", "samples", "logic")


def _name_and_unit(heading: str) -> tuple[str, str]:
    """A bare A or W at the end of a name is the channel's letter, unless it is in brackets."""
    for pattern, is_sure in _UNIT_IN_NAME.items():
        if match := re.fullmatch(pattern, heading[:200]):
            name, unit = match[1], match[2].strip()
            if is_sure and _TIME.fullmatch(name):
                return name, unit
            if _is_unit(unit) and (is_sure or len(unit) > 1 or _TIME.fullmatch(name)):
                return name, unit
    return heading, ""


def _listed_channels(text: str) -> list[str]:
    """sigrok names its columns in a comment."""
    match = re.search(r"Channels \(\d+/\d+\): *(.*)", text)
    names = (name.strip('" ') for name in re.split(r"[,;\t]", match[1] if match else ""))
    return [name for name in names if name]


def _bare(unit: str) -> str:
    return unit.strip("()[]- ")


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""

"""Finds the time and the signals in the top of a table, with no knowledge of who wrote it.

The last lines of the top are surely samples, and show which columns hold numbers. The samples
begin at the first two lines of that shape. Just above them may be a line of units, and above that
a line of names; anything higher is settings. Where a guess would change the result, it refuses.
"""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from protocol.capture import cells, settings
from protocol.errors import InputError, quote

_MOST_COLUMNS = 512
_ROWS_EXAMINED = 200
_TIME = re.compile(
    r"(?:rel\w* |abs\w* |elapsed )?(?:time(?: ?stamps?)?|zeit|temps|tiempo|时间)|t", re.I
)
_INDEX = re.compile(r"(?:sample|point|row)s?(?:.?(?:no|nr|number|index|#))?|index|nr|no\.?|#", re.I)
_OTHER_UNIT = re.compile(r"[mukµ]?(?:a|amps?|amperes?|w|watts?|hz)|db\w*|%|min|h", re.I)
# With whether what it finds is surely meant as a unit.
_UNIT_IN_NAME = {
    r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]": True,  # Time [s]
    r"(.*?)\s*\bin (\S+)": True,  # C1 in V
    r"(CH\d)(m?V)": True,
    r"(.*)[ _/](\S+)": False,  # t/us, time_ms
    r"()(.{4,})": False,  # microseconds
}


@dataclass
class Column:
    index: int
    heading: str
    name: str
    unit: str
    top: list[float | None]
    """Its first values."""

    @property
    def says_time(self) -> bool:
        return bool(_TIME.fullmatch(self.name) or settings.seconds_in(self.unit))

    @property
    def says_index(self) -> bool:
        return bool(_INDEX.fullmatch(self.name)) or self.unit.lower() in ("sequence", "samples")

    @property
    def climbs(self) -> bool:
        """As no signal does: it never falls, and is not just a step from one level to another."""
        values = [value for value in self.top if value is not None]
        return len(set(values)) > 2 and all(a <= b for a, b in pairwise(values))


class Layout:
    def __init__(self, lines: list[str]) -> None:
        last = [line for line in lines if re.search(r"\d", line) and not cells.is_comment(line)][
            -5:
        ]
        self.delimiter = cells.find_delimiter(last)
        rows = [cells.split(line, self.delimiter) for line in lines]
        indices = _numeric_columns([cells.split(line, self.delimiter) for line in last])
        filled = [number for number, row in enumerate(rows) if any(row)]
        self.first_row = _first_row(rows, filled, indices)
        """How many lines come before the samples."""
        self.settings = "\n".join(lines[: self.first_row + 30])  # some are beside the samples
        above = [
            number for number in filled if number < self.first_row and not _is_remark(lines[number])
        ]
        listed = _listed_channels(self.settings)
        if rows[self.first_row][-len(listed) :] == listed and len(set(listed) - {"0", "1"}) > 0:
            above.append(self.first_row)  # the channels' names are numbers
            self.first_row += 1
        samples = [row for row in rows[self.first_row :] if _is_sample(row, indices)]
        if not samples:
            raise _no_table()
        self.width = max(len(row) for row in samples[:_ROWS_EXAMINED])
        self.columns = self._name_columns([rows[n] for n in above], samples, indices, listed)
        self.sample_s = settings.sample_period(self.settings)
        first_date = cells.date(samples[0][indices[0]])
        self.epoch = first_date
        """The first row's time, if times are dates."""
        self.time = self._take_time()
        """None if the rows are simply a sample apart."""
        self.scale_s, self.start_s = self._time_scale()

    def _name_columns(
        self,
        above: list[list[str]],
        samples: list[list[str]],
        indices: list[int],
        listed: list[str],
    ) -> list[Column]:
        blank = [""] * (indices[-1] + 1)
        units, names = blank, blank
        if above and _is_units(above[-1], indices):
            units = above.pop()
        if above and _is_names(above[-1], indices):
            names = above.pop()
            # Rigol puts a setting's name among the names, and its value among the units.
            self.settings += "".join(f"\n{a} {b}" for a, b in zip(names, units, strict=False))
        elif above and len(indices) > len(above[-1]) > 1 and _TIME.match(above[-1][0]):
            raise InputError(
                f"its rows have {len(indices)} numbers under {len(above[-1])} headings; if its "
                "commas are decimal ones, save it with semicolons between the columns"
            )
        # A setting may have a value for each column, or be beside the samples and have just one.
        rows = {row[0].lower(): row for row in (*above, *samples[:30])}
        source, vertical = rows.get("source", []), rows.get("vertical units", [])
        columns = []
        for index in indices:
            heading = _cell(names, index).lstrip("#%; ")
            name, unit = _name_and_unit(heading)
            unit = _bare(_cell(units, index)) or unit
            if index != indices[0]:
                beside = index - indices[1] + 1 if indices[0] else index
                name = name or _cell(source, beside)
                unit = unit or next(filter(_is_unit, [_cell(vertical, beside)]), "")
            top = [cells.number(_cell(row, index)) for row in samples[:_ROWS_EXAMINED]]
            columns.append(Column(index, heading, name, unit, top))
        for column, name in zip(reversed(columns), reversed(listed), strict=False):
            column.name = column.name or name
        return columns

    def _take_time(self) -> Column | None:
        """Leaves only the signals in `columns`."""
        first = self.columns[0]
        times = [column for column in self.columns if column.says_time]
        if not times and not self.epoch and first.unit and not first.says_index:
            if settings.volts_in(first.unit) is None and first.unit != "logic":
                raise InputError(f"its first column is in {quote(first.unit)}, and is not a time")
        elif not times and len(self.columns) > 1:
            is_x = first.says_index or first.name.lower() in ("x", "x-axis")
            times = [first] if self.epoch or is_x or first.climbs else []
        time = times[0] if times else None
        if time and not self.epoch:
            for other in times[1:]:
                if other.top != time.top and other.heading == time.heading:
                    raise InputError("its signals have times of their own; export one time column")
        self.columns = [
            column
            for column in self.columns
            if not (column is time or column.says_time or column.says_index)
            and not (time and column.top == time.top and column.climbs)
        ]
        if not self.columns:
            raise InputError("this table has no signal in it: no column of volts, or of 0 and 1")
        for number, column in enumerate(self.columns, 1):
            column.name = column.name or f"CH{number}"
        return time

    def _time_scale(self) -> tuple[float, float]:
        """What the time column's numbers, or else the rows' own, are multiplied by and added to."""
        time = self.time
        if self.epoch:
            return 1, 0
        top = [value for value in time.top if value is not None] if time else []
        is_whole = all(value.is_integer() for value in top)
        if time and top and is_whole and self.sample_s and "by libsigrok " in self.settings:
            return _sigrok_scale(self.sample_s, top[0]), 0
        if time and (scale := settings.seconds_in(time.unit)):
            return scale, 0
        if time and time.unit and not time.says_index:
            raise InputError(f"its times are in {quote(time.unit)}; give them in s, ms, us or ns")
        if time and not time.says_index and not is_whole:
            return 1, 0
        if time and not time.says_index and (time.says_time or not self.sample_s):
            raise InputError("its times have no unit; give one in the heading, as in Time [us]")
        if not self.sample_s:
            raise InputError(
                "this table has no times and no sample rate; export it with a time column, or add "
                "a first line such as '; Samplerate: 1 MHz'"
            )
        return self.sample_s, settings.start_time(self.settings)


def _sigrok_scale(sample_s: float, first_time: float) -> float:
    """sigrok counts in the largest of ms, us and ns that fits a sample, and may not say which.

    Its version 0.5 starts at one sample, and rounds that down: 41 ns for 41.67 ns, in every row.
    """
    unit = next(unit for unit in (1, 1e-3, 1e-6, 1e-9, 1e-12, 0) if unit <= sample_s * 1.000001)
    return sample_s / first_time if 0 <= sample_s - first_time * unit + 1e-18 < unit else unit


def _numeric_columns(rows: list[list[str]]) -> list[int]:
    """By the commonest shape of the rows. Any other column of marks is a signal as well."""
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
    if not 0 < len(shape) <= _MOST_COLUMNS:
        raise _no_table()
    return list(shape)


def _first_row(rows: list[list[str]], filled: list[int], indices: list[int]) -> int:
    for number, following in pairwise(filled):
        if _is_sample(rows[number], indices) and _starts_sample(rows[following], indices):
            return number
    raise _no_table()


def _no_table() -> InputError:
    return InputError("this is not a capture: it is not VCD or .sr, and has no table of samples")


def _starts_sample(row: list[str], indices: list[int]) -> bool:
    first = _cell(row, indices[0])
    return cells.number(first) is not None or cells.date(first) is not None


def _is_sample(row: list[str], indices: list[int]) -> bool:
    return _starts_sample(row, indices) and all(
        index < len(row) and cells.value(row[index]) is not None for index in indices[1:]
    )


def _is_units(row: list[str], indices: list[int]) -> bool:
    units = [_bare(_cell(row, index)) for index in indices]
    return any(units[1:] or units) and all(_is_unit(unit) for unit in units if unit)


def _is_names(row: list[str], indices: list[int]) -> bool:
    """The time's column may have no name, and a channel's may be its number."""
    names = [_cell(row, index) for index in indices]
    return all(names[1:] or names) and all(
        cells.number(name) is None or re.fullmatch(r"\d\d?", name) for name in names
    )


def _is_remark(line: str) -> bool:
    """A comment, unless it is the names, as numpy writes them."""
    return cells.is_comment(line) and not re.match(r"[#%] ?(?:t|time\b[^:=]*)[,;\t ]", line, re.I)


def _is_unit(text: str) -> bool:
    is_known = settings.seconds_in(text) or settings.volts_in(text) or _OTHER_UNIT.fullmatch(text)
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
    match = re.search(r"; Channels \(\d+/\d+\): *(.*)", text)
    names = (name.strip('" ') for name in re.split(r"[,;\t]", match[1] if match else ""))
    return [name for name in names if name]


def _bare(unit: str) -> str:
    return unit.strip("()[] ")


def _cell(row: list[str], index: int) -> str:
    return row[index] if index < len(row) else ""

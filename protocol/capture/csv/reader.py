"""Reads a CSV file with a row for each sample or each change, in any layout that `layout` knows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import BinaryIO

import numpy as np

from protocol.capture import preamble
from protocol.capture.base import LATEST_S, Capture, Floats, Signal, Trace, text_blocks
from protocol.capture.csv import cells
from protocol.capture.csv.headings import CsvColumn
from protocol.capture.csv.layout import Layout
from protocol.capture.csv.timebase import Timebase
from protocol.errors import InputError, quote

_LONGEST_LINE = 1 << 16
_TOP_LINES = 12_000
_OFF_SCALE = 1e30
"""SCPI instruments write 9.9e37 for infinity."""
_MAX_WHOLE_VOLTS = 24
"""Larger whole numbers with no unit are a converter's counts, millivolts or a bus."""
_MANY_ROWS = 100


class CsvCapture(Capture):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__()
        self._file = file
        self._is_ended = True
        """Whether the last line has its newline."""
        top = [line for lines in islice(self._lines(), 2) for line in lines]
        self._layout = Layout(top[:_TOP_LINES])
        columns = (self._layout.time, *self._layout.columns)
        self._indices = [column.index for column in columns if column]
        self._timebase = Timebase()
        self._text: dict[int, str] = {}
        """For each column that contains text, its first such cell."""
        self._examine()

    def _examine(self) -> None:
        """Reads every row, to find each column's type and whether the times are even."""
        layout = self._layout
        is_logic, is_whole = np.ones((2, len(layout.columns)), bool)
        largest = np.zeros(len(layout.columns))
        idle_rows = 0
        for times, values in self._blocks():
            known = np.nan_to_num(values, posinf=0.5, neginf=0.5)
            is_logic &= ((known == 0) | (known == 1)).all(axis=0)
            is_whole &= (known == np.round(known)).all(axis=0)
            largest = np.maximum(largest, np.abs(known).max(axis=0))
            idle_rows += int(np.count_nonzero((known[1:] == known[:-1]).all(axis=1)))
            self._timebase.add(times)
        for place, column in enumerate(layout.columns):
            is_counts = is_whole[place] and largest[place] > _MAX_WHOLE_VOLTS
            signal = _signal(place, column, bool(is_logic[place]), bool(is_counts))
            if text := self._text.get(column.index):
                signal = replace(signal, problem=f"has text such as {quote(text)}, and no levels")
            self.signals.append(signal)
        self._rows = self._timebase.rows
        has_volts = any(signal.is_volts for signal in self.signals)
        # At 50 % duty, a list of changes has even times too. Only sampled data repeats a row.
        if has_volts or idle_rows > 2:
            self.sample_s = self._timebase.sample_s()
        if not self.sample_s and (layout.sample_s or 0) < 1.5 * self._timebase.min_step:
            self.sample_s = layout.sample_s
        self.tick_s = min(self.tick_s, self.sample_s or self.tick_s)
        if self._rows < (stated := preamble.record_length(layout.settings)) and idle_rows > 2:
            self.damage_warning = (
                f"the file has {self._rows} of the {stated:.0f} samples that it announces"
            )
        if has_volts and not self._is_ended and self._rows > _MANY_ROWS:
            self._rows -= 1  # the last row may be cut off: 3.3e-01 would read as 3.3

    def read(self, signals: Sequence[Signal]) -> Iterator[list[Trace]]:
        columns = self._layout.columns
        scales = [preamble.volts_in(column.unit) or 1 for column in columns]
        first = 0
        for written, values in self._blocks():
            times = self._timebase.restore(written, first)[: max(self._rows - first, 0)]
            first += len(written)
            if len(times):
                self.end = float(times[-1])
                values = values[: len(times)] * scales
                yield [Trace(times, values[:, int(signal.key)]) for signal in signals]

    def _lines(self) -> Iterator[list[str]]:
        carried = ""
        for block in text_blocks(self._file):
            *lines, carried = (carried + block).split("\n")
            if len(carried) > _LONGEST_LINE:
                raise InputError("this is not a capture, or is damaged: a line never ends")
            yield lines
        self._is_ended = not carried
        yield [carried]

    def _blocks(self) -> Iterator[tuple[Floats, Floats]]:
        """Yields blocks of times, each with one row of the signals' values for each time."""
        layout = self._layout
        line, row, latest = 0, 0, -LATEST_S
        for block in self._lines():
            lines = block[max(layout.first_row - line, 0) :]
            line += len(block)
            numbers: Sequence[int] = range(line - len(lines) + 1, line + 1)
            if (table := self._parse_quickly(lines)) is None:
                rows = {n: self._parse(n, text) for n, text in zip(numbers, lines, strict=True)}
                numbers = [number for number, values in rows.items() if values]
                table = np.array([rows[number] for number in numbers])
            if not len(table):
                continue
            counts = table[:, 0] if layout.time else row + np.arange(len(table), dtype=float)
            with np.errstate(over="ignore", invalid="ignore"):
                times = counts * layout.scale_s + layout.start_s
                is_good = (np.diff(times, prepend=latest) >= 0) & (times < LATEST_S)
            if not is_good.all():
                raise InputError(
                    f"line {numbers[int(is_good.argmin())]}: time goes backwards or out of range; "
                    "a file must contain one acquisition, in order"
                )
            row, latest = row + len(table), times[-1]
            values = table[:, 1:] if layout.time else table
            yield times, np.where(np.abs(values) > _OFF_SCALE, np.copysign(np.inf, values), values)

    def _parse_quickly(self, lines: list[str]) -> Floats | None:
        """The fast path, for lines that are all plain numbers. Returns None for any others."""
        delimiter, text = self._layout.delimiter, "\n".join(lines)
        has_all_cells = text.count(delimiter) == (self._layout.width - 1) * len(lines)
        if not text.strip() or not (has_all_cells or delimiter == " "):
            return None
        try:
            table = np.loadtxt(
                lines if delimiter == "," else text.replace(",", ".").split("\n"),
                delimiter=None if delimiter == " " else delimiter,
                usecols=self._indices,
                comments=None,
                quotechar='"',
                ndmin=2,
            )
        except ValueError:
            return None
        return table if len(table) == len(lines) and not self._layout.epoch else None

    def _parse(self, number: int, line: str) -> list[float]:
        """Returns the values in one line, or an empty list for a blank line or a comment."""
        layout, indices = self._layout, self._indices
        row = cells.split(line, layout.delimiter)
        if not any(row) or cells.is_comment(line):
            return []
        if len(row) <= max(indices) or any(row[layout.width :]):
            raise InputError(
                f"line {number}: {quote(line)} has {len(row)} cells, and other rows have "
                f"{layout.width}; the file is cut off or damaged"
            )
        values = []
        for index in indices:
            if not layout.time or index != layout.time.index:
                value = cells.value(row[index])
            elif not layout.epoch:
                value = cells.number(row[index])
            elif date := cells.date(row[index]):
                value = date[0] - layout.epoch[0] + (date[1] - layout.epoch[1])
            else:
                value = None
            if value is None and index in layout.may_be_text:
                self._text.setdefault(index, row[index])
                value = np.nan
            if value is None:
                raise InputError(f"line {number}: cannot read {quote(row[index])} as a sample")
            values.append(value)
        return values


def _signal(place: int, column: CsvColumn, is_logic: bool, is_counts: bool) -> Signal:
    is_volts, problem = preamble.volts_in(column.unit) is not None, ""
    if not is_volts and column.unit not in ("", "logic"):
        problem = f"is in {column.unit}, and not in volts"
    elif not is_volts and is_counts:
        problem = (
            "has large whole numbers and no unit; give one in its heading, as in CH1 (mV), "
            "or export a bus with a column for each bit"
        )
    return Signal(
        column.name,
        place,
        is_volts=is_volts or not is_logic,
        full_name=column.heading,
        problem=problem,
    )

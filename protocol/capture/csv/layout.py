"""Decides which column of a CSV file is the time, and in what unit.

A file is refused if a wrong guess could change the result.
"""

from protocol.capture import preamble
from protocol.capture.csv.headings import CsvColumn, Headings
from protocol.errors import InputError, quote


class Layout(Headings):
    """The headings, with the time column moved from `columns` to `time`."""

    def __init__(self, lines: list[str]) -> None:
        super().__init__(lines)
        self.sample_s = preamble.sample_period(self.settings)
        self.time = self._find_time()
        """The time column. None if there is none, and the rows are one sample period apart."""
        self.columns = [column for column in self.columns if self._is_signal(column)]
        if not self.columns:
            raise InputError("this table has no signal in it: no column of volts, or of 0 and 1")
        channels = [column for column in self.columns if column.name != "Trigger"]
        listed = self.listed if len(self.listed) == len(channels) else []
        for place, column in enumerate(channels):
            column.name = column.name or (listed[place] if listed else f"CH{place + 1}")
        self.scale_s, self.start_s = self._time_scale()

    def _find_time(self) -> CsvColumn | None:
        first = self.columns[0]
        times = [
            each
            for each in self.columns
            if each.is_named_time and (each is first or each.is_rising)
        ]
        if self.epoch:
            return first
        if any(each.heading == times[0].heading and each.top != times[0].top for each in times):
            raise InputError("its signals have times of their own; export one time column")
        if times:
            return times[0]
        if first.is_named_axis:
            return first
        if first.unit not in ("", "logic") and not preamble.volts_in(first.unit):
            raise InputError(f"its first column is in {quote(first.unit)}, and is not a time")
        return first if not first.unit and first.is_rising and len(self.columns) > 1 else None

    def _is_signal(self, column: CsvColumn) -> bool:
        if column is self.time:
            return False
        if self.time and column.top == self.time.top:  # each channel may have a copy
            return not (column.is_rising or column.is_named_time)
        return not (column.is_rising and column.is_named_axis)

    def _time_scale(self) -> tuple[float, float]:
        """The scale and offset that turn the time column, or the row number, into seconds."""
        time = self.time
        if self.epoch:
            return 1, 0
        if time:
            is_whole = all(value.is_integer() for value in time.numbers)
            if time.numbers and is_whole and self.sample_s and "by libsigrok " in self.settings:
                return _sigrok_scale(self.sample_s, time.numbers[0]), 0
            if scale := preamble.seconds_in(time.unit):
                return scale, 0
            if not time.is_named_index:
                if time.unit:
                    raise InputError(
                        f"its times are in {quote(time.unit)}; give them in s, ms, us or ns"
                    )
                if not is_whole:
                    return 1, 0
                if time.is_named_time or not self.sample_s:
                    raise InputError(
                        "its times have no unit; give one in the heading, as in Time [us]"
                    )
        # The time column, or the row number, counts samples.
        if not self.sample_s:
            raise InputError(
                "this table has no times and no sample rate; export it with a time column, or add "
                "a first line such as '; Samplerate: 1 MHz'"
            )
        return self.sample_s, preamble.start_time(self.settings)


def _sigrok_scale(sample_s: float, first_time: float) -> float:
    """sigrok counts in the largest of ms, us and ns that fits a sample, and may not say which.

    Its version 0.5 starts at one sample, and rounds that down: 41 ns for 41.67 ns, in every row.
    """
    unit = next(unit for unit in (1, 1e-3, 1e-6, 1e-9, 1e-12, 0) if unit <= sample_s * 1.000001)
    return sample_s / first_time if 0 <= sample_s - first_time * unit + 1e-18 < unit else unit

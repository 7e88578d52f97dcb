"""The points of a sweep, and the findings from them."""

import csv
import io
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from bridge.faults import Source
from bridge.meter.reading import Reading
from protocol.accuracy import Basis
from protocol.chips.base import Chip
from protocol.units import HERTZ, PERCENT, rounded, show

_COLUMNS = (
    *("share", "duty", "frequency_hz", "level"),
    *("predicted_a", "least_a", "most_a", "measured_a", "passed"),
)
_BASES = {
    Basis.DATASHEET: "the datasheet's",
    Basis.BOARD: "the board's",
    Basis.ASSUMED: "assumed",
}


class Point:
    def __init__(self, reading: Reading) -> None:
        chip, setting = reading.chip, reading.setting
        self.share, self.frequency_hz = setting.share, setting.frequency
        self.duty = chip.duty(self.share) if chip.pwm else None
        self.level, self.name = chip.level(self.share), name_of(chip, self.share)
        self.predicted_a = self.share * chip.full_scale_a
        self.measured_a, self.uncertainty_a = reading.current_a, reading.uncertainty_a
        self.band = reading.band
        self.least_a = self.band.least_a if self.band else None
        self.most_a = self.band.most_a if self.band else None
        self.passed = reading.fault_kind is None if reading.is_conclusive else None
        """None if there is no band, or if the LED is dark and the band includes dark."""

    def error_of(self, current_a: float) -> float:
        return current_a / self.predicted_a - 1

    @property
    def error(self) -> float:
        return self.error_of(self.measured_a)


@dataclass
class Sweep:
    chip: Chip
    source: Source
    planned: int
    by_hand: bool = False
    points: list[Point] = field(default_factory=list)

    @property
    def title(self) -> str:
        how = "read by hand" if self.by_hand else "measured"
        if self.source is Source.SIMULATED:
            how = "SIMULATED, not measured"
        return f"{self.chip.name}, {self.chip.part}: LED current in one string ({how})"

    @property
    def curves(self) -> dict[str, list[Point]]:
        """The points of each frequency, dimmest first."""
        curves: dict[str, list[Point]] = {}
        for point in self.points:
            name = show(point.frequency_hz, HERTZ, 7) if point.frequency_hz else "steps"
            curves.setdefault(name, []).append(point)
        return {name: sorted(each, key=lambda p: p.share) for name, each in curves.items()}

    @property
    def passed(self) -> bool:
        """False also if no point could tell a good board from a dead one."""
        return {point.passed for point in self.points} - {None} == {True}

    @property
    def widest_error(self) -> float:
        """The largest relative error of any point or band limit, without its sign."""
        return max(
            abs(point.error_of(current_a))
            for point in self.points
            for current_a in (point.measured_a, point.least_a, point.most_a)
            if current_a is not None
        )

    def findings(self) -> list[str]:
        """A sentence each, with the verdict first."""
        points, count = self.points, len(self.points)
        if not points:
            return ["No point was measured."]
        lines = [self._verdict()]
        if count < self.planned:
            lines.append(f"Incomplete: it stopped after {count} of {self.planned} points.")
        worst = max(points, key=lambda point: abs(point.error))
        lines += [f"Worst error: {percent(worst.error)} at {self._place(worst)}.", self._order()]
        if unjudged := sum(point.band is None for point in points):
            lines.append(f"Not judged: {unjudged} of {count}, where the current is not specified.")
        if faint := sum(point.passed is None for point in points if point.band):
            lines.append(f"Not judged: {faint} of {count}, too faint to tell from dark.")
        if bases := {point.band.basis for point in points if point.band}:
            basis = " and partly ".join(text for each, text in _BASES.items() if each in bases)
            basis = f"partly {basis}" if len(bases) > 1 else basis
            uncertainty = (
                "" if self.source is Source.SIMULATED else "; the band adds the meter's noise"
            )
            lines.append(f"The tolerance is {basis}{uncertainty}.")
        return lines

    def _verdict(self) -> str:
        judged = sum(point.passed is not None for point in self.points)
        if outside := sum(point.passed is False for point in self.points):
            return f"FAILED: {outside} of {len(self.points)} points outside the band."
        if not self.passed:
            return "FAILED: no point could show that the LEDs are lit."
        return f"{judged} of {len(self.points)} points inside the band."

    def _order(self) -> str:
        """A fall counts only if it is larger than the uncertainty of its readings."""
        falls = [
            f"{dimmer.name} to {self._place(brighter)}"
            for curve in self.curves.values()
            for dimmer, brighter in pairwise(curve)
            if dimmer.measured_a - brighter.measured_a
            > max(dimmer.uncertainty_a, brighter.uncertainty_a)
        ]
        if not falls:
            return "The curve never steps backwards."
        more = f", and in {len(falls) - 1} more places" if len(falls) > 1 else ""
        return f"The curve steps backwards from {falls[0]}{more}."

    def _place(self, point: Point) -> str:
        if point.frequency_hz and len(self.curves) > 1:
            return f"{point.name} and {show(point.frequency_hz, HERTZ, 7)}"
        return point.name

    def as_json(self) -> dict[str, Any]:
        return {"channel": self.chip.name, "source": self.source, "points": self._rows()}

    def as_csv(self) -> str:
        text = io.StringIO()
        writer = csv.DictWriter(text, _COLUMNS, lineterminator="\n")
        writer.writeheader()
        words = {True: "true", False: "false", None: ""}
        writer.writerows(row | {"passed": words[row["passed"]]} for row in self._rows())
        return text.getvalue()

    def _rows(self) -> list[dict[str, Any]]:
        return [{key: _plain(getattr(point, key)) for key in _COLUMNS} for point in self.points]


def name_of(chip: Chip, share: float) -> str:
    return f"L{level}" if (level := chip.level(share)) else show(share, PERCENT)


def percent(error: float) -> str:
    return f"{error * 100:+z.1f} %"


def _plain(value: object) -> object:
    return rounded(value) if isinstance(value, float) else value

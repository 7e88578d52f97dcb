"""The points of a sweep, and the findings from them.

A sweep is plain data with no chip in it, so a saved sweep and a new one are the same thing.
"""

import csv
import io
import json
from dataclasses import asdict, dataclass, field, replace
from itertools import takewhile
from typing import Any, Self

from bridge.faults import Source
from bridge.meter.reading import Reading
from bridge.records.verdict import Verdict
from protocol.accuracy import Basis
from protocol.units import HERTZ, PERCENT, rounded, show

COLUMNS = (
    *("share", "duty", "frequency_hz", "level"),
    *("predicted_a", "least_a", "most_a", "measured_a", "passed"),
)
"""What a saved sweep has of each point."""
PERHAPS_LIT = "may be lit too"
_LIKE_PREDICTED = 0.5
"""A reading with a smaller relative error is nearer to the prediction than to zero."""
_BASES = {
    Basis.DATASHEET: "the datasheet's",
    Basis.BOARD: "the board's",
    Basis.ASSUMED: "assumed",
}
_HOW_KNOWN = {
    Source.OBSERVED: "measured",
    Source.PREDICTED: "PREDICTED, not measured",
    Source.SIMULATED: "SIMULATED, not measured",
    None: "the file does not say whether measured or simulated",
}


@dataclass(frozen=True)
class Point:
    share: float
    duty: float | None
    frequency_hz: float | None
    level: int | None
    predicted_a: float
    least_a: float | None
    most_a: float | None
    """The band's minimum and maximum, named as in the JSON. None where no current is specified."""
    measured_a: float
    passed: bool | None
    """None if there is no band, or if the LED is dark and the band includes dark."""
    uncertainty_a: float
    is_lit: bool
    basis: Basis | None = None

    @classmethod
    def of(cls, reading: Reading) -> Self:
        chip, share, band = reading.chip, reading.setting.share, reading.band
        return cls(
            share=share,
            duty=chip.duty(share) if chip.pwm else None,
            frequency_hz=reading.setting.frequency,
            level=chip.level(share),
            predicted_a=share * chip.full_scale_a,
            least_a=band.min_a if band else None,
            most_a=band.max_a if band else None,
            measured_a=reading.current_a,
            passed=reading.fault_kind is None if reading.is_conclusive else None,
            uncertainty_a=reading.uncertainty_a,
            is_lit=reading.shows_current,
            basis=band.basis if band else None,
        )

    @property
    def name(self) -> str:
        return setting_name(self.share, self.level)

    @property
    def has_band(self) -> bool:
        return self.most_a is not None

    def error_of(self, current_a: float) -> float:
        return current_a / self.predicted_a - 1

    @property
    def error(self) -> float:
        return self.error_of(self.measured_a)


@dataclass
class Sweep:
    """A saved sweep has None, or nothing, for whatever its file does not say."""

    channel: str | None
    source: Source | None
    points: list[Point] = field(default_factory=list)
    part: str | None = None
    planned: int = 0
    by_hand: bool = False
    verdict: str | None = None
    record: dict[str, Any] = field(default_factory=dict)
    """The `record` object of the JSON."""
    file_name: str | None = None
    """The file that the sweep was read from."""

    @property
    def how_known(self) -> str:
        is_by_hand = self.by_hand and self.source is Source.OBSERVED
        return "read by hand" if is_by_hand else _HOW_KNOWN[self.source]

    @property
    def title(self) -> str:
        subject = ", ".join(filter(None, (self.channel or self.file_name, self.part)))
        return f"{subject}: LED current in one string ({self.how_known})"

    @property
    def labels(self) -> dict[str, str]:
        return dict(self.record.get("labels") or {})

    @property
    def facts(self) -> list[str]:
        """The verdict and the record for people to read, without the labels."""
        record = self.record
        named = {key: record.get(key) for key in ("time", "board", "board_sha256", "adapter")}
        named |= {f"meter of {name}": each for name, each in (record.get("meters") or {}).items()}
        named |= {"ledbench": record.get("ledbench"), "verdict": self.verdict}
        return [f"{name}: {value}" for name, value in named.items() if value]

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

    def conclude(self, verdict: Verdict, record: dict[str, Any]) -> None:
        """Adds the result of the points to the verdict, and stores the verdict and the record."""
        is_cut_short = verdict.error and not self.points  # that says nothing about the LEDs
        if not self.passed and not is_cut_short:
            verdict.fail(self._judgement().removeprefix("FAILED: ").removesuffix("."))
        unjudged = sum(point.passed is None for point in self.points)
        if unjudged and self.source is Source.OBSERVED:
            verdict.leave_unchecked(f"{unjudged} of {len(self.points)} points were not judged")
        self.verdict, self.record = verdict.word, record

    def findings(self) -> list[str]:
        """A sentence each, with the result first."""
        points, count = self.points, len(self.points)
        if not points:
            return ["No point was measured."]
        lines = [self._judgement()]
        if count < self.planned:
            lines.append(f"Incomplete: it stopped after {count} of {self.planned} points.")
        worst = max(points, key=lambda point: abs(point.error))
        lines += [f"Worst error: {percent(worst.error)} at {self._place(worst)}.", self._order()]
        if dimmest := self._dimmest_lit():
            lines.append(f"The dimmest setting that lit: {dimmest}.")
            if unsure := self.dimmest_perhaps_lit():
                lines.append(f"{unsure} {PERHAPS_LIT}: the reading is too faint to tell from dark.")
        if unspecified := sum(not point.has_band for point in points):
            lines.append(f"Not judged: {unspecified} of {count}, where no current is specified.")
        if faint := sum(point.passed is None for point in points if point.has_band):
            lines.append(f"Not judged: {faint} of {count}, too faint to tell from dark.")
        if bases := {point.basis for point in points if point.basis}:
            basis = " and partly ".join(text for each, text in _BASES.items() if each in bases)
            basis = f"partly {basis}" if len(bases) > 1 else basis
            uncertainty = (
                "" if self.source is Source.SIMULATED else "; the band adds the meter's noise"
            )
            lines.append(f"The tolerance is {basis}{uncertainty}.")
        return lines

    def dimmest_perhaps_lit(self) -> str:
        """The dimmest point that is near its prediction, but too faint to count as lit, if any."""
        for curve in self.curves.values():
            for point in takewhile(lambda each: not each.is_lit, curve):
                if abs(point.error) < _LIKE_PREDICTED:
                    return self._place(point)
        return ""

    def _judgement(self) -> str:
        count = len(self.points)
        judged = sum(point.passed is not None for point in self.points)
        points, rest = f"{judged} points", ""
        if judged < count:
            points, rest = f"{judged} judged points", f"; {count - judged} not judged"
        if outside := sum(point.passed is False for point in self.points):
            return f"FAILED: {outside} of {points} outside the band{rest}."
        if not self.passed:
            return "FAILED: no point could show that the LEDs are lit."
        return f"{judged} of {points} inside the band{rest}."

    def _dimmest_lit(self) -> str:
        parts = map(lit_part, self.curves.values())
        return "; ".join(self._place(part[0]) for part in parts if part)

    def _order(self) -> str:
        falls = [
            f"{dimmer.name} to {self._place(brighter)}"
            for curve in self.curves.values()
            for dimmer, brighter in backward_steps(curve)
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
        return {
            "channel": self.channel,
            "source": self.source,
            "verdict": self.verdict,
            "record": self.record,
            "points": self._rows(),
        }

    def as_json_text(self) -> str:
        return json.dumps(self.as_json(), indent=2) + "\n"

    def as_csv(self) -> str:
        """Labels follow the word in `source`, so a spreadsheet never takes one for a formula."""
        source = str(self.source or "")
        if self.labels:  # some spreadsheets split at a semicolon, even between quotes
            source += " " + json.dumps(self.labels, ensure_ascii=False).replace(";", r"\u003b")
        text = io.StringIO()
        writer = csv.DictWriter(text, (*COLUMNS, "source"), lineterminator="\n")
        writer.writeheader()
        words = {True: "true", False: "false", None: ""}
        for row in self._rows():
            writer.writerow(row | {"passed": words[row["passed"]], "source": source})
        return text.getvalue()

    def _rows(self) -> list[dict[str, Any]]:
        return [{key: _plain(getattr(point, key)) for key in COLUMNS} for point in self.points]

    def as_message(self) -> dict[str, Any]:
        """Everything, for another ledbench process. The JSON for users has less."""
        return asdict(self)

    @classmethod
    def from_message(cls, message: dict[str, Any]) -> Self:
        points = [
            Point(**each | {"basis": each["basis"] and Basis(each["basis"])})
            for each in message["points"]
        ]
        return replace(cls(**message), source=Source(message["source"]), points=points)


def backward_steps(curve: list[Point]) -> list[tuple[Point, Point]]:
    """Each fall that is larger than the uncertainty of its readings: from which point, to which.

    A fall counts from the highest reading before it, so many small falls add up to one.
    """
    falls, peak = [], curve[0]
    for point in curve[1:]:
        if peak.measured_a - point.measured_a > max(peak.uncertainty_a, point.uncertainty_a):
            falls.append((peak, point))
            peak = point
        elif point.measured_a >= peak.measured_a:
            peak = point
    return falls


def lit_part(curve: list[Point]) -> list[Point]:
    """The curve from where the LEDs light and stay lit. Noise in a dead zone does not count."""
    start = max(range(len(curve)), key=lambda n: curve[n].measured_a)
    if not curve[start].is_lit:
        return []
    while start and curve[start - 1].is_lit:
        start -= 1
    return curve[start:]


def setting_name(share: float, level: int | None) -> str:
    return f"L{level}" if level else show(share, PERCENT)


def percent(error: float) -> str:
    return f"{error * 100:+z.1f} %"


def _plain(value: object) -> object:
    return rounded(value) if isinstance(value, float) else value

"""Limits, findings and the record of a design check. A chip's own rules are with the chip.

A chip's rules are written for one corner: one supply voltage and one forward voltage. They run at
every corner of the board's ranges, and `worst_of` keeps the worst that each rule found.

A finding is an error if normal running breaks a rating, or if the LED current is out of control.
It is only a warning if the figure rests on an assumption of ours.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from enum import StrEnum
from math import inf
from typing import Literal, NamedTuple

from protocol.accuracy import Basis
from protocol.units import AMPERE, CELSIUS, VOLT, Unit, show, show_limit

_ROUNDING = 1e-9
_COLDEST_C = -40


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"


class Corner(NamedTuple):
    """None stands for a value that the board does not give."""

    vin: float | None
    vf: float | None


@dataclass(frozen=True)
class Finding:
    channel: str
    severity: Severity
    kind: str
    cause: str
    """The value and the limit."""
    remedy: str
    subject: str = ""
    """Distinguishes rules that have the same `kind`."""
    excess: float = 0
    """How far the value is above its limit, or if negative below it."""

    @property
    def message(self) -> str:
        return f"{self.cause}. {self.remedy}."


@dataclass(frozen=True)
class Limit:
    """An allowed range from a datasheet, and the words that name it in a finding."""

    unit: Unit
    minimum: float = -inf
    maximum: float = inf
    name: str = "recommended"
    severity: Severity = Severity.WARNING

    def excess(self, value: float) -> float:
        """How far `value` is above the window, or if negative below it."""
        if value < self.minimum - abs(self.minimum) * _ROUNDING:
            return value - self.minimum
        if value > self.maximum + abs(self.maximum) * _ROUNDING:
            return value - self.maximum
        return 0

    def breach(self, value: float) -> str | None:
        """Says how `value` is outside the window, if it is."""
        if not (excess := self.excess(value)):
            return None
        side: Literal["minimum", "maximum"] = "maximum" if excess > 0 else "minimum"
        words = f"above the {self.name} maximum" if excess > 0 else f"below the {self.name} minimum"
        limit = getattr(self, side)
        digits = next(
            (n for n in range(3, 12) if show(value, self.unit, n) != show(limit, self.unit, n)), 12
        )
        return (
            f"{show(value, self.unit, digits)} is {words} "
            f"of {show_limit(limit, self.unit, side, digits)}"
        )

    @property
    def window(self) -> str:
        if self.minimum == -inf:
            return f"{show_limit(self.maximum, self.unit, 'maximum')} or less"
        minimum = show_limit(self.minimum, self.unit, "minimum")
        if self.maximum == inf:
            return f"{minimum} or more"
        return f"between {minimum} and {show_limit(self.maximum, self.unit, 'maximum')}"


def rating(unit: Unit, maximum: float, minimum: float = -inf) -> Limit:
    return Limit(unit, minimum, maximum, "absolute", Severity.ERROR)


def normal_running(unit: Unit, stress: float) -> Limit:
    """The minimum rating of a part that has this current or voltage in normal running."""
    return Limit(unit, minimum=stress, name="normal-running", severity=Severity.ERROR)


@dataclass
class Review:
    """One channel's figures and findings, at full scale.

    Each figure is from its worst corner. A figure is None if the board file lacks a value for it.
    """

    channel: str
    full_scale_a: float
    full_scale_min_a: float | None = None
    full_scale_max_a: float | None = None
    basis: Basis | None = None
    """Where the minimum and maximum come from. None if the chip does not control the current."""
    vout_v: float | None = None
    input_a: float | None = None
    peak_inductor_a: float | None = None
    switching_duty: float | None = None
    conduction: str | None = None
    """Whether the inductor's current is continuous or discontinuous, or mixed among the corners."""
    junction_c: float | None = None
    findings: list[Finding] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)

    def check(
        self,
        kind: str,
        what: str,
        value: float | None,
        *limits: Limit,
        remedy: str,
        needs: str = "",
    ) -> None:
        """Reports the first of `limits` that `value` breaks. `needs` names its board keys."""
        if value is None:
            self.unchecked.append(f"{what} (needs {needs})" if needs else what)
            return
        for limit in limits:
            if breach := limit.breach(value):
                cause = f"{what} of {breach}"
                self.report(kind, cause, remedy, limit.severity, what, limit.excess(value))
                return

    def check_key(self, kind: str, key: str, value: float | None, *limits: Limit) -> None:
        """For a value straight from the board file. The last of `limits` is the narrowest."""
        self.check(kind, key, value, *limits, remedy=f"Change {key} to {limits[-1].window}")

    def check_led_rating(self, rating_a: float | None, share_at_zero_v: float) -> None:
        """Checks the LEDs' rating against the maximum current that a good board may give them."""
        max_a = self.full_scale_max_a or self.full_scale_a
        sure_a = self.full_scale_a if self.basis is Basis.ASSUMED else max_a
        worst_case = Limit(AMPERE, minimum=max_a, name="assumed tolerance's")
        at_zero_a = share_at_zero_v * self.full_scale_a
        if at_zero_a > max_a:
            worst_case = Limit(AMPERE, minimum=at_zero_a, name="0 V dimming input's")
        self.check(
            "led-rating",
            "leds.rating",
            rating_a,
            normal_running(AMPERE, sure_a),
            worst_case,
            remedy=f"Fit LEDs whose rating is {worst_case.window}",
        )

    def check_junction(
        self, ambient_c: float, limit: Limit, *, sure_rise_c: float, rise_c: float | None
    ) -> None:
        """Checks the junction temperature.

        The rise above ambient is at least `sure_rise_c`. `rise_c` is an estimate from assumptions.
        """
        what = "Junction temperature"
        if limit.excess(ambient_c) < 0:
            remedy = f"Raise ambient to {replace(limit, maximum=inf).window}"
            self.check("junction", f"{what} at start-up", ambient_c, limit, remedy=remedy)
        coolest = Limit(CELSIUS, maximum=limit.maximum - (rise_c or sure_rise_c))
        remedy = f"Lower ambient to {coolest.window}"
        if coolest.excess(_COLDEST_C):
            remedy = "Lower the LED current" + (
                " and ambient" if ambient_c >= limit.maximum else ""
            )
        if rise_c is not None:
            self.junction_c = ambient_c + rise_c
        hot = replace(limit, minimum=-inf)
        if hot.excess(ambient_c + sure_rise_c):
            self.check("junction", what, ambient_c + sure_rise_c, hot, remedy=remedy)
            return
        estimate, hot = f"Estimated {what.lower()}", replace(hot, severity=Severity.WARNING)
        self.check("junction", estimate, self.junction_c, hot, remedy=remedy, needs="vin, leds")

    def report(
        self,
        kind: str,
        cause: str,
        remedy: str,
        severity: Severity = Severity.WARNING,
        subject: str = "",
        excess: float = 0,
    ) -> None:
        self.findings.append(Finding(self.channel, severity, kind, cause, remedy, subject, excess))


def worst_of(reviews: dict[Corner, Review]) -> Review:
    """Merges the reviews of all corners, and keeps the worst result of each rule."""

    def maximum(values: Iterable[float | None]) -> float | None:
        return max((value for value in values if value is not None), default=None)

    each = list(reviews.values())
    worst: dict[tuple[str, str, bool], tuple[Corner, Finding]] = {}
    for corner, review in reviews.items():
        for finding in review.findings:
            rule = finding.kind, finding.subject, finding.excess > 0
            if rule not in worst or _harm(finding) > _harm(worst[rule][1]):
                worst[rule] = corner, finding
    modes = {review.conduction for review in each} - {None}
    return replace(
        each[0],
        full_scale_max_a=maximum(review.full_scale_max_a for review in each),
        basis=each[0].basis if all(review.basis for review in each) else None,
        vout_v=maximum(review.vout_v for review in each),
        input_a=maximum(review.input_a for review in each),
        peak_inductor_a=maximum(review.peak_inductor_a for review in each),
        switching_duty=maximum(review.switching_duty for review in each),
        conduction="mixed" if len(modes) > 1 else next(iter(modes), None),
        junction_c=maximum(review.junction_c for review in each),
        findings=[_with_corner(finding, corner, reviews) for corner, finding in worst.values()],
        unchecked=list(dict.fromkeys(what for review in each for what in review.unchecked)),
    )


def _harm(finding: Finding) -> tuple[bool, float]:
    return finding.severity is Severity.ERROR, abs(finding.excess)


def _with_corner(finding: Finding, corner: Corner, reviews: dict[Corner, Review]) -> Finding:
    """Adds the corner's vin or vf to the finding, if the other end of that range differs."""
    ends = [
        f"{key} = {show(value, VOLT, 6)}"
        for key, value in corner._asdict().items()
        if key != finding.subject
        and any(
            finding not in reviews[corner._replace(**{key: getattr(other, key)})].findings
            for other in reviews
        )
    ]
    return replace(finding, cause=f"{finding.cause}, at {' and '.join(ends)}") if ends else finding

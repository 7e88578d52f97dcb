"""The bookkeeping of a design check. The rules themselves are with their chips."""

from dataclasses import dataclass, field
from enum import StrEnum

from protocol.units import Unit, show

_ROUNDING = 1e-9


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"


@dataclass(frozen=True)
class Finding:
    channel: str
    severity: Severity
    kind: str
    cause: str
    """The value and the limit."""
    remedy: str

    @property
    def message(self) -> str:
        return f"{self.cause}. {self.remedy}."


@dataclass(frozen=True)
class Limit:
    """A window from a datasheet, and the words that name it in a finding."""

    unit: Unit
    least: float | None = None
    most: float | None = None
    name: str = "recommended"
    absolute: bool = False
    """Whether this is an absolute maximum rating."""

    def breach(self, value: float) -> str | None:
        """Says how `value` is outside the window, if it is."""
        if self.least is not None and value < self.least - abs(self.least) * _ROUNDING:
            side, bound, limit = "below", "minimum", self.least
        elif self.most is not None and value > self.most + abs(self.most) * _ROUNDING:
            side, bound, limit = "above", "maximum", self.most
        else:
            return None
        digits = next(
            (n for n in range(3, 12) if show(value, self.unit, n) != show(limit, self.unit, n)), 12
        )
        return (
            f"{show(value, self.unit, digits)} is {side} the {self.name} {bound} "
            f"of {show(limit, self.unit, digits)}"
        )


def rating(unit: Unit, most: float, least: float | None = None) -> Limit:
    return Limit(unit, least, most, "absolute", absolute=True)


@dataclass
class Review:
    """One channel's figures and findings. A figure is None where it lacks an input."""

    channel: str
    full_scale_a: float
    vout_v: float | None = None
    peak_inductor_a: float | None = None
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
                severity = Severity.ERROR if limit.absolute else Severity.WARNING
                self.report(kind, f"{what} of {breach}", remedy, severity)
                return

    def check_capacitor(self, key: str, value: float | None, *limits: Limit) -> None:
        self.check("capacitor", key, value, *limits, remedy="Fit a ceramic one in range")

    def check_junction(self, ambient_c: float, limit: Limit, remedy: str) -> None:
        """Even with no figure for the losses, the junction is no cooler than the air."""
        value = self.junction_c
        if value is None and limit.breach(ambient_c):
            value = ambient_c
        self.check(
            "junction", "Junction temperature", value, limit, remedy=remedy, needs="vin, leds"
        )

    def report(
        self, kind: str, cause: str, remedy: str, severity: Severity = Severity.WARNING
    ) -> None:
        self.findings.append(Finding(self.channel, severity, kind, cause, remedy))

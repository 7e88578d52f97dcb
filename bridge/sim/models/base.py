"""What the models share: their pins, their supply, and the way they report."""

from abc import ABC, abstractmethod
from copy import copy
from dataclasses import dataclass
from typing import Generic, TypeVar

from bridge.causes import Conditions
from bridge.faults import Fault, Kind, Source, State
from protocol.chips.base import Chip
from protocol.design.boost import Boost
from protocol.design.rules import Limit, Severity
from protocol.timing.pcc import PccDecoder
from protocol.timing.pwm import PwmDecoder
from protocol.units import AMPERE, PERCENT, Span, show
from protocol.waveform import Dimming, Drive, Pwm

# Assumed where the board file does not say
USUAL_VIN = 3.6
USUAL_VF = 3.0

_PWM_GONE_S = 12e-3
"""Longer than any chip's longest period."""
_SLOWEST_S = 0.1
_TOLD_S = 30e-3
"""After a change, the decoder takes up to this long to have a window of only the new periods."""
_SUPPLY_RULES = ("supply", "en-voltage")

ChipT = TypeVar("ChipT", bound=Chip)


@dataclass(frozen=True)
class ChipOutput:
    state: State = State.OFF
    current_a: float | None = 0
    """In one intact string; None if the datasheet cannot say."""
    faults: tuple[Fault, ...] = ()
    level: int | None = None
    detail: str = ""
    """A word on what the chip is doing, such as "soft start"."""


class ChipModel(ABC, Generic[ChipT]):
    """A chip in time. It is told of each edge, and works out its state only when asked."""

    decoder: PccDecoder | None = None

    def __init__(self, chip: ChipT, source: Source) -> None:
        self.chip, self.source = chip, source
        self.conditions = Conditions()
        self.reading = ChipOutput()
        self.volts: float | None = None
        """What the user applies by hand."""
        self.injected_at = float("-inf")
        """When a cause was last injected or repaired."""
        self._told: Dimming | None = None
        self._told_at = 0.0
        self.high = dict.fromkeys(chip.outputs, False)
        self.pwm_decoder = PwmDecoder(chip.pwm) if chip.pwm else None
        self._overstress: str | None = None
        self._faults: list[Fault] = []

    def edge(
        self, time: float, role: str, level: bool, skipped: int = 0, skipped_high: float = 0
    ) -> None:
        decoder = self.pwm_decoder if role == self.chip.signal else None
        is_news = decoder is None or (not skipped and time - decoder.last_edge > _PWM_GONE_S)
        if is_news:
            self.advance(time)
        self.high[role] = level
        if decoder:
            decoder.edge(time, level, skipped, skipped_high)
        elif (
            self.pwm_decoder and not level
        ):  # disabled, so the gap before the next pulse is no period
            self.pwm_decoder.restart(self.pwm_decoder.level)
        if is_news:
            self._on_edge(time, role, level)
            self.advance(time)

    def advance(self, time: float) -> None:
        self._faults = []
        state, current_a, level, detail = self._evaluate(time)
        if (
            self.pwm_decoder
            and self.pwm_decoder.breach
            and time - self.pwm_decoder.last_edge < _SLOWEST_S
        ):
            cause = f"The {self.chip.signal.upper()} pin has {self.pwm_decoder.breach}"
            self._fault(Kind.TIMING, cause, "Keep it in range")
        if self.switched_on and self._overstress:
            self._fault(
                Kind.RATING, self._overstress, "The chip may be damaged; restore the supply"
            )
        self.reading = ChipOutput(state, current_a, tuple(self._faults), level, detail)

    def inject(self, time: float, conditions: Conditions) -> None:
        self.advance(time)
        self.conditions, self.injected_at = conditions, time
        self._overstress = _broken_rating(self.chip, conditions.vin) if conditions.vin else None
        self.advance(time)

    def repair(self, time: float) -> None:
        self.inject(time, Conditions())

    def acknowledge(self) -> None:
        """Clears the faults that only record the past."""

    def told(self, time: float, step: Dimming) -> None:
        """What its PWM pin does from now on, which the edges take some periods to show."""
        self._told, self._told_at = step, time

    @property
    def is_troubled(self) -> bool:
        """Whether it has a fault, or something was injected and it is not known to be on."""
        is_upset = self.conditions != Conditions() and self.reading.state is not State.ON
        return is_upset or bool(self.reading.faults)

    @property
    def is_level(self) -> bool:
        """Whether its PWM pin is known to stay as it is."""
        return isinstance(self._told, Drive)

    def pwm(self, time: float) -> tuple[float | None, float]:
        """The frequency and duty on the PWM pin."""
        assert self.pwm_decoder is not None
        if isinstance(told := self._told, Pwm) and not told.ramp and time - self._told_at < _TOLD_S:
            return told.frequency, told.duty
        if self.is_level or time - self.pwm_decoder.last_edge > _PWM_GONE_S:
            return None, float(self.pwm_decoder.level)
        steady = self.pwm_decoder.steady
        return (steady.frequency, steady.duty) if steady else (None, 0)

    @abstractmethod
    def _evaluate(self, time: float) -> tuple[State, float | None, int | None, str]:
        """Brings the chip up to a time. Returns its state, current, level and detail."""

    def _on_edge(self, time: float, role: str, level: bool) -> None:
        """For a chip that does more with an edge than `_evaluate` sees."""

    # ---- surroundings ----

    @property
    def switched_on(self) -> bool:
        return self.high.get("power", True)

    @property
    def vin(self) -> float:
        if not self.switched_on:
            return 0
        if self.conditions.vin is not None:
            return self.conditions.vin
        return self.chip.vin.typical if self.chip.vin else USUAL_VIN

    @property
    def die_c(self) -> float:
        injected = self.conditions.temperature
        return self.chip.ambient if injected is None else injected

    @property
    def open_strings(self) -> int:
        return (
            self.chip.leds.parallel if self.conditions.all_open else int(self.conditions.one_open)
        )

    @property
    def shorted_v(self) -> float:
        """How much the shorted LEDs take off their string's voltage."""
        leds = self.chip.leds
        shorted = min(self.conditions.shorted, leds.series or self.conditions.shorted)
        return shorted * (leds.vf.typical if leds.vf else USUAL_VF)

    # ---- reports ----

    def _fault(
        self, kind: Kind, cause: str, remedy: str, recoverable: bool = False, mild: bool = False
    ) -> None:
        severity = Severity.WARNING if mild else Severity.ERROR
        self._faults.append(
            Fault(self.chip.name, kind, self.source, cause, remedy, severity, recoverable)
        )

    def _recover(self, lead: str) -> str:
        return f"{lead}: that {self.chip.recovery}"

    def _check_die(self, limit: Limit) -> None:
        """For a temperature at which the chip still runs."""
        if self.conditions.temperature is not None and (breach := limit.breach(self.die_c)):
            cause = f"The die's {breach}, and the chip runs on"
            self._fault(Kind.THERMAL, cause, "Turn it off", mild=limit.severity is Severity.WARNING)

    def _check_supply(self, limit: Limit) -> None:
        """For a supply that the chip's own protection does not deal with."""
        if (
            self.conditions.vin is not None
            and not self._overstress
            and self.switched_on
            and (breach := limit.breach(self.vin))
        ):
            self._fault(Kind.SUPPLY, f"A supply of {breach}", "Bring it into range", mild=True)

    def _regulate(
        self, boost: Boost, wanted_a: float, limit_a: float, max_duty: float, remedy: str
    ) -> float:
        """The current that a boost converter gives each string. `remedy` lowers `wanted_a`."""
        if self._needed_duty(boost) > max_duty:
            cause = (
                f"At its maximum duty of {show(max_duty, PERCENT)} the output cannot light the LEDs"
            )
            self._fault(Kind.MAX_DUTY, cause, "Raise the supply, or use fewer LEDs in series")
            return 0
        strings = self.chip.leds.parallel - self.open_strings
        most_a = boost.most_load_a(limit_a) / strings
        if most_a < wanted_a:
            cause = (
                f"The {show(limit_a, AMPERE)} Lx limit cuts each cycle short, "
                f"and holds the LEDs to {show(most_a, AMPERE)}"
            )
            self._fault(Kind.CURRENT_LIMIT, cause, remedy)
        return min(wanted_a, most_a)

    def _needed_duty(self, boost: Boost) -> float:
        """At full scale, whatever the setting."""
        return boost.duty(self.chip.full_scale_a * self.chip.leds.parallel)


def _broken_rating(chip: Chip, vin: float) -> str | None:
    """The first of the chip's own ratings that another supply would break."""
    stressed = copy(chip)
    stressed.vin = Span(vin, vin)
    known = chip.own_review.findings
    for finding in stressed.review(chip.frequency).findings:
        is_rating = finding.severity is Severity.ERROR and finding.kind in _SUPPLY_RULES
        if is_rating and finding not in known:
            return finding.cause
    return None

"""The base class of the chip models: their pins, their supply, and how they report faults."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Generic, NamedTuple, TypeVar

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
"""With no edge for this long, the PWM has stopped. No chip accepts a period as long."""
_TIMING_FAULT_LASTS_S = 0.1
"""A fault in the PWM's timing is reported until this long after the last edge."""
_DECODER_DELAY_S = 30e-3
"""The maximum time that the decoder needs to measure new PWM."""
_SUPPLY_RULES = ("supply", "en-voltage")

ChipT = TypeVar("ChipT", bound=Chip)


class ChipOutput(NamedTuple):
    state: State = State.OFF
    current_a: float | None = 0
    """In one intact string; None if the datasheet cannot say."""
    level: int | None = None
    detail: str = ""
    """What the chip is doing, such as "soft start"."""
    faults: tuple[Fault, ...] = ()


class ChipModel(ABC, Generic[ChipT]):
    """A simulated chip. `edge` gives it the edges on its pins, and `advance` updates `output`."""

    decoder: PccDecoder | None = None

    def __init__(self, chip: ChipT, source: Source) -> None:
        self.chip, self.source = chip, source
        self.conditions = Conditions()
        self.output = ChipOutput()
        self.volts: float | None = None
        """The dimming voltage that the user applies by hand, if the circuit needs one."""
        self.injected_at = float("-inf")
        """When a cause was last injected or repaired."""
        self._step: Dimming | None = None
        self._step_at = 0.0
        self.high = dict.fromkeys(chip.outputs, False)
        self.pwm_decoder = PwmDecoder(chip.pwm) if chip.pwm else None
        self._exceeded_rating: str | None = None
        self._faults: list[Fault] = []

    def edge(
        self, time: float, role: str, level: bool, skipped: int = 0, skipped_high: float = 0
    ) -> None:
        decoder = self.pwm_decoder if role == self.chip.signal else None
        may_change_state = decoder is None or (
            not skipped and time - decoder.last_edge > _PWM_GONE_S
        )
        if may_change_state:
            self.advance(time)
        self.high[role] = level
        if decoder:
            decoder.edge(time, level, skipped, skipped_high)
        elif self.pwm_decoder and not level:
            # The chip is disabled, so the gap before the next pulse must not count as a period.
            self.pwm_decoder.restart(self.pwm_decoder.level)
        if may_change_state:
            self._on_edge(time, role, level)
            self.advance(time)

    def advance(self, time: float) -> None:
        self._faults = []
        output = self._evaluate(time)
        if (
            self.pwm_decoder
            and self.pwm_decoder.breach
            and time - self.pwm_decoder.last_edge < _TIMING_FAULT_LASTS_S
        ):
            cause = f"The {self.chip.signal.upper()} pin has {self.pwm_decoder.breach}"
            self._fault(Kind.TIMING, cause, "Keep it in range")
        if self.switched_on and self._exceeded_rating:
            self._fault(
                Kind.RATING, self._exceeded_rating, "The chip may be damaged; restore the supply"
            )
        self.output = output._replace(faults=tuple(self._faults)) if self._faults else output

    def inject(self, time: float, conditions: Conditions) -> None:
        self.advance(time)
        self.conditions, self.injected_at = conditions, time
        self._exceeded_rating = (
            _broken_rating(self.chip, conditions.vin) if conditions.vin else None
        )
        self.advance(time)

    def repair(self, time: float) -> None:
        self.inject(time, Conditions())

    def acknowledge(self) -> None:
        """Clears the faults that report a past event, and not the present state."""

    def note_step(self, time: float, step: Dimming) -> None:
        """Gives the PWM pin's new step, which `pwm` reports until the decoder has measured it."""
        self._step, self._step_at = step, time
        if self.pwm_decoder and self.is_constant:  # so that a script's blinks are not slow PWM
            self.pwm_decoder.restart(self.pwm_decoder.level)

    @property
    def is_troubled(self) -> bool:
        """Whether the chip has a fault, or has an injected cause and is not known to be on."""
        may_have_failed = self.conditions != Conditions() and self.output.state is not State.ON
        return may_have_failed or bool(self.output.faults)

    @property
    def is_constant(self) -> bool:
        """Whether the PWM pin was set to a constant high or low."""
        return isinstance(self._step, Drive)

    def pwm(self, time: float) -> tuple[float | None, float]:
        """The frequency and duty on the PWM pin."""
        assert self.pwm_decoder is not None
        if (
            isinstance(step := self._step, Pwm)
            and not step.ramp
            and time - self._step_at < _DECODER_DELAY_S
        ):
            return step.frequency, step.duty
        if self.is_constant or time - self.pwm_decoder.last_edge > _PWM_GONE_S:
            return None, float(self.pwm_decoder.level)
        steady = self.pwm_decoder.steady
        return (steady.frequency, steady.duty) if steady else (None, 0)

    @abstractmethod
    def _evaluate(self, time: float) -> ChipOutput:
        """Brings the chip up to a time. It reports its faults through `_fault`."""

    def _on_edge(self, time: float, role: str, level: bool) -> None:
        """Override this if the chip needs the time of an edge, and not only the pin's level."""

    # ---- the supply, the temperature and the LEDs ----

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

    def _unknown_output(self, level: int | None = None) -> ChipOutput:
        """For a chip whose reaction is not known. Only open strings surely carry no current."""
        is_open = self.open_strings == self.chip.leds.parallel
        return ChipOutput(State.UNKNOWN, 0 if is_open else None, level)

    def _recover(self, lead: str) -> str:
        """A remedy that begins with `lead`, and says what a recovery does to this chip."""
        return f"{lead}: that {self.chip.recovery}"

    def _check_die(self, limit: Limit) -> None:
        """Reports a die temperature that is over the limit, but does not shut the chip down."""
        if self.conditions.temperature is not None and (breach := limit.breach(self.die_c)):
            cause = f"The die's {breach}, and the chip runs on"
            self._fault(Kind.THERMAL, cause, "Turn it off", mild=limit.severity is Severity.WARNING)

    def _check_supply(self, limit: Limit) -> None:
        """Reports a supply that is out of range, but does not trip the chip's protection."""
        if (
            self.conditions.vin is not None
            and not self._exceeded_rating
            and self.switched_on
            and (breach := limit.breach(self.vin))
        ):
            self._fault(Kind.SUPPLY, f"A supply of {breach}", "Bring it into range", mild=True)

    def _regulate(
        self, boost: Boost, wanted_a: float, limit_a: float, max_duty: float, remedy: str
    ) -> float:
        """The current that a boost converter gives each string. `remedy` says how to need less."""
        if self._needed_duty(boost) > max_duty:
            cause = (
                f"At its maximum duty of {show(max_duty, PERCENT)} the output cannot light the LEDs"
            )
            self._fault(Kind.MAX_DUTY, cause, "Raise the supply, or use fewer LEDs in series")
            return 0
        strings = self.chip.leds.parallel - self.open_strings
        maximum_a = boost.max_load_a(limit_a) / strings
        if maximum_a < wanted_a:
            cause = (
                f"The {show(limit_a, AMPERE)} Lx limit cuts each cycle short, "
                f"and holds the LEDs to {show(maximum_a, AMPERE)}"
            )
            self._fault(Kind.CURRENT_LIMIT, cause, remedy)
        return min(wanted_a, maximum_a)

    def _needed_duty(self, boost: Boost) -> float:
        """The converter's duty at full-scale current, whatever the channel's setting is."""
        return boost.duty(self.chip.full_scale_a * self.chip.leds.parallel)


def _broken_rating(chip: Chip, vin: float) -> str | None:
    """Says which of the chip's ratings a supply of `vin` would exceed, if any."""
    stressed = copy(chip)
    stressed.vin = Span(vin, vin)
    known = chip.own_review.findings
    for finding in stressed.review(chip.frequency).findings:
        is_rating = finding.severity is Severity.ERROR and finding.kind in _SUPPLY_RULES
        if is_rating and finding not in known:
            return finding.cause
    return None

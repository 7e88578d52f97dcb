"""The interface that every chip implements. No code above this layer depends on the part.

Brightness is a *share* of the channel's full-scale current, from 0 to 1, however the chip makes it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise, product
from typing import ClassVar

from protocol.accuracy import Band, Basis
from protocol.board.leds import Leds
from protocol.board.meter_keys import read_meter
from protocol.board.pins import LOGIC_HIGH_V, parse_pin
from protocol.board.toml_keys import Keys, as_text
from protocol.design.logic_levels import review_logic, review_pull_down
from protocol.design.rules import Corner, Review, worst_of
from protocol.errors import InputError
from protocol.timing.pcc import PccSpec
from protocol.timing.pwm import PwmSpec
from protocol.units import CELSIUS, FARAD, HERTZ, OHM, PERCENT, VOLT, Span, show, show_limit
from protocol.waveform import Burst, Delay, Dimming, Drive, FadeCurve, Program, Pwm, Ramp, Step

# No datasheet covers the user's load switch, so these are generous guesses.
POWER_UP_S = 10e-3
POWER_DOWN_S = 250e-3

DEFAULT_AMBIENT_C = 25.0
PWM_HZ = Span(100, 1e6)
"""The PWM frequencies that ledbench allows for any chip. An adapter's own maximum is lower."""
_MIN_LOGIC_V = 0.5


@dataclass(frozen=True)
class InputLimits:
    """The voltage limits of one of the chip's pins."""

    low_v: float
    """The chip is sure to read low at or below this voltage."""
    high_v: float
    """The chip is sure to read high at or above this voltage."""
    rating_v: tuple[float, float] | None
    """The absolute minimum and maximum ratings, if they are known."""


@dataclass(frozen=True)
class Setting:
    """What the user asks of a channel. The share is kept while the channel is off."""

    on: bool
    share: float
    frequency: float | None

    @property
    def lit_share(self) -> float:
        """The share, or 0 while the channel is off."""
        return self.share if self.on else 0


class Chip(ABC):
    """One channel of a board: a part, its wiring and the components around it."""

    family: ClassVar[str]
    variants: ClassVar[tuple[str, ...]]
    order_code: ClassVar[str]
    """A regular expression for what may follow a variant's name in an order code, without dashes.
    """
    template: ClassVar[str]
    """The commented keys for `ledbench init`, with PIN for each output and SIZE for the line
    that sets the current."""
    usual_a: ClassVar[float] = 0.02
    """The full scale that `ledbench init` starts from."""
    max_strings: ClassVar[int]
    logic_low_v: ClassVar[float]
    """The highest input voltage that is sure to read low."""
    reset_action: ClassVar[str]
    """What recovery does when there is no power pin."""
    dark_band: ClassVar[Band]
    """What may leak through a string while the chip is off."""
    remedies: ClassVar[dict[str, str]]
    """What the user should check when a meter finds `no-current`, `wrong-current` or `leakage`."""

    full_scale_a: float
    """The current in one string at a share of 1."""
    min_share = 0.0
    """The lowest share that the datasheet allows."""
    floor_share = 0.0
    """The lowest share that the circuit can make at all."""
    share_at_zero_v = 0.0
    """The share that flows if the dimming signal is lost while the chip is enabled."""
    settle_s: float
    """The maximum time from a change on the pins until the mean current has settled."""
    matching: float | None = None
    """The maximum relative difference between one string's current and the mean of all strings."""
    is_chopped = False
    """Whether the LED current may follow each pulse of the PWM, rather than their mean."""
    steps: tuple[float, ...] = ()
    """The shares that the chip can make, brightest first. Empty if it dims smoothly."""
    pwm: PwmSpec | None = None
    pcc: PccSpec | None = None
    signal: str
    """The role of the pin that carries the brightness."""
    frequency: float | None = None
    duty_span = (0.0, 1.0)
    """The PWM duty at shares of 0 and 1."""

    def __init__(
        self,
        name: str,
        part: str,
        keys: Keys,
        outputs: tuple[str, ...],
        optional: tuple[str, ...] = (),
    ) -> None:
        self.name, self.part = name, part
        self.pins: dict[str, int] = {}
        self.ports: set[str] = set()
        self.unwired: dict[str, Keys] = {}
        """The required outputs that the board file lacks, each with the table where it belongs."""
        self._read_pins(keys.table("pins"), outputs, optional)
        self.vin = keys.span("vin", VOLT)
        self.logic_v = keys.quantity("logic", VOLT) or LOGIC_HIGH_V
        if self.logic_v < _MIN_LOGIC_V:
            keys.refuse("logic", f"a high level is at least {_MIN_LOGIC_V} V")
        self.ambient = DEFAULT_AMBIENT_C if (c := keys.quantity("ambient", CELSIUS)) is None else c
        self.pull_down = keys.quantity("pull_down", OHM)
        self.tolerance = keys.quantity("tolerance", PERCENT)
        self.c_in = keys.quantity("c_in", FARAD)
        self.c_out = keys.quantity("c_out", FARAD)
        self.leds = Leds.read(keys.table("leds"), self.max_strings)
        has_meter = keys.get("meter") is not None
        self.meter = read_meter(keys.table("meter"), self.leds.parallel) if has_meter else None

    def _read_pins(self, pins: Keys, outputs: tuple[str, ...], optional: tuple[str, ...]) -> None:
        for role in (*outputs, *optional, "power", "fault"):
            if found := pins.read(role, lambda value: parse_pin(as_text(value))):
                self.pins[role], port = found
                self.ports.update(port or "")
            elif role in outputs and pins.text(role) is None:
                self.unwired[role] = pins

    def _read_pwm(self, keys: Keys, spec: PwmSpec, default_hz: float | None) -> None:
        self.pwm, self.frequency = spec, keys.quantity("frequency", HERTZ) or default_hz
        if self.frequency is None:
            keys.require("frequency", show(self.frequencies.minimum, HERTZ))
            return
        try:
            self.check_frequency(self.frequency)
        except InputError as error:
            keys.refuse("frequency", str(error))

    @classmethod
    def size_for(cls, current_a: float) -> tuple[str, float] | None:
        """Returns a board-file line for a full scale near `current_a`, and the actual full scale.

        Returns None if no component on the board sets the full scale.
        """
        return None

    @property
    def outputs(self) -> dict[str, int]:
        return {role: pin for role, pin in self.pins.items() if role != "fault"}

    def input(self, role: str) -> InputLimits | None:
        """The pin's voltage limits. None if they are unknown, or the pin is not the chip's."""
        return None

    # ---- values ----

    @property
    def frequencies(self) -> Span:
        """The PWM frequencies that can be set."""
        if self.pwm is None:
            raise InputError(f"this {self.family} is not dimmed by PWM, so it has no frequency")
        return Span(max(self.pwm.min_hz, PWM_HZ.minimum), min(self.pwm.max_hz, PWM_HZ.maximum))

    def check_frequency(self, frequency: float) -> None:
        minimum, maximum = self.frequencies
        if not minimum <= frequency <= maximum:
            raise InputError(
                f"{show(frequency, HERTZ, 7)} is outside the {self.family}'s range "
                f"of {show_limit(minimum, HERTZ, 'minimum')} "
                f"to {show_limit(maximum, HERTZ, 'maximum')}"
            )

    def is_below_minimum(self, share: float) -> bool:
        """Whether the share is dimmer than the datasheet allows, by more than a rounding error."""
        return share < self.min_share * (1 - 1e-9)

    def check_share(self, share: float) -> None:
        """Refuses a lit setting that is dimmer than the datasheet allows."""
        if share > 0 and self.is_below_minimum(share):
            raise InputError(
                f"{show(share, PERCENT, 6)} is outside the {self.family}'s range of "
                f"{show_limit(self.min_share, PERCENT, 'minimum')} to 100 %; --force goes lower"
            )

    def duty(self, share: float) -> float:
        dark, full = self.duty_span
        return dark + (full - dark) * share

    def share(self, duty: float) -> float:
        dark, full = self.duty_span
        return (duty - dark) / (full - dark)

    def share_of(self, dimming: Dimming) -> float:
        """The share that a step on the signal pin gives, while the chip is enabled. 0 is off."""
        if isinstance(dimming, Burst):
            return self.steps[dimming.level - 1]
        return max(0, self.share(dimming.duty if isinstance(dimming, Pwm) else dimming.level))

    def level(self, share: float) -> int | None:
        """The pulse count for a share, on a chip that has levels."""
        return self.steps.index(share) + 1 if self.pcc else None

    def volts(self, share: float) -> float | None:
        """The voltage that the user must apply, in a circuit that is dimmed by one."""
        return None

    # ---- what a meter should find ----

    @property
    def start_s(self) -> float:
        """The maximum time from turning on until some current flows."""
        return self.settle_s

    def current_band(self, share: float, frequency: float | None = None) -> Band | None:
        """The expected current in one string, or None if it is not known. A share of 0 is off."""
        if not share:
            return self.dark_band
        if self.is_below_minimum(share):
            return None
        band = self._band(share, frequency or self.frequency)
        if band is None or self.tolerance is None:
            return band
        current_a = share * self.full_scale_a
        return Band.around(current_a, self.tolerance * current_a, Basis.BOARD)

    @abstractmethod
    def _band(self, share: float, frequency: float | None) -> Band | None:
        """The band of a lit setting, on a board that gives no `tolerance`."""

    def remedy_for(self, kind: str) -> str:
        """The remedy for a fault that a meter has found."""
        return self.remedies[kind].format(recovery=self.recovery)

    # ---- the encoder ----

    @abstractmethod
    def _light(self, dimming: Dimming) -> list[Step]:
        """The steps that turn the chip on. They include `dimming`, which sets the brightness."""

    @abstractmethod
    def _reset(self) -> list[Step]:
        """The steps that take every signal low, for long enough that the chip notices."""

    def _darken(self) -> list[Step]:
        return self._reset()

    def _dimming(self, share: float, frequency: float | None) -> Dimming:
        assert frequency is not None
        pin, duty = self.pins[self.signal], self.duty(share)
        return Pwm(pin, frequency, duty) if 0 < duty < 1 else Drive(pin, duty >= 1)

    def encode(self, setting: Setting) -> Program:
        if not setting.on:
            return Program(tuple(self._darken()))
        steps = self._light(self._dimming(setting.share, setting.frequency))
        return Program((*self._power(True), *steps), volts=self.volts(setting.share))

    def encode_fade(self, fade: FadeCurve, final: Setting) -> Program:
        """The program that runs `fade` and then sets `final`. Both ends must be valid shares."""
        steps = self._power(True) + self._light(self._dimming(fade.start, final.frequency))
        end = self.encode(final).steps
        if final.frequency is not None:
            pin, ramp = self.pins[self.signal], Ramp(fade, *self.duty_span)
            steps += [
                Pwm(pin, final.frequency, self.duty(fade.end), ramp=ramp),
                Delay(fade.seconds),
            ]
            return Program((*steps, *end))
        return Program((*steps, *self._fade_in_steps(fade), *(() if final.on else end)))

    def _fade_in_steps(self, fade: FadeCurve) -> list[Step]:
        """Fades a chip that has fixed steps, always using the step nearest to the fade."""
        low, high = sorted((fade.start, fade.end))
        shares = sorted((s for s in self.steps if low <= s <= high), reverse=fade.end < fade.start)
        steps: list[Step] = []
        elapsed = 0.0
        for previous, share in pairwise(shares):
            due = fade.time_of((previous + share) / 2)
            steps += [Delay(due - elapsed), self._dimming(share, None)]
            elapsed = due
        return [*steps, Delay(fade.seconds - elapsed)]

    def encode_shutdown(self) -> Program:
        """Every output low. The supply goes last, so that no input is ever above it."""
        return Program((*self._reset(), *self._power(False)))

    def encode_recovery(self, setting: Setting) -> Program:
        restore = self.encode(setting)
        return Program(restore.steps, self.encode_shutdown().steps, restore.volts)

    def _power(self, on: bool) -> list[Step]:
        if "power" not in self.pins:
            return []
        return [Drive(self.pins["power"], on, POWER_UP_S if on else POWER_DOWN_S)]

    @property
    def recovery(self) -> str:
        """What `encode_recovery` does, in words."""
        return "cycles the supply" if "power" in self.pins else self.reset_action

    # ---- the design rules ----

    @cached_property
    def own_review(self) -> Review:
        """The design check at the board's frequency. Cached, because every script step needs it."""
        return self.review(self.frequency)

    def review(self, frequency: float | None) -> Review:
        """Checks the design at full scale, with the PWM at `frequency`."""
        reviews = {}
        for corner in map(Corner._make, product(self.vin or [None], self.leds.vf or [None])):
            reviews[corner] = review = Review(self.name, self.full_scale_a)
            if band := self.current_band(1, frequency):
                review.full_scale_min_a, review.full_scale_max_a, review.basis = band
            self._review(review, corner, frequency)
            review.check_led_rating(self.leds.rating, self.share_at_zero_v)
        review = worst_of(reviews)
        if levels := next(filter(None, map(self.input, self.outputs)), None):
            review_logic(review, self.logic_v, levels.high_v)
        if self.pull_down:
            review_pull_down(review, self.pull_down, self.logic_low_v)
        return review

    @abstractmethod
    def _review(self, review: Review, corner: Corner, frequency: float | None) -> None:
        """Applies the chip's own rules at one corner."""

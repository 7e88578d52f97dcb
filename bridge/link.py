"""What the connected adapter can make, and what it must refuse."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_FLOOR, Context

from bridge.mpsse.bursts import Margins
from bridge.mpsse.commands import EDGE_BYTES, Timing, Wiring
from protocol.board.board_file import Board
from protocol.chips.base import Chip, Setting
from protocol.design.wiring import ALL_PINS, conflicts
from protocol.errors import InputError
from protocol.timing.pcc import PccSpec, show_window
from protocol.units import HERTZ, PERCENT, SECOND, show, show_limit

_PULSE_SLACK = 0.97
"""A pulse this near to the shortest is made as the shortest: calibration is no finer."""
# How far inside a chip's frequency range to stay, for the errors of phase and of calibration.
_RANGE_MARGIN, _RANGE_MARGIN_S = 2e-4, 12e-9

_FULL_SPEED_BYTES_PER_S = 500e3
"""Half of the smallest FIFO in each 1 ms frame, so that one late frame starves nothing."""
_USABLE = 0.8
"""The share of a link's measured rate that PWM may use. The rest refills the FIFO."""
_REPEATABLE = 0.96
"""A measured limit is printed this far inside, so that the next run accepts it too."""
_JUDGED_AT_HZ = 20e3
MAX_UNCERTAINTY_NS = 25
"""Of one edge. Two of these are 0.1 % of a period at 20 kHz."""
_USE_HIGH_SPEED = "plug the adapter into a high-speed port, with no full-speed hub or isolator"
_USE_OWN = "give the adapter a port of its own, with no hub or extender"

UNCALIBRATED = "Could not calibrate over this link, so frequency and duty may be off"


@dataclass(frozen=True)
class Link:
    timing: Timing = Timing()  # noqa: RUF009 - a tuple
    pin_count: int = ALL_PINS
    full_speed: bool = False
    calibrated: bool = True
    uncertainty_ns: float = 0
    """The uncertainty of the time from one edge to the next."""
    bytes_per_s: float = math.inf
    clock_uncertainty: float = 0
    """As a share of the clock's period."""

    @property
    def warning(self) -> str | None:
        """Why frequency and duty may not be as they are shown."""
        if not self.calibrated:
            return UNCALIBRATED
        if self.uncertainty_ns <= MAX_UNCERTAINTY_NS:
            return None
        uncertainty = 2 * self.uncertainty_ns * 1e-9 * _JUDGED_AT_HZ
        return (
            f"The calibration over this link is uncertain: {show(_JUDGED_AT_HZ, HERTZ)} may be "
            f"off by {show(uncertainty, PERCENT, 2)}, and a higher frequency by more"
        )

    def frequency(self, chip: Chip, wanted: float) -> float:
        """The frequency that is made: the wanted one, kept a little inside the chip's range."""
        assert chip.pwm is not None
        margin = _RANGE_MARGIN + _RANGE_MARGIN_S * wanted
        return min(max(wanted, chip.pwm.min_hz * (1 + margin)), chip.pwm.max_hz * (1 - margin))

    def min_duty(self, frequency: float) -> float:
        return self.timing.min_pulse_ns * 1e-9 * frequency

    def duty(self, wanted: float, frequency: float) -> float:
        """The duty that is made."""
        minimum = self.min_duty(frequency)
        return wanted if wanted <= 0 or wanted >= 1 else min(max(wanted, minimum), 1 - minimum)

    def can_make(self, duty: float, frequency: float) -> bool:
        return not 0 < min(duty, 1 - duty) < self.min_duty(frequency) * _PULSE_SLACK

    def check(self, chip: Chip, setting: Setting) -> None:
        if chip.pcc:
            self._check_bursts(chip.pcc)
        if (frequency := setting.frequency) is None:
            return
        if frequency > self._makes_hz:
            raise InputError(
                f"{show(frequency, HERTZ)} is above this adapter's maximum, "
                f"{show(self.max_frequency_hz, HERTZ)}"
            )
        if not self.can_make(duty := chip.duty(setting.share), frequency):
            raise InputError(self._duty_refusal(chip, duty, frequency))

    def _check_bursts(self, spec: PccSpec) -> None:
        if self.full_speed:
            raise InputError(
                "on a full-speed USB link a pause between packets could split a burst; "
                + _USE_HIGH_SPEED
            )
        margins = Margins(self.timing, self.uncertainty_ns)
        longest_high = spec.high._replace(minimum=max(spec.high.minimum, spec.ready_s))
        for name, window in (("low", spec.low), ("high", longest_high)):
            if window.maximum < (needed_s := margins.needed_maximum_s(window.minimum)):
                raise InputError(
                    f"this adapter cannot keep a {name} pulse within {show_window(window)}; "
                    f"the maximum of {name} would have to be "
                    f"{show_limit(needed_s / _REPEATABLE, SECOND, 'minimum')} or more"
                )

    def _duty_refusal(self, chip: Chip, duty: float, frequency: float) -> str:
        minimum = self.min_duty(frequency)
        if duty < 0.5:
            part, bound, limit = "pulse", "minimum", minimum
        else:
            part, bound, limit = "gap", "maximum", 1 - minimum
        within = minimum * (1 - _PULSE_SLACK) / 4
        text = (
            f"a duty of {show(duty, PERCENT, 6)} needs a {part} shorter than the adapter's "
            f"{show(self.timing.min_pulse_ns / 1e9, SECOND)}; "
            f"at {show(frequency, HERTZ, 6)} the {bound} duty is {_percent(limit, within)}"
        )
        if chip.duty_span != (0, 1):
            return f"{text}, which is a value of {_percent(chip.share(limit), within)}"
        return text if duty < 0.5 else f"{text}, or else 100 %"

    @property
    def max_frequency_hz(self) -> float:
        """The maximum for one channel, rounded so that it is always accepted."""
        return _rounded_down(_REPEATABLE * self._makes_hz)

    @property
    def _makes_hz(self) -> float:
        """The longer half of each period needs room for another channel's edge, or a read-back."""
        timing = self.timing
        return 0.5e9 / max(timing.min_pulse_ns + timing.room_ns, timing.read_room_ns)

    @property
    def max_pwm_hz(self) -> float:
        """The maximum sum of all channels' frequencies, rounded so that it is always accepted."""
        return _rounded_down(self._carries_hz * (1 if self.full_speed else _REPEATABLE))

    @property
    def _carries_hz(self) -> float:
        bytes_per_s = _FULL_SPEED_BYTES_PER_S if self.full_speed else _USABLE * self.bytes_per_s
        return bytes_per_s / (2 * EDGE_BYTES)

    def check_load(self, frequencies: Iterable[float]) -> None:
        """Refuses more PWM, on all channels together, than USB can carry."""
        if (total := sum(frequencies)) > self._carries_hz:
            which, fix = (
                ("a full-speed", _USE_HIGH_SPEED) if self.full_speed else ("this", _USE_OWN)
            )
            raise InputError(
                f"{which} USB link carries {show(self.max_pwm_hz, HERTZ)} of PWM in all, not "
                f"{show(total, HERTZ, 6)}; lower the frequency, or {fix}"
            )


def _rounded_down(hertz: float) -> float:
    """Rounds down to the three digits that are shown."""
    return float(Context(3, ROUND_FLOOR).create_decimal(hertz))


def _percent(share: float, within: float) -> str:
    """A percentage with enough digits to be no more than `within` from the share."""
    digits = next(n for n in range(3, 18) if abs(float(f"{share:.{n}g}") - share) <= within)
    return show(share, PERCENT, digits)


IDEAL = Link(Timing((0, 0), 0, 0, (0, 0), 0))
"""For checking input against the chips alone, before an adapter is opened."""


def wiring_of(board: Board) -> Wiring:
    outputs = inputs = supplies = 0
    for chip in board.channels.values():
        for role, pin in chip.pins.items():
            outputs |= (role != "fault") << pin
            inputs |= (role == "fault") << pin
            supplies |= (role == "power") << pin
    return Wiring(outputs, inputs, supplies)


def check_wiring(board: Board, pin_count: int = ALL_PINS) -> None:
    for found in conflicts(board, pin_count):
        raise InputError(f"{board.name}: channels.{found.channel}.{found.message}")

"""What the adapter in hand can make, and what it must refuse."""

from collections.abc import Iterable
from dataclasses import dataclass

from bridge.mpsse.commands import Timing, Wiring
from protocol.board import Board
from protocol.chip import Chip, Setting
from protocol.errors import InputError
from protocol.units import HERTZ, PERCENT, SECOND, show
from protocol.wiring import ALL_PINS, conflicts

_PULSE_SLACK = 0.97
"""A pulse this near to the shortest is made as the shortest: calibration is no finer."""
# How far inside a chip's frequency range to stay, for the errors of phase and of calibration.
_RANGE_MARGIN, _RANGE_MARGIN_S = 2e-4, 12e-9

_FULL_SPEED_BYTES_PER_S = 500e3
"""Half of the smallest FIFO in each 1 ms frame, so that one late frame starves nothing."""
_BYTES_PER_PERIOD = 16
_USE_HIGH_SPEED = "plug the adapter into a high-speed port, with no full-speed hub or isolator"

UNCALIBRATED = "Could not calibrate over this link, so frequency and duty may be off"


@dataclass(frozen=True)
class Link:
    timing: Timing = Timing()  # noqa: RUF009 - a tuple
    pin_count: int = ALL_PINS
    full_speed: bool = False
    calibrated: bool = True

    def frequency(self, chip: Chip, wanted: float) -> float:
        """The frequency that is made: the wanted one, kept a little inside the chip's range."""
        assert chip.pwm is not None
        margin = _RANGE_MARGIN + _RANGE_MARGIN_S * wanted
        return min(max(wanted, chip.pwm.least_hz * (1 + margin)), chip.pwm.most_hz * (1 - margin))

    def least_duty(self, frequency: float) -> float:
        return self.timing.least_pulse_ns * 1e-9 * frequency

    def duty(self, wanted: float, frequency: float) -> float:
        """The duty that is made."""
        least = self.least_duty(frequency)
        return wanted if wanted <= 0 or wanted >= 1 else min(max(wanted, least), 1 - least)

    def can_make(self, duty: float, frequency: float) -> bool:
        return not 0 < min(duty, 1 - duty) < self.least_duty(frequency) * _PULSE_SLACK

    def check(self, chip: Chip, setting: Setting) -> None:
        if chip.pcc and self.full_speed:
            raise InputError(
                "on a full-speed USB link a pause between packets could split a burst; "
                + _USE_HIGH_SPEED
            )
        if (frequency := setting.frequency) is None:
            return
        # The longer half of each period must have room for another channel's edge.
        half_ns = self.timing.least_pulse_ns + self.timing.room_ns
        if 2 * half_ns * frequency > 1e9:
            raise InputError(
                f"{show(frequency, HERTZ)} is above this adapter's most, "
                f"{show(0.5e9 / half_ns, HERTZ)}"
            )
        duty, least = chip.duty(setting.share), self.least_duty(frequency)
        if not self.can_make(duty, frequency):
            bound, limit = ("least", least) if duty < 0.5 else ("greatest", 1 - least)
            raise InputError(
                f"a duty of {show(duty, PERCENT, 6)} needs a {'pulse' if duty < 0.5 else 'gap'} "
                f"shorter than the adapter's {show(self.timing.least_pulse_ns / 1e9, SECOND)}; "
                f"at {show(frequency, HERTZ, 6)} the {bound} duty is "
                f"{show(limit, PERCENT, 3 if duty < 0.5 else 5)}"
                + (", or else 100 %" if duty > 0.5 else "")
            )

    def check_load(self, frequencies: Iterable[float]) -> None:
        """Refuses more PWM, on all channels together, than USB can carry."""
        most = _FULL_SPEED_BYTES_PER_S / _BYTES_PER_PERIOD
        if self.full_speed and (total := sum(frequencies)) > most:
            raise InputError(
                f"a full-speed USB link carries {show(most, HERTZ)} of PWM in all, not "
                f"{show(total, HERTZ)}; lower the frequency, or {_USE_HIGH_SPEED}"
            )


IDEAL = Link(Timing((0, 0), 0, 0))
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

"""Steady PWM as arithmetic, so that a simulation can skip time without making each edge."""

import math
from typing import NamedTuple

from bridge.mpsse.voices import Pins, Shot, Train, Voice


class SteadyPwm(NamedTuple):
    """One pin's PWM, with times in nanoseconds from the start of the skipped time.

    Edge 0 is the train's first rise, edge 1 is the fall after it, and so on. If the pin is high at
    the start, its first edge is number -1.
    """

    pin: int
    train: Train
    first_edge: int

    def time_of(self, edge: int) -> float:
        pulse, is_fall = divmod(edge, 2)
        return self.train.at + pulse * self.train.period + (self.train.width if is_fall else 0)

    def next_edge(self, time: float) -> int:
        """The number of the first edge at or after a time."""
        if time <= 0:
            return self.first_edge
        pulse = math.ceil((time - self.train.at - 1) / self.train.period)  # 1 ns for rounding
        is_high = self.time_of(2 * pulse - 1) >= time
        return max(self.first_edge, 2 * pulse - 1 if is_high else 2 * pulse)


def steady_pwms(pins: Pins) -> tuple[SteadyPwm, ...] | None:
    """None if a pin has anything else to do than to go on with its PWM."""
    pwms = []
    for voice in pins.voices:
        is_high = bool(pins.levels >> voice.pin & 1)
        match voice.figures:
            case (Train(until=math.inf) as train,) if not is_high:
                pwms.append(SteadyPwm(voice.pin, train, 0))
            case (Shot(fall), Train(until=math.inf) as train) if is_high and fall < train.period:
                pwms.append(SteadyPwm(voice.pin, train, -1))
            case _:
                return None
    return tuple(pwms)


def pins_after(levels: int, pwms: tuple[SteadyPwm, ...], length_ns: float) -> Pins:
    """The state of the port after that much time, with each PWM at its true phase."""
    voices = []
    for pwm in pwms:
        edge = pwm.next_edge(length_ns)
        is_high = edge % 2
        train = pwm.train._replace(at=pwm.time_of(edge + is_high))
        figures = (Shot(pwm.time_of(edge)), train) if is_high else (train,)
        voices.append(Voice(pwm.pin, figures).earlier(length_ns))
        levels = levels | 1 << pwm.pin if is_high else levels & ~(1 << pwm.pin)
    return Pins(levels, tuple(voices))


class Skip(NamedTuple):
    """Stands for chunks that were not made, because nothing but steady PWM is in them."""

    length_ns: float
    pwms: tuple[SteadyPwm, ...]
    levels: int
    """At the end."""

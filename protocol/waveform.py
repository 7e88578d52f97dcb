"""What an encoder asks of the pins.

A program is absolute: it gives the right result from any earlier state, so a newer program can
simply replace it. A step's `hold` is the minimum time until the next step, in seconds. To keep
changes quick, the hold applies only when the step changes something.
"""

from dataclasses import dataclass
from typing import NamedTuple

from protocol.timing.pcc import PccSpec

HOLD_MARGIN = 2
"""A pulse-count chip's latch and shutdown times are minimums, or only typical."""


class FadeCurve(NamedTuple):
    """A brightness that moves between two shares of full-scale current."""

    start: float
    end: float
    seconds: float
    linear: bool = False

    def share_at(self, elapsed: float) -> float:
        progress = min(max(elapsed / self.seconds, 0), 1)
        if self.linear:
            return self.start + (self.end - self.start) * progress
        start, end = lightness(self.start), lightness(self.end)
        return luminance(start + (end - start) * progress)

    def time_of(self, share: float) -> float:
        """The time from the start of the fade until it passes `share`, in seconds."""
        start, now, end = (
            x if self.linear else lightness(x) for x in (self.start, share, self.end)
        )
        return self.seconds * min(max((now - start) / (end - start), 0), 1)


_CIE_KAPPA = 24389 / 2700
_CIE_KNEE = 0.08


def lightness(share: float) -> float:
    """How bright a share of full scale looks, from 0 to 1 (CIE 1931 L*)."""
    linear = share * _CIE_KAPPA
    return linear if linear <= _CIE_KNEE else 1.16 * float(share ** (1 / 3)) - 0.16


def luminance(perceived: float) -> float:
    """The inverse of `lightness`."""
    return perceived / _CIE_KAPPA if perceived <= _CIE_KNEE else ((perceived + 0.16) / 1.16) ** 3


class Ramp(NamedTuple):
    """A fade on a PWM pin, whose duty is a straight-line function of the share."""

    fade: FadeCurve
    dark_duty: float
    full_duty: float

    def duty_at(self, elapsed: float) -> float:
        return self.dark_duty + (self.full_duty - self.dark_duty) * self.fade.share_at(elapsed)


class Drive(NamedTuple):
    """A steady level. PWM on the pin finishes its period first."""

    pin: int
    level: bool
    hold: float = 0


class Pwm(NamedTuple):
    """Continuous PWM, from the pin's next period. With a ramp, `duty` is where it ends."""

    pin: int
    frequency: float
    duty: float
    hold: float = 0
    ramp: Ramp | None = None


class Burst(NamedTuple):
    """The pulses that take a pulse-count chip to `level`. They end high.

    For a chip that wraps, their number depends on the level before. Only the code that makes the
    edges knows that level. So that code counts the pulses, and the step stays absolute.
    """

    pin: int
    level: int
    width: float
    """The preferred time of a low and of a high. The chip's windows come first."""
    hold: float
    spec: PccSpec


def shut_down(pin: int, spec: PccSpec) -> Drive:
    """The step that turns a pulse-count chip off, and so clears its count."""
    return Drive(pin, False, HOLD_MARGIN * spec.shutdown_s)


class Delay(NamedTuple):
    """A pause. If one pause in a program ends late, the next is shorter, so no error builds up."""

    seconds: float


Dimming = Drive | Pwm | Burst
Step = Dimming | Delay


@dataclass(frozen=True)
class Program:
    steps: tuple[Step, ...]
    reset: tuple[Step, ...] = ()
    """Steps that come first, and still run if a newer program arrives."""
    volts: float | None = None
    """A voltage that the user applies by hand, where the circuit needs one."""

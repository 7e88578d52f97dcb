"""A chip's range of PWM, and a decoder that follows PWM edge by edge for the simulated chips.

Periods of about the same length form a *run*. A single period of another length is a pause, a
change of frequency or a glitch. A run is checked in windows of a few milliseconds, because a chip
filters the signal and does not see the jitter of one period.
"""

from dataclasses import dataclass

from protocol.units import HERTZ, PERCENT, show

_WINDOW_S = 4e-3
_SAME_RUN, _SAME_AT_LIMIT = 1.5, 1.02
"""The maximum ratio between neighbouring periods of a run: normally, and at the lowest frequency.
"""
SWITCHING_S = 0.1
"""A longer period is not PWM, but a user turning the channel on and off."""
_STEADY_HZ, _STEADY_DUTY = 5e-4, 3e-4
"""Windows that differ by less are averaged together."""


@dataclass(frozen=True)
class PwmSpec:
    min_hz: float
    max_hz: float
    min_duty: float = 0

    @property
    def lowest_duty(self) -> float:
        """The minimum duty that passes. It has 1 % of margin, since no timer is exact."""
        return self.min_duty * 0.99

    def breach(self, frequency: float, duty: float, uncertainty: float = 1e-9) -> str | None:
        """Says how the PWM is out of range, if it is.

        `uncertainty` is the frequency's relative error.
        """
        if not self.min_hz * (1 - uncertainty) <= frequency <= self.max_hz * (1 + uncertainty):
            return (
                f"PWM at {show(frequency, HERTZ, 4)}; "
                f"the range is {show(self.min_hz, HERTZ)} to {show(self.max_hz, HERTZ)}"
            )
        return self.too_dim(duty) if duty < self.lowest_duty else None

    def too_dim(self, duty: float) -> str:
        return f"a duty of {show(duty, PERCENT)}; the minimum is {show(self.min_duty, PERCENT)}"


@dataclass(slots=True)
class Periods:
    """Some whole periods, added up."""

    number: int = 0
    span: float = 0
    """The total time in seconds. `high` is the part of it in which the pin was high."""
    high: float = 0

    @property
    def frequency(self) -> float:
        return self.number / self.span

    @property
    def duty(self) -> float:
        return self.high / self.span

    def add(self, number: int, span: float, high: float) -> None:
        self.number += number
        self.span += span
        self.high += high

    def is_like(self, other: "Periods") -> bool:
        duty = other.duty
        return abs(self.frequency / other.frequency - 1) < _STEADY_HZ and (
            abs(self.duty - duty) < min(_STEADY_DUTY, duty / 10)
        )


class PwmDecoder:
    def __init__(self, spec: PwmSpec) -> None:
        self.spec = spec
        self.level = False
        self.last_edge = float("-inf")
        self.period: float | None = None
        """The length of the latest period."""
        self.steady: Periods | None = None
        """The periods since the frequency or the duty last changed."""
        self.breach: str | None = None
        """What was wrong with the latest window."""
        self._slowest_s = _SAME_AT_LIMIT / spec.min_hz if spec.min_hz else float("inf")
        self._rise: float | None = None
        self._in_run = 0
        self._window = Periods()
        self._changing = False

    def restart(self, level: bool) -> None:
        """Ends the measurement so far; the pulse now under way is not timed."""
        self._end_run()
        self.level, self._rise, self.period = level, None, None

    def skip(self, seconds: float) -> None:
        """The signal goes on from where it is, but this much later."""
        self.last_edge += seconds
        if self._rise is not None:
            self._rise += seconds

    def edge(self, time: float, level: bool, skipped: int = 0, skipped_high: float = 0) -> None:
        """Adds an edge. A rising edge may also stand for `skipped` whole pulses before it.

        `skipped_high` is the total high time of those pulses, in seconds.
        """
        if level:
            if self._rise is not None:
                high = self.last_edge - self._rise + skipped_high
                self._add(1 + skipped, time - self._rise, high)
            self._rise = time
        self.level, self.last_edge = level, time

    def _add(self, number: int, span: float, high: float) -> None:
        period = span / number
        if not self._continues_run(period):
            self._end_run()
        self.period = period if period < SWITCHING_S else None
        if self.period is None:
            return
        self._in_run += number
        self._window.add(number, span, high)
        if self._window.span >= _WINDOW_S and self._in_run > 1:
            self.breach = self.spec.breach(self._window.frequency, self._window.duty)
            self._average(self._window)
            self._window = Periods()

    def _continues_run(self, period: float) -> bool:
        if not self.period:
            return False
        shorter, longer = (period, self.period) if period < self.period else (self.period, period)
        # Near the lowest frequency, even a short pause could otherwise be taken for slow PWM.
        is_at_limit = shorter <= self._slowest_s < longer
        return longer < shorter * (_SAME_AT_LIMIT if is_at_limit else _SAME_RUN)

    def _end_run(self) -> None:
        self._in_run, self._window = 0, Periods()
        self.steady = self.breach = None

    def _average(self, window: Periods) -> None:
        steady = self.steady
        is_same = steady is not None and window.is_like(steady)
        # The window in which a change came is a mixture, so the next one replaces it.
        if steady and is_same and not self._changing:
            steady.add(window.number, window.span, window.high)
        else:
            self.steady = window
        self._changing = not is_same

"""Measures PWM from its edges, and holds it against a chip's range.

Periods of about the same length form a *run*. A lone period of another length is a pause, a
change of frequency or a glitch. A run is judged in windows of a few milliseconds, since a
chip filters the signal, and so never sees the jitter of one period.
"""

from collections.abc import Callable
from dataclasses import dataclass

from protocol.timing import Violation
from protocol.units import HERTZ, PERCENT, SECOND, show

_WINDOW_S = 4e-3
_SAME_RUN, _SAME_AT_LIMIT = 1.5, 1.02
"""How much one period may differ from the one before."""
_SWITCHING_S = 0.1
"""Anything slower is someone turning the channel on and off."""
_STEADY_HZ, _STEADY_DUTY = 5e-4, 3e-4
"""Windows that differ by less are averaged together."""


@dataclass(frozen=True)
class PwmSpec:
    least_hz: float
    most_hz: float
    least_duty: float = 0


@dataclass(slots=True)
class Periods:
    """Some whole periods, added up."""

    number: int = 0
    span: float = 0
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


class PwmMeter:
    def __init__(
        self, spec: PwmSpec, violated: Callable[[Violation], None], resolution: float = 0
    ) -> None:
        self.spec = spec
        self.level = False
        self.last_edge = float("-inf")
        self.period: float | None = None
        """The length of the latest period."""
        self.steady: Periods | None = None
        """The present run, since its frequency or duty last changed."""
        self.longest_run = Periods()
        self.shortest_period, self.longest_period = float("inf"), 0.0
        """Of any window's mean."""
        self.breach: str | None = None
        """What was wrong with the latest window."""
        self._violated, self._resolution = violated, resolution
        self._rise: float | None = None
        self._run, self._window = Periods(), Periods()
        self._window_start = 0.0
        self._changing = False

    def restart(self, level: bool) -> None:
        """Ends the measurement so far; the pulse now under way is not timed."""
        self._end_run()
        self.level, self._rise, self.period = level, None, None

    def edge(self, time: float, level: bool, skipped: int = 0, skipped_high: float = 0) -> None:
        """A rise may stand for `skipped` whole pulses before it as well."""
        if level:
            if self._rise is not None:
                high = self.last_edge - self._rise + skipped_high
                self._add(self._rise, 1 + skipped, time - self._rise, high)
            self._rise = time
        self.level, self.last_edge = level, time

    def _add(self, start: float, number: int, span: float, high: float) -> None:
        period = span / number
        if not self._continues_run(period):
            self._end_run()
        self.period = period if period < _SWITCHING_S else None
        if self.period is None:
            return
        if not self._window.number:
            self._window_start = start
        self._run.add(number, span, high)
        self._window.add(number, span, high)
        if self._window.span >= _WINDOW_S and self._run.number > 1:
            self._judge(self._window)
            self._average(self._window)
            self._window = Periods()

    def _continues_run(self, period: float) -> bool:
        if not self.period:
            return False
        shorter, longer = (period, self.period) if period < self.period else (self.period, period)
        # Near the slow end of the range, even a short pause would otherwise pass for slow PWM.
        is_at_limit = shorter <= _SAME_AT_LIMIT / self.spec.least_hz < longer
        return longer < shorter * (_SAME_AT_LIMIT if is_at_limit else _SAME_RUN)

    def _end_run(self) -> None:
        run, rest, shortest = self._run, self._window, 1 / self.spec.most_hz
        if run.number > 1:
            if rest == run or rest.span >= _WINDOW_S / 4:
                self._judge(rest)
            self.longest_run = max(self.longest_run, run, key=lambda each: each.span)
        elif run.number and run.span + self._resolution < shortest / _SAME_RUN:
            cause = f"a period of {show(run.span, SECOND)}; the least is {show(shortest, SECOND)}"
            self._violated(Violation(self._window_start, cause))
        self._run, self._window = Periods(), Periods()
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

    def _judge(self, window: Periods) -> None:
        """Reports the start of each stretch outside the range."""
        spec, blur = self.spec, self._resolution / window.span + 1e-9
        frequency = window.frequency
        self.shortest_period = min(self.shortest_period, 1 / frequency)
        self.longest_period = max(self.longest_period, 1 / frequency)
        breach = None
        if not spec.least_hz * (1 - blur) <= frequency <= spec.most_hz * (1 + blur):
            breach = (
                f"PWM at {show(frequency, HERTZ, 4)}; "
                f"the range is {show(spec.least_hz, HERTZ)} to {show(spec.most_hz, HERTZ)}"
            )
        elif window.duty + blur * window.number < spec.least_duty * 0.99:
            breach = (
                f"a duty of {show(window.duty, PERCENT)}; "
                f"the least is {show(spec.least_duty, PERCENT)}"
            )
        if breach and not self.breach:
            self._violated(Violation(self._window_start, breach))
        self.breach = breach

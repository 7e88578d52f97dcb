"""Decodes a pulse-count pin: the level is the number of rising edges before a long high."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from protocol.timing import Violation
from protocol.units import SECOND, show

_ROUNDING_S = 1e-11


@dataclass(frozen=True)
class PccSpec:
    low: tuple[float, float]
    high: tuple[float, float]
    timeout: float
    """High for this long latches the count, and low for this long shuts down."""
    levels: int


class Extremes(NamedTuple):
    shortest: float
    longest: float

    @classmethod
    def widen(cls, extremes: "Extremes | None", width: float) -> "Extremes":
        shortest, longest = extremes or (width, width)
        return cls(min(shortest, width), max(longest, width))


@dataclass
class MeasuredBurst:
    start: float
    end: float
    """The time of the last edge."""
    rises: int = 0
    low: Extremes | None = None
    high: Extremes | None = None
    idle_s: float | None = None
    """The time from the last edge to the next burst, in seconds. None until that burst begins."""
    legal: bool = True
    whole: bool = True
    """False if the burst may have begun before the decoder started."""


class PccDecoder:
    """Calls `latched` with each level as it takes effect: 0 is shutdown, and None undefined."""

    def __init__(
        self,
        spec: PccSpec,
        latched: Callable[[float, int | None], None],
        violated: Callable[[Violation], None],
        resolution: float = 0,
    ) -> None:
        self.spec = spec
        self.last_burst: MeasuredBurst | None = None
        self.burst: MeasuredBurst | None = None
        """The burst whose time-out has not passed yet."""
        self.widths: dict[str, Extremes] = {}
        """The extremes of every "low", "high", "latch" and "off" so far."""
        self._latched, self._violated, self._resolution = latched, violated, resolution
        self._ended: MeasuredBurst | None = None
        self._level = False
        self._since = float("-inf")

    def restart(self, time: float, level: bool) -> None:
        """Starts to decode a pin whose earlier edges are unknown."""
        self._level, self._since = level, time
        self.burst = self._ended = None

    def edge(self, time: float, level: bool) -> None:
        self.advance(time)
        width = time - self._since
        if self.burst is not None:
            self._judge_pulse(self.burst, width)
        else:
            if self._ended is not None:
                self._ended.idle_s = width
                if width < self.spec.timeout - _ROUNDING_S:
                    self._outside(width, certain=False)
                self._note("latch" if self._level else "off", width)
            longest = (self.spec.high if self._level else self.spec.low)[1]
            self.burst = MeasuredBurst(time, time, whole=width > longest)
        self.burst.rises += level
        self.burst.end = self._since = time
        self._level = level

    def advance(self, time: float) -> None:
        """Ends the current burst if its time-out has passed by `time`."""
        burst = self.burst
        uncertainty = min(self._resolution, self.spec.timeout / 2) + _ROUNDING_S
        if burst is None or time - self._since < self.spec.timeout - uncertainty:
            return
        self.burst, self._ended = None, burst
        self.judge_count(burst)
        level: int | None = 0
        if self._level:
            self.last_burst = burst
            level = burst.rises if burst.legal and burst.whole else None
        self._latched(self._since + self.spec.timeout, level)

    def judge_count(self, burst: MeasuredBurst) -> None:
        if burst.rises > self.spec.levels:
            burst.legal = False
            cause = f"{burst.rises} rising edges in one burst; the most is {self.spec.levels}"
            self._violated(Violation(burst.start, cause))

    def _judge_pulse(self, burst: MeasuredBurst, width: float) -> None:
        name, minimum, maximum = self._window
        if self._level:
            burst.high = Extremes.widen(burst.high, width)
        else:
            burst.low = Extremes.widen(burst.low, width)
        self._note(name, width)
        if (off_by := max(minimum - width, width - maximum)) > _ROUNDING_S:
            burst.legal = False
            self._outside(width, certain=off_by >= self._resolution)

    @property
    def _window(self) -> tuple[str, float, float]:
        return ("high", *self.spec.high) if self._level else ("low", *self.spec.low)

    def _outside(self, width: float, certain: bool) -> None:
        name, minimum, maximum = self._window
        window = f"{show(minimum, SECOND)} to {show(maximum, SECOND)}"
        if width > maximum:
            window += f", or {show(self.spec.timeout, SECOND)} and more"
        cause = f"{name} for {show(width, SECOND, 5)}; the window is {window}"
        self._violated(Violation(self._since, cause, certain))

    def _note(self, name: str, width: float) -> None:
        self.widths[name] = Extremes.widen(self.widths.get(name), width)

"""The windows of a pulse-count pin, and a decoder for the two ways of counting.

    absolute   The level is the number of rises in a burst. A long high latches it.
    wrap       The first rise after shutdown gives L1, and each later rise gives the next level.
               After the last level comes L1 again. There is no latch.

In both ways, a long low shuts the chip down.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from protocol.timing import Violation, limit_violation
from protocol.units import SECOND, Span, show

_ROUNDING_S = 1e-11
_STAYS_S = 500e-6
"""With no latch, a level that stays for this long is the end of a burst, and not a step in it."""


@dataclass(frozen=True)
class PccSpec:
    levels: int
    low: Span
    high: Span
    shutdown_s: float
    """Low for this long turns the chip off."""
    latch_s: float | None
    """High for this long latches the count. None for a chip that wraps."""
    ready_s: float = 0
    """The minimum of the first high after shutdown."""

    @property
    def wraps(self) -> bool:
        return self.latch_s is None

    @property
    def burst_ends_s(self) -> float:
        """High for this long ends a burst."""
        return self.latch_s or max(_STAYS_S, 2 * self.high.minimum, 2 * self.ready_s)

    @property
    def windows(self) -> dict[str, Span]:
        """Every time that has a limit, by the name that users see."""
        minimums = {"first high": self.ready_s, "latch": self.latch_s, "off": self.shutdown_s}
        return {"low": self.low, "high": self.high} | {
            name: Span(minimum, math.inf) for name, minimum in minimums.items() if minimum
        }


def show_window(window: Span) -> str:
    if math.isinf(window.maximum):
        return f"{show(window.minimum, SECOND)} or more"
    return f"{show(window.minimum, SECOND)} to {show(window.maximum, SECOND)}"


@dataclass
class MeasuredBurst:
    start: float
    end: float
    """The time of the last edge."""
    rises: int = 0
    widths: dict[str, Span] = field(default_factory=dict)
    """The shortest and the longest of each time, by the names of `PccSpec.windows`."""
    level: int | None = None
    """The level that the burst ended on. None if that is not known."""


@dataclass
class Count:
    """The rises that make up a level."""

    start: float
    is_whole: bool
    """False if the count may have begun before the decoder started."""
    is_assumed: bool = False
    """Whether a chip that wraps is only assumed to have been off, as no whole shutdown was seen."""
    rises: int = 0
    is_legal: bool = True


class PccDecoder:
    """Calls `on_level` at the end of each burst. Level 0 is shutdown, and None is not known."""

    def __init__(
        self,
        spec: PccSpec,
        on_level: Callable[[float, int | None], None],
        on_violation: Callable[[Violation], None],
        resolution: float = 0,
    ) -> None:
        """`resolution` is the capture's sample period in seconds, or 0 if the times are exact."""
        self.spec = spec
        self.last_burst: MeasuredBurst | None = None
        self.burst: MeasuredBurst | None = None
        """The burst whose time-out has not passed yet."""
        self.count = Count(-math.inf, is_whole=False)
        self.widths: dict[str, Span] = {}
        """The extremes of all bursts so far, by the names of `PccSpec.windows`."""
        self._on_level, self._on_violation, self._resolution = on_level, on_violation, resolution
        self._ended: MeasuredBurst | None = None
        self._is_high = self._is_first_high = False
        self._since = -math.inf

    def restart(self, time: float, is_high: bool) -> None:
        """Starts to decode a pin whose earlier edges are unknown."""
        self._is_high, self._since, self._is_first_high = is_high, time, False
        self.burst = self._ended = None
        self.count = Count(time, is_whole=False)

    def edge(self, time: float, is_high: bool) -> None:
        self.advance(time)
        width, is_first_high = time - self._since, False
        if self.burst is not None:
            self._check_pulse(self.burst, width)
        else:
            if self._ended is not None:
                self._check_pause(self._ended, width)
            self.burst = MeasuredBurst(time, time)
            # The first burst is whole only if the level before it lasted too long for a pulse.
            is_whole = self._ended is not None or width > self._window.maximum
            is_first_high = is_high and is_whole
            if is_high or not self.spec.wraps:
                is_short = self._ended is None and width < self.spec.shutdown_s - _ROUNDING_S
                self.count = Count(time, is_whole, is_assumed=is_short and self.spec.wraps)
        self.burst.rises += is_high
        self.count.rises += is_high
        self.burst.end = self._since = time
        self._is_high, self._is_first_high = is_high, is_first_high

    def advance(self, time: float) -> None:
        """Ends the current burst if its time-out has passed by `time`."""
        if (burst := self.burst) is None:
            return
        timeout_s = self._timeout_s
        uncertainty = min(self._resolution, timeout_s / 2) + _ROUNDING_S
        if time - self._since < timeout_s - uncertainty:
            return
        self.burst, self._ended = None, burst
        self.check_count()
        level: int | None = 0
        if self._is_high:
            is_known = self.count.is_legal and self.count.is_whole
            level = (self.count.rises - 1) % self.spec.levels + 1 if is_known else None
            self.last_burst, burst.level = burst, level
        self._on_level(self._since + timeout_s, level)

    def check_count(self) -> None:
        """Reports more rises than there are levels, unless the chip wraps."""
        if (rises := self.count.rises) > self.spec.levels and not self.spec.wraps:
            self.count.is_legal = False
            cause = f"{rises} rising edges in one burst; the maximum is {self.spec.levels}"
            self._on_violation(Violation(self.count.start, cause))

    @property
    def _timeout_s(self) -> float:
        return self.spec.burst_ends_s if self._is_high else self.spec.shutdown_s

    @property
    def _window(self) -> Span:
        return self.spec.high if self._is_high else self.spec.low

    def _check_pulse(self, burst: MeasuredBurst, width: float) -> None:
        name, window = "high" if self._is_high else "low", self._window
        if self._is_first_high and self.spec.ready_s > window.minimum:
            name, window = "first high", window._replace(minimum=self.spec.ready_s)
        self._record_width(burst, name, width)
        if (off_by := max(window.minimum - width, width - window.maximum)) > _ROUNDING_S:
            self.count.is_legal = False
            self._report(name, width, window, certain=off_by >= self._resolution)

    def _check_pause(self, before: MeasuredBurst, width: float) -> None:
        if (name := "latch" if self._is_high else "off") in self.spec.windows:
            self._record_width(before, name, width)
            if width < self._timeout_s - _ROUNDING_S:
                self._report("high" if self._is_high else "low", width, self._window, certain=False)

    def _report(self, name: str, width: float, window: Span, certain: bool) -> None:
        allowed = show_window(window)
        if width > window.maximum:
            allowed += f", or {show(self._timeout_s, SECOND)} and more"
        cause = f"{name} for {show(width, SECOND, 5)}; the window is {allowed}"
        self._on_violation(limit_violation(self._since, cause, certain))

    def _record_width(self, burst: MeasuredBurst, name: str, width: float) -> None:
        for widths in (burst.widths, self.widths):
            shortest, longest = widths.get(name, (width, width))
            widths[name] = Span(min(shortest, width), max(longest, width))

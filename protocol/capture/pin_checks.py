"""Follows one pin through a capture, and gathers what is wrong with it."""

from dataclasses import dataclass, field
from math import inf, isfinite

import numpy as np

from protocol.capture.base import Floats, Trace
from protocol.capture.edges import HIGH, LOW, UNDEFINED, Comparator, Edges, VoltageCheck
from protocol.capture.periods import PeriodCheck
from protocol.capture.pulses import Pulses
from protocol.capture.stretches import Stretch
from protocol.chips.base import Chip, InputLimits
from protocol.design.rules import Severity
from protocol.timing import Violation
from protocol.timing.pcc import PccDecoder
from protocol.units import HERTZ, SECOND, show

MAX_FINDINGS = 1000
"""The maximum number listed for each pin and severity. Further findings are only counted."""
_MIN_SAMPLES_IN_PULSE = 2
_MIN_SAMPLES_IN_PERIOD = 20
_MIN_SAMPLES_IN_WINDOW = 10
_MAX_IN_REMNANT = 4
_USUAL_MIN_HZ = 100
"""The lowest PWM frequency that is assumed for a part with no specified range."""


@dataclass(frozen=True)
class Remark:
    channel: str | None
    severity: Severity
    message: str
    time_s: float | None = None


@dataclass(frozen=True)
class Margin:
    """The measurement that came nearest to a limit."""

    what: str
    measured_s: float
    limit_s: float


@dataclass
class Measured:
    pwm: Stretch | None = None
    """The PWM setting that fills most of the capture."""
    stretches: list[Stretch] = field(default_factory=list)
    unlisted_stretches: int = 0
    pulses: Pulses = field(default_factory=Pulses)
    pulsed_pin: str = ""
    levels: list[int] | None = None
    has_checked_pulses: bool = False
    """Whether a wrapping chip's pulses were checked. Its levels may still be unknown."""
    margins: list[Margin] = field(default_factory=list)


class PinCheck:
    """The checks for any pin: its voltages are checked, and its pulses are measured."""

    def __init__(self, chip: Chip, pin: str, limits: InputLimits, sample_s: float) -> None:
        self.chip, self.pin = chip, pin
        self.edges = 0
        self.level = UNDEFINED
        self.voltage_check: VoltageCheck | None = None
        self.sample_s = sample_s
        self.pulses = Pulses()
        self._comparator = Comparator(limits)
        self._remarks: list[Remark] = []
        self._counts = dict.fromkeys(Severity, 0)
        self._last_edge, self._shortest_s = -inf, inf

    def add(self, trace: Trace, disabled: Floats) -> Floats:
        """Checks the next block, and returns the times of this pin's falling edges.

        `disabled` has the times of the falling edges on the chip's other pins. Only PWM is
        affected by them.
        """
        if self.voltage_check:
            self.voltage_check.add(trace)
        times, levels = self._comparator.edges(trace)
        before = np.concatenate(([self.level], levels[:-1]))
        first = 0
        for restart in np.flatnonzero((levels == UNDEFINED) | (before == UNDEFINED)).tolist():
            time = float(times[restart])
            self._add(Edges(times[first:restart], levels[first:restart]), disabled[disabled < time])
            self.level, self._last_edge = int(levels[restart]), -inf
            self._restart(time)
            first, disabled = restart + 1, disabled[disabled >= time]
        self._add(Edges(times[first:], levels[first:]), disabled)
        return times[np.flatnonzero(levels == LOW)]

    def _add(self, edges: Edges, disabled: Floats) -> None:
        if len(edges.times):
            widths = np.diff(edges.times, prepend=self._last_edge)
            self._shortest_s = float(widths.min(initial=self._shortest_s))
            self._last_edge, self.level = edges.times[-1], int(edges.levels[-1])
            self.edges += len(edges.times)
        self._check_timing(edges, disabled)

    def _check_timing(self, edges: Edges, disabled: Floats) -> None:
        """Checks the timing of edges that have no undefined level between them."""
        self.pulses.add(edges, disabled)

    def _restart(self, time: float) -> None:
        """Called at the start of the capture, and before and after an undefined level (x or z)."""
        self.pulses.stop()
        if self.level == UNDEFINED:
            self._violated(Violation(time, "undefined or floating (x or z)", certain=False))

    def finish(self, time: float, measured: Measured) -> list[Remark]:
        self.pulses.stop()
        for violation in self.voltage_check.finish(time) if self.voltage_check else ():
            self._violated(violation)
        self._remarks.sort(key=lambda each: inf if each.time_s is None else each.time_s)
        for severity, count in self._counts.items():
            if count > MAX_FINDINGS:
                self.note(f"has {count - MAX_FINDINGS} more, not listed", severity)
        return self._remarks

    def note(self, text: str, severity: Severity = Severity.WARNING) -> None:
        self._remarks.append(Remark(self.chip.name, severity, f"{self.pin} {text}"))

    def _note_coarseness(self) -> None:
        self.note(
            f"has its edges on a grid of {show(self.sample_s, SECOND)}: it is sampled at "
            f"{show(1 / self.sample_s, HERTZ)}, too coarse to judge its pulses; capture faster"
        )

    def _violated(self, violation: Violation) -> None:
        severity = Severity.ERROR if violation.certain else Severity.WARNING
        self._counts[severity] += 1
        if self._counts[severity] <= MAX_FINDINGS:
            message = f"{self.pin} at {violation.time:.6f} s: {violation.cause}"
            self._remarks.append(Remark(self.chip.name, severity, message, violation.time))


class PwmCheck(PinCheck):
    def __init__(
        self, chip: Chip, pin: str, limits: InputLimits, sample_s: float, is_commanded: bool
    ) -> None:
        super().__init__(chip, pin, limits, sample_s)
        assert chip.pwm is not None
        self._periods = PeriodCheck(chip.pwm, self._violated, sample_s, is_commanded)
        self.pulses = Pulses(1 / (chip.pwm.min_hz or _USUAL_MIN_HZ))

    def _check_timing(self, edges: Edges, disabled: Floats) -> None:
        """The gap from a disabling of the chip to the next pulse does not count as a period."""
        super()._check_timing(edges, disabled)
        first = 0
        for cut in np.unique(np.searchsorted(edges.times, disabled, side="right")).tolist():
            self._periods.add(Edges(edges.times[first:cut], edges.levels[first:cut]))
            self._periods.stop()
            first = cut
        self._periods.add(Edges(edges.times[first:], edges.levels[first:]))

    def _restart(self, time: float) -> None:
        self._periods.stop()
        super()._restart(time)

    def _is_too_coarse(self, pwm: Stretch) -> bool:
        samples = 1.01 / (pwm.frequency * self.sample_s)
        narrowest = samples * min(pwm.duty, 1 - pwm.duty)
        return samples < _MIN_SAMPLES_IN_PERIOD or narrowest < _MIN_SAMPLES_IN_PULSE

    def finish(self, time: float, measured: Measured) -> list[Remark]:
        periods, spec = self._periods, self._periods.spec
        periods.stop()
        measured.pwm, measured.stretches = periods.stretches.main, periods.stretches.listed
        measured.unlisted_stretches = periods.stretches.count - len(measured.stretches)
        measured.pulses, measured.pulsed_pin = self.pulses, self.pin
        if not measured.pwm:
            self.note("has no PWM to check")
        elif spec.min_hz and isfinite(spec.max_hz):
            measured.margins = [
                Margin("shortest period", periods.shortest_period, 1 / spec.max_hz),
                Margin("longest period", periods.longest_period, 1 / spec.min_hz),
            ]
        else:
            self.note("has no frequency_range in the board file, so its frequency was not checked")
        if measured.pwm and self._is_too_coarse(measured.pwm):
            self._note_coarseness()
        return super().finish(time, measured)


class PccCheck(PinCheck):
    def __init__(
        self, chip: Chip, pin: str, limits: InputLimits, sample_s: float, step_s: float
    ) -> None:
        """`step_s` is the grid of the edges, from sampling or not. It is 0 if the rate is known."""
        super().__init__(chip, pin, limits, sample_s)
        assert chip.pcc is not None
        self._step_s = step_s
        self._decoder = PccDecoder(chip.pcc, self._on_level, self._violated, sample_s)
        self._levels: list[int] = []
        self._warned_of_count_at: float | None = None

    def _check_timing(self, edges: Edges, disabled: Floats) -> None:
        for time, is_high in zip(
            edges.times.tolist(), (edges.levels == HIGH).tolist(), strict=True
        ):
            self._decoder.edge(time, is_high)

    def _restart(self, time: float) -> None:
        self._stop(time)
        super()._restart(time)
        self._decoder.restart(time, self.level == HIGH)

    def _stop(self, time: float) -> None:
        self._decoder.advance(time)
        if burst := self._decoder.burst:
            self._decoder.check_count()
            cause = "a burst is cut off before its time-out, and was not counted"
            self._violated(Violation(burst.start, cause, certain=False))

    def _on_level(self, time: float, level: int | None) -> None:
        count = self._decoder.count
        if level is not None:
            self._levels.append(level)
        if count.start == self._warned_of_count_at or level == 0:
            return
        if not count.is_whole and self._decoder.spec.wraps:
            cause = "the count began before the capture, so levels are unknown until a shutdown"
        elif not count.is_whole:
            cause = "a burst may have begun before the capture did, so its level is unknown"
        elif count.is_assumed:
            cause = "no whole shutdown comes first, so the levels assume that the chip was off"
        else:
            return
        self._warned_of_count_at = count.start
        self._violated(Violation(count.start, cause, certain=False))

    def _check_sampling(self) -> None:
        spec, step_s = self._decoder.spec, self._step_s
        coarse_s = spec.low.maximum / _MIN_SAMPLES_IN_WINDOW
        narrowest_s = _MIN_SAMPLES_IN_PULSE * self.sample_s * 0.99
        # Edges at round times may come from a simulation. They may also be the few pulses that slow
        # sampling has left of a long burst.
        is_remnant = max(self._levels, default=0) <= _MAX_IN_REMNANT and (
            self._shortest_s <= min(spec.burst_ends_s, _MAX_IN_REMNANT * step_s * 1.01)
        )
        if self.sample_s > coarse_s or self._shortest_s < narrowest_s:
            self._note_coarseness()
        elif step_s > coarse_s and is_remnant:
            self.sample_s = step_s
            self.note(
                f"has its edges on a grid of {show(step_s, SECOND)}. If it was sampled at "
                f"{show(1 / step_s, HERTZ)}, that is too coarse, and pulses may be missing"
            )

    def finish(self, time: float, measured: Measured) -> list[Remark]:
        self._stop(time)
        spec, widths, margins = self._decoder.spec, self._decoder.widths, measured.margins
        measured.levels = self._levels
        measured.has_checked_pulses = spec.wraps and "low" in widths
        for name, (minimum, maximum) in spec.windows.items():
            if name in widths:
                margins.append(Margin(f"shortest {name}", widths[name].minimum, minimum))
                if isfinite(maximum):
                    margins.append(Margin(f"longest {name}", widths[name].maximum, maximum))
        if not self.edges:
            self.note("never changes, so there is no burst to check")
        self._check_sampling()
        return super().finish(time, measured)

"""Turns a sweep into a brightness table, whose steps look even to the eye.

Entry 0 is off. Entry 1 is the dimmest setting that lit, and the last entry is the brightest.
Between them, the steps are even in the CIE lightness of the measured current.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bridge.status import current_text
from bridge.sweep.curves import Point, Sweep, backward_steps, lit_part
from bridge.sweep.interpolation import Numbers, RisingCurve
from protocol.errors import InputError
from protocol.units import HERTZ, show
from protocol.waveform import lightness, luminance

DEFAULT_STEPS, DEFAULT_PERIOD = 256, 65535
MIN_STEPS, MAX_STEPS = 3, 65536
MAX_PERIOD = 2**32 - 1
_MAX_GAP, _MAX_GAP_FROM_DARK = 0.2, 0.05
"""In lightness, from 0 to 1. A default sweep of a straight curve has gaps of up to 0.09."""
_ROUNDING = 1e-6
"""In counts. It keeps binary noise from moving a whole count to the next one."""


@dataclass(frozen=True)
class Entry:
    count: int | None
    """The pin's high time, in timer counts. None for a chip that counts pulses."""
    duty: float | None
    level: int | None
    """The number of pulses, and 0 for off. None for PWM."""
    current_a: float


@dataclass(frozen=True)
class BrightnessTable:
    sweep: Sweep
    frequency_hz: float | None
    period: int | None
    entries: list[Entry]
    warnings: list[str]

    @property
    def is_inverted(self) -> bool:
        """Whether a longer high time is dimmer, as when PWM drives a feedback pin."""
        return bool(self.entries[0].count)


def make_table(
    sweep: Sweep,
    steps: int | None = None,
    period: int | None = None,
    frequency_hz: float | None = None,
) -> BrightnessTable:
    """`sweep` comes from `parse_sweep`, and so has points.

    Raises InputError, with the place and the fix, if the curve cannot give a good table.
    """
    curve = _chosen_curve(sweep, frequency_hz)
    lit = _checked_lit_part(curve)
    if lit[0].level:
        entries = _level_entries(lit, steps or len(lit) + 1)
        warnings = [*_level_warnings(curve, len(entries), steps, period)]
        period = None
    else:
        period = period or DEFAULT_PERIOD
        entries = _PwmCurve(lit, period).entries(steps or DEFAULT_STEPS)
        warnings = [*_gap_warnings(curve, lit), *_range_warnings(lit)]
    return BrightnessTable(sweep, lit[0].frequency_hz, period, entries, warnings)


def _chosen_curve(sweep: Sweep, frequency_hz: float | None) -> list[Point]:
    curves = sweep.curves
    names = ", ".join(curves)
    if frequency_hz is None:
        if len(curves) > 1:
            raise InputError(f"this sweep has curves at {names}; choose one with --frequency")
        return next(iter(curves.values()))
    if not sweep.points[0].frequency_hz:
        raise InputError("this channel is not dimmed by PWM, so it has no frequency")
    if (name := show(frequency_hz, HERTZ, 7)) not in curves:
        raise InputError(f"this sweep has no curve at {name}, only at {names}")
    return curves[name]


def _checked_lit_part(curve: list[Point]) -> list[Point]:
    if curve[0].level is None and curve[0].duty is None:
        raise InputError("its points have no duty and no level, so a table has nothing to list")
    for point, following in pairwise(curve):
        if point.share == following.share:
            raise InputError(f"it has two points at {point.name}; keep only one")
    if falls := backward_steps(curve):
        high, low = falls[0]
        raise InputError(
            f"the curve steps backwards by more than its noise, from "
            f"{current_text(high.measured_a)} at {high.name} to {current_text(low.measured_a)} at "
            f"{low.name}; check the board and the meter's range, and sweep again"
        )
    if not (lit := lit_part(curve)):
        raise InputError("the LEDs were dark at every point; check the board and the meter")
    if len(lit) == 1:
        raise InputError(f"the LEDs were lit only at {lit[0].name}; a table needs two lit points")
    if lit[-1].measured_a - lit[0].measured_a <= lit[-1].uncertainty_a:
        raise InputError(
            f"the current does not rise from {lit[0].name} to {lit[-1].name}; "
            "check that the dimming pin reaches the driver"
        )
    return lit


def _lightnesses(points: list[Point]) -> list[float]:
    """The brightest reading is 1."""
    top_a = max(point.measured_a for point in points)
    return [lightness(point.measured_a / top_a) for point in points]


# ---- PWM ----


class _PwmCurve:
    """The current against the *active* time in counts: the high time, or if inverted the low."""

    def __init__(self, lit: list[Point], period: int) -> None:
        duties = [point.duty or 0 for point in lit]
        self._period, self._is_inverted = period, duties[-1] < duties[0]
        counts = [period * (1 - duty if self._is_inverted else duty) for duty in duties]
        for point, (before, count) in zip(lit[1:], pairwise(counts), strict=True):
            if count <= before:
                raise InputError(f"the duty at {point.name} does not follow the share")
        self._curve = RisingCurve(counts, [point.measured_a for point in lit])
        # Both ends are rounded inwards, so that no entry is outside what was measured.
        self._first = max(1, math.ceil(counts[0] - _ROUNDING))
        self._last = math.floor(counts[-1] + _ROUNDING)

    def entries(self, steps: int) -> list[Entry]:
        if not self._fits(steps):
            raise self._too_coarse(steps)
        counts = np.floor(self._even_counts(steps) + 0.5)
        lit = zip(counts.tolist(), self._curve.y_at(counts).tolist(), strict=True)
        return [self._entry(int(count), current_a) for count, current_a in [(0, 0.0), *lit]]

    def _entry(self, active: int, current_a: float) -> Entry:
        high = self._period - active if self._is_inverted else active
        return Entry(high, high / self._period, None, current_a)

    def _even_counts(self, steps: int) -> Numbers:
        """For entries 1 and up, before rounding."""
        dim_a, top_a = self._curve.y_at(np.array([self._first, self._last], dtype=float))
        wanted = np.linspace(lightness(dim_a / top_a), 1, steps - 1)[1:-1].tolist()
        between = self._curve.x_at(top_a * np.array([luminance(each) for each in wanted]))
        return np.concatenate(([self._first], between, [self._last]))

    def _fits(self, steps: int) -> bool:
        """A step of less than one count could only be made by making it uneven."""
        return bool(np.diff(self._even_counts(steps)).min() >= 1)

    def _too_coarse(self, steps: int) -> InputError:
        fewer = range(MIN_STEPS, steps)
        fit = MIN_STEPS - 1 + bisect_left(fewer, True, key=lambda n: not self._fits(n))
        cause = f"a period of {self._period} counts is too coarse for {steps} even steps"
        if fit < MIN_STEPS:
            return InputError(f"{cause}, and for any table; give a longer --period")
        return InputError(f"{cause}; {fit} fit. Give --steps {fit}, or a longer --period")


def _gap_warnings(curve: list[Point], lit: list[Point]) -> Iterator[str]:
    seen = _lightnesses(lit)
    if len(lit) < len(curve) and seen[0] > _MAX_GAP_FROM_DARK:
        dark = curve[-len(lit) - 1]
        yield (
            f"the LEDs begin to light between {dark.name} and {lit[0].name}, and those points are "
            f"too far apart: entry 1 could be dimmer. Sweep from {dark.name}, with more points"
        )
    elif seen[0] > _MAX_GAP:
        yield f"the sweep begins at {lit[0].name}, so the step from off to entry 1 is large"
    gaps = np.diff(seen)
    if gaps[widest := int(gaps.argmax())] > _MAX_GAP:
        yield (
            f"the points are too far apart, especially {lit[widest].name} and "
            f"{lit[widest + 1].name}, so the steps may be uneven. Sweep with more points"
        )
    elif knee := _knee(lit):
        yield (
            f"the curve flattens sharply near {knee.name}, and the points there are too far "
            "apart, so the steps may be uneven. Check the supply, or sweep with more points"
        )


def _knee(lit: list[Point]) -> Point | None:
    """Where the slope suddenly halves, as at a driver's current limit. Noise cannot explain it."""
    for before, point, after in zip(lit, lit[1:], lit[2:], strict=False):
        min_rise_a = point.measured_a - before.measured_a - 2 * point.uncertainty_a
        max_next_a = after.measured_a - point.measured_a + after.uncertainty_a
        widths = (after.share - point.share) / (point.share - before.share)
        if max(max_next_a, after.uncertainty_a) < min_rise_a * widths / 2:
            return point
    return None


def _range_warnings(lit: list[Point]) -> Iterator[str]:
    """A point has no band if it is dimmer than the datasheet allows."""
    if not lit[0].has_band:
        specified = next((point for point in lit if point.has_band), None)
        fix = f"; sweep from {specified.name} to avoid that" if specified else ""
        yield (
            f"the table begins at {lit[0].name}, below the datasheet's minimum duty or pulse "
            f"width, where another unit may stay dark{fix}"
        )
    if lit[-1].share < 1:
        yield f"the sweep ends at {lit[-1].name}, so the last entry is not full brightness"


# ---- pulse counts ----


def _level_entries(lit: list[Point], steps: int) -> list[Entry]:
    """With fewer steps than levels, each step takes the free level nearest to its lightness."""
    seen, count = _lightnesses(lit), min(steps - 1, len(lit))
    entries, place = [Entry(None, None, 0, 0.0)], -1
    for number, wanted in enumerate(np.linspace(seen[0], seen[-1], count)):
        last_free = len(lit) - count + number
        free = range(last_free if number == count - 1 else place + 1, last_free + 1)
        place = min(free, key=lambda n: abs(seen[n] - wanted))
        entries.append(Entry(None, None, lit[place].level, lit[place].measured_a))
    return entries


def _level_warnings(
    curve: list[Point], count: int, steps: int | None, period: int | None
) -> Iterator[str]:
    if steps and steps > count:
        yield f"this chip counts pulses, so the table has off and {count - 1} levels, not {steps}"
    if period:
        yield "this chip counts pulses, so --period has no effect"
    levels = {point.level or 0 for point in curve}
    if missing := [f"L{level}" for level in range(1, max(levels)) if level not in levels]:
        yield f"the table lacks levels that the sweep left out: {', '.join(missing[:32])}"

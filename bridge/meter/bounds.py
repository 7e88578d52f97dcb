"""The minimum and maximum mean current that a good board can give in a sample. No clock, no I/O.

The time between the query and the answer is cut into cells. In each cell, the current may be that
of any setting which the pins had recently enough for the chip not to have settled. The bounds are
the worst means over those cells, wherever the meter's window lay.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations
from statistics import fmean
from typing import NamedTuple

from bridge.meter.pin_clock import PinTimes
from bridge.meter.pin_log import PinLog, Segment
from protocol.accuracy import Basis
from protocol.chips.base import Chip

# Assumed, on top of the chip's own settling time. After the channel goes off, the output capacitor
# still empties through the LEDs, more and more slowly.
LIT_MARGIN_S, DARK_MARGIN_S = 0.1, 0.25

_SOME_CURRENT = 0.2
"""A meter that can resolve this fraction of the predicted current must see some current flow."""
_FADE_LEAD_S = 15e-3
"""A fade is made of steps and starts with a PWM period, so it may be ahead of its curve."""
_WINDOW_ENDS_S = 12e-3
"""A meter's filter may give the ends of its window little weight, so they are not relied on."""
_CELLS = 16


class Bounds(NamedTuple):
    min_a: float
    max_a: float
    """Infinite if the datasheet cannot say."""
    some_a: float
    """If the meter can resolve this much, it must see some current, even where `min_a` is 0."""
    basis: Basis

    @classmethod
    def mean(cls, bounds: Sequence["Bounds"]) -> "Bounds":
        return cls(
            fmean(each.min_a for each in bounds),
            fmean(each.max_a for each in bounds),
            fmean(each.some_a for each in bounds),
            bounds[0].basis,
        )


def settled_bounds(chip: Chip, share: float, frequency: float | None) -> Bounds:
    """For a share that has settled, averaged over whole PWM periods. A share of 0 is off."""
    is_forced = chip.is_below_minimum(share)  # then the chip is allowed to stay dark
    some_a = 0 if is_forced else _SOME_CURRENT * share * chip.full_scale_a
    is_by_hand = share > 0 and chip.volts(share) is not None
    if is_by_hand or (band := chip.current_band(share, frequency)) is None:
        return Bounds(0, math.inf, some_a, Basis.ASSUMED)
    return Bounds(band.min_a, band.max_a, some_a, band.basis)


def sample_bounds(log: PinLog, times: PinTimes, window_s: float) -> Bounds:
    """`window_s` is the shortest that the meter's window can be."""
    chip, cell_s = log.chip, (times.end - times.start) / _CELLS
    minima, maxima, somes = [math.inf] * _CELLS, [0.0] * _CELLS, [math.inf] * _CELLS
    segments = log.between(times.start - chip.settle_s - DARK_MARGIN_S, times.end)
    hertz = min((each.frequency for each, _ in segments if each.frequency), default=math.inf)
    following = [each for each, _ in segments[1:]]
    for (segment, ended), after in zip(segments, [*following, None], strict=True):
        margin_s = DARK_MARGIN_S if after and after.share == 0 else LIT_MARGIN_S
        lag_s = chip.settle_s + margin_s
        bounds = _segment_bounds(log, segment, segment.began, segment.began, window_s)
        # A chip may overshoot a dim setting as it starts.
        starting_a = _peak_a(chip) if segment.share == 0 and after else 0
        for cell in range(_CELLS):
            start = times.start + cell * cell_s
            if segment.began > start + cell_s or ended + lag_s < start:
                continue
            if segment.fade:
                until = min(ended, start + cell_s) + _FADE_LEAD_S
                bounds = _segment_bounds(log, segment, start - lag_s, until, window_s)
            minima[cell] = min(minima[cell], bounds.min_a)
            maxima[cell] = max(maxima[cell], bounds.max_a)
            if start + cell_s >= ended:
                maxima[cell] = max(maxima[cell], starting_a)
            if start <= ended + chip.start_s + 1 / hertz:
                somes[cell] = min(somes[cell], bounds.some_a)
    cells = min(max(window_s - _WINDOW_ENDS_S, window_s / 3) / cell_s, _CELLS)
    flowing = max(0, 1 - times.stalled_s / window_s)
    if times.stalled_s:  # the PWM pin may have stayed high, or low
        maxima = [max(each, _peak_a(chip)) for each in maxima]
    return Bounds(
        flowing * min(_window_means(minima, cells)),
        math.inf if math.inf in maxima else max(_window_means(maxima, cells)),
        flowing * min(_window_means(somes, cells)),
        bounds.basis if len(segments) == 1 and not segments[0][0].fade else Basis.ASSUMED,
    )


def _segment_bounds(
    log: PinLog, segment: Segment, start: float, end: float, window_s: float
) -> Bounds:
    """For any moment from `start` to `end`, as a window of this length would see it."""
    if segment.share is None:
        return Bounds(0, math.inf, 0, Basis.ASSUMED)
    chip, shares = log.chip, [segment.share_at(time) or 0 for time in (start, end)]
    if segment.fade and segment.frequency:
        limit = log.min_pulse_s * segment.frequency
        shares += [chip.share(min(max(chip.duty(each), limit), 1 - limit)) for each in shares]
    low, high = min(shares), max(shares)
    dim, bright = (settled_bounds(chip, share, segment.frequency) for share in (low, high))
    ripple = 0.0
    if chip.is_chopped and segment.frequency:
        # A window spans whole periods and a part of one, which has a whole pulse or none at worst.
        ripple = (1 - chip.duty(low)) / (segment.frequency * window_s)
    some_a = min(dim.some_a, dim.min_a) if segment.may_be_dark else dim.some_a
    lower = max(0, 1 - ripple)
    max_a = max(dim.max_a, bright.max_a) * (1 + ripple)
    return Bounds(dim.min_a * lower, max_a, some_a * lower, dim.basis)


def _peak_a(chip: Chip) -> float:
    return settled_bounds(chip, 1, None).max_a * max(1, chip.share_at_zero_v)


def _window_means(values: list[float], min_cells: float) -> Iterator[float]:
    """The means that include the lowest and the highest of any window of `min_cells` or longer.

    Such a window has both ends on borders of cells, or is the shortest and has one end there.
    """
    if min(values) == max(values):  # true of most samples, and much quicker
        yield values[0]
        return
    sums = [0.0, *accumulate(values)]

    def sum_to(position: float) -> float:
        cell = min(int(position), len(values) - 1)
        return sums[cell] + (position - cell) * values[cell]

    for first, last in combinations(range(len(sums)), 2):
        if last - first >= min_cells:
            yield (sums[last] - sums[first]) / (last - first)
    for border in range(len(sums)):
        for start in (border, border - min_cells):
            if 0 <= start <= len(values) - min_cells:
                yield (sum_to(start + min_cells) - sum_to(start)) / min_cells

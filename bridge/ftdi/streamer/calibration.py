"""Measures what each command costs on the adapter in hand, and what its link carries.

A long run of the same commands goes out in equal transfers, with the pins still. The chip takes
a transfer only as its FIFO empties, so they end at the pace of whichever is slower, the engine or
the link. A run of nothing but set-pins commands comes first, and shows how slow the link can be.
The other runs then get a delay of so many clocks that the engine must be the slower.
"""

import math
import time
from itertools import combinations, pairwise
from statistics import median
from typing import NamedTuple

from bridge.ftdi.messages import Ready
from bridge.ftdi.streamer.port import Port
from bridge.mpsse.commands import (
    CLOCK_BITS,
    CLOCK_BYTES,
    CLOCK_NS,
    EDGE_BYTES,
    Timing,
    Wiring,
    set_pins,
)

ASSUMED = Ready(Timing(), calibrated=False, uncertainty_ns=600, bytes_per_s=math.inf)

_ONE_CLOCK = bytes((CLOCK_BITS, 0))
_LINK_MARGIN = 1.3
_TRANSFER_NS = 1e6
_SHORT_RUN, _LONG_RUN = 32, 64  # transfers
_MAX_RUNS = 3
_GOOD_ENOUGH_NS = 40e3  # of uncertainty in the length of a whole run
_FILLING = 3
"""The first transfers end early, because the FIFO was empty."""
_PLAUSIBLE_NS = (10, 5000)
_MIN_SCATTER_S = 200e-6
"""A host controller reports only once in each microframe of 125 us."""
_MIN_POINTS = 6


class Estimate(NamedTuple):
    value: float
    uncertainty: float
    """About three standard errors."""


def calibrate(port: Port, wiring: Wiring) -> Ready:
    if port.full_speed:  # its 1 ms frames are too coarse to measure with
        return ASSUMED
    sets = [set_pins(bank, 0, wiring.outputs) for bank in wiring.banks]
    dense = _cost_ns(port, sets[0], Timing().set_ns[0] * 2, _SHORT_RUN)
    if dense.uncertainty > dense.value:
        return ASSUMED
    byte_ns = (dense.value + dense.uncertainty) / len(sets[0])
    eights = min(math.ceil(_LINK_MARGIN * EDGE_BYTES * byte_ns / (8 * CLOCK_NS)), 1 << 16)
    pad, pad_ns = bytes((CLOCK_BYTES,)) + (eights - 1).to_bytes(2, "little"), 8 * eights * CLOCK_NS
    about_ns = pad_ns + 2 * Timing().bits_ns

    # Nearly every edge has one delay command or both. Those sums matter most, so they are timed
    # whole, and it is the single commands that come from differences.
    runs = (pad, sets[0] + pad, *(each + pad + _ONE_CLOCK for each in sets))
    costs = [_cost_ns(port, commands, about_ns, _LONG_RUN) for commands in runs]
    bare_ns, short_edge_ns, *edges_ns = (cost.value for cost in costs)
    bytes_ns, bits_ns = bare_ns - pad_ns, edges_ns[0] - short_edge_ns - CLOCK_NS
    set_ns = [edge_ns - bare_ns - bits_ns - CLOCK_NS for edge_ns in edges_ns]
    uncertainty_ns = math.hypot(*(cost.uncertainty for cost in costs))

    is_link_slower = dense.value - dense.uncertainty > 1.1 * set_ns[0] + uncertainty_ns
    bytes_per_s = len(sets[0]) / dense.value * 1e9 if is_link_slower else math.inf
    is_plausible = all(
        _PLAUSIBLE_NS[0] < ns < _PLAUSIBLE_NS[1] for ns in (*set_ns, bits_ns, bytes_ns)
    )
    if not is_plausible or uncertainty_ns > min(*set_ns, bits_ns, bytes_ns):
        return ASSUMED._replace(bytes_per_s=bytes_per_s)
    return Ready(
        Timing((set_ns[0], set_ns[-1]), bits_ns, bytes_ns, (set_ns[0],) * 2, set_ns[0]),
        True,
        uncertainty_ns,
        bytes_per_s,
    )


def _cost_ns(port: Port, commands: bytes, about_ns: float, transfers: int) -> Estimate:
    """The best of a few runs, unless the first is good enough."""
    repeats = math.ceil(_TRANSFER_NS / about_ns)
    best = Estimate(0, math.inf)
    for _ in range(_MAX_RUNS):
        for _ in range(transfers):
            port.write(commands * repeats)
        points = [(transfers - left, time.perf_counter()) for left in port.finishing()]
        points = [(count, at) for count, at in points if count > _FILLING]
        rough = pace(points)
        fine = pace(_earliest(points, rough.value))
        best = min(best, rough, fine, key=lambda estimate: estimate.uncertainty)
        if best.uncertainty * transfers * _TRANSFER_NS < _GOOD_ENOUGH_NS * best.value:
            break
    return Estimate(best.value * 1e9 / repeats, best.uncertainty * 1e9 / repeats)


def _earliest(points: list[tuple[int, float]], slope: float) -> list[tuple[int, float]]:
    """The earliest of each three points, because the end of a transfer is never reported early."""
    groups = [points[start : start + 3] for start in range(0, len(points) - 2, 3)]
    return [min(group, key=lambda point: point[1] - point[0] * slope) for group in groups]


def pace(points: list[tuple[int, float]]) -> Estimate:
    """The time from one count to the next, though some points are late and the run has pauses.

    Each pair of points gives a pace. A pair that has a late point, or a pause between, disagrees
    with the rest and is left out. Near pairs come first, and decide which farther ones agree.
    """
    if len(points) < _MIN_POINTS:
        return Estimate(0, math.inf)
    steps = [(n1 - n0, t1 - t0) for (n0, t0), (n1, t1) in pairwise(points)]
    pairs = [(n1 - n0, t1 - t0) for (n0, t0), (n1, t1) in combinations(points, 2)]
    slope = median(t / n for n, t in steps)
    scatter = max(_MIN_SCATTER_S, 3 * median(abs(t - n * slope) for n, t in steps))
    agreeing, reach = steps, max(2, median(n for n, _ in steps))
    while reach < 2 * points[-1][0]:
        agreeing = [(n, t) for n, t in pairs if n <= reach and abs(t - n * slope) <= scatter]
        if not agreeing:
            return Estimate(0, math.inf)
        slope = sum(n * t for n, t in agreeing) / sum(n * n for n, _ in agreeing)
        reach *= 2
    variance = sum((t - n * slope) ** 2 for n, t in agreeing) / len(agreeing)
    return Estimate(slope, 2 * math.sqrt(variance * len(points) / sum(n * n for n, _ in agreeing)))

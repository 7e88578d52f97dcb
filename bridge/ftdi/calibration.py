"""Measures what each command costs on the adapter in hand, with the pins still.

One transfer holds a long run of one command, with a read-back at even intervals. The slope of the
answers' arrival times is the command's cost, free of USB's own delays. An answer can only ever be
late, so the line is drawn under the points and not through them.
"""

import time
from itertools import pairwise, product
from statistics import median

from bridge.ftdi.port import MARKER, Port
from bridge.mpsse.commands import CLOCK_BITS, CLOCK_BYTES, CLOCK_NS, Timing, Wiring, set_pins

_MARKERS, _COMMANDS_PER_MARKER = 24, 2000
_AGREEMENT_NS = 1.0
_MOST_RUNS = 7
_PLAUSIBLE_NS = (10, 5000)

# Eight clocks after each command keep the engine, and not USB, the slowest part of the run.
_EIGHT_BITS = bytes((CLOCK_BITS, 7))
_ONE_BYTE = bytes((CLOCK_BYTES, 0, 0))


def calibrate(port: Port, wiring: Wiring) -> Timing | None:
    """None if the link is too slow or too erratic to measure through."""
    if port.full_speed:
        return None
    pad_ns = _cost_ns(port, _EIGHT_BITS)
    bits_ns, bytes_ns = pad_ns - 8 * CLOCK_NS, _cost_ns(port, _ONE_BYTE) - 8 * CLOCK_NS
    set_ns = [
        _cost_ns(port, set_pins(bank, 0, wiring.outputs) + _EIGHT_BITS) - pad_ns
        for bank in wiring.banks
    ]
    if not all(_PLAUSIBLE_NS[0] < ns < _PLAUSIBLE_NS[1] for ns in (*set_ns, bits_ns, bytes_ns)):
        return None
    return Timing((set_ns[0], set_ns[-1]), bits_ns, bytes_ns)


def _cost_ns(port: Port, command: bytes) -> float:
    """Runs until two runs agree."""
    costs: list[float] = []
    for _ in range(_MOST_RUNS):
        port.write((command * _COMMANDS_PER_MARKER + MARKER) * _MARKERS)
        arrivals = [(count, time.perf_counter()) for count in port.answers(_MARKERS)]
        if (slope := lower_slope(arrivals)) is not None:
            costs = sorted([*costs, slope / _COMMANDS_PER_MARKER * 1e9])
        for low, high in pairwise(costs):
            if high - low < _AGREEMENT_NS:
                return (low + high) / 2
    return median(costs or [0])


def lower_slope(arrivals: list[tuple[int, float]]) -> float | None:
    """Of the lowest line from a point in the first third to one in the last."""
    early = [point for point in arrivals if point[0] <= _MARKERS / 3]
    late = [point for point in arrivals if point[0] > _MARKERS * 2 / 3]
    lines = [(t0, n0, (t1 - t0) / (n1 - n0)) for (n0, t0), (n1, t1) in product(early, late)]
    heights = [(t + (_MARKERS / 2 - n) * slope, slope) for t, n, slope in lines]
    return min(heights)[1] if heights else None

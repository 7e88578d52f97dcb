"""Measures the clock of the adapter in hand, what each command costs, and what its link carries.

A long run of the same commands goes out in equal transfers, with the pins still. The chip takes
a transfer only as its FIFO empties, so they end at the pace of whichever is slower, the engine or
the link. The runs are:

    long delays    little but clocks, and so few bytes that any link carries them
    set-pins       the most bytes in the least time, which shows how slow the link can be
    edges          with a delay, the *pad*, of so many clocks that the engine is the slower
    sparse edges   with a longer pad, as a check
    read-backs     a few among many pads

Regular gaps on a busy bus can look like slower commands. But the FIFO lasts longer in sparse edges,
so the same gaps delay those by a different time. The measured costs are accepted only if they
predict the time of the sparse edges. One run can mislead, so a mismatch is measured again.

For the clock and for a read-back, a good guess is more exact than the measurement. So the guess is
used, unless the measurement clearly differs from it.
"""

import math
from collections.abc import Callable
from functools import partial

from bridge.faults import AdapterError
from bridge.ftdi.drift import CRYSTALS, steady_time
from bridge.ftdi.messages import Ready
from bridge.ftdi.streamer.port import MARKER, Port
from bridge.ftdi.streamer.slope import Estimate, most_certain, slope_of
from bridge.mpsse.commands import (
    CLOCK_BITS,
    CLOCK_NS,
    EDGE_BYTES,
    READ_PINS,
    Timing,
    Wiring,
    clock_bytes,
    set_pins,
)

_ONE_CLOCK = bytes((CLOCK_BITS, 0))
_LINK_MARGIN = 1.3
_TRANSFER_NS = 1e6
_SHORT_RUN, _LONG_RUN = 32, 64  # transfers
_LONG_DELAY_EIGHTS = 40
_LONG_DELAY = clock_bytes(_LONG_DELAY_EIGHTS)
_LONGER = 4
"""A clock that seems wrong is measured again for this many times as long, which is more exact."""
_LARGEST_FIFO = 4096
_MIN_REPEATS = 94
"""In one transfer. Half of a short run of the shortest command then fills the largest FIFO."""
_SPARSER = 4
"""The pad of the sparse edges is this many times as long."""
_BRIDGING_EIGHTS = 96
"""With this pad, one packet of edges outlasts a gap of 1.6 ms. It is the second try."""
_SURE_NS = 15
"""A second try cannot be much more certain than this."""
_UNCONFIRMED_NS = 250
"""The uncertainty of a clock that seems fast, until a second try confirms it: 1 % at 20 kHz."""
_RETRY_WITHIN_S = 3.0
_READS_A_TRANSFER = 30
"""The answers of a whole short run fit the smallest FIFO, so a stalled host stalls no engine."""
_MAX_RUNS = 3
_STRETCHES, _MAX_UNCERTAIN_SHARE = (1, 4), 0.05
_MIN_RUN_UNCERTAINTY_NS = 40e3
"""The host's delay can change by this much during a run, and the scatter does not show it."""
_MIN_FILLING = 3
"""The first transfers end early, because the FIFO was empty."""
_PLAUSIBLE_NS = (10, 5000)
_CLEARLY = 1.5
"""A difference is clear if it is this many times its uncertainty."""
_MAX_PACE = 8
"""A slower adapter could make neither the PWM nor the pulses that the chips need."""
_ASSUMED_UNCERTAINTY_NS = 600


def calibrate(port: Port, wiring: Wiring) -> Ready:
    no_retry_after = steady_time() + _RETRY_WITHIN_S
    usual_ns = Timing().bytes_ns + 8 * _LONG_DELAY_EIGHTS * CLOCK_NS
    long_delay = _cost_ns(port, _LONG_DELAY, usual_ns, _LONG_RUN)
    pace = long_delay.times(1 / usual_ns)
    pace = pace._replace(uncertainty=pace.uncertainty + _ASSUMED_UNCERTAINTY_NS / usual_ns)
    if pace.value - pace.uncertainty > _MAX_PACE:
        raise AdapterError(
            f"the adapter is too slow: a delay takes {pace.value:.0f} times as long as it should; "
            "try another adapter, or another USB port"
        )
    rough = Timing().scaled(pace.value if _differs(pace, 1) else 1)
    assumed = Ready(rough, False, _ASSUMED_UNCERTAINTY_NS, math.inf, pace.uncertainty)
    if port.full_speed:  # its 1 ms frames are too coarse to measure a command with
        return assumed
    sets = [set_pins(bank, 0, wiring.outputs) for bank in wiring.banks]
    dense = _cost_ns(port, sets[0], rough.set_ns[0] * 2, _SHORT_RUN)
    if dense.uncertainty > dense.value:  # a busy host can sleep through so short a run
        dense = _cost_ns(port, sets[0], rough.set_ns[0], _LONG_RUN)
    if dense.uncertainty > dense.value:
        return assumed
    byte_ns = (dense.value + dense.uncertainty) / len(sets[0])
    shortest = math.ceil(_LINK_MARGIN * EDGE_BYTES * byte_ns / (8 * rough.clock_ns))
    best = assumed._replace(bytes_per_s=_link_bytes_per_s(dense, rough.set_ns[0]))
    for eights in (shortest, max(2 * shortest, _BRIDGING_EIGHTS)):
        ready = _measure_commands(port, sets, rough, long_delay, dense, eights)
        if ready and (ready.uncertainty_ns < best.uncertainty_ns or _disagree(ready, best)):
            best = ready
        # Gaps that lengthen the short pads, but not the long delays, look like a fast clock.
        is_clock_sure = best.timing.clock_ns >= CLOCK_NS or (
            eights != shortest and ready and ready.timing.clock_ns < CLOCK_NS
        )
        if (is_clock_sure and best.uncertainty_ns <= _SURE_NS) or steady_time() > no_retry_after:
            break
        rough = best.timing  # with a fast clock, the long pads would otherwise seem too short
    if is_clock_sure:
        return best
    return best._replace(uncertainty_ns=max(best.uncertainty_ns, _UNCONFIRMED_NS))


def _disagree(first: Ready, second: Ready) -> bool:
    costs_ns = ((t.set_ns[0], t.bits_ns, t.bytes_ns) for t in (first.timing, second.timing))
    allowed_ns = first.uncertainty_ns + second.uncertainty_ns
    return any(abs(a - b) > allowed_ns for a, b in zip(*costs_ns, strict=True))


def _link_bytes_per_s(dense: Estimate, max_set_ns: float) -> float:
    """Infinite if the link carries all that the engine takes."""
    is_link_slower = dense.value - dense.uncertainty > 1.1 * max_set_ns
    return len(set_pins(0, 0, 0)) / dense.value * 1e9 if is_link_slower else math.inf


def _measure_commands(
    port: Port,
    sets: list[bytes],
    rough: Timing,
    long_delay: Estimate,
    dense: Estimate,
    eights: int,
) -> Ready | None:
    """Measures with a pad of so many `eights` of clocks. None if the runs cannot be believed."""
    eights = min(eights, (1 << 16) // _SPARSER)
    # The clock comes from the difference of the pad and the long delay, so they must be far apart.
    # With an uncertain clock, the sparse edges would miss a wrong cost.
    if eights > _LONG_DELAY_EIGHTS / 3:
        eights = max(eights, _BRIDGING_EIGHTS)
    pad, pad_ns = clock_bytes(eights), 8 * eights * rough.clock_ns

    # Nearly every edge has one delay command or both. Those sums matter most, so they are timed
    # whole, and it is the single commands that come from differences.
    runs = (pad, sets[0] + pad, *(each + pad + _ONE_CLOCK for each in sets))
    costs = [_cost_ns(port, commands, pad_ns + 2 * rough.bits_ns, _LONG_RUN) for commands in runs]
    bare_ns, short_edge_ns, *edges_ns = (cost.value for cost in costs)
    one_clock_ns = edges_ns[0] - short_edge_ns
    set_ns = [edge_ns - bare_ns - one_clock_ns for edge_ns in edges_ns]
    uncertainty_ns = math.hypot(*(cost.uncertainty for cost in costs))

    overheads_ns = (*set_ns, one_clock_ns - rough.clock_ns, bare_ns - pad_ns)
    is_plausible = all(_PLAUSIBLE_NS[0] < ns < _PLAUSIBLE_NS[1] for ns in overheads_ns)
    if not is_plausible or uncertainty_ns > min(overheads_ns):
        return None

    def clock_of(delay: Estimate) -> Estimate:
        clock = delay.minus(costs[0]).times(1 / (8 * (_LONG_DELAY_EIGHTS - eights)))
        return clock._replace(uncertainty=clock.uncertainty + CRYSTALS * CLOCK_NS)

    clock = clock_of(long_delay)
    longer_run = partial(_cost_ns, port, _LONG_DELAY, long_delay.value / _LONGER, _LONG_RUN)
    clock_ns = _guess_unless_wrong(CLOCK_NS, clock, lambda: clock_of(longer_run()))

    sparse_edge = sets[0] + clock_bytes(_SPARSER * eights) + _ONE_CLOCK
    more_clocks = clock._replace(value=clock_ns).times(8 * (_SPARSER - 1) * eights)

    def mismatch() -> Estimate:
        sparse = _cost_ns(port, sparse_edge, edges_ns[0] + more_clocks.value, _SHORT_RUN)
        return sparse.minus(costs[2]).minus(more_clocks)

    if _guess_unless_wrong(0, mismatch(), mismatch) != 0:
        return None

    def answered_ns(commands: bytes, guess_ns: float) -> float:
        measure = partial(_answered_cost_ns, port, commands, pad, costs[0])
        return _guess_unless_wrong(guess_ns, measure(), measure)

    read_ns = [answered_ns(bytes((READ_PINS[0],)), set_ns[0])]
    read_ns += [answered_ns(bytes((READ_PINS[1],)), read_ns[0]) for _ in sets[1:]]
    if min(read_ns) < _PLAUSIBLE_NS[0]:  # the pads have lost more time alone than with read-backs
        return None
    send_ns = max(_PLAUSIBLE_NS[0], answered_ns(MARKER, 2 * read_ns[0]) - read_ns[0])
    timing = Timing(
        set_ns=(set_ns[0], set_ns[-1]),
        bits_ns=one_clock_ns - clock_ns,
        bytes_ns=bare_ns - 8 * eights * clock_ns,
        read_ns=(read_ns[0], read_ns[-1]),
        send_ns=send_ns,
        clock_ns=clock_ns,
    )
    bytes_per_s = _link_bytes_per_s(dense, set_ns[0] + uncertainty_ns)
    return Ready(timing, True, uncertainty_ns, bytes_per_s, clock.uncertainty / clock_ns)


def _guess_unless_wrong(guess: float, first: Estimate, again: Callable[[], Estimate]) -> float:
    """A measurement replaces the guess only if a second one agrees with it."""
    for _ in range(_MAX_RUNS):
        if not _differs(first, guess):
            break
        second = again()
        if abs(first.value - second.value) <= first.uncertainty + second.uncertainty:
            best = most_certain(first, second)
            return best.value if _differs(best, guess) else guess
        first = second
    return first.value if _differs(first, guess) else guess


def _differs(estimate: Estimate, guess: float) -> bool:
    return abs(estimate.value - guess) > _CLEARLY * estimate.uncertainty


def _cost_ns(port: Port, commands: bytes, about_ns: float, transfers: int) -> Estimate:
    """A busy host can sleep through most of a run. A longer run then gives it more to see."""
    cost = Estimate(0, math.inf)
    for stretch in _STRETCHES:
        repeats = max(math.ceil(stretch * _TRANSFER_NS / about_ns), _MIN_REPEATS)
        whole = _transfer_ns(port, commands * repeats, transfers)
        cost = most_certain(cost, whole.times(1 / repeats))
        if cost.uncertainty < _MAX_UNCERTAIN_SHARE * cost.value:
            break
    return cost


def _answered_cost_ns(port: Port, commands: bytes, pad: bytes, pad_ns: Estimate) -> Estimate:
    """The cost of commands that give one answer, from how much a few add to a run of pads."""
    pads = math.ceil(_TRANSFER_NS / pad_ns.value)
    data = commands * _READS_A_TRANSFER + pad * pads
    whole = _transfer_ns(port, data, _SHORT_RUN, answers=_READS_A_TRANSFER)
    return whole.minus(pad_ns.times(pads)).times(1 / _READS_A_TRANSFER)


def _transfer_ns(port: Port, data: bytes, transfers: int, answers: int = 0) -> Estimate:
    """The best of a few runs, unless the first is good enough. Each ends with the FIFO empty."""
    filling = min(max(_MIN_FILLING, _LARGEST_FIFO // len(data) + 1), transfers // 2)
    best, floor_ns = Estimate(0, math.inf), _MIN_RUN_UNCERTAINTY_NS / (transfers - filling)
    for _ in range(_MAX_RUNS):
        last_answer = port.answer_count + transfers * answers + 1
        for _ in range(transfers):
            port.write(data)
        points = [(transfers - left, steady_time()) for left in port.finishing()]
        port.write(MARKER)
        list(port.answers(last_answer - port.answer_count))
        best = most_certain(best, slope_of([(n, at) for n, at in points if n > filling]))
        if best.uncertainty < best.value * floor_ns / _TRANSFER_NS:
            break
    return Estimate(best.value * 1e9, max(best.uncertainty * 1e9, floor_ns))

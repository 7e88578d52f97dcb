"""Where the stream may stall: at the end of a chunk, and on a poor link after any USB packet."""

import math
from functools import lru_cache

from bridge.mpsse.commands import EDGE_BYTES, PACKET_BYTES, Timing
from bridge.mpsse.voices import Pins, Shot
from protocol.waveform import Burst

CHUNK_NS = 4.5e6
"""The usual minimum length of a chunk."""
_GRID_NS = 1000
_BEFORE_BURST_NS = 2000
_NEAR_START_NS = 20e3
_FAST_PERIOD_NS = 100e3
_PULSES_A_PACKET = PACKET_BYTES // (2 * EDGE_BYTES) - 3
"""Three pulses are left out, as room for read-backs and other pins."""
_NARROWEST = 0.3
"""The minimum width of a burst's pulses, as a share of their usual width."""


@lru_cache(maxsize=512)
def dark_end(timing: Timing, pins: Pins) -> float:
    """A time to end the chunk: when every PWM pin is low, in the middle of the slowest PWM's gap.

    If the pins are never low together, the chunk ends at a rise of the carrier.

    An end that follows the slowest PWM makes the phases repeat soonest, which helps the cache. The
    middle of the gap leaves room for bars to slip.
    """
    trains = pins.running
    if not trains:
        return CHUNK_NS
    carrier, slowest = trains[0], trains[-1]
    if (half_gap := (slowest.period - slowest.width) / 2) > carrier.period:
        earliest = slowest.next_rise(CHUNK_NS + half_gap) - half_gap
    else:
        earliest = max(CHUNK_NS, slowest.next_rise(CHUNK_NS) - carrier.period + 2)
    time = earliest
    give_up = min(CHUNK_NS + 2 * slowest.period, 3 * CHUNK_NS + slowest.period / 2)
    while time < give_up:
        carrier_rise = carrier.next_rise(time)
        first_rise = min(train.next_rise(time) for train in trains)
        # On a grid from the carrier's rise, so that the carrier's phase stays exact.
        end = carrier_rise - math.ceil((carrier_rise - first_rise - 1) / _GRID_NS) * _GRID_NS
        # A fall may be moved by giving way, except the carrier's before its own rise.
        movable = trains[1:] if end == carrier_rise else trains
        falls = [train.next_rise(time) - train.period + train.width for train in movable]
        all_low = max(falls, default=-math.inf) + 2 * timing.room_ns
        if all_low <= end:
            return end
        time = max(all_low, first_rise + 2)
    return carrier.next_rise(earliest)


def before_bursts(pins: Pins, end: float) -> float:
    """Brings an end forward to just before a burst, so that the burst opens the next chunk."""
    busy_until = _NEAR_START_NS
    for burst in _bursts(pins):
        cut = burst.at - _BEFORE_BURST_NS
        if (trains := pins.running) and trains[0].period <= _FAST_PERIOD_NS:
            rise = trains[0].next_rise(cut - trains[0].period)
            cut = min(cut, rise)
        if cut > busy_until:
            return min(cut, end)
        busy_until = max(busy_until, burst.end + _NEAR_START_NS)
    return max(end, busy_until)


def burst_width(burst: Burst, pins: Pins) -> float:
    """Beside fast PWM its pulses are narrower, so that both fit in the chunk's first packet."""
    width, trains = burst.width * 1e9, pins.running
    if not trains:
        return width
    fits_ns = (_PULSES_A_PACKET - burst.level - len(trains)) / sum(1 / t.period for t in trains)
    return min(max(round(fits_ns / (2 * burst.level)), _NARROWEST * width), width)


def spills(pins: Pins, end: float) -> bool:
    """Whether the bursts of a chunk, with the PWM woven into them, can exceed its first packet."""
    if not (bursts := [burst for burst in _bursts(pins) if burst.at < end]):
        return False
    lasts = max(burst.end for burst in bursts)
    pulses = sum(len(burst.gaps) // 2 + 1 for burst in bursts)
    return pulses + sum(lasts / train.period + 1 for train in pins.running) > _PULSES_A_PACKET


def _bursts(pins: Pins) -> list[Shot]:
    figures = (figure for voice in pins.voices for figure in voice.figures)
    return sorted(each for each in figures if isinstance(each, Shot) and each.gaps)

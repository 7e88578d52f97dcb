"""Merges every pin's edges into one chunk of MPSSE bytes.

Sources stand in order of speed, and the fastest is the *carrier*. An edge gets a command of its
own only if there is room before every faster edge. Otherwise it gives way: it joins the faster
edge's command, or goes right before or after it.

Two things keep the cost low at any frequency. Where only the carrier moves, its periods come
from ready-made blocks. And a chunk depends on nothing but its arguments, which steady PWM soon
repeats.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.emitter import Emitter, Piece, Probe
from bridge.mpsse.sources import Oscillator, Phase, Shot, ShotSource
from protocol.waveform import Pwm

CHUNK_NS = 4.5e6
"""The least length of a chunk. It runs on to where the PWM pins are low."""
_AFTER_SHOTS_NS = 1e6
_END_GRID_NS = 1000
_BLOCK_PERIODS = 64
_FADE_BLOCK_PERIODS = 16  # each is used only briefly, so it must be cheap to make
_LEAST_BLOCK_PERIODS = 2
_PROBED_PERIODS = 2

Source = Oscillator | ShotSource


class Pins(NamedTuple):
    """The state of the port between two chunks."""

    levels: int = 0
    phases: tuple[Phase, ...] = ()


@dataclass(frozen=True)
class Chunk:
    """One USB transfer. The adapter may safely stall before or after it."""

    pieces: tuple[Piece, ...]
    length_ns: float
    probes: tuple[Probe, ...]
    after: Pins

    @property
    def data(self) -> bytes:
        return b"".join([data * times for data, times in self.pieces])

    @property
    def ends_in_pwm(self) -> bool:
        return bool(self.after.phases)


@lru_cache(maxsize=512)
def compile_chunk(timing: Timing, wiring: Wiring, pins: Pins, shots: tuple[Shot, ...]) -> Chunk:
    phases = sorted(pins.phases, key=lambda phase: (-phase.pwm.frequency, phase.pwm.pin))
    oscillators = [Oscillator(phase, timing, is_carrier=phase is phases[0]) for phase in phases]
    least_ns = max([CHUNK_NS, *(shot.end_ns + _AFTER_SHOTS_NS for shot in shots)])
    end = _choose_end(oscillators, least_ns, timing) if oscillators else least_ns
    sources: list[Source] = [*oscillators, *map(ShotSource, shots)]
    emitter = Emitter(timing, wiring, pins.levels, sum(each.mask for each in sources), probing=True)
    _weave(emitter, wiring, sources, end, use_blocks=True)
    after = tuple(each.phase_at(end) for each in oscillators)
    return Chunk(tuple(emitter.pieces()), end, tuple(emitter.probes), Pins(emitter.levels, after))


def _choose_end(oscillators: list[Oscillator], least_ns: float, timing: Timing) -> float:
    """A moment when every PWM pin is low, near a rise of the slowest. Else a carrier's rise."""
    carrier, slowest = oscillators[0], oscillators[-1]
    slow_rise = slowest.next_rise(least_ns)
    time = max(slow_rise - carrier.period + 1, least_ns - _AFTER_SHOTS_NS / 2)
    while time < least_ns + 2 * slowest.period and time < 3 * CHUNK_NS + slowest.period / 2:
        rises = [oscillator.next_rise(time) for oscillator in oscillators]
        falls = [each.fall_before(rise) for each, rise in zip(oscillators, rises, strict=True)]
        # On a grid from the carrier's rise, so that the carrier's phase stays exact.
        steps = math.ceil((rises[0] - min(rises) - 1) / _END_GRID_NS)
        end = rises[0] - steps * _END_GRID_NS
        margins = [bool(steps), *[True] * (len(falls) - 1)]
        ready = max(f + 2 * timing.room_ns * m for f, m in zip(falls, margins, strict=True))
        if ready <= end:
            return end
        time = max(ready, min(rises) + 1)
    return carrier.next_rise(max(least_ns, slow_rise - carrier.period + 1))


def _weave(
    emitter: Emitter,
    wiring: Wiring,
    sources: Sequence[Source],
    end: float,
    use_blocks: bool,
) -> None:
    room, least = emitter.timing.room_ns, emitter.timing.least_pulse_ns
    carrier = sources[0] if sources and isinstance(sources[0], Oscillator) else None
    others = sources[1:] if carrier else sources
    blocks_from = carrier.rise + _PROBED_PERIODS * carrier.period if carrier and use_blocks else end
    while True:
        lead: Source | None = None
        now, due, next_other = emitter.now, end, end + room + 1
        if carrier and carrier.at < end - 1:
            lead, due = carrier, carrier.at
        for source in others:
            at = source.at if source.at > now else now
            if at + room <= due:
                lead, due = source, at
            elif at + least <= due and lead:
                lead, due = source, due - least
            if at < next_other:
                next_other = at
        if lead is None:
            break
        if carrier and lead is carrier and not carrier.high and due >= blocks_from:
            until = next_other - room
            is_worth_it = until - due > _LEAST_BLOCK_PERIODS * carrier.period
            if (
                is_worth_it
                and not emitter.unseen & ~carrier.mask
                and _use_blocks(emitter, wiring, carrier, until)
            ):
                continue
        if next_other > due + least / 2 or (lead is not carrier and len(others) == 1):
            lead.fired(emitter.toggle(due, lead.mask))
        else:
            _fire_together(emitter, lead, others, due)
    emitter.wait(end)


def _fire_together(emitter: Emitter, lead: Source, others: Sequence[Source], due: float) -> None:
    """Edges of the same bank that are due about now, or overdue, share the lead's command."""
    group, mask, near = [lead], lead.mask, due + emitter.timing.set_ns[0] / 2
    for source in others:
        if source.at <= near and source is not lead and (source.mask > 0xFF) == (mask > 0xFF):
            group.append(source)
            mask |= source.mask
    actual = emitter.toggle(due, mask)
    for source in group:
        source.fired(actual)


def _use_blocks(emitter: Emitter, wiring: Wiring, carrier: Oscillator, until: float) -> bool:
    """Fills whole carrier periods up to a time, if there are enough of them."""
    until = min(until, carrier.duty_lasts_until(carrier.rise))
    periods = int((until - carrier.rise) / carrier.period)
    if periods < _LEAST_BLOCK_PERIODS:
        return False
    pwm = Pwm(carrier.pwm.pin, carrier.pwm.frequency, carrier.duty_at(carrier.rise))
    size = _FADE_BLOCK_PERIODS if carrier.pwm.ramp else _BLOCK_PERIODS
    whole, rest = divmod(periods, size)
    emitter.wait(carrier.rise)
    owed = 0.0
    if whole:
        # A whole block's rounding is too small to matter, but repaid at once it would be a jolt.
        block = _block(emitter.timing, wiring, emitter.levels, pwm, carrier.dither, size)
        emitter.repeat(Piece(block.data, whole), whole * size * carrier.period)
    if rest:
        block = _block(emitter.timing, wiring, emitter.levels, pwm, carrier.dither, rest)
        emitter.repeat(Piece(block.data), block.length_ns)
        owed = block.owed_ns
    carrier.skip(periods, owed)
    return True


class _Block(NamedTuple):
    data: bytes
    length_ns: float
    owed_ns: float


@lru_cache(maxsize=1024)
def _block(
    timing: Timing, wiring: Wiring, levels: int, pwm: Pwm, dither: bool, periods: int
) -> _Block:
    oscillator = Oscillator(Phase(pwm), timing, is_carrier=True, dither=dither)
    emitter = Emitter(timing, wiring, levels, oscillator.mask, probing=False)
    _weave(emitter, wiring, [oscillator], periods * oscillator.period, use_blocks=False)
    return _Block(emitter.pieces()[0].data, emitter.now, oscillator.owed)

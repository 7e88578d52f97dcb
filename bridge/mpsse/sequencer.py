"""Orders in, chunks out."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from bridge.mpsse.commands import Timing, Wiring, idles
from bridge.mpsse.compiler import BARS_NS, DENSE_PERIOD_NS, Chunk, compile_bars, compile_whole
from bridge.mpsse.emitter import Piece
from bridge.mpsse.ends import CHUNK_NS, before_bursts, dark_end, spills
from bridge.mpsse.orders import Milestone, Move, Taken
from bridge.mpsse.packets import cut_between_pulses
from bridge.mpsse.plan import Plan
from bridge.mpsse.schedule import Order as Order
from bridge.mpsse.schedule import Schedule
from bridge.mpsse.weave import make_block
from protocol.waveform import Drive

_BURST_SLIP_NS = 50e3
_SKIP_MARGIN_NS = 30e6
"""A skip ends this long before a step, which is more than the longest chunk."""


class Position(NamedTuple):
    """How far the waveform has been made, in seconds."""

    now: float = 0
    last_step_at: float = 0
    idle: bool = True
    """Whether no program or script has a step to come."""
    last_order: int = 0
    """The number of the last order that was taken."""


class ChunkInfo(NamedTuple):
    """What a twin needs to know of a chunk."""

    pieces: tuple[Piece, ...]
    ends: float
    """In seconds from the start of the stream."""
    moves: tuple[Move, ...] = ()
    """The moves that were planned with this chunk. They may fall in a later chunk."""
    milestones: tuple[Milestone, ...] = ()
    cycle_s: float = 0
    """For time that a simulation skipped: the last chunks, of this length, repeat until `ends`."""
    timing: Timing | None = None
    """Given with the first chunk after a correction of the timing."""


class Sequencer:
    def __init__(self, timing: Timing, wiring: Wiring, uncertainty_ns: float = 0) -> None:
        self._timing, self._wiring = timing, wiring
        self._plan = Plan(timing, uncertainty_ns=uncertainty_ns)
        self._schedule = Schedule(self._plan)
        self._spilled_until = self._unprotected_until = -1.0
        self._last_order = 0

    @property
    def now(self) -> float:
        return self._plan.start / 1e9

    @property
    def position(self) -> Position:
        last_step_at = self._schedule.last_step_at / 1e9
        return Position(self.now, last_step_at, self._schedule.is_idle, self._last_order)

    @property
    def steady_until(self) -> float:
        """When the next step can come, in seconds, unless a new order arrives."""
        return self._schedule.steady_until / 1e9

    def take(self, order: Order, number: int = 0) -> None:
        self._schedule.now = max(self._schedule.now, self._plan.start)
        self._schedule.take(order)
        self._schedule.milestones.append(Taken(number, self._schedule.now / 1e9))
        self._last_order = number

    def retime(self, timing: Timing) -> None:
        """Makes the next chunks for another timing. Every PWM keeps its phase."""
        self._timing = self._plan.timing = timing
        for cached in (compile_whole, dark_end, make_block, idles):
            cached.cache_clear()  # or each correction would leave the old timing's chunks in memory

    def next_chunk(self) -> Chunk:
        plan, schedule = self._plan, self._schedule
        is_fading = schedule.begin_chunk(plan.start)
        schedule.run(plan.start + CHUNK_NS)
        chunk = None
        if (is_fading or self._is_dense()) and schedule.next_at >= plan.start + BARS_NS - 1:
            chunk = compile_bars(self._timing, self._wiring, plan.pins)
        if chunk is None:
            end = dark_end(self._timing, plan.pins)
            schedule.run(plan.start + end - 1)
            end = before_bursts(plan.pins, end)
            if spills(plan.pins, end):
                self._spilled_until = plan.start + end
            chunk = self._compile_whole(end)
        plan.move_past(chunk)
        return chunk

    def skip(self, until_s: float, cycle_ns: float) -> ChunkInfo | None:
        """Skips whole cycles towards a time, but past no step. None if not even one cycle fits."""
        until_ns = min(until_s * 1e9, self._schedule.steady_until - _SKIP_MARGIN_NS)
        if (cycles := (until_ns - self._plan.start) // cycle_ns) < 1:
            return None
        self._plan.start += cycles * cycle_ns
        return ChunkInfo((), self.now, cycle_s=cycle_ns / 1e9)

    def record(self, chunk: Chunk) -> ChunkInfo:
        """Describes the chunk that was just made."""
        schedule = self._schedule
        record = ChunkInfo(
            chunk.pieces, self.now, tuple(schedule.moves), tuple(schedule.milestones)
        )
        schedule.moves, schedule.milestones = [], []
        return record

    def resend_bursts(self, since_s: float) -> None:
        """Sends each channel's last burst again, if a gap on the bus may have split that burst."""
        if self._spilled_until >= since_s * 1e9:
            self._schedule.resend_bursts(since_s * 1e9, wrapping=False)
        if self._unprotected_until >= since_s * 1e9:
            self._schedule.resend_bursts(since_s * 1e9, wrapping=True)

    def stop(self) -> Iterator[Chunk]:
        """Drops everything, and yields the chunks that take all outputs low, supplies last."""
        plan, wiring = self._plan, self._wiring
        planned_until, self._schedule = self._schedule.now, Schedule(plan)
        for mask in (wiring.outputs & ~wiring.supplies, wiring.supplies):
            for pin in (pin for pin in range(16) if mask >> pin & 1):
                plan.change(Drive(pin, False), max(plan.start, planned_until))
            yield self.next_chunk()
            while plan.pins.voices:
                yield self.next_chunk()

    def _compile_whole(self, end: float) -> Chunk:
        """Makes a chunk in which no packet ends inside a low pulse of a wrapping chip."""
        plan = self._plan
        chunk = compile_whole(self._timing, self._wiring, plan.pins, end)
        if not any(voice.pin in plan.wrapping for voice in plan.pins.voices):
            return chunk
        cuts = cut_between_pulses(chunk.data, plan.pins, plan.wrapping)
        if cuts.ends_in_pulse:  # its edges gave way to PWM, so the burst ends later than planned
            return self._compile_whole(end + _BURST_SLIP_NS)
        if not cuts.is_safe:
            self._unprotected_until = plan.start + end
        return replace(chunk, cuts=cuts.offsets)

    def _is_dense(self) -> bool:
        voices = self._plan.pins.voices
        return len(voices) > 1 and voices[1].shortest_period < DENSE_PERIOD_NS

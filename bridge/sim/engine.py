"""Executes MPSSE bytes as an adapter would. Times are in seconds from the start of a chunk.

The result lists the edges in two ways. `edges` has every edge. `outline` has only the first and
last pulses of each PWM pin, and counts the pulses between them. The chip models read the outline,
so fast PWM costs them no more work than slow PWM.
"""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache

from bridge.mpsse.commands import (
    CLOCK_BITS,
    CLOCK_BYTES,
    READ_PINS,
    SEND_NOW,
    SET_PINS,
    Timing,
)
from bridge.mpsse.emitter import Piece

Edge = tuple[float, int, bool, int, float]
"""The time, the pin, its new level, a number of pulses, and their total high time.

The last two are zero, except for a rise in an outline: there they describe the pulses that were
left out just before the rise. It is a plain tuple for speed."""

_FEW_EDGES = 6


@dataclass(frozen=True, eq=False)
class Passage:
    """The effect of one piece of a chunk that is plain bytes."""

    length: float
    levels: int
    edges: tuple[Edge, ...]
    outline: tuple[Edge, ...]
    """The edges, with the middle pulses of PWM counted instead of listed."""


@dataclass(frozen=True, eq=False)
class ChunkEffect:
    """The effect of a chunk, or of some of its pieces."""

    length: float
    levels_before: int
    levels: int
    passages: tuple[tuple[float, "Passage | ChunkEffect"], ...]
    """The effect of each piece, with the time at which the piece starts."""
    outline: tuple[Edge, ...]
    pwm_pins: int

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        return tuple(
            (began + time, pin, level, 0, 0)
            for began, passage in self.passages
            for time, pin, level, _, _ in passage.edges
        )

    def between(self, start: float, end: float) -> tuple[Edge, ...]:
        """The outline from `start` to `end`. The PWM must not change between those times."""
        outline: list[Edge] = []
        for began, passage in self.passages:
            if began > end:
                break
            if start <= began and began + passage.length < end:
                edges = passage.outline
            elif start > began + passage.length:
                continue
            elif isinstance(passage, ChunkEffect):
                edges = passage.between(start - began, end - began)
            else:
                first, last = (bisect_left(passage.edges, (t - began,)) for t in (start, end))
                edges = passage.edges[first:last]
            outline += [(began + t, p, high, n, s) for t, p, high, n, s in edges]
        return _outline(outline, self.pwm_pins)


@lru_cache(maxsize=512)
def execute(timing: Timing, pwm_pins: int, levels: int, pieces: tuple[Piece, ...]) -> ChunkEffect:
    """`pwm_pins` is a mask of the pins whose pulses may be counted instead of listed."""
    now, before = 0.0, levels
    passages: list[tuple[float, Passage | ChunkEffect]] = []
    outline: list[Edge] = []
    for part, times in pieces:
        for _ in range(times):
            passage = (
                _run(timing, pwm_pins, levels, part)
                if isinstance(part, bytes)
                else execute(timing, pwm_pins, levels, part)
            )
            passages.append((now, passage))
            outline += [(now + t, p, high, n, s) for t, p, high, n, s in passage.outline]
            now, levels = now + passage.length, passage.levels
    return ChunkEffect(now, before, levels, tuple(passages), _outline(outline, pwm_pins), pwm_pins)


def clear_caches() -> None:
    """For a new timing, with which the old results would only take up memory."""
    execute.cache_clear()
    _run.cache_clear()


@lru_cache(maxsize=1024)
def _run(timing: Timing, pwm_pins: int, levels: int, data: bytes) -> Passage:
    edges: list[Edge] = []
    now_ns, stream = 0.0, iter(data)
    set_ns, bits_ns, bytes_ns, _, _, clock_ns = timing
    for opcode in stream:
        if opcode == CLOCK_BITS:
            now_ns += bits_ns + (next(stream) + 1) * clock_ns
        elif opcode == CLOCK_BYTES:
            now_ns += bytes_ns + 8 * (next(stream) + 256 * next(stream) + 1) * clock_ns
        elif opcode in SET_PINS:
            bank = opcode != SET_PINS[0]
            now_ns += set_ns[bank]
            driven = next(stream) & next(stream)  # an input counts as low
            changed = (levels ^ driven << 8) & 0xFF00 if bank else (levels ^ driven) & 0xFF
            levels ^= changed
            while changed:
                pin = changed.bit_length() - 1
                edges.append((now_ns / 1e9, pin, levels >> pin & 1 == 1, 0, 0))
                changed ^= 1 << pin
        elif opcode in READ_PINS or opcode == SEND_NOW:
            now_ns += timing.answer_ns(opcode)
        else:
            raise ValueError(f"the simulator has no opcode {opcode:#04x}")
    return Passage(now_ns / 1e9, levels, tuple(edges), _outline(edges, pwm_pins))


def _outline(edges: list[Edge], pwm_pins: int) -> tuple[Edge, ...]:
    if len(edges) <= _FEW_EDGES:
        return tuple(edges)
    by_pin: dict[int, list[Edge]] = defaultdict(list)
    for edge in edges:
        by_pin[edge[1]].append(edge)
    kept: list[Edge] = []
    for pin, own in by_pin.items():
        kept += _skip_middle(own) if pwm_pins >> pin & 1 else own
    return tuple(sorted(kept))


def _skip_middle(edges: list[Edge]) -> list[Edge]:
    """Keeps one pin's first and last pulse. The last rise carries the count of those between."""
    times, pins, levels, skips, skipped_highs = zip(*edges, strict=True)
    first = 2 if levels[0] else 3
    last = len(edges) - (1 if levels[-1] else 2)
    if last <= first:
        return edges
    skipped = (last - first) // 2 + sum(skips[first : last + 1])
    high = sum(times[first + 1 : last : 2]) - sum(times[first:last:2])
    high += sum(skipped_highs[first : last + 1])
    return [*edges[:first], (times[last], pins[0], True, skipped, high), *edges[last + 1 :]]

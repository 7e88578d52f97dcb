"""Executes MPSSE bytes as an adapter would. Times are in seconds from the start of a chunk."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from bridge.mpsse.commands import (
    CLOCK_BITS,
    CLOCK_BYTES,
    CLOCK_NS,
    READ_PINS,
    SEND_NOW,
    SET_PINS,
    Timing,
)
from bridge.mpsse.emitter import Piece


class Edge(NamedTuple):
    time: float
    pin: int
    level: bool
    skipped: int = 0
    """Whole pulses, just before this rise, that are left out of the list."""
    skipped_high: float = 0


@dataclass(frozen=True, eq=False)
class Passage:
    """The effect of one run through some bytes."""

    length: float
    levels: int
    edges: tuple[Edge, ...]
    outline: tuple[Edge, ...]
    """The same, with runs of PWM left out but counted."""


@dataclass(frozen=True, eq=False)
class Trace:
    """The effect of a chunk."""

    length: float
    levels_before: int
    levels: int
    passages: tuple[tuple[float, Passage], ...]
    """Each with the time at which it starts."""
    outline: tuple[Edge, ...]

    def edges(self) -> Iterator[Edge]:
        for start, passage in self.passages:
            for time, pin, level, _, _ in passage.edges:
                yield Edge(start + time, pin, level)


@lru_cache(maxsize=512)
def execute(timing: Timing, pwm_pins: int, levels: int, pieces: tuple[Piece, ...]) -> Trace:
    """`pwm_pins` is a mask of the pins whose pulses may be counted instead of listed."""
    now, before = 0.0, levels
    passages: list[tuple[float, Passage]] = []
    outline: list[Edge] = []
    for data, times in pieces:
        for _ in range(times):
            passage = _run(timing, pwm_pins, levels, data)
            passages.append((now, passage))
            outline += [Edge(now + t, p, high, n, s) for t, p, high, n, s in passage.outline]
            now, levels = now + passage.length, passage.levels
    return Trace(now, before, levels, tuple(passages), _outline(outline, pwm_pins))


@lru_cache(maxsize=1024)
def _run(timing: Timing, pwm_pins: int, levels: int, data: bytes) -> Passage:
    edges: list[Edge] = []
    now_ns, index = 0.0, 0
    while index < len(data):
        opcode = data[index]
        if opcode in SET_PINS:
            bank = SET_PINS.index(opcode)
            now_ns += timing.set_ns[bank]
            driven = data[index + 1] & data[index + 2]  # an input counts as low
            changed = (levels ^ driven << 8 * bank) & 0xFF << 8 * bank
            levels ^= changed
            while changed:
                pin = changed.bit_length() - 1
                edges.append(Edge(now_ns / 1e9, pin, bool(levels >> pin & 1)))
                changed ^= 1 << pin
            index += 3
        elif opcode == CLOCK_BITS:
            now_ns += timing.bits_ns + (data[index + 1] + 1) * CLOCK_NS
            index += 2
        elif opcode == CLOCK_BYTES:
            now_ns += timing.bytes_ns + 8 * (data[index + 1] + 256 * data[index + 2] + 1) * CLOCK_NS
            index += 3
        elif opcode in READ_PINS or opcode == SEND_NOW:
            now_ns += timing.set_ns[0]
            index += 1
        else:
            raise ValueError(f"the simulator has no opcode {opcode:#04x}")
    return Passage(now_ns / 1e9, levels, tuple(edges), _outline(edges, pwm_pins))


def _outline(edges: list[Edge], pwm_pins: int) -> tuple[Edge, ...]:
    by_pin: dict[int, list[Edge]] = {}
    for edge in edges:
        by_pin.setdefault(edge.pin, []).append(edge)
    kept: list[Edge] = []
    for pin, own in by_pin.items():
        kept += _skip_middle(own) if pwm_pins >> pin & 1 else own
    return tuple(sorted(kept))


def _skip_middle(edges: list[Edge]) -> list[Edge]:
    """Keeps one pin's first and last pulse, and counts those between into the last rise."""
    first = 2 if edges[0].level else 3
    last = len(edges) - (1 if edges[-1].level else 2)
    if last <= first:
        return edges
    rises, falls = edges[first : last + 1 : 2], edges[first + 1 : last : 2]
    skipped = len(falls) + sum([rise.skipped for rise in rises])
    high = sum([fall.time - rise.time for rise, fall in zip(rises, falls, strict=False)])
    high += sum([rise.skipped_high for rise in rises])
    summary = edges[last]._replace(skipped=skipped, skipped_high=high)
    return [*edges[:first], summary, *edges[last + 1 :]]

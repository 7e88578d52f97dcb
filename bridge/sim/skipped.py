"""The pins' edges in time that the simulator skipped. They are calculated, not executed."""

from dataclasses import dataclass

from bridge.mpsse.steady import Skip, SteadyPwm
from bridge.sim.engine import ChunkEffect, Edge


@dataclass(frozen=True, eq=False)
class SkippedEffect(ChunkEffect):
    """Like the effect of one very long chunk. It has no passages, and so no list of every edge."""

    skip: Skip

    @classmethod
    def of(cls, skip: Skip, levels_before: int) -> "SkippedEffect":
        outline = _outline(skip, 0, skip.length_ns)
        return cls(skip.length_ns / 1e9, levels_before, skip.levels, (), outline, 0, skip)

    def between(self, start: float, end: float) -> tuple[Edge, ...]:
        return _outline(self.skip, start * 1e9, end * 1e9)

    def count_edges(self, pin: int, start: float, end: float) -> int:
        pwms = (pwm for pwm in self.skip.pwms if pwm.pin == pin)
        return sum(len(_edge_numbers(self.skip, pwm, start * 1e9, end * 1e9)) for pwm in pwms)


def _edge_numbers(skip: Skip, pwm: SteadyPwm, start_ns: float, end_ns: float) -> range:
    return range(*(pwm.next_edge(min(time, skip.length_ns)) for time in (start_ns, end_ns)))


def _outline(skip: Skip, start_ns: float, end_ns: float) -> tuple[Edge, ...]:
    """Each pin's edges up to its first fall and from its last rise, which counts those between."""
    edges: list[Edge] = []
    for pwm in skip.pwms:
        numbers = _edge_numbers(skip, pwm, start_ns, end_ns)
        first_fall, last_rise = numbers.start | 1, (numbers.stop - 1) & ~1
        left_out = max(0, (last_rise - first_fall) // 2)
        for number in sorted({numbers.start, first_fall, last_rise, numbers.stop - 1}):
            if number in numbers:
                pulses = left_out if number == last_rise else 0
                time, high_s = max(0, pwm.time_of(number)) / 1e9, pulses * pwm.train.width / 1e9
                edges.append((time, pwm.pin, number % 2 == 0, pulses, high_s))
    return tuple(sorted(edges))

"""Reads a pin as a pulse-count chip would. It shares no code with the product.

Edges are pairs of a time in seconds and the new level. The pin starts low, with the chip off.
"""

from itertools import pairwise
from math import inf
from typing import NamedTuple


class Counted(NamedTuple):
    levels: list[tuple[float, int | None]]
    """Each level that stayed, from when. 0 is off, and None follows a violation."""
    violations: list[str]

    @property
    def sequence(self):
        return [level for _, level in self.levels]


def _spans(edges):
    """Each time between edges: its start, whether the pin is high, and its length."""
    for (start, high), (end, _) in pairwise([*edges, (inf, None)]):
        yield start, bool(high), end - start


def _violation(start, high, length):
    return f"{start:.6f} s: {'high' if high else 'low'} for {length * 1e6:.3f} us"


def read_wrap(edges, *, levels, low, high, shutdown, ready=0, stays=500e-6):
    """A level that is left sooner than `stays` is a step on the way, and is not listed."""
    counted, level = Counted([], []), 0
    for start, is_high, length in _spans(edges):
        if is_high:
            is_legal = length >= (max(high, ready) if level == 0 else high)
            level = None if level is None else level % levels + 1
        elif length >= shutdown:
            is_legal, level = True, 0
        else:
            is_legal = low[0] <= length <= low[1]
        if not is_legal:
            counted.violations.append(_violation(start, is_high, length))
            level = None
        if level == 0 or (is_high and length >= stays):
            counted.levels.append((start, level))
    return counted


def read_absolute(edges, *, levels, low, high, shutdown, latch, ready=0):
    counted, rises, is_off, is_spoiled = Counted([], []), 0, True, False
    for start, is_high, length in _spans(edges):
        rises += is_high
        if is_high and length >= latch:
            if rises > levels:
                counted.violations.append(f"{start:.6f} s: {rises} rising edges in one burst")
            counted.levels.append((start + latch, None if is_spoiled or rises > levels else rises))
            rises, is_off, is_spoiled = 0, False, False
        elif not is_high and length >= shutdown:
            counted.levels.append((start + shutdown, 0))
            rises, is_off, is_spoiled = 0, True, False
        else:
            shortest, longest = high if is_high else low
            if not (max(shortest, ready) if is_off else shortest) <= length <= longest:
                counted.violations.append(_violation(start, is_high, length))
                is_spoiled = True
            is_off = False
    return counted


# Each chip twice: as keys of a board file, and as the arguments of its reader.
WRAP_16 = {
    "part": "generic-pcc",
    "pins": {"en": "AD6"},
    "counting": "wrap",
    "full_scale": "20 mA",
    "levels": 16,
    "low": ["0.5 us", "500 us"],
    "high": "0.5 us",
    "shutdown": "2.5 ms",
    "ready": "20 us",
    "pull_down": "4.7k",
}
WRAP_16_LIMITS = {
    "levels": 16,
    "low": (0.5e-6, 500e-6),
    "high": 0.5e-6,
    "shutdown": 2.5e-3,
    "ready": 20e-6,
}
WRAP_32 = WRAP_16 | {"levels": 32, "low": ["1 us", "100 us"], "high": "1 us", "shutdown": "3 ms"}
WRAP_32_LIMITS = WRAP_16_LIMITS | {
    "levels": 32,
    "low": (1e-6, 100e-6),
    "high": 1e-6,
    "shutdown": 3e-3,
}
ABSOLUTE = WRAP_16 | {
    "counting": "absolute",
    "levels": 32,
    "low": ["6 us", "50 us"],
    "high": ["250 ns", "30 us"],
    "latch": "128 us",
    "shutdown": "1 ms",
}
ABSOLUTE_LIMITS = {
    "levels": 32,
    "low": (6e-6, 50e-6),
    "high": (250e-9, 30e-6),
    "latch": 128e-6,
    "shutdown": 1e-3,
    "ready": 20e-6,
}

"""Any driver that counts pulses on one wire.

There is no datasheet, so all that is known is what the board file says.
"""

import math
from itertools import pairwise
from typing import ClassVar

from protocol.board.toml_keys import Keys
from protocol.chips.generic import GenericChip
from protocol.chips.pulse_count import PulseCountChip
from protocol.errors import InputError, at
from protocol.timing.pcc import PccSpec
from protocol.units import AMPERE, PULSE_TIME, Span, parse_within, show

_MAX_LEVELS = 256
_CURRENT_A = Span(1e-6, 50)
_TIME_S = Span(1e-9, 1)
# A burst is never cut short, so these limits keep an all-off quick.
_MAX_PULSE_S, _MAX_READY_S = 200e-6, 10e-3


class GenericPcc(GenericChip, PulseCountChip):
    family = "generic-pcc"
    variants = ("generic-pcc",)
    remedies: ClassVar = {
        "no-current": "Check the driver's supply and the LEDs. Then recover: that {recovery}",
        "wrong-current": "Noise or a dip in the supply may have changed the level. Check the EN "
        "wire, and the board's counting, levels and tolerance. Then recover: that {recovery}",
        "leakage": "Check that EN is low just now, and the board's shutdown time",
    }
    template = """\
pins = { en = "PIN" }       # add power or fault if the driver has them
counting = "wrap"           # each pulse steps down; or "absolute": a burst gives the level
SIZE# at L1, in one string
levels = 16                 # equal steps; or a list of currents from L1, and no full_scale
low = ["0.5 us", "500 us"]  # take these times from the driver's datasheet
high = "0.5 us"             # the minimum; "absolute" takes a window, like low
shutdown = "2.5 ms"         # low for this long turns it off
ready = "20 us"             # optional: the minimum first high after shutdown
# latch = "500 us"          # "absolute" only: high for this long ends a burst
# pull_down = "4.7k"        # once every output has one
"""

    def __init__(self, name: str, part: str, keys: Keys) -> None:
        super().__init__(name, part, keys, ("en",))
        self.full_scale_a, self.steps = _read_levels(keys)
        self.pcc = _read_windows(keys, len(self.steps))
        self.settle_s += max(self.pcc.shutdown_s, self.pcc.burst_ends_s)


def _read_levels(keys: Keys) -> tuple[float, tuple[float, ...]]:
    """Returns the full scale, and the share of each level. After a mistake they are examples."""
    levels = keys.get("levels")
    if isinstance(levels, list):
        if keys.get("full_scale") is not None:
            keys.refuse("full_scale", "the first of the levels is the full scale; remove this line")
        currents_a = keys.read("levels", lambda _: _currents(levels)) or [1, 0.5]
        return currents_a[0], tuple(each / currents_a[0] for each in currents_a)
    full_scale_a = keys.required("full_scale", AMPERE, "20 mA")
    keys.require("levels", advice="add a line like levels = 16, or a list of currents")
    count = keys.count("levels", _MAX_LEVELS, minimum=2) or 2
    return full_scale_a, tuple(step / count for step in range(count, 0, -1))


def _currents(levels: list[object]) -> list[float]:
    if not 2 <= len(levels) <= _MAX_LEVELS:
        raise InputError(f"expected from 2 to {_MAX_LEVELS} currents, not {len(levels)}")
    currents_a = []
    for level, text in enumerate(levels, 1):
        with at(f"L{level}"):
            currents_a.append(parse_within(str(text), AMPERE, _CURRENT_A))
    for level, (before_a, current_a) in enumerate(pairwise(currents_a), 2):
        if current_a >= before_a:
            raise InputError(
                f"L{level} is {show(current_a, AMPERE, 6)}, and must be below L{level - 1}'s "
                f"{show(before_a, AMPERE, 6)}; list the currents in order, from the brightest"
            )
    return currents_a


def _read_windows(keys: Keys, levels: int) -> PccSpec:
    keys.require("counting", advice='add counting = "wrap" or counting = "absolute"')
    wraps = keys.choice("counting", ("wrap", "absolute")) == "wrap"
    low = _window(keys, "low")
    shutdown_s = _time(keys, "shutdown", example="2.5 ms")
    ready_s = _time(keys, "ready", maximum_s=_MAX_READY_S)
    if keys.is_wrong("counting"):  # the right form of these two is not known
        keys.get("high")
        keys.get("latch")
        high, latch_s = None, None
    elif wraps:
        high, latch_s = _wrapping_high(keys), None
    else:
        high, latch_s = _window(keys, "high"), _time(keys, "latch", example="500 us")
    _check_longer(keys, "shutdown", shutdown_s, "low", low)
    _check_longer(keys, "latch", latch_s, "high", high)
    if ready_s and high and ready_s >= high.maximum:
        keys.refuse(
            "ready",
            f"{_show(ready_s)} does not fit in a high pulse; "
            f"it must be under the maximum of high, {_show(high.maximum)}",
        )
    return PccSpec(levels, low or _TIME_S, high or _TIME_S, shutdown_s or 1, latch_s, ready_s or 0)


def _wrapping_high(keys: Keys) -> Span | None:
    if keys.get("latch") is not None:
        keys.refuse("latch", '"wrap" has no latch; remove this line, or count "absolute"')
    if isinstance(keys.get("high"), list):
        keys.refuse("high", 'with "wrap" a high has no maximum; write it like high = "0.5 us"')
    minimum_s = _time(keys, "high", example="0.5 us", maximum_s=_MAX_PULSE_S)
    return Span(minimum_s, math.inf) if minimum_s else None


def _check_longer(keys: Keys, key: str, seconds: float | None, name: str, of: Span | None) -> None:
    if seconds and of and seconds <= of.maximum:
        keys.refuse(
            key,
            f"{_show(seconds)} cannot be told from a {name} pulse; "
            f"it must be over the maximum of {name}, {_show(of.maximum)}",
        )


def _window(keys: Keys, key: str) -> Span | None:
    example = f'{key} = ["0.5 us", "75 us"]'
    keys.require(key, advice=f"add a line like {example}")
    return keys.read(key, lambda ends: _parse_window(ends, example))


def _parse_window(ends: object, example: str) -> Span:
    if not isinstance(ends, list) or len(ends) != 2:
        raise InputError(f"expected a minimum and a maximum, like {example}")
    window = Span(*(parse_within(str(end), PULSE_TIME, _TIME_S) for end in ends))
    if window.minimum >= window.maximum:
        raise InputError(
            f"the minimum comes first, and must be under the maximum, {_show(window.maximum)}"
        )
    if window.minimum > _MAX_PULSE_S:
        raise InputError(f"its minimum can be {_show(_MAX_PULSE_S)} at most")
    return window


def _time(
    keys: Keys, key: str, example: str | None = None, maximum_s: float = _TIME_S.maximum
) -> float | None:
    """A key that has an `example` is required."""
    if example:
        keys.require(key, example)
    return keys.within(key, PULSE_TIME, Span(_TIME_S.minimum, maximum_s))


def _show(seconds: float) -> str:
    return show(seconds, PULSE_TIME, 6)

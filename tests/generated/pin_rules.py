"""What must be true of the pins: they do what the script says, break no rule, and end low."""

from itertools import groupby

import numpy as np

from tests.rig.scope import PINS
from tests.virtual_hardware import count_pulses

_CLOCK_S = 34e-9
"""An edge falls on the adapter's clock."""
_COLLISION_S = 1e-6
"""An edge may give way to another channel's for this long."""
_LATE_S = 0.02
"""PWM at 100 Hz finishes its period before a change, and so may that of the change before."""
_R1214Z_RESET_S = 1e-3
_SERIAL_OUTPUTS = {"AD0", "AD2", "AD4"}
"""An adapter drives these high until it has been opened."""


def check(case, timeline, run):
    wired = {pin for channel in case.channels for pin in channel.pins.values()}
    for pin in PINS:
        if len(run.edges(pin)) % 2:
            yield f"{pin} ends high"
        if len(run.edges(pin)) and pin not in wired | _SERIAL_OUTPUTS:
            yield f"{pin} moved, and is not wired"
    slack_s = _CLOCK_S if len(case.channels) == 1 else _COLLISION_S
    for channel in case.channels:
        edges = {role: run.edges(pin) for role, pin in channel.pins.items()}
        stretches, problems = timeline.stretches[channel.name], [*_order_of_pins(channel, edges)]
        if channel.counts_pulses:
            problems += _levels(channel, stretches, edges["en"], run)
        if channel.frequencies:
            problems += _pwm(channel, stretches, run.edges(channel.pwm_pin), slack_s)
        if not any(each.is_lit for each in stretches) and any(map(len, edges.values())):
            problems.append("its pins moved, and the script never lights it")
        yield from (f"{channel.name}: {text}" for text in problems)


def _is_high(edges, times):
    return np.searchsorted(edges, times, "right") % 2 == 1


def _order_of_pins(channel, edges):
    if "power" in edges:
        for role in edges.keys() - {"power"}:
            unpowered = _is_high(edges[role], edges["power"][1::2])
            if unpowered.any() or not _is_high(edges["power"], edges[role][::2]).all():
                yield f"{role} is high while the chip has no supply"
    if channel.kind == "r1214z" and (np.diff(edges["ce"])[1::2] < _R1214Z_RESET_S).any():
        yield "CE is low for too short a time to reset the chip"


def _levels(channel, stretches, edges, run):
    counted = count_pulses(channel.keys, edges)
    yield from counted.violations[:1]
    if run.had_underrun:  # a level may then be counted again from off, or be held on the way
        return

    def level(share):
        return channel.steps.index(share) + 1 if share else 0

    allowed, needed, past_dimmest = [], [], len(channel.steps) + 1
    for each in stretches:
        if each.fades_from is not None:
            first, last = (level(share) or past_dimmest for share in (each.fades_from, each.share))
            allowed += range(first, last, 1 if last > first else -1)
        allowed.append(level(each.share))
        needed += [level(each.share)] * (each.seconds > 0 and each.fades_from is None)
    taken = [0, *counted.sequence]
    may_recount = any(each["channel"] == channel.name for each in run.errors)
    shown = [each for each in taken if each] if may_recount else taken
    if not _is_within(shown, [*allowed, 0]) or not _is_within(needed, taken):
        yield f"the chip took the levels {taken}, and the script asks for {allowed}"


def _is_within(part, whole):
    """Whether `whole` has the levels of `part` in their order. A repeated level counts once."""
    remaining = iter(whole)
    return all(level in remaining for level, _ in groupby(part))


def _pwm(channel, stretches, edges, slack_s):
    periods, highs = np.diff(edges[::2]), np.diff(edges)[:-1:2]
    if (periods < 1 / channel.frequencies[1] - slack_s).any():
        at = edges[2 * periods.argmin()]
        yield f"a period of {periods.min() * 1e6:.3f} us at {at:.6f} s is over the chip's frequency"
    for each in stretches:
        duty, count = channel.duty(each.share), (each.seconds - _LATE_S) * each.frequency
        if each.share and duty < 1 and each.fades_from is None and count >= 10:
            period_s = 1 / each.frequency
            is_right = np.isclose(periods, period_s, 0.01, slack_s)
            is_right &= np.isclose(highs[: len(periods)], duty * period_s, 0.01, 2 * slack_s)
            if is_right.sum() < count / 2:
                yield f"only {is_right.sum()} periods have {duty:.2%} at {each.frequency} Hz"

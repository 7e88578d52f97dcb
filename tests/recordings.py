"""Seeded scripts, a logic analyser for their edges, and defects to put in.

A pin is an array of times at which it changes, starting from low.
"""

import io
import re

import numpy as np

from protocol.capture.against.compare import compare
from protocol.capture.against.recordings import CommandedRun
from protocol.capture.formats import open_capture

PIN = re.compile(r"\$var wire 1 (\S) \S*(A[CD]\d) \$end")


def against(capture, run, *maps):
    def opened(data):
        return open_capture(io.BytesIO(data.encode() if isinstance(data, str) else data))

    scratch = io.BytesIO()
    return compare(CommandedRun(opened(run), scratch), opened(capture), list(maps), scratch)


def seeded_script(chance, steps=8):
    """For examples/bench.toml: steps, fades, bursts and changes of frequency."""

    def values():
        choices = {
            "panel": chance.choice(["off", "100%", *[f"{chance.uniform(8, 92):.1f}%"] * 4]),
            "keys": chance.choice(["off", "100%", *[f"{chance.uniform(8, 92):.1f}%"] * 2]),
            "status": chance.choice(["off", *[f"L{chance.randint(1, 14)}"] * 3]),
        }
        return " ".join(
            f"{k}={v}" for k, v in chance.sample([*choices.items()], chance.randint(1, 3))
        )

    lines = ["set panel=40% keys=25% status=L7", "wait 10ms"]
    for _ in range(steps):
        frequency = chance.choice(["1k", "7.3k", "20k", "31k"])
        lines += [
            chance.choice(
                [
                    f"set {values()}",
                    f"fade {values()} {chance.randint(10, 60)}ms",
                    f"set panel.frequency={frequency}",
                ]
            ),
            f"wait {chance.randint(3000, 25_000)}us",
        ]
    return "\n".join(lines) + "\n"


def edges_in(text):
    """Reads a VCD file of ledbench's or of the rig's, with one word on each line."""
    tick_s = int(re.search(r"\$timescale (\d+) ns", text)[1]) * 1e-9
    names = dict(PIN.findall(text))
    pins, time = {name: [] for name in names.values()}, 0
    for word in text.partition("$enddefinitions $end")[2].split():
        if word[0] == "#":
            time = int(word[1:]) * tick_s
        elif int(word[0]) != len(times := pins[names[word[1:]]]) % 2:
            times.append(time)
    return {name: np.array(times) for name, times in pins.items()}


def vcd(pins, start, end, rate=None):
    """The pins from `start` to `end`, as an analyser with this sample rate saves them."""
    lines = [f"$comment Acquisition with 8/8 channels at {rate:.0f} Hz $end"] if rate else []
    lines.append("$timescale 1 ns $end")
    changes = []
    for code, (name, times) in zip("ABCDEFGH", pins.items(), strict=False):
        lines.append(f"$var wire 1 {code} {name} $end")
        seen = np.ceil((times - start) * rate) / rate if rate else times - start
        ticks = np.round(np.maximum(seen[seen < end - start], 0) * 1e9).astype(int).tolist()
        level = None
        for tick, value in ({0: 0} | {tick: n % 2 for n, tick in enumerate(ticks, 1)}).items():
            if value != level:
                changes.append((tick, f"{value}{code}"))
            level = value
    lines += ["$enddefinitions $end", *(f"#{tick} {change}" for tick, change in sorted(changes))]
    return "\n".join([*lines, f"#{round((end - start) * 1e9)}\n"])


def through_analyser(pins, chance):
    """Some of the pins, for some of the time, on a clock that is up to 100 ppm off."""
    clock, lead = 1 + chance.uniform(-1e-4, 1e-4), chance.choice(["AD1", "AD1", "AD5", "AD6"])
    kept = {n: times * clock for n, times in pins.items() if n == lead or chance.random() < 0.5}
    first = chance.randrange(len(kept[lead]) - 3)
    last = chance.randrange(first + 3, len(kept[lead]))
    before_s, after_s = (10 ** chance.uniform(-5, -2) for _ in range(2))
    rate = chance.choice([None, 2e6, 12e6, 24e6])
    return kept, kept[lead][first] - before_s, kept[lead][last] + after_s, rate


def _defect(change):
    """Puts a defect in the middle of the busiest pin. Returns None if that has too few edges."""

    def put_in(pins, start, end, chance):
        inside = {name: np.flatnonzero((t > start) & (t < end)) for name, t in pins.items()}
        name = max(inside, key=lambda each: len(inside[each]))
        if len(inside[name]) < 200:
            return None
        edge = int(chance.choice(inside[name][40:-100]))
        if np.diff(pins[name][edge - 1 : edge + 3]).min() < 2e-6:  # samples may miss these
            return None
        return change(pins, name, edge)

    put_in.__name__ = change.__name__
    return put_in


@_defect
def gap(pins, name, edge):
    return {each: times + 200e-6 * (times > pins[name][edge]) for each, times in pins.items()}


@_defect
def missing_pulse(pins, name, edge):
    return pins | {name: np.delete(pins[name], [edge, edge + 1])}


@_defect
def extra_pulse(pins, name, edge):
    thirds = np.linspace(pins[name][edge], pins[name][edge + 1], 4)[1:3]
    return pins | {name: np.insert(pins[name], edge + 1, thirds)}


@_defect
def wrong_frequency(pins, name, edge):
    since = pins[name][edge]
    return {each: times + 0.03 * np.maximum(times - since, 0) for each, times in pins.items()}


@_defect
def wrong_duty(pins, name, edge):
    times = pins[name].copy()
    times[edge : edge + 60 : 2] += 0.45 * np.diff(times)[edge : edge + 60 : 2]
    return pins | {name: times}


DEFECTS = (gap, missing_pulse, extra_pulse, wrong_frequency, wrong_duty)

"""Boards and benches for tests."""

import json

from bridge.actions import Fade, Inject, Recover, Repair, Set
from bridge.bench import Bench
from bridge.causes import parse_cause
from bridge.simulator import Simulator
from protocol.board.board_file import parse_board
from protocol.design.wiring import review_channel
from protocol.values import parse_assignments

R1214Z = {
    "part": "R1214Z221A",
    "pins": {"ce": "AD3", "pwm": "AD1"},
    "vin": "3.6 V",
    "leds": {"series": 8, "parallel": 2, "vf": "2.8 V"},
    "r_iset": "30.1k",
    "inductor": "10 uH",
    "pull_down": "4.7k",
}
XC9116 = {
    "part": "XC9116B02A",
    "pins": {"ce": "AD5"},
    "vin": "3.6 V",
    "leds": {"series": 3, "vf": "3.2 V"},
    "r_led": "10",
    "inductor": "22 uH",
    "pull_down": "2.2k",
}
FEEDBACK = XC9116 | {"r1": "10k", "r2": "100k"}
FB_PWM = FEEDBACK | {
    "dimming": "fb-pwm",
    "pins": {"ce": "AD5", "fb": "AD6"},
    "r3": "10k",
    "c1": "0.1u",
}
ZLED7012 = {
    "part": "ZLED7012",
    "pins": {"en": "AD6"},
    "vin": "3.6 V",
    "leds": {"parallel": 4, "vf": "3.2 V"},
    "pull_down": "4.7k",
}
GENERIC = {
    "part": "generic-pwm",
    "pins": {"pwm": "AD1"},
    "full_scale": "350 mA",
    "frequency": "25 kHz",
    "pull_down": "4.7k",
}
TABLE_2_1_MA = [20.0, 17.0, 14.0, 12.0, 10.0, 8.6, 7.0, 6.0, 5.0, 4.2, 3.6, 3.0, 2.4, 1.8]


def _value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(each)}" for key, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def toml(**channels):
    """A key whose value is None is left out."""
    return "".join(
        f"[channels.{name}]\n"
        + "".join(f"{key} = {_value(value)}\n" for key, value in keys.items() if value is not None)
        for name, keys in channels.items()
    )


def board(**channels):
    return parse_board(toml(**channels).encode(), "test.toml")


def chip(keys, **changes):
    return board(led=keys | changes).channels["led"]


def review(keys, **changes):
    wired = board(led=keys | changes)
    return review_channel(wired, wired.channels["led"], wired.channels["led"].frequency)


def leds(series, vf, parallel=1):
    return {"series": series, "parallel": parallel, "vf": vf}


def edges_of(trace):
    for start, passage in trace.passages:
        for time, pin, level, _, _ in passage.edges:
            yield start + time, pin, level


class Sim:
    """A simulated bench with one channel. Each call lets time pass, and gives its status."""

    def __init__(self, keys, **changes):
        wired = board(led=keys | changes)
        self.bench = Bench(wired, Simulator(wired, virtual_time=True), force=True)
        self.edges = []
        self._time = 0
        self.bench.backend.twin.record = self._record

    def _record(self, trace):
        self.edges += [(self._time + time, pin, level) for time, pin, level in edges_of(trace)]
        self._time += trace.length

    def times(self, pin, level):
        return [time for time, on, to in self.edges if on == pin and to == level]

    def wait(self, seconds=0.1):
        self.bench.backend.pass_time(seconds)
        self.bench.poll()
        return self.bench.status("led")

    def set(self, value, seconds=0.1):
        self.bench.perform(Set(parse_assignments(f"led={value}", self.bench.board)))
        return self.wait(seconds)

    def fade(self, value, seconds, linear=False):
        self.bench.perform(
            Fade(parse_assignments(f"led={value}", self.bench.board), seconds, linear)
        )
        return self.wait(seconds + 0.1)

    def inject(self, cause):
        self.bench.perform(Inject("led", parse_cause(cause)))
        return self.wait()

    def repair(self):
        self.bench.perform(Repair("led"))
        return self.wait()

    def recover(self):
        self.bench.perform(Recover("led"))
        return self.wait(0.5)


def kinds(status):
    return [fault.kind for fault in status.faults]

"""Whole runs on "hardware" in virtual time, with a meter whose window follows the pins.

    with VirtualHardware({"panel": DEAD}) as hardware:
        ...  # every session that is opened in this process now drives it

The boards here know the pins' edges, the board file's keys and the datasheets. They share no code
with the product's chips, models or meters.
"""

import math
import random
import re
import tomllib
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np

from bridge.faults import Source
from bridge.meter.pin_clock import PinClock
from bridge.meter.sample import Sample, Window
from bridge.simulator import Simulator
from ledbench.host.session import Session
from tests.boards import TABLE_2_1_MA
from tests.pcc import read_absolute, read_wrap

_ZLED7012 = {  # electrical parameters 1.3.8 to 1.3.12
    "counting": "absolute",
    "levels": [f"{each} mA" for each in TABLE_2_1_MA],
    "low": ["0.3 us", "75 us"],
    "high": ["50 ns", "75 us"],
    "latch": "500 us",
    "shutdown": "500 us",
}
_LOGIC_V = 3.3
_PREFIXES = {"": 1, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9}


@dataclass(frozen=True)
class Health:
    gain: float = 1
    """The current, as a multiple of the datasheet's typical current."""
    is_stuck_on: bool = False
    is_active_low: bool = False
    dies_at_s: float = math.inf
    lag_s: float = 0
    """How long the current takes to follow the pins."""


GOOD, WEAK, DEAD, STUCK_ON = Health(), Health(0.7), Health(0), Health(is_stuck_on=True)


@dataclass(frozen=True)
class Multimeter:
    window_s: float = 0.02
    takes_s: float = 0.022
    """From the query to the answer. The window lies at a random place in that time."""
    late_s: float = 0
    """Each answer takes up to this much longer, as on a busy computer."""
    noise_a: float = 2e-6
    mains_cycles: int | None = None
    """If set, the meter tells only this of its window, and not whether the mains is 50 or 60 Hz."""

    @property
    def told_window(self):
        if cycles := self.mains_cycles:
            return Window(cycles / 60, cycles / 50, "in mains cycles")
        return Window(self.window_s, self.window_s, "as the test set it")


FAST_METER, SLOW_METER = Multimeter(), Multimeter(window_s=0.2, takes_s=0.4)


def with_meters(board_text):
    """The text of a board file, with a meter on each channel. No meter is ever contacted."""
    return board_text + "".join(
        f'\n[channels.{name}.meter]\nresource = "TCPIP::{name}.example::5025::SOCKET"\n'
        for name in tomllib.loads(board_text)["channels"]
    )


def _number(text):
    digits, prefix = re.match(r"([\d.]+) ?([kmun]?)", str(text)).groups()
    return float(digits) * _PREFIXES[prefix]


def _counting_keys(keys):
    return _ZLED7012 if keys["part"].startswith("ZLED7012") else keys


def levels_a(keys):
    """The currents of a pulse-count channel, from L1."""
    levels = _counting_keys(keys)["levels"]
    if isinstance(levels, list):
        return [_number(each) for each in levels]
    return [_number(keys["full_scale"]) * (levels - n) / levels for n in range(levels)]


def count_pulses(keys, times):
    """What a pulse-count channel makes of edges at these times, of which the first rises."""
    limits = {
        key: [_number(each) for each in value] if isinstance(value, list) else _number(value)
        for key, value in _counting_keys(keys).items()
        if key in ("low", "high", "latch", "shutdown", "ready")
    }
    read = read_wrap if keys.get("counting") == "wrap" else read_absolute
    edges = [(time, 1 - n % 2) for n, time in enumerate(times.tolist())]
    return read(edges, levels=len(levels_a(keys)), **limits)


class Pins:
    """The times of each pin's edges. Those at even places rise."""

    def __init__(self):
        self.known_until = 0.0
        self._chunks = {}

    def record(self, effect):
        for pin, times in _edges_by_pin(effect).items():
            self._chunks.setdefault(pin, []).append(times + self.known_until)
        self.known_until += effect.length

    def edges(self, name):
        pin = int(name[2:]) + (8 if name.startswith("AC") else 0)
        chunks = self._chunks.setdefault(pin, [np.empty(0)])
        if len(chunks) > 1:
            chunks[:] = [np.concatenate(chunks)]
        return chunks[0]

    def high_share(self, names, began, ended):
        """For how much of this time all of these pins were high."""
        edges = [self.edges(name) for name in names]
        inside = (each[slice(*np.searchsorted(each, (began, ended)))] for each in edges)
        borders = np.sort(np.concatenate([[began, ended], *inside]))
        is_high = [np.searchsorted(each, borders[:-1], "right") % 2 == 1 for each in edges]
        return np.diff(borders)[np.all(is_high, axis=0)].sum() / (ended - began)

    def high_shares(self, name, borders):
        """For how much of the time between each two borders this pin was high."""
        edges = self.edges(name)
        first, last = np.searchsorted(edges, (borders[0], borders[-1]))
        times = np.concatenate([borders[:1], edges[first:last], borders[-1:]])
        high_s = np.cumsum(np.diff(times) * (np.arange(first, last + 1) % 2))
        return np.diff(np.interp(borders, times, [0, *high_s])) / np.diff(borders)


def _edges_by_pin(effect):
    if not hasattr(effect, "times_by_pin"):  # steady PWM repeats a few chunks
        pins = {edge[1] for edge in effect.edges}
        times = {pin: np.array([e[0] for e in effect.edges if e[1] == pin]) for pin in pins}
        vars(effect)["times_by_pin"] = times
    return effect.times_by_pin


class Leds:
    """One string of one channel."""

    def __init__(self, keys, health, pins, applied_v):
        self._keys, self._health, self._pins, self._applied_v = keys, health, pins, applied_v
        self._wired = {role: pin for role, pin in keys["pins"].items() if role != "fault"}
        self._edges_counted, self._taken = 0, []

    def mean_a(self, began, ended):
        health = self._health
        if health.is_stuck_on:
            return self._full_scale_a
        if began >= health.dies_at_s:
            return 0
        typical_a = self._typical_a(began - health.lag_s, ended - health.lag_s)
        return health.gain * (self._full_scale_a - typical_a if health.is_active_low else typical_a)

    @property
    def _full_scale_a(self):
        keys, part = self._keys, self._keys["part"]
        if part.startswith("R1214Z"):
            return 0.0466 * _number(keys["r_iset"]) / (40e3 + _number(keys["r_iset"]))
        if part.startswith("XC9116"):
            return sum(0.2 / _number(keys[key]) for key in ("r_led", "r_led1") if key in keys)
        if "en" in self._wired:
            return levels_a(keys)[0]
        return _number(keys["full_scale"])

    def _typical_a(self, began, ended):
        keys = self._keys

        def high(*left_out):
            pins = [pin for role, pin in self._wired.items() if role not in left_out]
            return self._pins.high_share(pins, began, ended)

        if "en" in self._wired:
            return self._counted_a(began, ended)
        if keys.get("dimming") == "step":
            step_a = 0.2 / _number(keys["r_led1"])
            return high("step") * (self._full_scale_a - step_a) + high() * step_a
        if keys.get("dimming", "").startswith("fb"):
            return high("fb", "ce") * self._feedback_a(began, ended)
        return high() * self._full_scale_a

    def _feedback_a(self, began, ended):
        """The XC9116's Dimming Control. The current follows FB's ripple, but is never negative."""
        keys = self._keys
        if "fb" in self._wired:
            volts = self._filtered_v(began, ended)
        else:
            volts = self._applied_v((began + ended) / 2)
        ratio = _number(keys["r1"]) / (_number(keys["r2"]) + _number(keys.get("r3", 0)))
        currents_a = np.maximum(0, 0.2 - ratio * (volts - 0.2)) / _number(keys["r_led"])
        borders = np.linspace(began, ended, np.size(volts) + 1)
        return np.mean(currents_a * self._pins.high_shares(self._wired["ce"], borders))

    def _filtered_v(self, began, ended):
        """The PWM pin's voltage after the filter, in steps of a tenth of its time constant."""
        r2, r3, c1 = (_number(self._keys[key]) for key in ("r2", "r3", "c1"))
        filter_s = c1 * r2 * r3 / (r2 + r3)
        count = math.ceil(10 * (ended - began) / filter_s)
        step_s = (ended - began) / count
        weights = np.exp(-np.arange(0, 8 * filter_s, step_s) / filter_s)
        borders = began + step_s * np.arange(1 - len(weights), count + 1)
        shares = self._pins.high_shares(self._wired["fb"], borders)
        return _LOGIC_V * np.convolve(shares, weights / weights.sum(), "valid")

    def _counted_a(self, began, ended):
        edges = self._pins.edges(self._wired["en"])
        if len(edges) != self._edges_counted:
            self._edges_counted, self._taken = len(edges), count_pulses(self._keys, edges).levels
        taken = self._taken
        starts = np.clip([time for time, _ in taken], began, ended)
        currents_a = [0, *levels_a(self._keys)]
        taken_a = [currents_a[level or 0] for _, level in taken]
        return np.dot(np.diff(starts, append=ended), taken_a) / (ended - began)


class _Adapter(Simulator):
    """The simulator's stream, which the bench takes for that of an adapter."""

    kind, url = "ftdi", "ftdi://virtual/1"

    def __init__(self, board):
        super().__init__(board, "virtual hardware", virtual_time=True)
        self.pins, self.applied = Pins(), []
        for _, effect in self.twin.history:
            self.pins.record(effect)
        self.twin.record = self.pins.record
        for each in (self.twin, *self.twin.models.values()):
            each.source = Source.PREDICTED

    def pass_time(self, seconds):
        self.applied.append((self.now, {n: m.volts for n, m in self.twin.models.items()}))
        return super().pass_time(seconds)

    @property
    def now(self):
        return self.twin.epoch + self.played_s

    def applied_v(self, name, time):
        """A user who applies at once the voltage that ledbench asks for."""
        volts = (each[name] for at, each in reversed(self.applied) if at <= time and each[name])
        return next(volts, next((each[name] for _, each in self.applied if each[name]), 0))


class VirtualHardware(ExitStack):
    """`health` is one for all channels, or a dict of them in which the default is GOOD."""

    def __init__(self, health=GOOD, meter=FAST_METER, seed=0):
        super().__init__()
        self._health, self._meter, self._chance = health, meter, random.Random(seed)
        self.adapter = None
        self._channels = {}

    def __enter__(self):
        def connect(session, *_, **__):
            return self.connect(session.board, Path(session.board.name).read_text())

        self.enter_context(patch.object(Session, "start_adapter_search", lambda _: None))
        self.enter_context(patch.object(Session, "connect", connect))
        self.enter_context(patch.object(PinClock, "now", lambda _: self.adapter.now))
        self.enter_context(patch("bridge.meter.meters.Reader", self._reader))
        return self

    def connect(self, board, board_text):
        """The backend for a `Bench`. A session calls this by itself."""
        self.adapter, self._channels = _Adapter(board), tomllib.loads(board_text)["channels"]
        return self.adapter

    def _reader(self, queues, **_):
        for queue in queues:
            name = next(
                name
                for name, keys in self._channels.items()
                if keys.get("meter", {}).get("resource") == queue.meter.resource
            )
            health = (
                self._health.get(name, GOOD) if isinstance(self._health, dict) else self._health
            )
            leds = Leds(
                self._channels[name],
                health,
                self.adapter.pins,
                lambda time, name=name: self.adapter.applied_v(name, time),
            )
            queue.identity = "Example,virtual,0,0"
            queue.collect = _Sampler(self._meter, leds, self.adapter, self._chance).collect
        return _NoThread()


class _NoThread:
    def close(self):
        pass

    def join(self, *_):
        pass


class _Sampler:
    def __init__(self, meter, leds, adapter, chance):
        self._meter, self._leds, self._adapter, self._chance = meter, leds, adapter, chance
        self._ended = adapter.now
        self._ask()

    def collect(self):
        meter, adapter, chance = self._meter, self._adapter, self._chance
        while self._ended <= min(adapter.now, adapter.pins.known_until):
            opens = chance.uniform(self._began, self._ended - meter.window_s)
            current_a = self._leds.mean_a(opens, opens + meter.window_s)
            current_a += chance.gauss(0, meter.noise_a)
            yield Sample(self._began, self._ended, float(current_a), window=meter.told_window)
            self._ask()

    def _ask(self):
        self._began = self._ended + self._chance.uniform(0.01, 0.015)
        self._ended = self._began + self._meter.takes_s + self._chance.random() * self._meter.late_s

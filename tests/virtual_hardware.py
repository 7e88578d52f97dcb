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

_PCC_TIMEOUT_S = 500e-6
_LOGIC_V = 3.3
_PREFIXES = {"": 1, "k": 1e3, "m": 1e-3, "u": 1e-6}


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


FAST_METER, SLOW_METER = Multimeter(), Multimeter(window_s=0.2, takes_s=0.4)


def with_meters(board_text):
    """The text of a board file, with a meter on each channel. No meter is ever contacted."""
    return board_text + "".join(
        f'\n[channels.{name}.meter]\nresource = "TCPIP::{name}.example::5025::SOCKET"\n'
        for name in tomllib.loads(board_text)["channels"]
    )


def _number(text):
    digits, prefix = re.match(r"([\d.]+) ?([kmu]?)", str(text)).groups()
    return float(digits) * _PREFIXES[prefix]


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
        if part.startswith("ZLED7012"):
            return TABLE_2_1_MA[0] / 1000
        return _number(keys["full_scale"])

    def _typical_a(self, began, ended):
        keys = self._keys

        def high(*left_out):
            pins = [pin for role, pin in self._wired.items() if role not in left_out]
            return self._pins.high_share(pins, began, ended)

        if keys["part"].startswith("ZLED7012"):
            return self._counted_a(began, ended)
        if keys.get("dimming") == "step":
            step_a = 0.2 / _number(keys["r_led1"])
            return high("step") * (self._full_scale_a - step_a) + high() * step_a
        if keys.get("dimming", "").startswith("fb"):
            return high("fb") * self._feedback_a(began, ended)
        return high() * self._full_scale_a

    def _feedback_a(self, began, ended):
        """The XC9116's Dimming Control, with the voltage that FB gets while CE is high."""
        keys, enable = self._keys, self._wired["ce"]
        if "fb" not in self._wired:
            volts = self._applied_v((began + ended) / 2)
        elif enabled := self._pins.high_share([enable], began, ended):
            volts = _LOGIC_V * self._pins.high_share([enable, self._wired["fb"]], began, ended)
            volts /= enabled
        else:
            return 0
        ratio = _number(keys["r1"]) / (_number(keys["r2"]) + _number(keys.get("r3", 0)))
        return max(0, 0.2 - ratio * (volts - 0.2)) / _number(keys["r_led"])

    def _counted_a(self, began, ended):
        """The ZLED7012 takes each burst's level a time-out after its last edge."""
        edges = self._pins.edges(self._wired["en"])
        lasts = np.flatnonzero(np.diff(edges, append=math.inf) >= _PCC_TIMEOUT_S)
        counts = np.diff(lasts, prepend=-1)
        starts = np.clip(edges[lasts] + _PCC_TIMEOUT_S, began, ended)
        levels_ma = [
            0 if last % 2 else TABLE_2_1_MA[(count - 1) // 2]
            for last, count in zip(lasts, counts, strict=True)
        ]
        return np.dot(np.diff(starts, append=ended), levels_ma) / (ended - began) / 1000


class _Adapter(Simulator):
    """The simulator's stream, which the bench takes for that of an adapter."""

    kind, url = "ftdi", "ftdi://virtual/1"

    def __init__(self, board):
        super().__init__(board, "virtual hardware", virtual_time=True)
        self.pins, self.applied = Pins(), []
        for _, effect in self.twin.history:
            self.pins.record(effect)
        self.twin.record = self.pins.record
        self._predict_only()

    def refit(self, board):
        super().refit(board)
        self._predict_only()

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

    def _predict_only(self):
        for model in self.twin.models.values():
            model.source = Source.PREDICTED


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
            window = Window(meter.window_s, meter.window_s, "as the test set it")
            current_a += chance.gauss(0, meter.noise_a)
            yield Sample(self._began, self._ended, float(current_a), window=window)
            self._ask()

    def _ask(self):
        self._began = self._ended + self._chance.uniform(0.01, 0.015)
        self._ended = self._began + self._meter.takes_s + self._chance.random() * self._meter.late_s

"""Reads the edges of the run and of the capture, and pairs them pin by pin.

In every list of edges, those at even indices rise and the others fall.
"""

from dataclasses import dataclass
from math import inf
from typing import BinaryIO, TypeVar

import numpy as np

from protocol.capture.against.times import Times
from protocol.capture.against.tolerance import JITTER_S, WAIT_S, AllowedDrift
from protocol.capture.base import Capture, Signal
from protocol.capture.edges import HIGH, LOGIC, UNDEFINED, Edges
from protocol.capture.grid import Grid
from protocol.capture.matching import Outputs, pin_in_name
from protocol.capture.survey import find_swings, read_edges
from protocol.errors import InputError

Key = TypeVar("Key")

_COMMAND_S = 50e-9
"""How much narrower than commanded a pulse may be, by the error of one command's calibration."""
_MIN_WOBBLES = 3
_MIN_OFF_GRID = 0.1
_FINE_GRID = 50
"""A grid this many times finer than every pulse can hide no fault, so it needs no proof."""


class SignalEdges:
    """The edges of one signal."""

    def __init__(self, scratch: BinaryIO) -> None:
        self.edges = Times(scratch)
        self.start = inf
        """When the signal first has a level. If that is high, it counts as the first edge."""
        self.undefined: float | None = None
        """When the signal first loses its level again (x or z)."""

    def add(self, edges: Edges) -> None:
        is_defined = edges.levels != UNDEFINED
        times, is_high = edges.times[is_defined], edges.levels[is_defined] == HIGH
        self.start = float(times.min(initial=self.start))
        lost = edges.times[~is_defined & (edges.times > self.start)]
        if self.undefined is None and len(lost):
            self.undefined = float(lost[0])
        self.edges.extend(times[np.diff(is_high, prepend=bool(len(self.edges) % 2))])


class CommandedRun:
    """What ledbench commanded."""

    def __init__(self, file: Capture, scratch: BinaryIO) -> None:
        named = {found: each for each in file.signals if (found := pin_in_name(each))}
        if not (file.origin and named):
            raise InputError("ledbench did not write this file; --against takes the file of --vcd")
        self.is_simulated = file.origin.startswith("Simulated")
        wires = read_wires(file, named, scratch)
        self.edges = {each.pin: wire.edges for each, wire in wires.items()}
        self.channels = {each.pin: signal.name.rsplit("_", 2)[0] for each, signal in named.items()}
        moving = [pin for pin, edges in self.edges.items() if len(edges)]
        pulsing = [pin for pin in moving if len(self.edges[pin]) > 2]
        names = {each.pin: each.name for each in named}
        self.outputs = Outputs("the run", "--against", names, pulsing or moving)
        self.drift = AllowedDrift(list(self.edges.values()), scratch)
        self.tick_s, self.damage_warning = file.tick_s, file.damage_warning


@dataclass(frozen=True, eq=False)
class Pin:
    name: str
    channel: str
    seen: Times
    commanded: Times
    seen_changes: Times
    """The edges that end a level which is longer or shorter than it was a period earlier."""
    commanded_changes: Times
    """The same, but only changes so large that the capture must show them."""
    narrow: Times
    """The starts of the commanded pulses that may fall between two samples."""


@dataclass(frozen=True)
class Recordings:
    """The run and the capture, pin by pin."""

    pins: list[Pin]
    start: float
    end: float
    """`start` and `end` are times in the capture."""
    sample_s: float
    uncertainty_s: float
    """The error of an interval that comes from the sampling and the rounding in both files."""
    narrow_s: float
    """A commanded pulse that is narrower may fall between two samples."""
    drift: AllowedDrift

    def slack_s(self, interval_s: float = 0) -> float:
        """The maximum error that a good capture may have in an interval of this length."""
        return self.uncertainty_s + JITTER_S + WAIT_S + self.drift.maximum * interval_s


def pair(
    run: CommandedRun, capture: Capture, wires: dict[int, SignalEdges], scratch: BinaryIO
) -> Recordings:
    sample_s = max(capture.sample_s or _sample_period(run, capture, wires), capture.tick_s)
    uncertainty_s = sample_s + run.tick_s + (capture.tick_s if capture.tick_s < sample_s else 0)
    change_s = 2 * uncertainty_s + JITTER_S / 2
    narrow_s = uncertainty_s + _COMMAND_S
    pins = []
    for pin, wire in wires.items():
        commanded, narrow = run.edges[pin], Times(scratch)
        for times in commanded.pages(overlap=1):
            narrow.extend(times[:-1][np.diff(times) < narrow_s])
        changes = (
            _changes(wire.edges, change_s, scratch),
            _changes(commanded, 2 * change_s, scratch),
        )
        name = run.outputs.names[pin]
        pins.append(Pin(name, run.channels[pin], wire.edges, commanded, *changes, narrow))
    start = max((wire.start for wire in wires.values()), default=inf)
    return Recordings(pins, start, capture.end, sample_s, uncertainty_s, narrow_s, run.drift)


def read_wires(
    file: Capture, signals: dict[Key, Signal], scratch: BinaryIO
) -> dict[Key, SignalEdges]:
    """Volts are read halfway up their own swing, so that slow edges do not change the duty."""
    wanted = list(signals.values())
    swings = find_swings(file, wanted)
    inputs = [swings[signal].as_logic.thresholds if signal.is_volts else LOGIC for signal in wanted]
    wires = [SignalEdges(scratch) for _ in wanted]
    for number, edges in read_edges(file, wanted, inputs):
        wires[number].add(edges)
    return dict(zip(signals, wires, strict=True))


def _sample_period(run: CommandedRun, capture: Capture, wires: dict[int, SignalEdges]) -> float:
    """For a file that gives no rate. Returns 0 if the edges do not show one."""
    grid, shortest_s = Grid(capture.tick_s), inf
    for pin, wire in wires.items():
        grid.add(pin, np.array([wire.start]))
        for times in wire.edges.pages(wire.edges.index(wire.start)):
            grid.add(pin, times)
            shortest_s = np.diff(times).min(initial=shortest_s)
    # Among round times, one wrong pulse is a wobble too. Taking it for sampling would hide it.
    if grid.sample_s and (grid.wobbles >= _MIN_WOBBLES or grid.sample_s <= JITTER_S):
        return grid.sample_s
    if grid.step_s * _FINE_GRID <= shortest_s:
        return grid.step_s
    # Sampling in step with the PWM makes no wobble. It still shows, if the seen widths are on a
    # grid and the commanded widths are not.
    is_rounded = 0 < grid.step_s <= JITTER_S * 1.001 and any(
        _share_off_grid(run.edges[pin], grid.step_s) > _MIN_OFF_GRID for pin in wires
    )
    return grid.step_s if is_rounded else 0


def _share_off_grid(edges: Times, step_s: float) -> float:
    errors = (abs((np.diff(times) + step_s / 2) % step_s - step_s / 2) for times in edges.pages())
    return sum(int(np.count_nonzero(each > _COMMAND_S)) for each in errors) / max(len(edges), 1)


def _changes(edges: Times, change_s: float, scratch: BinaryIO) -> Times:
    changes = Times(scratch)
    for times in edges.pages(overlap=3):
        widths = np.diff(times)
        changes.extend(times[3:][abs(widths[2:] - widths[:-2]) > change_s])
    return changes

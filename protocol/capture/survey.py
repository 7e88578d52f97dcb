"""Extra passes over a capture, which find what must be known before the checks can start."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from protocol.capture.base import Capture, Signal
from protocol.capture.edges import HIGH, LOGIC, UNDEFINED, Comparator, Edges
from protocol.capture.grid import Grid
from protocol.capture.swing import Histogram, Swing
from protocol.chips.base import InputLimits
from protocol.units import HERTZ, PERCENT, show

_EDGES_KEPT = 2000
_BURST_GAP = 20
"""A gap between two bursts is this many times longer than the usual period."""


@dataclass
class Activity:
    swing: Swing | None
    edges: int = 0
    level: int = UNDEFINED
    """The latest level that was not undefined."""
    times: list[float] = field(default_factory=list)
    """The times of the first edges, starting with a rising edge."""

    def add(self, edges: Edges) -> None:
        times, levels = (each[edges.levels != UNDEFINED] for each in edges)
        if not len(levels):
            return
        moves = np.diff(levels, prepend=levels[0] if self.level == UNDEFINED else self.level) != 0
        self.edges += int(np.count_nonzero(moves))
        self.level = int(levels[-1])
        skipped = 1 if not self.times and moves.any() and levels[moves][0] != HIGH else 0
        self.times += times[moves][skipped : skipped + _EDGES_KEPT - len(self.times)].tolist()

    def __str__(self) -> str:
        if self.swing and not self.edges:
            return f"steady at {self.swing.low_v:.3g} V"
        if not self.edges:
            return ("always low", "always high", "never defined")[self.level]
        volts = f", {self.swing.low_v:.3g} V to {self.swing.high_v:.3g} V" if self.swing else ""
        return self._shape() + volts

    def _shape(self) -> str:
        times = np.array(self.times)
        periods = np.diff(times[::2])
        count = f"{self.edges} edges" if self.edges > 1 else "one edge"
        if len(periods) < 2 or not (usual := float(np.median(periods))):
            return count
        is_usual = abs(periods - usual) < usual / 4
        gaps = np.count_nonzero(np.diff(times, append=np.inf) > _BURST_GAP * usual)
        if gaps > 1 and len(periods) < _BURST_GAP * gaps:
            return f"bursts of pulses, {count}"
        if is_usual.mean() < 0.8:
            return f"uneven pulses, {count}"
        span = periods[is_usual].sum()
        duty = np.diff(times)[::2][: len(periods)][is_usual].sum() / span
        shape = f"{show(np.count_nonzero(is_usual) / span, HERTZ, 4)} at {show(duty, PERCENT)}"
        return f"PWM of about {shape}" if len(periods) > _BURST_GAP else f"{count}, {shape}"


def find_activity(capture: Capture, signals: Sequence[Signal]) -> dict[Signal, Activity]:
    swings = find_swings(capture, signals)
    found = {signal: Activity(swings.get(signal)) for signal in signals}
    inputs = [swings[signal].thresholds if signal.is_volts else LOGIC for signal in signals]
    for number, edges in read_edges(capture, signals, inputs):
        found[signals[number]].add(edges)
    return found


def find_grid(capture: Capture, signals: Sequence[Signal], inputs: Sequence[InputLimits]) -> Grid:
    grid = Grid(capture.tick_s)
    for number, edges in read_edges(capture, signals, inputs):
        grid.add(number, edges.times)
    return grid


def find_swings(capture: Capture, signals: Sequence[Signal]) -> dict[Signal, Swing]:
    """The two levels of each signal that is in volts."""
    histograms = {signal: Histogram() for signal in signals if signal.is_volts}
    for traces in capture.read(list(histograms)) if histograms else ():
        for histogram, trace in zip(histograms.values(), traces, strict=True):
            histogram.add(trace.values)
    return {signal: histogram.swing() for signal, histogram in histograms.items()}


def read_edges(
    capture: Capture, signals: Sequence[Signal], inputs: Sequence[InputLimits]
) -> Iterator[tuple[int, Edges]]:
    """Yields a signal's index in `signals`, and its edges in the next block."""
    comparators = [Comparator(limits) for limits in inputs]
    for traces in capture.read(signals):
        for number, trace in enumerate(traces):
            yield number, comparators[number].edges(trace)

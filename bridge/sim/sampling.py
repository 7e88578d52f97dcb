"""Divides a part of the pins' recent history into columns, for drawing."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bridge.sim.engine import ChunkEffect

History = Sequence[tuple[float, ChunkEffect]]


class Column(NamedTuple):
    level: bool
    """At the column's start."""
    edges: int


def sample(
    history: History, pins: Iterable[int], start: float, span: float, width: int
) -> dict[int, list[Column | None]]:
    """The columns of each pin. A column that lies outside the history is None."""
    counts = {pin: [0] * width for pin in pins}
    levels = None
    for began, effect in history:
        if levels is None or began <= start:
            levels = effect.levels_before
        for offset, passage in effect.passages:
            origin = began + offset - start
            if origin + passage.length < 0:
                levels = passage.levels
            elif origin < span:
                for time, pin, *_ in passage.edges:
                    if origin + time < 0:
                        levels ^= 1 << pin
                    elif (column := int((origin + time) / span * width)) < width:
                        counts[pin][column] += 1
    first, last = history[0][0], history[-1][0] + history[-1][1].length
    columns: dict[int, list[Column | None]] = {pin: [] for pin in counts}
    for pin, row in counts.items():
        level = bool((levels or 0) >> pin & 1)
        for index, edges in enumerate(row):
            is_known = edges or first <= start + (index + 0.5) * span / width <= last
            columns[pin].append(Column(level, edges) if is_known else None)
            level ^= edges % 2 == 1
    return columns


def last_rise(history: History, pin: int, before: float) -> float | None:
    """A recent rising edge to trigger on."""
    rises = (
        began + time
        for began, effect in history
        for time, moved, level, *_ in effect.outline
        if moved == pin and level
    )
    return max((time for time in rises if time <= before), default=None)

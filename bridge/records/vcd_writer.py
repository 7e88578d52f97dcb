"""Streams the pins to a value change dump.

A library is not used, because one call for each change cannot keep up with 300 kHz.
"""

import re
from collections.abc import Callable
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

from bridge.sim.engine import ChunkEffect, Passage
from protocol.board.board_file import Board

_TICKS_PER_S = 100_000_000
"""10 ns: finer than the adapter's clock, and viewers that sample the whole file stay quick."""
_SIMULATED = "Simulated by ledbench. No real pin was driven."
_COMMANDED = "Commanded by ledbench: what the adapter was told to do, not a measurement."


class VcdWriter:
    def __init__(self, write: Callable[[str], object]) -> None:
        self._write = write
        self._time = 0.0
        self._begun = False

    def begin(self, board: Board, is_simulated: bool) -> None:
        """Writes the header or, if the backend has changed, only a comment that says so."""
        lines = [f"$comment {_SIMULATED if is_simulated else _COMMANDED} $end"]
        if not self._begun:
            lines += ["$timescale 10 ns $end", "$scope module ledbench $end"]
            for chip, role, pin in board.outputs:
                channel = re.sub(r"\W", "_", chip.name, flags=re.ASCII)
                lines.append(
                    f"$var wire 1 {_code(pin)} {channel}_{role}_{board.pin_name(pin)} $end"
                )
            lines += ["$upscope $end", "$enddefinitions $end", "#0"]
            lines += [f"0{_code(pin)}" for _, _, pin in board.outputs]
        self._write("\n".join(lines) + "\n")
        self._begun = True

    def add(self, trace: ChunkEffect) -> None:
        for start, passage in trace.passages:
            base = (self._time + start) * _TICKS_PER_S + 0.5
            self._write(
                "".join([f"#{int(base + ticks)}\n{text}" for ticks, text in _changes(passage)])
            )
        self._time += trace.length

    def end(self) -> None:
        if self._begun:
            self._write(f"#{int(self._time * _TICKS_PER_S) + 1}\n")


def _code(pin: int) -> str:
    return chr(ord("A") + pin)


@lru_cache(maxsize=1024)
def _changes(passage: Passage | ChunkEffect) -> list[tuple[float, str]]:
    return [
        (time * _TICKS_PER_S, "".join(f"{level:d}{_code(pin)}\n" for _, pin, level, *_ in edges))
        for time, edges in groupby(passage.edges, key=itemgetter(0))
    ]

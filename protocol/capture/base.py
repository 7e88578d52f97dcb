"""The interface and the types that the readers of all capture formats share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from protocol.text import decode_stream

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

BLOCK_BYTES = 1 << 18
LATEST_S = 1e10
"""The maximum valid time. Even a clock that counts from 1970 stays below it."""


@dataclass(frozen=True)
class Signal:
    """One signal in a capture. Two names for the same wire compare as equal."""

    name: str = field(compare=False)
    key: str | int
    """How the reader finds the signal in the file: a column, a VCD code or a sigrok stream."""
    bit: int = 0
    is_volts: bool = False
    full_name: str = field(default="", compare=False)
    """The name with its VCD scopes, or the whole CSV heading with its unit."""
    bus: range | None = field(default=None, compare=False)
    """For a bus, the bit numbers, least significant first."""
    problem: str = field(default="", compare=False)
    """Why the signal cannot be read as a pin. Empty if it can."""

    def bits(self) -> Iterator["Signal"]:
        """Yields each wire of a bus, or the signal itself if it is not a bus."""
        if self.bus is None:
            yield self
        for bit, number in enumerate(self.bus or ()):
            full_name = f"{self.full_name}[{number}]"
            yield Signal(f"{self.name}[{number}]", self.key, bit, full_name=full_name)


class Trace(NamedTuple):
    """A signal's values, in volts or as 0 and 1. Each lasts until the next. NaN is undefined."""

    times: Floats
    values: Floats


class Capture(ABC):
    def __init__(self) -> None:
        self.signals: list[Signal] = []
        self.tick_s = 1e-9
        """The resolution of the times in the file."""
        self.sample_s: float | None = None
        """The sample period. None if the file does not give it, and it must be found from the
        edges.
        """
        self.origin: str | None = None
        """ledbench's comment in the file. None if another program wrote the file."""
        self.end = 0.0
        """The latest time read so far."""
        self.damage_warning: str | None = None
        """A warning that part of the file seems to be missing."""

    @abstractmethod
    def read(self, signals: Sequence[Signal]) -> Iterator[list[Trace]]:
        """Reads the file from its start. Yields one trace for each signal, a block at a time."""


def text_blocks(file: BinaryIO) -> Iterator[str]:
    """Yields the file's text from its start, with every kind of line ending as a newline."""
    file.seek(0)
    after_return = False
    for block in decode_stream(iter(partial(file.read, BLOCK_BYTES), b"")):
        text = block.removeprefix("\n") if after_return else block
        after_return = block.endswith("\r")
        yield text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "")

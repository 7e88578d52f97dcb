"""What every format's reader gives."""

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
"""No clock reads more, even one that counts from 1970."""


@dataclass(frozen=True)
class Signal:
    """Two names for one wire are equal."""

    name: str = field(compare=False)
    key: str | int
    """Where its reader finds it."""
    bit: int = 0
    is_volts: bool = False
    full_name: str = field(default="", compare=False)
    """With its scopes, or its unit."""
    bus: range | None = field(default=None, compare=False)
    """The numbers of its bits, least significant first, if it has several."""
    problem: str = field(default="", compare=False)
    """Why it cannot be read as a pin."""

    def bits(self) -> Iterator["Signal"]:
        """Itself, or each wire of a bus."""
        if self.bus is None:
            yield self
        for bit, number in enumerate(self.bus or ()):
            full_name = f"{self.full_name}[{number}]"
            yield Signal(f"{self.name}[{number}]", self.key, bit, full_name=full_name)


class Trace(NamedTuple):
    """Each value holds until the next. It is volts, or 0 or 1; NaN is undefined."""

    times: Floats
    values: Floats


class Capture(ABC):
    def __init__(self) -> None:
        self.signals: list[Signal] = []
        self.tick_s = 1e-9
        """How finely its times are written."""
        self.sample_s: float | None = None
        """None if only the edges can tell."""
        self.origin: str | None = None
        """What ledbench said of the file, if it wrote it."""
        self.end = 0.0
        """The latest time read so far."""
        self.uncertainty: str | None = None
        """A sign that some of the file is missing."""

    @abstractmethod
    def read(self, signals: Sequence[Signal]) -> Iterator[list[Trace]]:
        """From the start, a trace of each signal for one span of time after another."""


def text_blocks(file: BinaryIO) -> Iterator[str]:
    """From the start, with every kind of line ending as a newline."""
    file.seek(0)
    after_return = False
    for block in decode_stream(iter(partial(file.read, BLOCK_BYTES), b"")):
        text = block.removeprefix("\n") if after_return else block
        after_return = block.endswith("\r")
        yield text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", "")

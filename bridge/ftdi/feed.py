"""The streamer's sequencer, and the digest from which the app's twin follows it."""

from collections.abc import Iterator
from typing import NamedTuple

from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.compiler import Chunk
from bridge.mpsse.sequencer import Order, Position, Sequencer


class Digest(NamedTuple):
    """What the streamer has sent since its last report."""

    position: Position
    chunks: int
    taken_at: list[int]
    """For each order, how many chunks had been sent before it."""


class Feed:
    """Orders in, chunks out."""

    def __init__(self, timing: Timing, wiring: Wiring) -> None:
        self._sequencer = Sequencer(timing, wiring)
        self._chunks = 0
        self._taken_at: list[int] = []

    @property
    def position(self) -> Position:
        return self._sequencer.position

    def take(self, order: Order) -> None:
        self._sequencer.play(*order)
        self._taken_at.append(self._chunks)

    def next_chunk(self) -> Chunk:
        self._chunks += 1
        return self._sequencer.next_chunk()

    def stop(self) -> Iterator[Chunk]:
        """The chunks that take every output low."""
        return self._sequencer.stop()

    def digest(self) -> Digest:
        taken_at, self._taken_at = self._taken_at, []
        return Digest(self.position, self._chunks, taken_at)

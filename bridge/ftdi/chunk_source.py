"""The streamer's sequencer, and the digest from which the app's twin follows it."""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.compiler import Chunk
from bridge.mpsse.sequencer import ChunkInfo, Order, Position, Sequencer

_MAX_IN_A_DIGEST = 200
_MAX_KEPT = 15_000
"""Over a minute of chunks, for an app that is suspended. After that only changes are kept."""


class Digest(NamedTuple):
    """What the streamer has sent since its last report."""

    position: Position = Position()
    last_order: int = 0
    """The number of the last order that the streamer has taken."""
    records: tuple[ChunkInfo, ...] = ()


class ChunkSource:
    """Orders in, chunks out."""

    def __init__(self, timing: Timing, wiring: Wiring, uncertainty_ns: float = 0) -> None:
        self._sequencer = Sequencer(timing, wiring, uncertainty_ns)
        self._last_order = 0
        self._records: deque[ChunkInfo] = deque()
        self._last_move_at = 0.0
        self._new_timing: Timing | None = None

    @property
    def position(self) -> Position:
        return self._sequencer.position

    def take(self, number: int, order: Order) -> None:
        self._sequencer.take(order)
        self._last_order = number

    def resend_bursts(self, since_s: float) -> None:
        """Sends each channel's last burst again, if a gap on the bus may have split that burst."""
        self._sequencer.resend_bursts(since_s)

    def retime(self, timing: Timing) -> None:
        self._sequencer.retime(timing)
        self._new_timing = timing

    def next_chunk(self) -> Chunk:
        return self._noted(self._sequencer.next_chunk())

    def stop(self) -> Iterator[Chunk]:
        """The chunks that take every output low."""
        return map(self._noted, self._sequencer.stop())

    def digest(self) -> Digest:
        count = min(len(self._records), _MAX_IN_A_DIGEST)
        records = tuple(self._records.popleft() for _ in range(count))
        return Digest(self.position, self._last_order, records)

    def _noted(self, chunk: Chunk) -> Chunk:
        record = self._sequencer.record(chunk)
        if self._new_timing:
            record, self._new_timing = record._replace(timing=self._new_timing), None
        if record.moves or record.milestones or record.timing:
            self._last_move_at = max(self._last_move_at, record.ends, *(m.at for m in record.moves))
        if (
            len(self._records) >= _MAX_KEPT
            and record.ends - chunk.length_ns / 1e9 > self._last_move_at
        ):
            if not self._records[-1].pieces:
                self._records.pop()
            record = ChunkInfo((), record.ends)
        self._records.append(record)
        return chunk

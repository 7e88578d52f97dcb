"""The streamer's sequencer, and the digest from which the app's twin follows it."""

from collections import deque
from typing import NamedTuple

from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.compiler import Chunk
from bridge.mpsse.sequencer import ChunkInfo, Position, Sequencer

_MAX_IN_A_DIGEST = 200
_MAX_KEPT = 15_000
"""Over a minute of chunks, for an app that is suspended. After that only changes are kept."""


class Digest(NamedTuple):
    """What the streamer has sent since its last report."""

    position: Position = Position()
    records: tuple[ChunkInfo, ...] = ()


class ChunkSource(Sequencer):
    """A sequencer that keeps a record of each chunk, until `digest` takes it."""

    def __init__(self, timing: Timing, wiring: Wiring, uncertainty_ns: float = 0) -> None:
        super().__init__(timing, wiring, uncertainty_ns)
        self._records: deque[ChunkInfo] = deque()
        self._last_move_at = 0.0
        self._new_timing: Timing | None = None

    def retime(self, timing: Timing) -> None:
        super().retime(timing)
        self._new_timing = timing

    def digest(self) -> Digest:
        count = min(len(self._records), _MAX_IN_A_DIGEST)
        records = tuple(self._records.popleft() for _ in range(count))
        return Digest(self.position, records)

    def next_chunk(self) -> Chunk:
        chunk = super().next_chunk()
        record = self.record(chunk)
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

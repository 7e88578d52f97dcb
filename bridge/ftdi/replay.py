"""Hands the twin, in the app's process, the chunks that the streamer has sent."""

from bridge.ftdi.chunk_source import Digest
from bridge.mpsse.sequencer import Position
from bridge.sim.twin import Twin


class Replay:
    """Follows one stream, from the opening of the adapter."""

    def __init__(self, twin: Twin) -> None:
        self._twin, self._digest, self._last_order = twin, Digest(), 0
        twin.begin_stream()

    @property
    def position(self) -> Position:
        position, is_waiting = self._digest.position, self._digest.last_order < self._last_order
        return position._replace(idle=False) if is_waiting else position

    def number_next_order(self) -> int:
        self._last_order += 1
        return self._last_order

    def heard(self, digest: Digest) -> None:
        self._digest = digest
        for record in digest.records:
            self._twin.queue(record)

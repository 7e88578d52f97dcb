"""Hands the twin, in the app's process, the chunks that the streamer has sent."""

from bridge.ftdi.chunk_source import Digest
from bridge.mpsse.sequencer import Position
from bridge.sim.twin import Twin


class Replay:
    """Of one stream, from the opening of the adapter."""

    def __init__(self, twin: Twin) -> None:
        self._twin, self._digest, self._orders = twin, Digest(), 0
        twin.begin_stream()

    @property
    def position(self) -> Position:
        position = self._digest.position
        return position._replace(idle=False) if self._digest.orders < self._orders else position

    def sent(self) -> None:
        self._orders += 1

    def heard(self, digest: Digest) -> None:
        self._digest = digest
        for record in digest.records:
            self._twin.queue(record)

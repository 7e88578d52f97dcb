"""Lets the twin, in the app's process, follow the chunks that the streamer sends."""

import time
from collections import deque

from bridge.ftdi.feed import Digest
from bridge.mpsse.sequencer import Order, Position
from bridge.sim.twin import Twin


class Replay:
    """Of one stream, from the opening of the adapter."""

    def __init__(self, twin: Twin) -> None:
        self._twin = twin
        self._digest = Digest(Position(), 0, [])
        self._untaken: deque[Order] = deque()
        self._taken: deque[tuple[int, Order]] = deque()
        self._replayed = 0

    @property
    def position(self) -> Position:
        """The streamer's own, so that a twin that falls behind holds nothing on for longer."""
        position = self._digest.position
        return position._replace(idle=False) if self._untaken else position

    @property
    def is_behind(self) -> bool:
        return self._replayed < self._digest.chunks

    def sent(self, order: Order) -> None:
        self._untaken.append(order)

    def heard(self, digest: Digest) -> None:
        self._digest = digest
        self._taken.extend((chunk, self._untaken.popleft()) for chunk in digest.taken_at)

    def advance(self, until: float = float("inf")) -> None:
        """Has the twin make the same chunks, until the host's clock says to stop."""
        while self.is_behind and time.monotonic() < until:
            while self._taken and self._taken[0][0] == self._replayed:
                self._twin.play(*self._taken.popleft()[1])
            self._twin.step()
            self._replayed += 1
        self._twin.update_models()

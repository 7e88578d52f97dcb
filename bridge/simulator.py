"""The simulator as a backend, in real or virtual time."""

import time
from typing import Literal

from bridge.backend import WORK_SLICE_S
from bridge.faults import Fault, Source
from bridge.link import Link
from bridge.mpsse.sequencer import Order, Position
from bridge.sim.twin import Twin
from protocol.board import Board

_MOST_BEHIND_S = 0.25


class Simulator:
    kind: Literal["sim", "ftdi"] = "sim"
    lead_s = 0.0
    url: str | None = None
    trouble: str | None = None

    def __init__(
        self, board: Board, title: str = "no real pin moves", virtual_time: bool = False
    ) -> None:
        self.title, self.port, self.virtual_time = title, board.port, virtual_time
        self.link = Link()
        self.twin = Twin(board, Source.SIMULATED, self.link.timing)
        self._epoch = time.monotonic()

    @property
    def position(self) -> Position:
        return self.twin.sequencer.position

    def answers_to(self, url: str) -> bool:
        return False

    def refit(self, board: Board) -> None:
        self.twin.stop()
        self.twin.refit(board)
        self._epoch = time.monotonic() - self.position.now

    def wait_until_ready(self) -> None:
        """Its timing is known."""

    def send(self, order: Order) -> None:
        self.twin.play(*order)

    def poll(self) -> list[str]:
        if not self.virtual_time:
            now, sequencer = time.monotonic(), self.twin.sequencer
            # A simulation that cannot keep up runs slow, rather than building a backlog.
            self._epoch = max(self._epoch, now - sequencer.now - _MOST_BEHIND_S)
            while sequencer.now < now - self._epoch and time.monotonic() - now < WORK_SLICE_S:
                self.twin.step()
        self.twin.update_models()
        return []

    def catch_up(self) -> None:
        """The twin is all that there is."""

    def pass_time(self, seconds: float) -> float:
        sequencer = self.twin.sequencer
        until = sequencer.now + seconds
        if not self.virtual_time:
            return max(0, self._epoch + until - time.monotonic())
        while sequencer.now < until:
            self.twin.step()
        return 0

    def faults(self) -> list[Fault]:
        return []

    def acknowledge(self) -> None:
        """Nothing is observed in a simulation."""

    def abort(self) -> None:
        """No real pin is at stake."""

    def close(self, keep: bool = False) -> None:
        if not keep:
            self.twin.stop()

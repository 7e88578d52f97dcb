"""The simulator as a backend, in real or virtual time."""

import math
import time
from typing import Literal

from bridge.backend import WORK_SLICE_S
from bridge.faults import Fault, Source
from bridge.link import Link, wiring_of
from bridge.mpsse.sequencer import Order, Sequencer
from bridge.sim.twin import Twin
from protocol.board.board_file import Board

_MOST_BEHIND_S = 0.25


class Simulator:
    kind: Literal["sim", "ftdi"] = "sim"
    lead_s, checked_s = 0.0, math.inf
    url: str | None = None
    trouble: str | None = None

    def __init__(
        self, board: Board, title: str = "no real pin moves", virtual_time: bool = False
    ) -> None:
        self.title, self.port, self.virtual_time = title, board.port, virtual_time
        self.link = Link()
        self.twin = Twin(board, Source.SIMULATED, self.link.timing)
        self.played_s = self._epoch = 0.0
        self._aborted = False
        self._begin_stream(board)

    def answers_to(self, url: str) -> bool:
        return False

    def refit(self, board: Board) -> None:
        self.close()
        self.twin.refit(board)
        self._begin_stream(board)

    def wait_until_ready(self) -> None:
        """Its timing is known."""

    def send(self, order: Order) -> bool:
        self._sequencer.take(order)
        return True

    def poll(self) -> list[str]:
        if not self.virtual_time:
            now, twin = time.monotonic(), self.twin
            # A simulation that cannot keep up runs slow, rather than building a backlog.
            self._epoch = max(self._epoch, now - (twin.time - twin.epoch) - _MOST_BEHIND_S)
            self._play_to(now - self._epoch, deadline=now + WORK_SLICE_S)
        return []

    def pass_time(self, seconds: float) -> float:
        if self.virtual_time:
            self._play_to(self.played_s + seconds)
            return 0
        return max(0, self._epoch + self.played_s + seconds - time.monotonic())

    def faults(self) -> list[Fault]:
        return []

    def acknowledge(self) -> None:
        """Nothing is observed in a simulation."""

    def abort(self) -> None:
        """No real pin is at stake, but no step of a script may follow."""
        self._aborted = True

    def close(self, keep: bool = False) -> None:
        if not keep:
            for chunk in self._sequencer.stop():
                self.twin.queue(self._sequencer.record(chunk))
            self.twin.stop()

    def _begin_stream(self, board: Board) -> None:
        self._sequencer = Sequencer(self.link.timing, wiring_of(board))
        self.played_s, self._epoch = 0.0, time.monotonic()
        self.twin.begin_stream()

    def _play_to(self, seconds: float, deadline: float = math.inf) -> None:
        sequencer = self._sequencer
        if self._aborted:
            sequencer.drop_tracks()
        while sequencer.now < seconds and time.monotonic() < deadline:
            self.twin.queue(sequencer.record(sequencer.next_chunk()))
        self.played_s = max(self.played_s, min(seconds, sequencer.now))

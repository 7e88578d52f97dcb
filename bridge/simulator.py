"""The simulator as a backend, in real or virtual time.

Virtual time skips the time in which nothing changes. It does so in two stages after a change:

    after 0.1 s   The chips have settled. Whole cycles of steady PWM are skipped, with no chunks.
    after 2 s     The meters, the chart and the log have settled too. `quiet_s` then tells a clock
                  that it need not poll the bench before the next step.

Nothing is skipped while the twin records every edge, as it does for a VCD file.
"""

import math
import time
from collections import deque
from typing import Literal

from bridge.backend import WORK_SLICE_S, AllLow, NewStream, Sent
from bridge.faults import Fault, Source
from bridge.link import Link, wiring_of
from bridge.mpsse.cycle import Cycle
from bridge.mpsse.sequencer import ChunkInfo, Order, Sequencer
from bridge.sim.twin import Twin
from protocol.board.board_file import Board

_MAX_BEHIND_S = 0.25
_CHIPS_SETTLE_S = 0.1
"""Longer than any timer of a model, such as standby or soft start, except a board's own windows."""
_BENCH_SETTLES_S = 2.0
"""Longer than a simulated meter takes to read a change, plus the time between two log lines."""


class Simulator:
    kind: Literal["sim", "ftdi"] = "sim"
    lead_s, checked_s = 0.0, math.inf
    url: str | None = None
    trouble: str | None = None
    played_s: float
    _epoch: float

    def __init__(
        self, board: Board, title: str = "no real pin moves", virtual_time: bool = False
    ) -> None:
        self.title, self.port, self.virtual_time = title, board.port, virtual_time
        self.link = Link()
        self.twin = Twin(board, Source.SIMULATED, self.link.timing)
        self.sent: deque[Sent] = deque()
        self._aborted = False
        self._begin_stream(board)

    @property
    def quiet_s(self) -> float:
        if not self._may_skip(self.played_s, _BENCH_SETTLES_S):
            return 0
        return self._sequencer.steady_until - self.played_s

    def answers_to(self, url: str) -> bool:
        return False

    def refit(self, board: Board) -> None:
        self.close()
        self._begin_stream(board)

    def wait_until_ready(self) -> None:
        """A simulation needs no calibration."""

    def send(self, order: Order, number: int) -> bool:
        self._sequencer.take(order, number)
        self._note_change()
        return True

    def poll(self) -> list[str]:
        if not self.virtual_time:
            now, twin = time.monotonic(), self.twin
            # A simulation that cannot keep up runs slow, rather than building a backlog.
            self._epoch = max(self._epoch, now - (twin.time - twin.epoch) - _MAX_BEHIND_S)
            self._play_to(now - self._epoch, deadline=now + WORK_SLICE_S)
        return []

    def pass_time(self, seconds: float) -> float:
        if self.virtual_time:
            # After months of virtual time, adding a nanosecond would not change the float.
            smallest_s = math.ulp(self.played_s) if seconds else 0
            self._play_to(self.played_s + max(seconds, smallest_s))
            return 0
        return max(0, self._epoch + self.played_s + seconds - time.monotonic())

    def faults(self) -> list[Fault]:
        return []

    def acknowledge(self) -> None:
        """A simulation has no observed faults to clear."""

    def abort(self) -> None:
        """Stops the stream until `close`. There is no real pin to drive low."""
        self._aborted = True

    def close(self, keep: bool = False) -> None:
        if not keep:
            self.sent += map(self._sequencer.record, self._sequencer.stop())
            self.sent.append(AllLow(self.link.timing))

    def _begin_stream(self, board: Board) -> None:
        self._sequencer = Sequencer(self.link.timing, wiring_of(board))
        self.played_s, self._epoch = 0.0, time.monotonic()
        self._note_change()
        specs = [chip.pcc for chip in board.channels.values() if chip.pcc]
        self._timers_s = max((max(s.shutdown_s, s.burst_ends_s) for s in specs), default=0)
        self.sent.append(NewStream())

    def _play_to(self, seconds: float, deadline: float = math.inf) -> None:
        sequencer = self._sequencer
        while sequencer.now < seconds and time.monotonic() < deadline and not self._aborted:
            self.sent.append(self._skip(seconds) or self._next_chunk())
        self.played_s = max(self.played_s, min(seconds, sequencer.now))

    def _skip(self, until_s: float) -> ChunkInfo | None:
        if not self._may_skip(self._sequencer.now, _CHIPS_SETTLE_S):
            return None
        return self._sequencer.skip(until_s, self._cycle.length_ns)

    def _next_chunk(self) -> ChunkInfo:
        chunk = self._sequencer.next_chunk()
        record = self._sequencer.record(chunk)
        if record.moves or record.milestones:
            self._note_change()
        self._cycle.add(chunk)
        return record

    def _note_change(self) -> None:
        self._changed_s, self._cycle = self._sequencer.now, Cycle(self._sequencer.now)

    def _may_skip(self, at_s: float, settle_s: float) -> bool:
        """Whether time may be skipped from `at_s`, if a change needs `settle_s` to take effect."""
        twin, settle_s = self.twin, settle_s + self._timers_s
        if not self.virtual_time or twin.record or at_s - self._changed_s < settle_s:
            return False
        return all(twin.epoch + at_s - m.injected_at >= settle_s for m in twin.models.values())

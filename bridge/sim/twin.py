"""A whole board in software: chunks in, the chips' states out.

Behind a real adapter it executes the very bytes that the adapter was sent, which is where predicted
states and commanded waveforms come from. In the simulator it is the board.
"""

import math
import time
from bisect import insort
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from bridge.faults import Source
from bridge.link import wiring_of
from bridge.mpsse.commands import Timing, delay, set_pins
from bridge.mpsse.orders import Mark, Move
from bridge.mpsse.sequencer import ChunkInfo
from bridge.sim.engine import ChunkEffect, Edge, execute
from bridge.sim.models import MODELS
from bridge.sim.models.base import ChipModel
from protocol.board.board_file import Board

_HISTORY_CHUNKS = 64
_MODEL_STEP_S = 35e-3
"""With a chunk on top, still less than the R1214Z's standby time."""
_REST_S = 4.5e-3
_EARLY_S = 1e-6
"""An edge may be this much before its move."""


class Twin:
    def __init__(self, board: Board, source: Source, timing: Timing) -> None:
        self.time = self.epoch = 0.0
        """The epoch is its time at the start of the stream."""
        self.last_move_at = 0.0
        self.marks: deque[Mark] = deque()
        self.history: deque[tuple[float, ChunkEffect]] = deque(maxlen=_HISTORY_CHUNKS)
        """The latest chunks, each with the time at which it starts."""
        self.bursts: dict[str, list[tuple[float, ChunkEffect]]] = {}
        """For each pulse-count channel, the history around its last burst."""
        self.record: Callable[[ChunkEffect], None] | None = None
        self._source, self._timing, self._wiring = source, timing, wiring_of(board)
        self._queued: deque[ChunkInfo] = deque()
        self._moves: list[Move] = []
        self._levels = 0
        self._modelled_at = self._chunk_ends = 0.0
        self.refit(board)
        self._insert(delay(timing, _REST_S * 1e9)[0])  # so that a capture starts at rest

    def refit(self, board: Board) -> None:
        """Fits new chips, once every output is low."""
        self.drain()
        if wiring_of(board) != self._wiring:
            self._wiring = wiring_of(board)
            self.history.clear()
            self.history.append((self.time, execute(self._timing, 0, 0, ())))
        self.models: dict[str, ChipModel[Any]] = {
            name: MODELS[chip.family](chip, self._source) for name, chip in board.channels.items()
        }
        self._roles = {pin: (self.models[chip.name], role) for chip, role, pin in board.outputs}
        self._pwm_pins = sum(1 << c.pins[c.signal] for c in board.channels.values() if c.pwm)
        self.bursts.clear()

    def begin_stream(self) -> None:
        """The times of the records to come count from here."""
        self.drain()
        self.epoch = self.time
        self._moves.clear()

    def restart(self, timing: Timing) -> None:
        """Follows an adapter that has just been opened, and so has every output low."""
        self._timing = timing
        self.stop()

    def stop(self) -> None:
        """Follows the stream to its end, which leaves every output low."""
        self.drain()
        if self._levels:
            outputs = self._wiring.outputs
            self._insert(b"".join(set_pins(bank, 0, outputs) for bank in self._wiring.banks))
        self.update_models()

    def queue(self, record: ChunkInfo) -> None:
        self._queued.append(record)
        self.marks += record.marks

    def advance(self, to: float, deadline: float = math.inf) -> bool:
        """Returns whether it got there, before its chunks or the host's time ran out."""
        while self.time < to - 1e-10:
            if self.time >= self._chunk_ends:
                if not self._queued or time.monotonic() > deadline:
                    return False
                self._open(self._queued.popleft())
            while self._moves and self._moves[0].at <= self.time:
                self._note_move(self._moves.pop(0))
            self._play(min(to, self._chunk_ends, self._moves[0].at if self._moves else to))
            if self.time - self._modelled_at >= _MODEL_STEP_S:
                self.update_models()
        return time.monotonic() <= deadline

    def update_models(self) -> None:
        self._modelled_at = self.time
        for model in self.models.values():
            model.advance(self.time)

    def drain(self) -> None:
        self.advance(self.epoch + self._queued[-1].ends if self._queued else self._chunk_ends)

    def _insert(self, data: bytes) -> None:
        """Executes bytes that are no part of the stream."""
        pieces = ((data, 1),)
        length = execute(self._timing, self._pwm_pins, self._levels, pieces).length
        self._queued.append(ChunkInfo(pieces, self.time + length - self.epoch))
        self.drain()

    def _open(self, record: ChunkInfo) -> None:
        ends = self.epoch + record.ends
        # A stretch that the streamer could not keep for a suspended app has no bytes.
        pieces = record.pieces or ((delay(self._timing, (ends - self.time) * 1e9)[0], 1),)
        trace = execute(self._timing, self._pwm_pins, self._levels, pieces)
        self.history.append((self.time, trace))
        self._levels, self._chunk_ends = trace.levels, ends
        for move in record.moves:
            at = self.epoch + move.at - _EARLY_S
            # A later step may take back one that was still waiting for the end of a period.
            self._moves = [m for m in self._moves if m.step.pin != move.step.pin or m.at < at]
            insort(self._moves, Move(at, move.step), key=lambda each: each.at)
        if self.record:
            self.record(trace)

    def _note_move(self, move: Move) -> None:
        self.last_move_at = self.time
        if self._pwm_pins >> move.step.pin & 1:
            self._roles[move.step.pin][0].told(self.time, move.step)

    def _play(self, until: float) -> None:
        """Tells the models of the present chunk's edges, over a stretch in which no step comes."""
        start, trace = self.history[-1]
        edges: Iterable[Edge] = trace.outline
        if self.time > start or until < self._chunk_ends:
            to = until - start if until < self._chunk_ends else math.inf
            edges = trace.between(self.time - start, to)
        for at, pin, level, skipped, skipped_high in edges:
            model, role = self._roles[pin]
            model.edge(start + at, role, level, skipped, skipped_high)
            if model.decoder and level and role == model.chip.signal:
                self.bursts[model.chip.name] = [self.history[-2], self.history[-1]]
        self.time = until

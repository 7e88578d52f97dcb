"""A whole board in software: chunks in, the chips' states out.

With a real adapter, the twin executes the same bytes that were sent to the adapter. That gives the
predicted states and the commanded waveforms. In the simulator, the twin takes the board's place.

Only the timeline moves the twin. It also decides when a script's change has happened, and the twin
never compares times to find out. The timeline *withholds* each cue until the steps before that cue
are done. A chip's model stops at the first move of a withheld cue, and gets that move and all later
edges on release. So an `expect` sees nothing of the next step: no supply that goes on ahead of it,
and no early edge.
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
from bridge.mpsse.orders import CueId, Move
from bridge.mpsse.sequencer import ChunkInfo
from bridge.sim.engine import ChunkEffect, Edge, clear_caches, execute
from bridge.sim.models import MODELS
from bridge.sim.models.base import ChipModel
from protocol.board.board_file import Board
from protocol.waveform import Dimming, Drive

_HISTORY_CHUNKS = 64
_MODEL_STEP_S = 35e-3
"""How often the models are updated. This plus one chunk is below the R1214Z's standby time."""
_REST_S = 4.5e-3


class Twin:
    def __init__(self, board: Board, source: Source, timing: Timing) -> None:
        self.source = source
        self.time = self.epoch = 0.0
        """`epoch` is the twin's time at the start of the stream."""
        self.last_move_at = 0.0
        self.history: deque[tuple[float, ChunkEffect]] = deque(maxlen=_HISTORY_CHUNKS)
        """The latest chunks, each with the time at which it starts."""
        self.bursts: dict[str, list[tuple[float, ChunkEffect]]] = {}
        """For each pulse-count channel, the history around its last burst."""
        self.record: Callable[[ChunkEffect], None] | None = None
        """Receives the effect of each chunk, with every edge."""
        self.on_move: Callable[[str, float, Dimming], None] = lambda name, at, step: None
        """Receives each step as it reaches a pin of the named channel."""
        self._timing, self._wiring = timing, wiring_of(board)
        self._queued: deque[ChunkInfo] = deque()
        self._moves: list[Move] = []
        self._driven_to: dict[int, bool | None] = {}
        """The level at which each pin's last move left it: None in PWM or after a burst."""
        self._withheld: set[tuple[CueId, str]] = set()
        self._backlogs: dict[str, list[Move | Edge]] = {}
        """For each model that has stopped at a withheld move: that move, and all events since."""
        self._levels = 0
        self._models_updated_at = self._chunk_ends = 0.0
        self.refit(board)
        self._insert(delay(timing, _REST_S * 1e9)[0])  # so that a capture starts at rest

    def refit(self, board: Board) -> None:
        """Makes new models for a board. Every output must be low."""
        self.drain()
        if wiring_of(board) != self._wiring:
            self._wiring = wiring_of(board)
            self.history.clear()
            self.history.append((self.time, execute(self._timing, 0, 0, ())))
        self.models: dict[str, ChipModel[Any]] = {
            name: MODELS[chip.family](chip, self.source) for name, chip in board.channels.items()
        }
        self._roles = {pin: (self.models[chip.name], role) for chip, role, pin in board.outputs}
        self._pwm_pins = sum(1 << c.pins[c.signal] for c in board.channels.values() if c.pwm)
        self.bursts.clear()

    def begin_stream(self) -> None:
        """The times of later chunks count from now."""
        self.drain()
        self.epoch = self.time
        self._driven_to.clear()
        self._moves.clear()

    def all_low(self, timing: Timing) -> None:
        """Follows an adapter that was opened or closed, which drives every output low."""
        self.drain()
        self._timing = timing
        if self._levels:
            outputs = self._wiring.outputs
            self._insert(b"".join(set_pins(bank, 0, outputs) for bank in self._wiring.banks))
        self._driven_to.clear()
        for pin, (model, _) in self._roles.items():
            self.on_move(model.chip.name, self.time, Drive(pin, False))
        self.update_models()

    def queue(self, record: ChunkInfo) -> None:
        self._queued.append(record)

    def advance(self, to: float, deadline: float = math.inf) -> bool:
        """Moves to time `to`. Returns False if the chunks ran out or the `deadline` passed."""
        while self.time < to - 1e-10:
            if self.time >= self._chunk_ends:
                if not self._queued or time.monotonic() > deadline:
                    return False
                self._open(self._queued.popleft())
            while self._moves and self._moves[0].at <= self.time:
                self._begin_move(self._moves[0])
            self._play(min(to, self._chunk_ends, self._moves[0].at if self._moves else to))
            if self.time - self._models_updated_at >= _MODEL_STEP_S:
                self.update_models()
        return time.monotonic() <= deadline

    def withhold(self, cue: CueId, channels: Iterable[str]) -> None:
        self._withheld.update((cue, name) for name in channels)

    def release(self, cue: CueId, channels: Iterable[str]) -> None:
        for name in channels:
            self._withheld.discard((cue, name))
            for event in self._backlogs.pop(name, ()):
                self._tell_model(event)

    def release_all(self) -> None:
        for cue, name in list(self._withheld):
            self.release(cue, [name])

    def time_of(self, name: str) -> float:
        """How far a channel's model has come: the twin's time, unless a move is withheld."""
        return self._backlogs[name][0][0] if name in self._backlogs else self.time

    def update_models(self) -> None:
        self._models_updated_at = self.time
        for name, model in self.models.items():
            model.advance(self.time_of(name))

    def drain(self) -> None:
        """Executes every queued chunk, and withholds nothing."""
        self.release_all()
        self.advance(self.epoch + self._queued[-1].ends if self._queued else self._chunk_ends)

    def _insert(self, data: bytes) -> None:
        """Executes bytes that are not part of the stream."""
        pieces = ((data, 1),)
        length = execute(self._timing, self._pwm_pins, self._levels, pieces).length
        self._queued.append(ChunkInfo(pieces, self.time + length - self.epoch))
        self.drain()

    def _open(self, record: ChunkInfo) -> None:
        ends = self.epoch + record.ends
        if record.timing:
            self._timing = record.timing
            clear_caches()
        if record.cycle_s:
            return self._skip(ends, record.cycle_s)
        # While the app is suspended, the streamer may drop a chunk's bytes and keep only its time.
        pieces = record.pieces or ((delay(self._timing, (ends - self.time) * 1e9)[0], 1),)
        effect = execute(self._timing, self._pwm_pins, self._levels, pieces)
        self.history.append((self.time, effect))
        self._levels, self._chunk_ends = effect.levels, ends
        for move in record.moves:
            at = self.epoch + move.at
            # A later step may take back one that was still waiting for the end of a period.
            self._moves = [m for m in self._moves if m.step.pin != move.step.pin or m.at < at]
            insort(self._moves, move._replace(at=at), key=lambda each: each.at)
        if self.record:
            self.record(effect)

    def _skip(self, ends: float, cycle_s: float) -> None:
        """After whole cycles, the models and the history are as before, only later."""
        skipped_s, self._chunk_ends = ends - self.time, ends
        for model in self.models.values():
            if model.pwm_decoder and not model.is_constant:
                model.pwm_decoder.skip(skipped_s)
        began = self.time - cycle_s
        cycle = [(at, e) for at, e in self.history if e.length and at + e.length / 2 > began]
        repeats = min(round(skipped_s / cycle_s), math.ceil(_HISTORY_CHUNKS / len(cycle)))
        for earlier in reversed(range(repeats)):
            self.history += [(at + skipped_s - earlier * cycle_s, effect) for at, effect in cycle]
        self.history.append((ends, execute(self._timing, 0, self._levels, ())))  # no edge to play

    def _begin_move(self, move: Move, at: float | None = None) -> None:
        self._moves.remove(move)
        self.last_move_at = self.time if at is None else at
        self._driven_to[move.step.pin] = move.step.level if isinstance(move.step, Drive) else None
        self.on_move(self._roles[move.step.pin][0].chip.name, self.last_move_at, move.step)
        self._tell_model(move._replace(at=self.last_move_at))

    def _tell_model(self, event: Move | Edge) -> None:
        pin = event.step.pin if isinstance(event, Move) else event[1]
        model, role = self._roles[pin]
        name = model.chip.name
        if name in self._backlogs:
            self._backlogs[name].append(event)
        elif not isinstance(event, Move):
            at, _, level, skipped, skipped_high = event
            model.edge(at, role, level, skipped, skipped_high)
        elif (event.cue, name) in self._withheld:
            self._backlogs[name] = [event]
        elif self._pwm_pins >> pin & 1:
            model.note_step(event.at, event.step)

    def _play(self, until: float) -> None:
        """Gives the models the present chunk's edges up to a time. No step may come before it."""
        start, effect = self.history[-1]
        edges: Iterable[Edge] = effect.outline
        if self.time > start or until < self._chunk_ends:
            to = until - start if until < self._chunk_ends else math.inf
            edges = effect.between(self.time - start, to)
        for at, pin, level, skipped, skipped_high in edges:
            if self._moves and self._driven_to.get(pin, False) == (not level):
                # Only its next move takes a pin off a steady level. The compiler may have put the
                # edge a little early, to make room for another pin's edge.
                for move in [move for move in self._moves if move.step.pin == pin][:1]:
                    self._begin_move(move, start + at)
            self._tell_model((start + at, pin, level, skipped, skipped_high))
            model, role = self._roles[pin]
            if model.decoder and level and role == model.chip.signal:
                self.bursts[model.chip.name] = [self.history[-2], self.history[-1]]
        self.time = until

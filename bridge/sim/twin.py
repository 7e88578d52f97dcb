"""A whole board in software: programs in, the chips' states out.

On its own it is the simulator. Behind a real adapter it replays the very bytes that the adapter
was sent, which is where predicted states and commanded waveforms come from.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

from bridge.faults import Source
from bridge.link import wiring_of
from bridge.mpsse.commands import Timing, set_pins
from bridge.mpsse.emitter import Piece
from bridge.mpsse.sequencer import Sequencer
from bridge.sim.engine import Trace, execute
from bridge.sim.models import MODELS
from bridge.sim.models.base import Model
from protocol.board import Board
from protocol.waveform import Program

_HISTORY_CHUNKS = 64
_MODEL_STEP_S = 20e-3


class Twin:
    def __init__(self, board: Board, source: Source, timing: Timing) -> None:
        self.sequencer = Sequencer(timing, wiring_of(board))
        self.time = 0.0
        self.history: deque[tuple[float, Trace]] = deque(maxlen=_HISTORY_CHUNKS)
        """The latest chunks, each with the time at which it starts."""
        self.bursts: dict[str, list[tuple[float, Trace]]] = {}
        """For each pulse-count channel, the history around its last burst."""
        self.record: Callable[[Trace], None] | None = None
        self._levels = 0
        self._modelled_at = 0.0
        self._source = source
        self.refit(board)
        self.step()  # so that there is always some history, and a capture starts at rest

    def refit(self, board: Board) -> None:
        """Fits new chips, while every output is low."""
        if wiring_of(board) != self.sequencer.wiring:
            self.sequencer = Sequencer(self.sequencer.timing, wiring_of(board))
            self.history.clear()
            self.history.append((self.time, execute(self.sequencer.timing, 0, 0, ())))
        self.models: dict[str, Model[Any]] = {
            name: MODELS[chip.family](chip, self._source) for name, chip in board.channels.items()
        }
        self._roles = {pin: (self.models[chip.name], role) for chip, role, pin in board.outputs}
        self._pwm_pins = sum(1 << c.pins[c.signal] for c in board.channels.values() if c.pwm)
        self.bursts.clear()

    def play(self, channel: str, program: Program) -> None:
        self.sequencer.play(channel, program)
        self.models[channel].volts = program.volts

    def step(self) -> None:
        self._execute(self.sequencer.next_chunk().pieces)
        if self.time - self._modelled_at >= _MODEL_STEP_S:
            self.update_models()

    def update_models(self) -> None:
        self._modelled_at = self.time
        for model in self.models.values():
            model.advance(self.time)

    def stop(self) -> None:
        for chunk in self.sequencer.stop():
            self._execute(chunk.pieces)
        self.update_models()

    def restart(self, timing: Timing) -> None:
        """Follows an adapter that has just been opened, and so has every output low."""
        wiring = self.sequencer.wiring
        self.sequencer = Sequencer(timing, wiring)
        self._execute(tuple(Piece(set_pins(bank, 0, wiring.outputs)) for bank in wiring.banks))

    def _execute(self, pieces: tuple[Piece, ...]) -> None:
        start, bursting = self.time, set()
        trace = execute(self.sequencer.timing, self._pwm_pins, self._levels, pieces)
        for time, pin, level, skipped, skipped_high in trace.outline:
            model, role = self._roles[pin]
            model.edge(start + time, role, level, skipped, skipped_high)
            if model.decoder and level and role == model.chip.signal:
                bursting.add(model.chip.name)
        self.time, self._levels = start + trace.length, trace.levels
        self.history.append((start, trace))
        for name in bursting:
            self.bursts[name] = list(self.history)[-2:]
        if self.record:
            self.record(trace)

"""Writes edges as bytes, keeping count of the time that the adapter will have taken."""

from typing import NamedTuple

from bridge.mpsse.commands import READ_PINS, SEND_NOW, Timing, Wiring, idles, set_pins

_SETTLE_NS = 1000
"""A pin is trusted to read back its level this long after an edge."""
_PATIENCE = 4
"""For how many edges blocks are postponed, to find a gap with room for a read-back."""

Piece = tuple["bytes | tuple[Piece, ...]", int]
"""Bytes or other pieces, and how many times in a row they are sent. The simulator executes each
only once. A plain tuple, since that is many times quicker to send to another process."""


def join(pieces: tuple[Piece, ...]) -> bytes:
    return b"".join([(part if isinstance(part, bytes) else join(part)) * n for part, n in pieces])


class Probe(NamedTuple):
    """A read-back, which the adapter answers with one byte."""

    at_ns: float
    bank: int
    levels: int
    settled: int
    """The pins whose answer can be trusted."""


class Emitter:
    """Read-backs take the place of part of an idle, so they move no edge.

    The emitter adds a read-back whenever a pin is at a level that this chunk has not read yet.
    """

    def __init__(self, timing: Timing, wiring: Wiring, levels: int, moving: int | None) -> None:
        """`moving` is a mask of the pins that will change, or None for no read-backs."""
        self.timing, self.wiring, self.levels = timing, wiring, levels
        self.now = 0.0
        """When the next command starts."""
        self.probes: list[Probe] = []
        self.read_back_idles: dict[int, float] = {}
        """For each piece that is an idle with read-backs in it: its index, and its length."""
        self._outputs, self._idle = wiring.outputs, idles(timing)
        self._pieces: list[Piece] = []
        self._data = bytearray()
        self._unsent = self._is_probing = moving is not None
        self._unseen_high = self._unseen_low = self._misses = 0
        if moving is not None:
            self._unseen_high = levels | moving
            self._unseen_low = (wiring.outputs | wiring.inputs) & ~levels | moving
        self._changed, self._changed_at = wiring.outputs, 0.0

    @property
    def pieces(self) -> tuple[Piece, ...]:
        return (*self._pieces, (bytes(self._data), 1)) if self._data else tuple(self._pieces)

    @property
    def data(self) -> bytes:
        return join(self.pieces)

    def wants_to_see(self, pins: int) -> bool:
        """Whether a read-back is still needed: now, or while these pins are high."""
        is_wanted = self._unsent or self._unseen or self._unseen_high & pins
        return bool(is_wanted) and self._misses < _PATIENCE

    def toggle(self, at_ns: float, pins: int) -> float:
        """Inverts some pins of one bank as near to a time as it can, and returns when it did."""
        if self._is_probing:
            self.wait(at_ns)
            if self.now - self._changed_at >= _SETTLE_NS:
                self._changed = 0
            self._changed, self._changed_at = self._changed | pins, self.now
            data, began = b"", self.now
        else:  # nearly every edge comes this way, so it is kept short
            data, takes_ns = self._idle(round(at_ns - self.now))
            began = self.now + takes_ns
        bank = pins > 0xFF
        self.levels ^= pins
        self._data += data + set_pins(bank, self.levels, self._outputs)
        self.now = began + self.timing.set_ns[bank]
        return began

    def wait(self, until_ns: float) -> None:
        if self._is_probing and (self._unsent or self._unseen):
            self._probe(until_ns)
        else:
            self._delay(until_ns)

    def insert(self, piece: Piece, takes_ns: float) -> None:
        """Adds bytes that leave the pins as they found them."""
        self._end_piece()
        self._pieces.append(piece)
        self.now += takes_ns

    def _end_piece(self) -> None:
        if self._data:
            self._pieces.append((bytes(self._data), 1))
            self._data.clear()

    @property
    def _unseen(self) -> int:
        """The pins that a read-back now would learn something about."""
        return self.levels & self._unseen_high | ~self.levels & self._unseen_low

    def _delay(self, until_ns: float) -> None:
        data, takes_ns = self._idle(round(until_ns - self.now))
        self._data += data
        self.now += takes_ns

    def _probe(self, until_ns: float) -> None:
        """Waits, reading at the end of the wait, where the pins have had longest to settle."""
        timing, opcodes = self.timing, self._wanted_opcodes()
        spare_ns = until_ns - self.now - (timing.room_ns - timing.set_ns[0])
        while opcodes and sum(map(timing.answer_ns, opcodes)) > spare_ns:
            opcodes.pop()
        if not opcodes:
            self._delay(until_ns)
            self._misses += 1
            return
        self._end_piece()
        began = self.now
        self._delay(until_ns - sum(map(timing.answer_ns, opcodes)))
        for opcode in opcodes:
            self._data.append(opcode)
            if opcode == SEND_NOW:
                self._unsent = False
            else:
                self._note_read(READ_PINS.index(opcode))
            self.now += timing.answer_ns(opcode)
        self.read_back_idles[len(self._pieces)] = self.now - began
        self._end_piece()
        self._misses = 0
        self._is_probing = bool(self._unsent or self._unseen_high or self._unseen_low)

    def _wanted_opcodes(self) -> list[int]:
        """The first answer is sent at once, which tells the host how far the adapter has come."""
        unseen = self._unseen
        opcodes = [READ_PINS[bank] for bank in self.wiring.banks if unseen >> 8 * bank & 0xFF]
        if self._unsent and (self.probes or opcodes):
            opcodes.insert(0 if self.probes else 1, SEND_NOW)
        return opcodes

    def _note_read(self, bank: int) -> None:
        pins = 0xFF << 8 * bank
        settled = pins & ~(self._changed if self.now - self._changed_at < _SETTLE_NS else 0)
        self.probes.append(Probe(self.now, bank, self.levels, settled))
        self._unseen_high &= ~(self.levels & pins)
        self._unseen_low &= ~(~self.levels & pins)

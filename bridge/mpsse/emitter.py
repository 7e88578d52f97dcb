"""Writes edges as bytes, keeping count of the time that the adapter will have taken."""

from typing import NamedTuple

from bridge.mpsse.commands import READ_PINS, SEND_NOW, Timing, Wiring, delay, set_pins

_SETTLE_NS = 1000
"""A pin is trusted to read back its level this long after an edge."""


class Piece(NamedTuple):
    """Bytes that are sent several times running. The simulator executes them only once."""

    data: bytes
    times: int = 1


class Probe(NamedTuple):
    """A read-back, which the adapter answers with one byte."""

    at_ns: float
    bank: int
    levels: int
    settled: int
    """The pins whose answer can be trusted."""


class Emitter:
    """Read-backs take the place of part of a delay, so they move no edge.

    It makes one whenever it would see a pin at a level at which it has not yet seen it.
    """

    def __init__(
        self, timing: Timing, wiring: Wiring, levels: int, moving: int, probing: bool
    ) -> None:
        """`moving` is a mask of the pins that will change."""
        self.timing, self.levels = timing, levels
        self.now = 0.0
        """When the next command starts."""
        self.probes: list[Probe] = []
        self._banks, self._outputs = wiring.banks, wiring.outputs
        self._pieces: list[Piece] = []
        self._data = bytearray()
        self._room_ns = timing.room_ns
        self._unseen_high = (levels | moving) * probing
        self._unseen_low = ((wiring.outputs | wiring.inputs) & ~levels | moving) * probing
        self._unsent = self._is_probing = probing
        self._changed, self._changed_at = wiring.outputs, 0.0

    @property
    def unseen(self) -> int:
        """The pins that a read-back now would learn something about."""
        return self.levels & self._unseen_high | ~self.levels & self._unseen_low

    def toggle(self, at_ns: float, pins: int) -> float:
        """Inverts some pins of one bank as near to a time as it can, and returns when it did."""
        if self._is_probing:
            self.wait(at_ns)
            is_recent = self.now - self._changed_at < _SETTLE_NS
            self._changed, self._changed_at = pins | self._changed * is_recent, self.now
            data, began = b"", self.now
        else:  # nearly every edge comes this way, so it is kept short
            data, takes_ns = delay(self.timing, at_ns - self.now)
            began = self.now + takes_ns
        bank = pins > 0xFF
        self.levels ^= pins
        self._data += data + set_pins(bank, self.levels, self._outputs)
        self.now = began + self.timing.set_ns[bank]
        return began

    def wait(self, until_ns: float) -> None:
        if self._unsent or self.unseen:
            self._probe(until_ns)
        else:
            self._delay(until_ns)

    def repeat(self, piece: Piece, takes_ns: float) -> None:
        """Adds bytes that leave the pins as they found them."""
        self._pieces = [*self.pieces(), piece]
        self._data = bytearray()
        self.now += takes_ns

    def pieces(self) -> list[Piece]:
        return [*self._pieces, Piece(bytes(self._data))] if self._data else self._pieces

    def _delay(self, until_ns: float) -> None:
        data, takes_ns = delay(self.timing, until_ns - self.now)
        self._data += data
        self.now += takes_ns

    def _probe(self, until_ns: float) -> None:
        """Waits, reading at the end of the wait, where the pins have had longest to settle."""
        if until_ns - self.now < self._room_ns:
            self._delay(until_ns)
            return
        reads = [bank for bank in self._banks if self.unseen >> 8 * bank & 0xFF]
        opcodes = [READ_PINS[bank] for bank in reads]
        if self._unsent and (self.probes or reads):
            opcodes.insert(0 if self.probes else 1, SEND_NOW)
        cost_ns = self.timing.set_ns[0]
        spare_ns = until_ns - self.now - (self._room_ns - cost_ns)
        opcodes = opcodes[: max(0, int(spare_ns // cost_ns))]
        self._delay(until_ns - len(opcodes) * cost_ns)
        for opcode in opcodes:
            self._data.append(opcode)
            if opcode == SEND_NOW:
                self._unsent = False
            else:
                self._note_read(READ_PINS.index(opcode))
            self.now += cost_ns
        self._is_probing = bool(self._unsent or self._unseen_high or self._unseen_low)

    def _note_read(self, bank: int) -> None:
        pins = 0xFF << 8 * bank
        settled = pins & ~(self._changed if self.now - self._changed_at < _SETTLE_NS else 0)
        self.probes.append(Probe(self.now, bank, self.levels, settled))
        self._unseen_high &= ~(self.levels & pins)
        self._unseen_low &= ~(~self.levels & pins)

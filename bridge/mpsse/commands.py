"""MPSSE opcodes (FTDI's AN_108) and how long they take."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

SET_PINS = (0x80, 0x82)  # by bank: xD0-7, xC0-7
READ_PINS = (0x81, 0x83)
SEND_NOW = 0x87
CLOCK_BITS = 0x8E
CLOCK_BYTES = 0x8F

# Whatever another tool left behind: 60 MHz, two-phase and fixed clocking, no loopback, divisor 0.
CLOCK_SETUP = bytes((0x8A, 0x8D, 0x97, 0x85, 0x86, 0, 0))
PUSH_PULL = bytes((0x9E, 0, 0))  # FT232H only

PACKET_BYTES = 512
"""Of high-speed USB."""
EDGE_BYTES = 8
"""The maximum for one edge: a set-pins command, and both kinds of delay."""
CLOCK_NS = 100 / 3
"""By the datasheet. `Timing.clock_ns` is that of the adapter in hand."""
_MAX_CLOCK_BYTES = 1 << 16


class Timing(NamedTuple):
    """What each command costs, beyond its clocks. FTDI gives only "about 200 ns" for one."""

    set_ns: tuple[float, float] = (200, 200)
    bits_ns: float = 200
    bytes_ns: float = 200
    read_ns: tuple[float, float] = (200, 200)
    send_ns: float = 200
    clock_ns: float = CLOCK_NS

    @property
    def min_pulse_ns(self) -> float:
        return max(self.set_ns)

    @property
    def room_ns(self) -> float:
        """Two edges can be any distance apart, if that distance is at least this."""
        return self.min_pulse_ns + self.bits_ns + self.clock_ns

    @property
    def read_room_ns(self) -> float:
        """Two edges that are this far apart have room for a read-back between them."""
        return self.room_ns + max(*self.read_ns, self.send_ns)

    def answer_ns(self, opcode: int) -> float:
        """The cost of a read-pins command, or of the command that sends its answer."""
        return self.send_ns if opcode == SEND_NOW else self.read_ns[READ_PINS.index(opcode)]

    def scaled(self, pace: float) -> "Timing":
        """The timing of an adapter on which everything takes `pace` times as long."""
        return Timing(
            (self.set_ns[0] * pace, self.set_ns[1] * pace),
            self.bits_ns * pace,
            self.bytes_ns * pace,
            (self.read_ns[0] * pace, self.read_ns[1] * pace),
            self.send_ns * pace,
            self.clock_ns * pace,
        )


class Wiring(NamedTuple):
    """Which pins are which, as masks."""

    outputs: int
    inputs: int = 0
    supplies: int = 0
    """The outputs that switch a chip's supply."""

    @property
    def banks(self) -> tuple[int, ...]:
        return (0, 1) if (self.outputs | self.inputs) >> 8 else (0,)


@lru_cache(maxsize=1024)
def set_pins(bank: int, levels: int, outputs: int) -> bytes:
    return bytes((SET_PINS[bank], levels >> 8 * bank & 0xFF, outputs >> 8 * bank & 0xFF))


def delay(timing: Timing, wanted_ns: float) -> tuple[bytes, float]:
    """The commands that come nearest to a delay, and the time that they really take."""
    overhead_ns = timing.bytes_ns + timing.bits_ns
    clocks = round((wanted_ns - overhead_ns) / timing.clock_ns)
    if clocks <= 8:
        return _short_delay(timing, max(0, round(wanted_ns)))
    if clocks <= 8 * _MAX_CLOCK_BYTES:
        return _bytes_and_bits(clocks), overhead_ns + clocks * timing.clock_ns
    head, head_ns = _clock_bytes(timing, _MAX_CLOCK_BYTES // 2)
    tail, tail_ns = delay(timing, wanted_ns - head_ns)
    return head + tail, head_ns + tail_ns


@lru_cache(maxsize=4)
def idles(timing: Timing) -> Callable[[int], tuple[bytes, float]]:
    """`delay` for whole nanoseconds. PWM asks for the same few again and again."""
    return lru_cache(maxsize=8192)(partial(delay, timing))


def _bytes_and_bits(clocks: int) -> bytes:
    whole, rest = divmod(clocks - 1, 8)
    return bytes((CLOCK_BYTES, (whole - 1) & 0xFF, (whole - 1) >> 8, CLOCK_BITS, rest))


def _short_delay(timing: Timing, wanted_ns: int) -> tuple[bytes, float]:
    """The overheads make some short delays impossible, so every combination is tried."""

    def clocks(overhead_ns: float) -> int:
        return max(1, round((wanted_ns - overhead_ns) / timing.clock_ns))

    pair = min(max(2, clocks(2 * timing.bits_ns)), 16)
    shortest_first: tuple[list[tuple[bytes, float]], ...] = (
        [],
        [_clock_bits(timing, min(8, clocks(timing.bits_ns)))],
        [_clock_bytes(timing, max(1, round(clocks(timing.bytes_ns) / 8)))],
        [_clock_bits(timing, pair // 2), _clock_bits(timing, pair - pair // 2)],
        [_clock_bytes(timing, 1), _clock_bits(timing, 1)],
    )
    options = [(b"".join(c for c, _ in o), sum(ns for _, ns in o)) for o in shortest_first]
    return min(options, key=lambda option: max(abs(option[1] - wanted_ns), timing.clock_ns / 2))


def _clock_bits(timing: Timing, count: int) -> tuple[bytes, float]:
    return bytes((CLOCK_BITS, count - 1)), timing.bits_ns + count * timing.clock_ns


def _clock_bytes(timing: Timing, count: int) -> tuple[bytes, float]:
    return clock_bytes(count), timing.bytes_ns + 8 * count * timing.clock_ns


def clock_bytes(count: int) -> bytes:
    """The command that idles for `count` times eight clocks."""
    return bytes((CLOCK_BYTES,)) + (count - 1).to_bytes(2, "little")

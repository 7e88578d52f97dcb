"""Cuts a chunk into USB transfers, so that no packet ends inside a low pulse of a wrapping chip.

A packet arrives whole, but the link may pause after any packet, and the pins then hold their level.
A chip that wraps may stay high for any time, while a long low would clear its count. So where a
full packet would end in a low pulse, the transfer ends before that pulse instead.
"""

from collections.abc import Iterator
from typing import NamedTuple

from bridge.mpsse.commands import CLOCK_BITS, CLOCK_BYTES, PACKET_BYTES, SET_PINS
from bridge.mpsse.voices import Pins, Shot

_COMMAND_BYTES = {CLOCK_BITS: 2, CLOCK_BYTES: 3} | dict.fromkeys(SET_PINS, 3)


class Cuts(NamedTuple):
    offsets: tuple[int, ...] = ()
    """Where a new transfer must begin."""
    is_safe: bool = True
    """False if one low pulse is too long for a packet, so that a gap could still stretch it."""
    ends_in_pulse: bool = False


def cut_between_pulses(data: bytes, pins: Pins, wrapping: set[int]) -> Cuts:
    """`pins` is the state from which `data` was compiled. `wrapping` has the chips' pins."""
    offsets, is_safe, packet_end = [], True, PACKET_BYTES
    for start, end in _low_pulses(data, pins, wrapping):
        while packet_end <= start:
            packet_end += PACKET_BYTES
        if end > packet_end and start > packet_end - PACKET_BYTES:
            offsets.append(start)
            packet_end = start + PACKET_BYTES
        is_safe &= end <= packet_end
        if end > len(data):
            return Cuts(ends_in_pulse=True)
    return Cuts(tuple(offsets), is_safe)


def _low_pulses(data: bytes, pins: Pins, wrapping: set[int]) -> Iterator[tuple[int, int]]:
    """The bytes from each fall to the end of its rise. Pulses that overlap count as one."""
    edges_left = {  # for each edge, from the last: whether its burst goes on after it
        voice.pin: [
            is_followed
            for shot in reversed(voice.figures)
            if isinstance(shot, Shot)
            for is_followed in (False, *[True] * len(shot.gaps))
        ]
        for voice in pins.voices
        if voice.pin in wrapping
    }
    levels, offset, start = pins.levels, 0, 0
    in_pulse: set[int] = set()
    while offset < len(data) and any(edges_left.values()):
        opcode = data[offset]
        if opcode in SET_PINS:
            shift, was_in_pulse = 8 * SET_PINS.index(opcode), bool(in_pulse)
            changed = (levels ^ data[offset + 1] << shift) & 0xFF << shift
            levels ^= changed
            for pin in (pin for pin in edges_left if changed >> pin & 1):
                in_pulse.discard(pin)
                if edges_left[pin].pop() and not levels >> pin & 1:
                    in_pulse.add(pin)
            if not was_in_pulse:
                start = offset
            elif not in_pulse:
                yield start, offset + _COMMAND_BYTES[opcode]
        offset += _COMMAND_BYTES.get(opcode, 1)
    if in_pulse:
        yield start, len(data) + 1

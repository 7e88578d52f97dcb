"""Merges the voices' edges into one run of commands.

An edge takes a whole command, and an idle has a minimum length, so two edges cannot be just any
distance apart. A faster voice's edge keeps its time. A slower one that is due

    room or more before it      gets a command of its own, on time
    a command before it         goes straight before it, if an idle can fill the time until then
    about the same time         joins its command, if they are in the same bank
    any later                   waits for its next turn
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.emitter import Emitter
from bridge.mpsse.voices import Train, Voice, VoiceCursor

_MIN_BLOCK_PERIODS, _MAX_BLOCK_PERIODS = 3, 64


def weave(emitter: Emitter, voices: Sequence[Voice], end: float) -> tuple[Voice, ...]:
    """Makes the edges before `end`. Returns the rest, with their times unchanged."""
    cursors = [
        VoiceCursor(voice, emitter.timing, is_carrier=voice is voices[0]) for voice in voices
    ]
    if cursors:
        _merge(emitter, cursors[0], cursors[1:], end)
    emitter.wait(end)
    return tuple(voice for cursor in cursors if (voice := cursor.rest()).figures)


def _merge(
    emitter: Emitter, carrier: VoiceCursor, others: Sequence[VoiceCursor], end: float
) -> None:
    """Each turn makes one command. This is the loop that a profile shows, so it calls little."""
    room, minimum = emitter.timing.room_ns, emitter.timing.min_pulse_ns
    idle, clock = room - minimum, emitter.timing.clock_ns  # the shortest idle
    last_call = end - emitter.timing.set_ns[carrier.mask > 0xFF] + 1
    while True:
        # The end stands in for the carrier once that is done, so the others give way to it too.
        lead, due = (carrier, carrier.at) if carrier.at <= last_call else (None, end)
        now, next_other = emitter.now, math.inf
        for cursor in others:
            at = cursor.at
            if at < now + idle:
                at = now if at < now + idle / 2 else now + idle
            if at + room <= due:
                lead, due = cursor, at
            elif at + minimum <= due and lead and not clock < due - minimum - now < idle:
                lead, due = cursor, due - minimum
            if at < next_other:
                next_other = at
        if lead is None:
            return
        if next_other <= due + minimum / 2:
            _fire_together(emitter, lead, others, due)
        elif carrier.in_pulse or not _send_blocks(emitter, carrier, min(next_other - room, end)):
            lead.fired(emitter.toggle(due, lead.mask))


def _fire_together(
    emitter: Emitter, lead: VoiceCursor, others: Sequence[VoiceCursor], due: float
) -> None:
    """Edges of the same bank that are due about now, or overdue, share the lead's command."""
    group, mask, near = [lead], lead.mask, due + emitter.timing.set_ns[0] / 2
    for cursor in others:
        if cursor.at <= near and cursor is not lead and (cursor.mask > 0xFF) == (mask > 0xFF):
            group.append(cursor)
            mask |= cursor.mask
    actual = emitter.toggle(due, mask)
    for cursor in group:
        cursor.fired(actual)


def _send_blocks(emitter: Emitter, carrier: VoiceCursor, until: float) -> bool:
    """Fills the carrier's whole periods up to a time, if there are enough of them."""
    if (train := carrier.train) is None:
        return False
    periods = int((min(until, train.until) + 1 - carrier.at) / train.period)
    if periods < _MIN_BLOCK_PERIODS or emitter.wants_to_see(carrier.mask):
        return False
    emitter.wait(carrier.at)
    pattern = Train(0, train.period, train.width, train.dither)
    setting = emitter.timing, emitter.wiring, emitter.levels, carrier.mask, pattern
    whole, rest = divmod(periods, _MAX_BLOCK_PERIODS)
    owed = 0.0
    if whole:
        # A whole block's rounding is too small to matter, but repaid at once it would be a jolt.
        block = make_block(*setting, _MAX_BLOCK_PERIODS)
        emitter.insert((block.data, whole), whole * _MAX_BLOCK_PERIODS * train.period)
    if rest:
        block = make_block(*setting, rest)
        emitter.insert((block.data, 1), block.length_ns)
        owed = block.owed_ns
    carrier.skip(periods, owed)
    return True


class _Block(NamedTuple):
    data: bytes
    length_ns: float
    owed_ns: float


@lru_cache(maxsize=2048)  # enough for a fade of a few seconds, which a loop then reuses
def make_block(
    timing: Timing, wiring: Wiring, levels: int, mask: int, train: Train, periods: int
) -> _Block:
    cursor = VoiceCursor(Voice(mask.bit_length() - 1, (train,)), timing, is_carrier=True)
    emitter = Emitter(timing, wiring, levels, moving=None)
    for _ in range(2 * periods):
        cursor.fired(emitter.toggle(cursor.at, mask))
    emitter.wait(periods * train.period)
    return _Block(emitter.data, emitter.now, cursor.owed)

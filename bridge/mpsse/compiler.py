"""Makes one chunk. It depends on nothing but its arguments, so it can be cached."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import count

from bridge.mpsse.commands import Timing, Wiring, delay
from bridge.mpsse.emitter import Emitter, Piece, Probe, join
from bridge.mpsse.voices import Pins, Train, Voice
from bridge.mpsse.weave import weave

BARS_NS = 5.005e6
"""A chunk of bars lasts 5 ms at most, plus a little for a frequency just under a round one."""
DENSE_PERIOD_NS = 40e3
"""A second voice as fast as this leaves no room for blocks, and too many phases to cache."""
_MIN_BAR_NS = 0.4e6
"""In a shorter bar, the rounding to a clock would show in the frequency."""
_BAR_SLIP = 2e-4
"""How far a slower voice's frequency may be off within a bar, its rounding included.
The frequency that is asked for lies at least this far inside a chip's range."""
_PHASE_GRID_NS, _PHASE_STEPS = 1000, 200


@dataclass(frozen=True)
class Chunk:
    """One write to USB. The adapter may safely stall before or after it."""

    pieces: tuple[Piece, ...]
    length_ns: float
    probes: tuple[Probe, ...]
    after: Pins
    cuts: tuple[int, ...] = ()
    """The offsets in `data` at which a new USB packet must begin."""

    @property
    def data(self) -> bytes:
        return join(self.pieces)

    @property
    def ends_in_pwm(self) -> bool:
        return any(isinstance(f, Train) for voice in self.after.voices for f in voice.figures)


@lru_cache(maxsize=512)
def compile_whole(timing: Timing, wiring: Wiring, pins: Pins, end: float) -> Chunk:
    emitter, rest = _woven(timing, wiring, pins, end)
    voices = [voice.earlier(end) for voice in rest]
    after = Pins(emitter.levels, (*voices[:1], *map(_on_grid, voices[1:])))
    return Chunk(emitter.pieces, end, tuple(emitter.probes), after)


@lru_cache(maxsize=16)
def compile_bars(timing: Timing, wiring: Wiring, pins: Pins) -> Chunk | None:
    """Weaves a bar in which every voice has whole periods, and repeats it. None if there is none.

    The next chunk starts from the true phases, so the little that a bar slips does not add up.
    """
    trains = [
        train for voice in pins.voices if len(voice.figures) <= 2 and (train := voice.running)
    ]
    if not trains or len(trains) < len(pins.voices):
        return None
    if any(len(v.figures) > 1 and v.shortest_period > DENSE_PERIOD_NS for v in pins.voices):
        return None  # each bar, and so the chunk, would end in the middle of a long pulse
    if (bar := _bar_length(tuple(train.period for train in trains), timing.clock_ns)) is None:
        return None
    emitter, rest = _woven(timing, wiring, pins, bar)
    pairs = list(zip(pins.voices, (voice.earlier(bar) for voice in rest), strict=True))
    if emitter.levels != pins.levels or not all(_comes_round(*pair, bar, timing) for pair in pairs):
        return None
    times = int((BARS_NS + 1) // bar)
    after = Pins(pins.levels, tuple(_after_bars(*pair, bar, times) for pair in pairs))
    return Chunk(_repeated(emitter, times), bar * times, tuple(emitter.probes), after)


def _woven(
    timing: Timing, wiring: Wiring, pins: Pins, end: float
) -> tuple[Emitter, tuple[Voice, ...]]:
    moving = sum(1 << voice.pin for voice in pins.voices)
    emitter = Emitter(timing, wiring, pins.levels, moving)
    return emitter, weave(emitter, pins.voices, end)


def _on_grid(voice: Voice) -> Voice:
    """Snaps a slower voice's phase, so that chunks of unrelated frequencies repeat and are cached.

    That costs at most 0.012 % of its frequency.
    """
    if (train := voice.running) is None or len(voice.figures) > 2:
        return voice
    grid = min(_PHASE_GRID_NS, round(train.period / _PHASE_STEPS))
    return Voice(voice.pin, (*voice.figures[:-1], train._replace(at=round(train.at / grid) * grid)))


@lru_cache(maxsize=64)
def _bar_length(periods: tuple[float, ...], clock_ns: float) -> float | None:
    """The shortest run of the first voice's periods that is nearly whole periods of the others."""
    for slow_periods in count(1):
        bar = round(slow_periods * max(periods) / periods[0]) * periods[0]
        if bar > BARS_NS / 2:
            break
        slips = (abs(bar - round(bar / period) * period) for period in periods)
        if bar >= _MIN_BAR_NS and max(slips) + clock_ns <= _BAR_SLIP * bar:
            return bar
    return None


def _comes_round(before: Voice, after: Voice, bar: float, timing: Timing) -> bool:
    """Whether a bar leaves a voice as it found it, so that the same bytes can follow."""
    slack = _BAR_SLIP * bar + timing.room_ns
    return len(before.figures) == len(after.figures) and all(
        type(first) is type(second) and abs(first.at - second.at) <= slack
        for first, second in zip(before.figures, after.figures, strict=True)
    )


def _after_bars(before: Voice, after_one: Voice, bar: float, times: int) -> Voice:
    assert before.running is not None
    period = before.running.period
    slip = bar - round(bar / period) * period
    return after_one.earlier(slip * (times - 1))


def _repeated(emitter: Emitter, times: int) -> tuple[Piece, ...]:
    """Only the first bar reads back: answers from all would fill the adapter's FIFO in a stall."""
    pieces, split = emitter.pieces, max(emitter.read_back_idles, default=-1) + 1
    plain, owed_ns = list(pieces[:split]), 0.0
    for index, wanted_ns in emitter.read_back_idles.items():
        idle, takes_ns = delay(emitter.timing, wanted_ns + owed_ns)
        plain[index], owed_ns = (idle, 1), owed_ns + wanted_ns - takes_ns
    remainder: Piece = (pieces[split:], 1)
    later_bar = ((join(tuple(plain)), 1), remainder)
    return (join(pieces[:split]), 1), remainder, (later_bar, times - 1)

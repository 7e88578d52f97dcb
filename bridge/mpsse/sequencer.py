"""Plays each channel's program onto the one timeline.

Steps begin only where a chunk does. So a burst is never split between two transfers, and a hold
can only come out longer than asked. The output depends on nothing but the calls made, which lets
a second sequencer reproduce what an adapter was sent.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.compiler import Chunk, Pins, compile_chunk
from bridge.mpsse.sources import Phase, Shot
from protocol.waveform import Burst, Dimming, Drive, Program, Pwm, Step, Wait


@dataclass
class _Lane:
    reset: deque[Step] = field(default_factory=deque)
    steps: deque[Step] = field(default_factory=deque)
    held_until: float = 0
    """Protects the chip, so it outlasts the program that set it."""
    paused_until: float | None = None


class Cue(NamedTuple):
    """A channel's new program."""

    channel: str
    program: Program


Order = Cue
"""All that can be asked of a sequencer, wherever it runs."""


class Position(NamedTuple):
    """How far the waveform has come, in seconds."""

    now: float = 0
    last_step_at: float = 0
    idle: bool = True
    """Whether every program has taken its last step."""


class Sequencer:
    def __init__(self, timing: Timing, wiring: Wiring) -> None:
        self.timing, self.wiring = timing, wiring
        self.now = self.last_step_at = 0.0
        self.idle = True
        self._pins = Pins()
        self._lanes: dict[str, _Lane] = {}

    @property
    def position(self) -> Position:
        return Position(self.now, self.last_step_at, self.idle)

    def play(self, channel: str, program: Program) -> None:
        lane = self._lanes.setdefault(channel, _Lane())
        lane.reset = deque(program.reset) or lane.reset
        lane.steps, lane.paused_until = deque(program.steps), None
        self.idle = False

    def next_chunk(self) -> Chunk:
        shots = () if self.idle else self._take_steps()
        chunk = compile_chunk(self.timing, self.wiring, self._pins, shots)
        self._pins = chunk.after
        self.now += chunk.length_ns / 1e9
        return chunk

    def stop(self) -> Iterator[Chunk]:
        """Drops every program, and yields the chunks that take all outputs low, supplies last."""
        self._lanes.clear()
        for mask in (self.wiring.outputs & ~self.wiring.supplies, self.wiring.supplies):
            self.play("", Program(tuple(Drive(pin, False) for pin in range(16) if mask >> pin & 1)))
            yield self.next_chunk()

    def _take_steps(self) -> tuple[Shot, ...]:
        wanted: dict[int, Dimming] = {}
        for lane in self._lanes.values():
            self._take_from(lane, wanted)
        self.idle = not any(
            lane.reset or lane.steps or self.now < (lane.paused_until or 0)
            for lane in self._lanes.values()
        )
        self.last_step_at = self.now
        phases = {phase.pwm.pin: phase for phase in self._pins.phases}
        shots = []
        for pin, step in wanted.items():
            if isinstance(step, Pwm):
                phases[pin] = self._phase(step)
            else:
                phases.pop(pin, None)
                shots += self._shots(step)
        self._pins = Pins(self._pins.levels, tuple(phases.values()))
        return tuple(shots)

    def _take_from(self, lane: _Lane, wanted: dict[int, Dimming]) -> None:
        while (queue := lane.reset or lane.steps) and self.now >= max(
            lane.held_until, lane.paused_until or 0
        ):
            step = queue.popleft()
            if isinstance(step, Wait):
                lane.paused_until = (lane.paused_until or self.now) + step.seconds
                continue
            wanted[step.pin] = step
            if isinstance(step, Pwm):
                ends_ns = [] if self._running(step.pin) else [self._phase(step).rise_ns]
            else:
                ends_ns = [shot.end_ns for shot in self._shots(step)]
                ends_ns += [0] * bool(self._running(step.pin))
            if ends_ns and step.hold:
                lane.held_until = self.now + max(ends_ns) / 1e9 + step.hold

    def _running(self, pin: int) -> Phase | None:
        return next((phase for phase in self._pins.phases if phase.pwm.pin == pin), None)

    def _phase(self, step: Pwm) -> Phase:
        pwm = step._replace(hold=0)
        if running := self._running(pwm.pin):
            return running._replace(pwm=pwm, faded_ns=0)
        # Rising with the others makes moments when all are low together.
        rise_ns = min((phase.rise_ns for phase in self._pins.phases), default=0)
        if self._pins.levels >> pwm.pin & 1:  # from 100 %, as if in the middle of a pulse
            period_ns = 1e9 / pwm.frequency
            duty = pwm.ramp.duty_at(0) if pwm.ramp else pwm.duty
            low_ns = max((1 - duty) * period_ns, self.timing.least_pulse_ns)
            return Phase(pwm, rise_ns + period_ns, rise_ns + period_ns - low_ns)
        return Phase(pwm, rise_ns)

    def _shots(self, step: Drive | Burst) -> list[Shot]:
        is_high = bool(self._pins.levels >> step.pin & 1)
        if isinstance(step, Burst):
            return [Shot(step.pin, 0, (step.width * 1e9,) * (2 * step.rises - 2 + is_high))]
        running = self._running(step.pin)
        if is_high == step.level:
            return []
        if running is None:
            return [Shot(step.pin, 0)]
        return [Shot(step.pin, running.rise_ns if running.fall_ns is None else running.fall_ns)]

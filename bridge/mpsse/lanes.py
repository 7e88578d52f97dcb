"""One channel's steps, taken as soon as its chip's holds and its program's waits allow.

A PWM pin changes only at the end of a period, so a script's step may reach it late. That must
neither shorten the wait that follows nor delay another channel. So the lane keeps to the script's
time, and its pins *lag* behind by that rounding. The next change from PWM drops the lag again.

A lane is in one of three states:

    from              event                                    to
    any               `play`                                   UNTIMED
    RESTING           `resend_burst`, `forget_count`           UNTIMED
    UNTIMED           it reaches a wait with a known start     TIMED
    UNTIMED, TIMED    it has no step left                      RESTING

In UNTIMED each step comes as soon as the holds allow. These are the steps of a key, a reset, and a
lead-in, which has spare time for its rounding. Only a step in TIMED changes the lag.

A PWM fade is one step. Its duty goes on changing in every state, until the next step on its pin.
"""

import math
from collections import deque
from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from bridge.mpsse.compiler import BARS_NS
from bridge.mpsse.orders import Move
from bridge.mpsse.plan import PinState, Plan, state_after, wraps
from protocol.waveform import Burst, Delay, Dimming, Drive, Program, Pwm, Step, shut_down

_MIN_FADE_STEPS = 20
_SHORTEST_FADE_STEP_NS = 0.5e6
_MAX_LAG_NS = 10e6
"""One period of the slowest PWM."""


class Work(NamedTuple):
    """The steps of a program that are needed, given the present state of its pins."""

    reset: list[Step]
    lead_in: list[Step]
    """What must come before the light can: a supply, or PWM before its enable."""
    steps: list[Step]
    """The first of these changes the light."""
    lead_ns: float
    """How long the reset and the lead-in take, at most."""
    is_dark: bool
    """Whether the program only takes pins low."""

    @property
    def takes_ns(self) -> float:
        """From the first change of the light to the last: a fade's time."""
        now = waited = held = 0.0
        delays_left = sum(isinstance(step, Delay) for step in self.steps)
        for step in self.steps:
            if isinstance(step, Delay):
                delays_left -= 1
                waited += step.seconds * 1e9
                now = max(now, waited)
            else:
                now = max(now, held)
                held = now + _span_ns(step, None)
                if _is_dark(step) and not delays_left:  # inside a fade, a low pin only dims
                    break
        return now

    @property
    def has_pwm(self) -> bool:
        return any(isinstance(step, Pwm) for step in (*self.lead_in, *self.steps))

    @property
    def is_fade(self) -> bool:
        return any(isinstance(step, Delay) for step in self.steps)


class _LaneState(Enum):
    RESTING = auto()
    UNTIMED = auto()
    TIMED = auto()


class Lane:
    def __init__(self, plan: Plan) -> None:
        self.held_until = 0.0
        """The end of the chip's hold. A new program does not cancel a hold."""
        self.changed_at = 0.0
        self.work = Work([], [], [], 0, is_dark=True)
        """The work that was played last."""
        self._lit_work = self.work
        """The last work that did more than take pins low."""
        self._plan = plan
        self._lag = self._planned_to = 0.0
        self._state = _LaneState.RESTING
        self._last_step: Dimming | None = None
        self._counted_from = 0.0
        """When a wrapping chip last came out of shutdown."""
        self._reset: deque[Step] = deque()
        self._steps: deque[Step] = deque()
        self._waits_from: float | None = None
        self._fading: Pwm | None = None
        self._fade_began = self._fade_due = math.inf

    @property
    def is_busy(self) -> bool:
        return self._state is not _LaneState.RESTING

    @property
    def is_fading(self) -> bool:
        return self._fading is not None

    @property
    def next_at(self) -> float:
        """When `take` has something to do."""
        if not self.is_busy:
            return self._fade_due
        due = self.held_until if self._reset else self._waits_from or 0
        if self._steps and not isinstance(self._steps[0], Delay):
            due = max(due, self.held_until)
        return min(due, self._fade_due)

    def only_darkens(self, program: Program) -> bool:
        """Whether the program only takes more pins low, on a channel that is already dark."""
        return self.work.is_dark and _darkens(program)

    def prepare(self, program: Program) -> Work:
        states = dict(self._plan.states)
        # A new program gives its own level, so only the shutdown of a recount is still needed.
        reset = _needed(program.reset or (s for s in self._reset if not wraps(s)), states)
        wanted = program.steps
        if self.only_darkens(program):  # so that a shutdown is not cut short
            wanted = (*filter(_is_dark, self._steps), *wanted)
        steps = _needed(wanted, states)
        lights = 0
        for index, step in enumerate(steps):
            if isinstance(step, Delay) or (isinstance(step, Pwm) and step.ramp):
                break
            if not _is_dark(step):
                lights = index
        lead = (step for step in (*reset, *steps[:lights]) if not isinstance(step, Delay))
        lead_ns = sum(_span_ns(step, self._plan.states.get(step.pin)) for step in lead)
        return Work(reset, steps[:lights], steps[lights:], lead_ns, _darkens(program))

    def play(self, work: Work, lights_at: float | None = None) -> None:
        """Without `lights_at`, every step comes as soon as it can."""
        if work.is_dark and isinstance(self._last_step, Pwm) and self._last_step.hold:
            self.held_until = 0  # the hold was PWM's set-up time for an enable that will not come
        if lights_at is None:
            self._steps, self._waits_from, lag = deque(work.lead_in + work.steps), None, 0.0
        else:
            self._steps = deque([*work.lead_in, Delay(work.lead_ns / 1e9), *work.steps])
            self._waits_from = lights_at - work.lead_ns
            # A steady level keeps the lag, so that it lasts its whole wait. In PWM, and in the dark
            # after PWM, no wait is exact anyway. There only a hold is a reason to keep the lag.
            spare = max(0, self._waits_from - self.held_until)
            lag = max(0, self._lag - spare) if self._lit_work.has_pwm else self._lag
        self.held_until, self._lag = self.held_until + self._lag - lag, lag
        self._reset, self._state = deque(work.reset), _LaneState.UNTIMED
        self.work = work
        if not work.is_dark:
            self._lit_work = work

    def catch_up(self) -> None:
        """Drops the lag, so that one script's lag does not delay another script."""
        self.held_until, self._lag = self.held_until + self._lag, 0

    @property
    def wraps(self) -> bool:
        """Whether the lane's last step has left a wrapping chip lit."""
        return wraps(self._last_step)

    def resend_burst(self) -> bool:
        """Sends the last burst again, from shutdown if it wraps. Returns whether that is needed."""
        burst = self._last_step
        if not isinstance(burst, Burst) or self._reset or (self.wraps and self.work.is_dark):
            return False
        self._reset += [shut_down(burst.pin, burst.spec), burst] if self.wraps else [burst]
        if self._state is _LaneState.RESTING:
            self._state = _LaneState.UNTIMED
        return True

    def forget_count(self, at: float) -> None:
        """A wrapping chip's level is not certain from `at` on."""
        if not wraps(burst := self._last_step) or self._reset or self._counted_from >= at:
            return
        if self.changed_at > at:  # a burst has gone on from that level already
            self.resend_burst()
        else:
            self._plan.states[burst.pin] = True
            self._steps = deque(_needed(self._steps, dict(self._plan.states)))

    def take(self, now: float) -> Move | None:
        """Does the next thing. If that is a step on a pin, says when the pin will move."""
        if self._fade_due <= now:
            self.refresh_fade(now)
        elif not (queue := self._reset or self._steps):
            self._state, self.changed_at = _LaneState.RESTING, max(self.changed_at, now)
        elif isinstance(step := queue.popleft(), Delay):
            began = now if self._waits_from is None else self._waits_from
            self._state = _LaneState.UNTIMED if self._waits_from is None else _LaneState.TIMED
            self._waits_from = began + step.seconds * 1e9
        else:
            return Move(self._move(step, now) / 1e9, step)
        return None

    def refresh_fade(self, now: float) -> None:
        """A fade is a run of steady duties. This plans the one that starts now."""
        if self._fading and (ramp := self._fading.ramp):
            lasts = ramp.fade.seconds * 1e9 / _MIN_FADE_STEPS
            lasts = min(max(lasts, _SHORTEST_FADE_STEP_NS), BARS_NS)
            duty = ramp.duty_at((now - self._fade_began + lasts / 2) / 1e9)
            self._plan.change(self._fading._replace(duty=duty), now)
            self._fade_due = now + lasts if self._plan.is_compiled else math.inf

    def _move(self, step: Dimming, now: float) -> float:
        self._planned_to = max(self._planned_to, now + self._lag)
        first, self.changed_at = self._plan.change(step, self._planned_to)
        if wraps(step) and not self.wraps:
            self._counted_from = first
        if self._state is _LaneState.TIMED and not isinstance(step, Pwm):
            self._lag = min(first - now, _MAX_LAG_NS)
        if step.hold:
            self.held_until = self.changed_at - self._lag + step.hold * 1e9
        self._last_step = step
        if isinstance(step, Pwm) and step.ramp:
            self._fading, self._fade_began = step, self._waits_from or now
            self.refresh_fade(now)
        elif self._fading and self._fading.pin == step.pin:
            self._fading, self._fade_due = None, math.inf
        return first


def _needed(steps: Iterable[Step], states: dict[int, PinState]) -> list[Step]:
    """Leaves out the steps that would change nothing, and the holds that would protect nothing.

    Adds a shutdown before the burst of a wrapping chip whose level is not certain.
    """
    needed: list[Step] = []
    for step in steps:
        if isinstance(step, Delay):
            needed.append(step)
            continue
        state = states.get(step.pin, False)
        if isinstance(step, Drive) and state is step.level:
            before = needed[-1] if needed else None
            if step.level and isinstance(before, Drive | Pwm) and not _is_dark(before):
                needed[-1] = before._replace(hold=0)  # it was the set-up time for this enable
            continue
        if isinstance(step, Pwm) and isinstance(state, Pwm):
            needed.append(step._replace(hold=0))
        elif wraps(step) and states.get(step.pin, True) is True:
            needed += [shut_down(step.pin, step.spec), step]
        elif not (wraps(step) and step == state):
            needed.append(step)
        states[step.pin] = state_after(step)
    return needed


def _darkens(program: Program) -> bool:
    return not program.reset and all(map(_is_dark, program.steps))


def _is_dark(step: Step) -> bool:
    return isinstance(step, Drive) and not step.level


def _span_ns(step: Dimming, state: PinState | None) -> float:
    """The maximum time from a step to the next. PWM may wait a period to start or stop."""
    if not step.hold:
        return 0
    if isinstance(step, Burst):
        return (step.hold + 2 * step.level * step.width) * 1e9
    pwm = step if isinstance(step, Pwm) else state
    return (step.hold + (1 / pwm.frequency if isinstance(pwm, Pwm) else 0)) * 1e9

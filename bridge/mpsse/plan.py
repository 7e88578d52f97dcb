"""Turns a step on a pin into trains and shots. PWM always finishes the period that it is in."""

import math
from typing import TypeGuard

from bridge.mpsse.bursts import Margins
from bridge.mpsse.commands import Timing, delay
from bridge.mpsse.compiler import Chunk
from bridge.mpsse.ends import burst_width
from bridge.mpsse.voices import Figure, Pins, Shot, Train, Voice
from protocol.waveform import Burst, Dimming, Drive, Pwm, Ramp, Step

_VISIBLE_DUTY_STEP = 0.0025
_FADE_END_SLACK = 0.998
"""A pulse this near to a fade's narrowest counts as the narrowest: calibration is no finer."""

PinState = bool | Pwm | Burst
"""Where the steps so far leave a pin: low, high, in PWM, or at a wrapping chip's level."""


class Plan:
    """Callers count time from the start of the stream. The voices count time from `start`."""

    def __init__(self, timing: Timing, is_compiled: bool = True, uncertainty_ns: float = 0) -> None:
        """A plan that is never compiled only finds the times of steps, and keeps no history."""
        self.timing, self.is_compiled = timing, is_compiled
        self.start = 0.0
        """When the next chunk starts."""
        self.pins = Pins()
        self.states: dict[int, PinState] = {}
        """A pin that has had no step is low, but perhaps not yet for as long as a shutdown."""
        self.wrapping: set[int] = set()
        """The pins of the chips that wrap."""
        self._uncertainty_ns = uncertainty_ns
        self._period_ends: dict[int, float] = {}
        self._burst_ends: dict[int, float] = {}
        """When the last burst on each wrapping pin has surely ended."""

    def move_past(self, chunk: Chunk) -> None:
        self.start += chunk.length_ns
        self.pins = chunk.after

    def change(self, step: Dimming, time: float) -> tuple[float, float]:
        """Returns when the pin begins to change, and when it has changed."""
        pin, at = step.pin, round(time - self.start)
        voice = next((each for each in self.pins.voices if each.pin == pin), None)
        figures = list(voice.figures) if voice else []
        if voice and (running := voice.running):
            period_end = running.next_rise(at)
            figures.pop()
            if period_end > running.at:
                figures.append(running._replace(until=period_end))
            self._period_ends[pin] = self.start + period_end
        if isinstance(step, Pwm):
            first = self._start_pwm(figures, step, at)
            last = first + self.timing.min_pulse_ns
        elif isinstance(step, Burst):
            first, last = at, self._burst(figures, step, at)
        else:
            first = last = self._drive(figures, step, at)
        if not isinstance(step, Drive) and not wraps(step):  # a reload gave the pin to another chip
            self.wrapping.discard(pin)
        self.states[pin] = state_after(step)
        self._keep(Voice(pin, tuple(figures if self.is_compiled else figures[-2:])))
        return self.start + first, self.start + last

    def _burst(self, figures: list[Figure], step: Burst, at: float) -> float:
        """Returns the time of its last edge."""
        state, rises = self.states.get(step.pin, False), step.level
        if isinstance(state, Burst) and not (rises := (rises - state.level) % step.spec.levels):
            return at
        margins = Margins(self.timing, self._uncertainty_ns)
        gaps = margins.gaps_ns(step.spec, burst_width(step, self.pins), rises, is_lit=bool(state))
        if step.spec.wraps:
            # One burst at a time, or there might be no moment for a packet to end, with all high.
            slip_ns = len(gaps) * self.timing.room_ns  # each edge may give way to PWM
            at = max([at, *(round(end - self.start) for end in self._burst_ends.values())])
            self._burst_ends[step.pin] = self.start + at + sum(gaps) + slip_ns
            self.wrapping.add(step.pin)
        figures.append(Shot(at, gaps))
        return figures[-1].end

    def _drive(self, figures: list[Figure], step: Drive, at: float) -> float:
        state = self.states.get(step.pin, False)
        if isinstance(state, Burst):  # the end of the stream waits for no hold, so wait here
            high_ns = state.spec.burst_ends_s * 1e9
            at = max(at, round(self._burst_ends[step.pin] + high_ns - self.start))
        if isinstance(state, Pwm):
            if step.level:
                figures.append(Shot(self._period_ends[step.pin] - self.start))
        elif state != step.level and not _take_back_edge(figures, at):
            figures.append(Shot(_done_by(figures, at)))
        return _done_by(figures, at)

    def _start_pwm(self, figures: list[Figure], step: Pwm, at: float) -> float:
        state, period = self.states.get(step.pin, False), 1e9 / step.frequency
        is_high = state is True and not _take_back_edge(figures, at)
        rise = self._period_ends.get(step.pin, -math.inf) - self.start
        if not isinstance(state, Pwm) and rise < at:
            rise = self._in_step_with_others(at, period)
        train = self._train(step, rise, period)
        if is_high:  # its first pulse has begun already
            figures += [Shot(rise + train.width), train._replace(at=rise + period)]
        else:
            figures.append(train)
        return rise

    def _train(self, step: Pwm, rise: float, period: float) -> Train:
        width, dither, minimum = step.duty * period, True, self.timing.set_ns[step.pin // 8]
        if step.ramp:
            width, dither = self._fade_pulse(step.ramp, width, period, minimum)
        return Train(rise, period, min(max(width, minimum), period - minimum), dither)

    def _fade_pulse(
        self, ramp: Ramp, width: float, period: float, set_ns: float
    ) -> tuple[float, bool]:
        """A fade's pulse width, and whether it has dither.

        Dither would make a fade step back. So a fade has it only where one clock would show, or
        where rounding would go below the fade's lowest duty, which may be the chip's minimum.
        """
        narrowest = period * min(ramp.duty_at(0), ramp.duty_at(ramp.fade.seconds))
        if self.timing.clock_ns / period <= _VISIBLE_DUTY_STEP:
            rounded = round(width / self.timing.clock_ns) * self.timing.clock_ns
            _, idle_ns = delay(self.timing, rounded - set_ns)
            if set_ns + idle_ns >= narrowest * _FADE_END_SLACK:
                return rounded, False
        # With dither too it goes in steps, so that its blocks are used again.
        grain = self.timing.clock_ns / 8
        return max(round(width / grain) * grain, narrowest), True

    def _in_step_with_others(self, at: float, period: float) -> float:
        """Delays a rise by less than a period to match other PWM, so all pins are low together."""
        if not (others := self.pins.running):
            return at
        fastest = others[0]
        beat = min(fastest.period, period)
        return fastest.at + math.ceil((at - fastest.at - 1) / beat) * beat

    def _keep(self, voice: Voice) -> None:
        voices = [other for other in self.pins.voices if other.pin != voice.pin]
        if voice.figures:
            voices.append(voice)
        voices.sort(key=lambda each: (each.shortest_period, each.pin))
        self.pins = Pins(self.pins.levels, tuple(voices))


def wraps(step: Step | None) -> TypeGuard[Burst]:
    return isinstance(step, Burst) and step.spec.wraps


def state_after(step: Dimming) -> PinState:
    if isinstance(step, Pwm) or wraps(step):
        return step
    return step.level if isinstance(step, Drive) else True


def _done_by(figures: list[Figure], at: float) -> float:
    return max(at, figures[-1].end) if figures else at


def _take_back_edge(figures: list[Figure], at: float) -> bool:
    """An edge that has not come yet is dropped rather than undone, which would leave a sliver."""
    last = figures[-1] if figures else None
    if isinstance(last, Shot) and not last.gaps and last.at >= at:
        figures.pop()
        return True
    return False

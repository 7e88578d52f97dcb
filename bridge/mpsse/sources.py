"""The things that want edges: a PWM oscillator, and a run of one-off edges."""

import math
from typing import NamedTuple

from bridge.mpsse.commands import CLOCK_NS, Timing
from protocol.waveform import Pwm

FADE_STEP_NS = 2.5e6
"""How often a fade takes a new duty. With any period, that is within 5 ms or one period."""
_VISIBLE_DUTY_STEP = 0.0025
_PHASE_GRID_NS = 1000
_PHASE_STEPS = 200


class Phase(NamedTuple):
    """Where a PWM pin stands at the start of a chunk."""

    pwm: Pwm
    rise_ns: float = 0
    fall_ns: float | None = None
    """None while the pin is low."""
    faded_ns: float = 0


class Shot(NamedTuple):
    """Edges on one pin: the first at `at_ns`, and each other one a gap after the last."""

    pin: int
    at_ns: float
    gaps_ns: tuple[float, ...] = ()

    @property
    def end_ns(self) -> float:
        return self.at_ns + sum(self.gaps_ns)


class ShotSource:
    def __init__(self, shot: Shot) -> None:
        self.mask, self.at = 1 << shot.pin, shot.at_ns
        self._gaps = iter(shot.gaps_ns)

    def fired(self, actual_ns: float) -> None:
        self.at = actual_ns + next(self._gaps, math.inf)


class Oscillator:
    """Rises keep to an ideal grid, so the frequency is exact however each one is rounded.

    Falls carry their rounding error into the next pulse, which does the same for the duty.
    """

    def __init__(self, phase: Phase, timing: Timing, is_carrier: bool, dither: bool = True) -> None:
        self.pwm = phase.pwm
        self.mask = 1 << phase.pwm.pin
        self.period = 1e9 / phase.pwm.frequency
        self.high = phase.fall_ns is not None
        self.rise = phase.rise_ns
        self.at = self._ideal_fall = phase.rise_ns if phase.fall_ns is None else phase.fall_ns
        self.owed = 0.0
        # Dither would make a fade step back, so a fade has it only where one clock would show.
        self.dither = dither and (not self.pwm.ramp or CLOCK_NS / self.period > _VISIBLE_DUTY_STEP)
        self._is_carrier = is_carrier
        self._faded = phase.faded_ns
        self._least = timing.set_ns[self.mask > 0xFF]
        self._width, self._width_until = 0.0, -math.inf
        self._most_owed = 4 * timing.room_ns

    def duty_at(self, time_ns: float) -> float:
        if self.pwm.ramp is None:
            return self.pwm.duty
        return self.pwm.ramp.duty_at((self._faded + time_ns) // FADE_STEP_NS * FADE_STEP_NS / 1e9)

    def duty_lasts_until(self, time_ns: float) -> float:
        if self.pwm.ramp is None:
            return math.inf
        return time_ns + FADE_STEP_NS - (self._faded + time_ns) % FADE_STEP_NS

    def fired(self, actual_ns: float) -> None:
        """Called for every edge, so it spells out what `min` and `max` would say more slowly."""
        if self.high:
            owed = self._ideal_fall - actual_ns
            self.owed = owed if self.dither and -self._most_owed < owed < self._most_owed else 0
            self.at, self.high = self.rise, False
            return
        if self.rise >= self._width_until:
            self._width, self._width_until = (
                self._width_at(self.rise),
                self.duty_lasts_until(self.rise),
            )
        self.at = self._ideal_fall = actual_ns + self._width + self.owed
        self.rise += self.period
        self.high = True
        if self._is_carrier and self.at > self.rise - self._least:
            self.at = self.rise - self._least  # a chunk or a block may end at its rise

    def skip(self, periods: int, owed_ns: float) -> None:
        self.at = self.rise = self.rise + periods * self.period
        self.owed += owed_ns

    def next_rise(self, time_ns: float) -> float:
        """The first rise at or after a time."""
        periods = math.ceil((time_ns - self.rise) / self.period - 1e-9)
        return self.rise + max(0, periods) * self.period

    def fall_before(self, rise_ns: float) -> float:
        """When the pulse before a given rise ends."""
        if rise_ns < self.rise + self.period / 2:
            return self.at if self.high else -math.inf
        return rise_ns - self.period + self._width_at(rise_ns - self.period)

    def phase_at(self, time_ns: float) -> Phase:
        """All but the carrier snap to a grid, so that unrelated frequencies come round again.

        The grid costs at most 0.012 % of frequency, and lets every chunk come from the cache.
        """
        grid = 1 if self._is_carrier else min(_PHASE_GRID_NS, round(self.period / _PHASE_STEPS))
        return Phase(
            self.pwm,
            round((self.rise - time_ns) / grid) * grid,
            round(self.at - time_ns) if self.high else None,
            self._faded + time_ns if self.pwm.ramp else 0,
        )

    def _width_at(self, rise_ns: float) -> float:
        width = self.duty_at(rise_ns) * self.period
        if not self.dither:
            width = round(width / CLOCK_NS) * CLOCK_NS
        return min(max(width, self._least), self.period - self._least)

"""What a pin has still to do. Times count from the start of the chunk."""

import math
from typing import NamedTuple

from bridge.mpsse.commands import Timing


class Train(NamedTuple):
    """PWM, with its first rise at `at` and none from `until` on. It leaves the pin low."""

    at: float
    period: float
    width: float
    dither: bool = True
    """Whether each pulse makes up for the rounding of the one before."""
    until: float = math.inf

    @property
    def end(self) -> float:
        """Its last fall."""
        return self.until - self.period + self.width

    def next_rise(self, time: float) -> float:
        """The first rise at or after a time."""
        periods = math.ceil((time - self.at - 1) / self.period)
        return self.at + max(0, periods) * self.period


class Shot(NamedTuple):
    """An edge at `at`. In a burst, each further one comes a gap after the last."""

    at: float
    gaps: tuple[float, ...] = ()

    @property
    def end(self) -> float:
        return self.at + sum(self.gaps)


Figure = Train | Shot


class Voice(NamedTuple):
    pin: int
    figures: tuple[Figure, ...]

    @property
    def running(self) -> Train | None:
        """The PWM that continues after all other figures, if there is one."""
        last = self.figures[-1]
        return last if isinstance(last, Train) and last.until == math.inf else None

    @property
    def shortest_period(self) -> float:
        return min((f.period for f in self.figures if isinstance(f, Train)), default=math.inf)

    def earlier(self, by: float) -> "Voice":
        """Moves the voice earlier, to whole nanoseconds, so that repeated voices are equal."""
        figures: list[Figure] = []
        for figure in self.figures:
            at = round(figure.at - by)
            if isinstance(figure, Train):
                figures.append(Train(at, *figure[1:4], figure.until - by))
            else:
                figures.append(Shot(at, figure.gaps))
        return Voice(self.pin, tuple(figures))


class Pins(NamedTuple):
    """The state of the port between two chunks."""

    levels: int = 0
    voices: tuple[Voice, ...] = ()
    """The fastest first."""

    @property
    def running(self) -> list[Train]:
        """The PWM that each voice ends in, the fastest first."""
        trains = [train for voice in self.voices if (train := voice.running)]
        return sorted(trains, key=lambda train: train.period)


class VoiceCursor:
    """Goes through a voice edge by edge. `at` is when it wants its next one.

    A train's rises keep to an ideal grid, so the frequency is exact however each one is rounded.
    Its falls carry their rounding into the next pulse, which does the same for the duty.
    """

    def __init__(self, voice: Voice, timing: Timing, is_carrier: bool = False) -> None:
        self.mask = 1 << voice.pin
        self.at = self.owed = 0.0
        self.train: Train | None = None
        self.in_pulse = False
        self._pin, self._is_carrier = voice.pin, is_carrier
        self._later = list(reversed(voice.figures))
        self._gaps: list[float] = []
        self._rise = self._ideal_fall = 0.0
        self._min_gap, self._room = timing.set_ns[voice.pin // 8], timing.room_ns
        self._next_figure()

    def fired(self, actual: float) -> None:
        """Its edge was made at `actual`."""
        if (train := self.train) is None:
            if self._gaps:
                self.at = actual + self._gaps.pop()
            else:
                self._next_figure()
        elif self.in_pulse:
            owed = self._ideal_fall - actual
            self.owed = owed if train.dither and abs(owed) < 4 * self._room else 0
            self.at, self.in_pulse = self._rise, False
            if self._rise > train.until - 1:
                self._next_figure()
        else:
            self.at = self._ideal_fall = actual + train.width + self.owed
            self._rise += train.period
            self.in_pulse = True
            if self._is_carrier and self._rise - self.at < self._room:
                self.at = self._rise - self._makeable(self._rise - self.at)

    def skip(self, periods: int, owed: float) -> None:
        """Whole periods of its train were made some other way."""
        assert self.train is not None
        self.at = self._rise = self._rise + periods * self.train.period
        self.owed += owed
        if self._rise > self.train.until - 1:
            self._next_figure()

    def rest(self) -> Voice:
        """The part of the voice that has not been made yet."""
        figures: list[Figure] = []
        if self.in_pulse or (self.train is None and self.at < math.inf):
            figures.append(Shot(self.at, tuple(reversed(self._gaps))))
        if self.train and self._rise <= self.train.until - 1:
            figures.append(Train(self._rise, *self.train[1:]))
        return Voice(self._pin, (*figures, *reversed(self._later)))

    def _makeable(self, gap: float) -> float:
        """No idle is short enough for some gaps. The fall moves, so that the period is kept."""
        return self._min_gap if gap < (self._min_gap + self._room) / 2 else self._room

    def _next_figure(self) -> None:
        figure = self._later.pop() if self._later else Shot(math.inf)
        self.at = self._rise = figure.at
        self.owed = 0
        if isinstance(figure, Train):
            self.train = figure
        else:
            self.train, self._gaps = None, list(reversed(figure.gaps))

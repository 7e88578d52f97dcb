"""Summarises PWM as *stretches*: intervals in which the setting was steady, or kept changing.

Periods are added up in *windows*, which end early at a sudden change. Consecutive similar windows
form a *piece*. A piece that clearly differs from both of its neighbours is a steady stretch. The
pieces between two steady stretches, as in a fade, form one changing stretch.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from protocol.capture.base import Floats
from protocol.timing.pwm import Periods

MAX_STRETCHES = 1000
_WINDOW = 32
_SUDDEN = 0.02
"""A change in the period or the high time is sudden if it exceeds this share of a period."""
_ALIKE = 0.002
_MIN_PERIODS = 3
_FEW_PIECES = 3
_MAX_SETTINGS = 64


@dataclass(slots=True, kw_only=True)
class Stretch(Periods):
    start: float
    end: float
    duties: tuple[float, float]
    """The minimum and maximum. `frequencies` has the same form."""
    frequencies: tuple[float, float]
    is_sudden: bool = True
    """Whether the stretch began with a sudden change."""

    @property
    def is_steady(self) -> bool:
        return self.duties[0] == self.duties[1] and self.frequencies[0] == self.frequencies[1]

    def extend(self, other: "Stretch", is_alike: bool) -> None:
        self.end = other.end
        self.add(other.number, other.span, other.high)
        if is_alike:
            self.duties, self.frequencies = (self.duty,) * 2, (self.frequency,) * 2
        else:
            self.duties = _extremes(*self.duties, *other.duties)
            self.frequencies = _extremes(*self.frequencies, *other.frequencies)


class Stretches:
    def __init__(self, sample_s: float, jitter_s: float, found: Callable[[Stretch], None]) -> None:
        self.listed: list[Stretch] = []
        self.count = 0
        self._sample_s, self._jitter_s, self._found = sample_s, jitter_s, found
        self._latest = (np.inf, np.inf)
        """The latest period and its high time, in seconds."""
        self._before: Stretch | None = None
        self._piece: Stretch | None = None
        self._growing: Stretch | None = None
        self._changing: list[Stretch] = []
        self._settings: list[Stretch] = []
        """For each different setting, the sum of all its stretches."""
        self._pair: Stretch | None = None
        self._total: Stretch | None = None

    @property
    def main(self) -> Stretch | None:
        """The setting that fills most of the capture, or else a single pair of periods.

        If that setting keeps changing, the result is the mean of all the PWM.
        """
        main = max(self._settings, key=lambda each: each.span, default=self._pair)
        return main if not main or main.is_steady else self._total or main

    def add(self, rises: Floats, highs: Floats, is_pause: NDArray[np.bool_]) -> None:
        """There is one more rise than there are periods."""
        periods = np.diff(rises)
        allowed_s = _SUDDEN * periods + 2 * (self._sample_s + self._jitter_s)
        is_sudden = abs(np.diff(periods, prepend=self._latest[0])) > allowed_s
        is_sudden |= abs(np.diff(highs, prepend=self._latest[1])) > allowed_s
        self._latest = periods[-1], highs[-1]
        is_first = is_sudden | is_pause | np.roll(is_pause, 1)
        is_first[::_WINDOW] = True
        firsts = np.flatnonzero(is_first)
        bounds = np.append(firsts, len(periods))
        columns = (
            rises[firsts],
            rises[bounds[1:]],
            np.diff(bounds),
            np.add.reduceat(highs, firsts),
        )
        rows = (column.tolist() for column in (*columns, is_sudden[firsts], is_pause[firsts]))
        for start, end, count, high, sudden, pause in zip(*rows, strict=True):
            if pause:
                self.pause()
            elif span := end - start:
                window = Stretch(
                    count,
                    span,
                    high,
                    start=start,
                    end=end,
                    duties=(high / span,) * 2,
                    frequencies=(count / span,) * 2,
                    is_sudden=sudden,
                )
                if self._growing and self._is_alike(self._growing, window):
                    self._growing.extend(window, is_alike=True)
                else:
                    self._shift(window)

    def pause(self) -> None:
        self._shift(None)
        self._shift(None)
        self._end_change()

    def _is_alike(self, one: Stretch, other: Stretch) -> bool:
        period, high = one.span / one.number, one.high / one.number
        uncertainty = (self._sample_s + self._jitter_s) * (1 / one.number + 1 / other.number)
        return abs(other.span / other.number - period) <= _ALIKE * period + uncertainty and (
            abs(other.high / other.number - high)
            <= min(_ALIKE * period, high / 10) + self._sample_s + uncertainty
        )

    def _shift(self, window: Stretch | None) -> None:
        """Begins a new piece, and classifies the piece whose two neighbours are now complete."""
        before, piece, after = self._before, self._piece, self._growing
        self._before, self._piece, self._growing = piece, after, window
        if piece is None:
            return
        if (
            after
            and piece.number == 1
            and all(_is_much_longer(piece, each) for each in (before, after))
        ):
            self._end_change()  # a pause, and not a period
            return
        if (
            piece.number >= _MIN_PERIODS
            and self._stands_out(piece, before, piece.is_sudden)
            and self._stands_out(piece, after, after is not None and after.is_sudden)
        ):
            self._end_change()
            self._report(piece)
        else:
            self._changing.append(piece)
            if len(self._changing) > _FEW_PIECES + 1:
                self._changing[-2].extend(self._changing.pop(), is_alike=False)

    def _stands_out(self, piece: Stretch, neighbour: Stretch | None, is_sudden: bool) -> bool:
        """Whether the piece is much longer than its neighbour, or differs from it by a real step.

        Sampling turns a smooth fade into small steps, and those do not count.
        """
        if neighbour is None or piece.number > max(2.5 * neighbour.number, 3 * _MIN_PERIODS):
            return True
        step = max(abs(piece.duty - neighbour.duty), abs(neighbour.frequency / piece.frequency - 1))
        if is_sudden:
            return step > _SUDDEN
        return piece.number > 2 * _WINDOW and step > _SUDDEN + 2 * self._sample_s * piece.frequency

    def _end_change(self) -> None:
        pieces, self._changing = self._changing, []
        long = [piece for piece in pieces if piece.number > _WINDOW]
        if long and len(pieces) <= _FEW_PIECES:  # small steps
            for piece in long:
                self._report(piece)
        elif pieces:
            whole = copy(pieces[0])
            for piece in pieces[1:]:
                whole.extend(piece, is_alike=False)
            # A single piece is only the window that contains a step, so it is not reported.
            if len(pieces) > 1 and whole.number >= _MIN_PERIODS:
                self._report(whole)
            elif whole.number == 2 and whole.frequencies[1] < 1.5 * whole.frequencies[0]:
                self._pair = whole
                self._found(whole)

    def _resumes(self, before: Stretch, after: Stretch) -> bool:
        """Whether `after` continues `before`, with only one period between them.

        The period in which the chip is disabled is not measured, although the PWM may continue.
        """
        is_next = (after.start - before.end) * before.frequency < 1.5
        return is_next and before.is_steady and after.is_steady and self._is_alike(before, after)

    def _report(self, stretch: Stretch) -> None:
        self._found(stretch)
        if self._total:
            self._total.extend(stretch, is_alike=False)
        else:
            self._total = copy(stretch)
        if self.listed and self._resumes(self.listed[-1], stretch):
            self.listed[-1].extend(stretch, is_alike=True)
        else:
            self.count += 1
            if self.count <= MAX_STRETCHES:
                self.listed.append(stretch)
        for total in self._settings:
            if total.is_steady == stretch.is_steady and self._is_alike(total, stretch):
                total.extend(stretch, is_alike=total.is_steady)
                return
        if len(self._settings) == _MAX_SETTINGS:
            self._settings.remove(min(self._settings, key=lambda each: each.span))
        self._settings.append(copy(stretch))


def _is_much_longer(period: Stretch, neighbour: Stretch | None) -> bool:
    return not neighbour or (neighbour.number > 1 and neighbour.frequency > 3 * period.frequency)


def _extremes(*values: float) -> tuple[float, float]:
    return min(values), max(values)

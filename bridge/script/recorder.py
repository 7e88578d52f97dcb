"""Saves what a person does as a script. It records actions, so mouse changes are included.

A script waits for the end of its fade, but on the bench other actions can come during a fade. So a
fade is saved in pieces, from one action to the next, and only as far as it really went.
"""

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple, TextIO

from bridge.actions import Action, AllOff, Fade, Recover, Set, source_of
from bridge.bench import Bench
from bridge.faults import Kind
from bridge.outputs import Output
from bridge.records.journal import Event
from protocol.errors import InputError
from protocol.text import printable
from protocol.values import Assignment
from protocol.waveform import FadeCurve

_MIN_WAIT_S = 0.005


class _Fading(NamedTuple):
    goal: Assignment
    curve: FadeCurve
    ends_s: float


class _Steps:
    """Turns actions, with their times, into the lines of a script."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._written_s: float | None = None
        """The bench's time at the end of the lines so far."""
        self._fades: dict[str, _Fading] = {}

    def of(self, action: Action, now: float) -> Iterator[str]:
        if self._written_s is None:
            self._written_s = now
        yield from self.fades_until(now)
        if (gap := now - self._written_s) >= _MIN_WAIT_S:
            yield f"wait {round(gap, 3):.12g}s"
        self._written_s = now
        if goals := self._end_fades(action):
            yield source_of(Set(goals), self._bench.board)
        if isinstance(action, Fade):
            self._begin_fades(action, now)
        else:
            yield source_of(action, self._bench.board)

    def fades_until(self, now: float) -> Iterator[str]:
        while self._fades and self._written_s is not None:
            until = min(each.ends_s for each in self._fades.values())
            until = until if until < now + _MIN_WAIT_S else now
            is_ending = any(each.ends_s <= until for each in self._fades.values())
            if until - self._written_s < _MIN_WAIT_S and not is_ending:
                return
            yield self._piece(until - self._written_s, until)
            self._fades = {name: each for name, each in self._fades.items() if each.ends_s > until}
            self._written_s = until

    def forecast(self) -> Iterator[str]:
        """The rest of the fades, if no action interrupts them."""
        return copy.copy(self).fades_until(math.inf)

    def _piece(self, seconds: float, until: float) -> str:
        """One line has one kind of curve. Fades of both kinds are still right at its ends."""
        values = tuple(self._value(each, until) for each in self._fades.values())
        is_linear = all(each.curve.linear for each in self._fades.values())
        return source_of(Fade(values, round(max(0, seconds), 4), is_linear), self._bench.board)

    def _value(self, fading: _Fading, time_s: float) -> Assignment:
        if time_s >= fading.ends_s:
            return fading.goal
        name, rules = fading.goal.channel, self._bench.rules
        share = fading.curve.share_at(fading.curve.seconds - (fading.ends_s - time_s))
        return Assignment(name, "value", rules.stop_of_fade(name, self._bench.settings, share))

    def _begin_fades(self, action: Fade, now: float) -> None:
        """A fade from off to off has no curve, and is saved as a wait."""
        self._fades |= {
            goal.channel: _Fading(goal, curve, now + action.seconds)
            for goal in action.assignments
            if (curve := self._bench.fade_curve(goal.channel))
        }

    def _end_fades(self, action: Action) -> tuple[Assignment, ...]:
        """Returns the goals to which channels jump, because the action gives them no value."""
        match action:
            case AllOff():
                changed = replaced = set(self._fades)
            case Set(assignments) | Fade(assignments):
                changed = {each.channel for each in assignments}
                replaced = {each.channel for each in assignments if each.field == "value"}
            case Recover(channel):
                changed, replaced = {channel}, set()
            case _:
                return ()
        ended = {name: self._fades.pop(name) for name in sorted(changed & self._fades.keys())}
        return tuple(each.goal for name, each in ended.items() if name not in replaced)


class Recorder:
    """After each action the file is a whole script, so that a killed app loses no step."""

    def __init__(self, output: Output, bench: Bench) -> None:
        """An earlier recording stays until there is a step to save."""
        self._output, self._bench, self._steps = output, bench, _Steps(bench)
        self._file: TextIO | None = None if output.has_content else self._begin()
        self._forecast_at: int | None = None
        """The place in the file from which the lines are only a forecast."""
        bench.journal.listeners.append(self._hear)

    def close(self) -> None:
        self._bench.journal.listeners.remove(self._hear)
        if self._file:
            self._write(self._steps.fades_until(self._bench.time_s), with_forecast=False)
            with self._reporting():
                self._file.close()

    def _begin(self) -> TextIO:
        board = printable(self._bench.board.name).replace("\n", " ")
        return self._output.begin(f"# Recorded by ledbench, with {board}\noff\n")

    def _hear(self, event: Event) -> None:
        if event.action:
            self._write(self._steps.of(event.action, event.time_s))
        elif event.kind == "fault" and event.fault and event.fault.kind == Kind.ADAPTER:
            self._write(self._steps.of(AllOff(), event.time_s))

    def _write(self, lines: Iterator[str], with_forecast: bool = True) -> None:
        text = _text(lines)
        with self._reporting():
            self._file = file = self._file or self._begin()
            if self._forecast_at is not None:
                file.truncate(file.seek(self._forecast_at))
                self._forecast_at = None
            file.write(text)
            if with_forecast and self._output.has_content:  # a pipe cannot take lines back
                self._forecast_at = file.tell()
                file.write(_text(self._steps.forecast()))
            file.flush()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except (OSError, InputError) as error:
            self._bench.log(f"Could not record: {error}")


def _text(lines: Iterator[str]) -> str:
    return "".join(f"{line}\n" for line in lines)

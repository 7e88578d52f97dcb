"""Finds the waits of a script that will be longer than written.

A chip's hold (a required delay) can lengthen a wait, and so can an `expect` that waits for a meter.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice

from bridge.actions import AllOff, Fade, Set
from bridge.changes import PinAction, change_for
from bridge.mpsse.orders import Begun, Cue, Cues, Run
from bridge.mpsse.plan import Plan
from bridge.mpsse.schedule import Schedule
from bridge.script.pacing import Pacing
from bridge.script.steps import Expect, Line, Repeat, Step, Wait, size_of
from bridge.settings import Rules, Settings
from protocol.errors import quote
from protocol.units import SECOND, show
from protocol.values import Assignment

_MIN_HELD_S = 2e-6
_MAX_STEPS, _MAX_WARNINGS = 250_000, 10
_ROUNDS = 3
"""This many rounds at the start of a repeat are checked, and then its last round."""
_LONG_AGO_S = 10.0
"""The assumed age of the settings that a script starts from: longer than any hold."""


def long_waits(lines: tuple[Line, ...], rules: Rules, start: Settings) -> list[str]:
    """A warning for each such wait. The lines must have passed `check_script`."""
    if not size_of(lines).seconds:
        return []
    warnings: dict[str, str] = {}
    schedule, pacing = _DrySchedule(rules, start), Pacing()
    wait: tuple[Line, float] | None = None
    after = _LONG_AGO_S
    steps = _some_rounds(lines)
    for line, step in islice(steps, _MAX_STEPS):
        after += (gap := pacing.before(step))
        if isinstance(line.step, Wait):
            wait = line, line.step.seconds
        elif gap:
            wait = None  # this gap is settling time, not a wait that the script wrote
        if after == math.inf:
            break
        if isinstance(step, PinAction):
            begun, after = schedule.play(step, after), 0
            if wait and begun.held > _MIN_HELD_S:
                warnings.setdefault(wait[0].place, _warning(*wait, line, begun, rules))
            if isinstance(step, Fade):
                wait = None
    listed = _shortened(list(warnings.values()))
    if after < math.inf and (untried := next(steps, None)):
        listed.append(f"{untried[0].place}: from here on, waits were not checked for chip delays")
    return listed


def long_lit_times(
    lines: tuple[Line, ...], start: Settings, needs_reading: Callable[[Expect], bool]
) -> list[str]:
    """A warning for each lit time that has both a wait and a reading. It names the first `expect`.

    A lit time lasts from one change of a channel to its next.
    """
    warnings: dict[str, str] = {}
    lit = {name: _LitTime() for name, setting in start.items() if setting.on}
    for line, step in islice(_some_rounds(lines), _MAX_STEPS):
        match step:
            case Set(assignments) | Fade(assignments):
                for each in assignments:
                    if each.field == "value" and not each.number:
                        lit.pop(each.channel, None)
                    elif each.field == "value" or each.channel in lit:
                        lit[each.channel] = _LitTime()
            case AllOff():
                lit.clear()
        for name, time in lit.items():
            if isinstance(step, Wait) and step.seconds:
                time.has_wait = True
            elif isinstance(step, Expect) and needs_reading(step):
                time.first_reading = time.first_reading or line
            if time.has_wait and time.first_reading:
                warnings.setdefault(
                    time.first_reading.place,
                    f"{time.first_reading.place}: {name} will stay lit for longer than written, "
                    f"because {quote(time.first_reading.text)} waits for a reading of the meter. "
                    "If the time matters, move the expect",
                )
    return _shortened(list(warnings.values()))


@dataclass
class _LitTime:
    has_wait: bool = False
    first_reading: Line | None = None


def _shortened(warnings: list[str]) -> list[str]:
    if (more := len(warnings) - _MAX_WARNINGS) > 0:
        return [*warnings[:_MAX_WARNINGS], f"and {more} more waits are longer than written"]
    return warnings


def _warning(wait: Line, seconds: float, line: Line, begun: Begun, rules: Rules) -> str:
    family = rules.board.channels[begun.held_by].family
    return (
        f"{wait.place}: this wait will be longer than written, about "
        f"{show(seconds + begun.held, SECOND)} for {show(seconds, SECOND)}: the {family} of "
        f"{begun.held_by} needs its pins unchanged until then, before {quote(line.text)}"
    )


def _some_rounds(lines: tuple[Line, ...]) -> Iterator[tuple[Line, Step]]:
    for line in lines:
        if isinstance(line.step, Repeat):
            repeat = line.step
            for _ in range(min(repeat.times, _ROUNDS)):
                yield from _some_rounds(repeat.body)
            if repeat.times > _ROUNDS:
                yield line, Wait((repeat.times - _ROUNDS - 1) * size_of(repeat.body).seconds)
                yield from _some_rounds(repeat.body)
        else:
            yield line, line.step


class _DrySchedule:
    """Times the changes as the real schedule will, but compiles no commands."""

    def __init__(self, rules: Rules, settings: Settings) -> None:
        self._rules, self._settings = rules, dict(settings)
        self._schedule = Schedule(Plan(rules.link.timing, is_compiled=False))
        self._schedule.take(Run(0, 0))
        self._cues = 0
        if lit := tuple(Assignment(name, "value", s.share) for name, s in settings.items() if s.on):
            self.play(Set(lit), 0)

    def play(self, action: PinAction, after: float) -> Begun:
        change, schedule = change_for(action, self._rules, self._settings), self._schedule
        self._settings |= change.settings
        self._cues += 1
        cue = Cue(self._cues, after, tuple(change.programs.items()))
        return schedule.rehearse(Cues(0, cue.number, (cue,)))

"""Plays a script against the bench.

The steps are queued on a track, ahead of the pins, so the adapter times every wait. A key, a
screenshot or a meter reading takes an unknown time. It ends the track, and a new track follows.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, Protocol

from bridge.actions import Inject, Repair
from bridge.bench import Bench
from bridge.changes import PinAction
from bridge.faults import AdapterError
from bridge.origin import Actor, Origin, caller
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import finish
from bridge.playback.track import Track
from bridge.script.expectations import Outcome, Tally, check, needs_reading
from bridge.script.interference import Interference
from bridge.script.pacing import Pacing
from bridge.script.steps import (
    Expect,
    Line,
    Press,
    Say,
    Screenshot,
    Step,
    Wait,
    size_of,
    unroll,
)
from protocol.errors import at

_MIN_QUEUED, _MAX_QUEUED, _ENOUGH_S = 1024, 16_384, 5.0
"""The minimum number of steps is always queued, and more until they last `_ENOUGH_S`."""
_STEPS_PER_TICK = 256
_QUEUEING_TICK_S = 0.002
_START_WITH_S = 1.0
_ALMOST_DONE = 0.99
_SHOWN_WAIT_S = 0.1
"""A wait this long gets a checkpoint, only so that `line` shows the wait as the current step."""


class Presenter(Protocol):
    """Shows a script's progress: in the app, or on the command line."""

    def say(self, text: str) -> None: ...

    def judged(self, outcome: Outcome) -> None: ...

    async def press(self, key: str) -> None: ...

    async def screenshot(self, path: str) -> None: ...


class _ScriptPosition(NamedTuple):
    line: Line
    step: Step | None
    """None at the end of the script."""
    steps_before: int
    seconds_before: float
    """The sum of the waits and fades."""


class Player:
    def __init__(
        self,
        lines: tuple[Line, ...],
        bench: Bench,
        on_tick: Callable[[], None],
        final_action: PinAction | None = None,
        actor: Actor | None = None,
    ) -> None:
        """`final_action` is queued after the last step, so that the adapter times the last wait.

        `play` returns before the bench shows that action.
        """
        self.actor = actor or caller() or Actor("script")
        self.tally = Tally()
        self.size = size_of(lines)
        self.steps_done = 0
        self.line = lines[0]
        self.is_paused = self.has_ended = False
        self.bench, self._lines, self._final_action = bench, lines, final_action
        self._clock = Clock(bench, on_tick)
        self._pacing = Pacing()
        self._track: Track[_ScriptPosition] | None = None
        self._began: float | None = None
        self._stopped_at: float | None = None
        self._extra_s_per_step = 0.0

    @property
    def elapsed_s(self) -> float:
        """The time since the script began, without its pauses."""
        if self._began is None:
            return 0
        return (self.bench.time_s if self._stopped_at is None else self._stopped_at) - self._began

    @property
    def expected_s(self) -> float:
        """The likely length of the run: its waits and fades, and readings at their pace so far."""
        return max(self.size.seconds + self._extra_s_per_step * self.size.steps, self.elapsed_s)

    @property
    def share_done(self) -> float:
        """For a progress bar, which must not be full while the script still runs."""
        if self.size.seconds:
            return min(self.elapsed_s / self.expected_s, _ALMOST_DONE)
        return min(self.steps_done / max(self.size.steps, 1), _ALMOST_DONE)

    @property
    def rounds(self) -> list[tuple[int, int]]:
        """For each repeat around the present line, outermost first: its round, and its count."""
        return list(zip(self.line.rounds, self.line.round_counts, strict=True))

    def pause(self) -> None:
        """Pauses at the step that is on the pins. A fade that has begun still finishes."""
        self.is_paused, self._stopped_at = True, self._stopped_at or self.bench.time_s
        if self._track is not None:
            self._track.pause()

    def resume(self) -> None:
        if self.is_paused and self._began is not None:
            self._began = self.bench.time_s - self.elapsed_s
        self.is_paused, self._stopped_at = False, None
        if self._track is not None:
            self._track.resume()

    async def play(self, presenter: Presenter) -> None:
        self._clock.start()
        self._began, positions = self.bench.time_s, self._positions()
        journal, channels = self.bench.journal, self.bench.board.channels
        try:
            with journal.listening(Interference(journal, self.actor, self._lines, channels).hear):
                while await self._play_track(positions, presenter):
                    pass
        finally:
            self.has_ended = True
            self._stopped_at = self._stopped_at or self.bench.time_s

    def _positions(self) -> Iterator[_ScriptPosition]:
        line, count, seconds = self.line, 0, 0.0
        for line, step in unroll(self._lines):
            yield _ScriptPosition(line, step, count, seconds)
            size = size_of((line,))
            count, seconds = count + size.steps, seconds + size.seconds
        yield _ScriptPosition(line, None, count, seconds)

    async def _play_track(self, positions: Iterator[_ScriptPosition], presenter: Presenter) -> bool:
        """Plays up to a step that takes time, and that step. Returns whether there is more."""
        self._clock.check()  # an all-off may have come during the step before
        self._track = track = Track[_ScriptPosition](self.bench, self._clock.cursor)
        try:
            if self.is_paused:
                track.pause()
            position = await self._follow(track, positions, presenter)
            self._clock.start()
            if position.step is None and self._has_final_action(position):
                await finish(self.bench, self._clock, may_stay_lit=False)
                return False
        finally:
            self._track = None
            track.drop()
        if position.step is None:
            ends_with_wait = isinstance(position.line.step, Wait)
            await finish(self.bench, self._clock, may_stay_lit=not ends_with_wait)
            return False
        await self._perform(position, presenter)
        self._extra_s_per_step = max(0, self.elapsed_s - position.seconds_before) / (
            position.steps_before + 1
        )
        return True

    async def _follow(
        self,
        track: Track[_ScriptPosition],
        positions: Iterator[_ScriptPosition],
        presenter: Presenter,
    ) -> _ScriptPosition:
        """Keeps the track queued, and takes each checkpoint when it is due. Returns the last."""
        has_more, clock = True, self._clock
        while True:
            if has_more and _has_room(track):
                has_more = all(
                    self._queue(track, each) for each in islice(positions, _STEPS_PER_TICK)
                )
            track.send()
            has_more = has_more and not track.is_refused
            is_queueing = has_more and _has_room(track)
            if not is_queueing or track.queued_s > _START_WITH_S:
                track.start()
            await self._tick(track, is_queueing, has_more)
            if track.is_dropped:
                raise AdapterError("the adapter was changed while the script ran")
            if track.passed and track.passed.steps_before >= self.steps_done and track.passed.step:
                self.line, self.steps_done = track.passed.line, track.passed.steps_before + 1
            if checkpoint := track.due_checkpoint:
                self.line, self.steps_done = checkpoint.tag.line, checkpoint.tag.steps_before
                if checkpoint.refusal:
                    with at(self.line.place):
                        raise checkpoint.refusal
                if self._takes_time(checkpoint.tag.step):
                    return checkpoint.tag
                await self._perform(checkpoint.tag, presenter)
                clock.check()
                track.take_checkpoint()

    async def _tick(self, track: Track[_ScriptPosition], is_queueing: bool, has_more: bool) -> None:
        if is_queueing:  # in real time, the streamer needs a moment to take each batch
            await self._clock.tick(0 if self.bench.virtual_time else _QUEUEING_TICK_S)
        elif self.is_paused:
            await self._clock.tick_towards(_ENOUGH_S)
        elif track.is_checkpoint_next and track.next_checkpoint_in_s <= 0:
            await self._clock.tick(0)
        else:
            seconds = min(track.next_checkpoint_in_s, track.queued_s / 2 if has_more else math.inf)
            await self._clock.tick_towards(seconds if seconds > 0 else _QUEUEING_TICK_S)

    def _queue(self, track: Track[_ScriptPosition], position: _ScriptPosition) -> bool:
        """Returns whether the track can take the next step too."""
        step = position.step
        if isinstance(step, Wait) and step.seconds >= _SHOWN_WAIT_S:
            track.checkpoint(position)
        track.wait(self._pacing.before(step))
        if isinstance(step, PinAction):
            track.change(position, step, Origin(self.actor, position.line.place))
        elif not isinstance(step, Wait):
            track.checkpoint(position)
        if step is None and self._final_action and self._has_final_action(position):
            track.change(position, self._final_action, Origin(self.actor))
        return not self._takes_time(step) and not track.is_refused

    def _takes_time(self, step: Step | None) -> bool:
        if isinstance(step, Expect):
            return needs_reading(step, self.bench)
        return step is None or isinstance(step, Press | Screenshot)

    def _has_final_action(self, end: _ScriptPosition) -> bool:
        """False if the script gives its last setting no time, and a meter must read it first."""
        needs_last_reading = self.bench.meters.real and not isinstance(end.line.step, Wait)
        return self._final_action is not None and not needs_last_reading

    async def _perform(self, position: _ScriptPosition, presenter: Presenter) -> None:
        origin = Origin(self.actor, position.line.place)
        with at(position.line.place):
            match step := position.step:
                case Expect():
                    outcome = await check(position.line, step, self.bench, self._clock)
                    self._clock.start()
                    self.tally.add(outcome)
                    self.bench.journal.add(replace(outcome.event, origin=origin))
                    presenter.judged(outcome)
                case Wait():
                    return
                case Say(text):
                    presenter.say(text)
                case Inject() | Repair():
                    with self.bench.journal.coming_from(origin):
                        self.bench.perform(step)
                case Screenshot(path):
                    await presenter.screenshot(path)
                case Press(keys):
                    for key in (key for key, times in keys for _ in range(times)):
                        self.steps_done += 1
                        with self.bench.journal.coming_from(origin):
                            await presenter.press(key)
                        await self._clock.finish_change()
                    return
        self.steps_done += 1


def _has_room(track: Track[_ScriptPosition]) -> bool:
    return len(track) < _MIN_QUEUED or (len(track) < _MAX_QUEUED and track.queued_s < _ENOUGH_S)

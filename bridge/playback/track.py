"""A run of a script's steps, queued on the timeline ahead of the pins.

A track is in one of six states. An event that has no arrow from the present state does nothing.

    QUEUEING ------start-----> RUNNING
      |   ^                     |   ^
    pause resume              pause resume       any of these four
      v   |                     v   |                  | drop
    PAUSED_EARLY ---start----> PAUSED                  v
                                                    DROPPING ---acknowledge---> DROPPED

The sequencer begins cues only in RUNNING. It may still begin one in DROPPING, until the order
reaches it. A DROPPED track leaves the timeline once all of its begun cues have reached the pins.
"""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import lru_cache
from typing import Generic, TypeVar

from bridge.actions import Fade
from bridge.bench import Bench
from bridge.changes import Change, PinAction, change_for
from bridge.mpsse.orders import Begun, Cue, Cues, Drop, Pause, Run
from bridge.origin import Origin
from bridge.playback.timeline import Transitions
from bridge.settings import Settings
from protocol.chips.base import Setting
from protocol.errors import InputError

_MIN_LATE_S = 2e-6

Tag = TypeVar("Tag")


class TrackState(Enum):
    QUEUEING = auto()
    RUNNING = auto()
    PAUSED_EARLY = auto()
    PAUSED = auto()
    DROPPING = auto()
    DROPPED = auto()


_PAUSED = (TrackState.PAUSED_EARLY, TrackState.PAUSED)
_START = {TrackState.QUEUEING: TrackState.RUNNING, TrackState.PAUSED_EARLY: TrackState.PAUSED}
_PAUSE = {TrackState.QUEUEING: TrackState.PAUSED_EARLY, TrackState.RUNNING: TrackState.PAUSED}
_RESUME = {TrackState.PAUSED_EARLY: TrackState.QUEUEING, TrackState.PAUSED: TrackState.RUNNING}
_DROP = dict.fromkeys((TrackState.QUEUEING, TrackState.RUNNING, *_PAUSED), TrackState.DROPPING)


@dataclass(eq=False, slots=True)
class TrackStep(Generic[Tag]):
    """A change of the pins or, with no action, a checkpoint.

    The twin halts at a checkpoint until the player has done its step there, such as an `expect`.
    """

    tag: Tag
    after: float
    """Seconds from the end of the previous change."""
    written_at: float
    """Seconds from the start of the track, if no chip's hold delays a step."""
    action: PinAction | None = None
    number: int = 0
    made_by: Origin | None = None
    versions: list[Change] = field(default_factory=list)
    """The step is planned again if somebody else changes the settings that it depends on."""
    depends_on: Settings = field(default_factory=dict)
    begun: Begun | None = None
    transitions: Transitions = field(default_factory=dict)
    refusal: InputError | None = None
    is_due: bool = False
    """Whether the twin has halted at this checkpoint."""


class Track(Generic[Tag]):
    def __init__(self, bench: Bench, origin: float) -> None:
        """The first wait counts from `origin`, on the timeline."""
        self.passed: Tag | None = None
        """The tag of the last change that has reached the pins."""
        self._state = TrackState.QUEUEING
        self._bench, self._timeline = bench, bench.timeline
        self._number = self._timeline.add(self)
        self._entries: deque[TrackStep[Tag]] = deque()
        self._checkpoints: deque[TrackStep[Tag]] = deque()
        self._unbegun: deque[TrackStep[Tag]] = deque()
        self._begun: deque[TrackStep[Tag]] = deque()
        self._unsent: list[Cue] = []
        self._cues_made = self._first_unsent = 0
        self._refused = math.inf
        """The number of the cue that the rules have refused, if there is one."""
        self._settings, self._edits = dict(bench.settings), self._timeline.edits
        self._plan = lru_cache(maxsize=1024)(self._change_for)
        self._waited = self._written_s = 0.0
        self._origin, self._origin_written = origin, 0.0
        """When the last change ended: on the timeline, and by the script's written times."""
        self._shift = origin - self._timeline.from_stream(0)
        """How many seconds later the next `Run` order makes the next wait start."""
        self._paused_at = 0.0

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def queued_s(self) -> float:
        return self._written_s - self._written_now

    @property
    def next_checkpoint_in_s(self) -> float:
        return (
            self._checkpoints[0].written_at - self._written_now if self._checkpoints else math.inf
        )

    @property
    def is_checkpoint_next(self) -> bool:
        return bool(self._entries) and self._entries[0].action is None

    @property
    def is_dropped(self) -> bool:
        return self._state in (TrackState.DROPPING, TrackState.DROPPED)

    @property
    def is_refused(self) -> bool:
        return self._refused < math.inf

    # ---- queueing ----

    def wait(self, seconds: float) -> None:
        self._waited += seconds
        self._written_s += seconds

    def checkpoint(self, tag: Tag) -> None:
        self._checkpoints.append(TrackStep(tag, self._waited, self._written_s))
        self._entries.append(self._checkpoints[-1])

    def change(self, tag: Tag, action: PinAction, made_by: Origin | None = None) -> None:
        """Queues a change. If the rules refuse it, a checkpoint with the error ends the track."""
        entry = TrackStep(tag, self._waited, self._written_s, action, self._cues_made, made_by)
        self._entries.append(entry)
        self._unbegun.append(entry)
        self._cues_made, self._waited = self._cues_made + 1, 0
        self._written_s += _takes_s(action)
        if self._work_out(entry):
            self._unsent.append(_cue(entry))

    def send(self) -> None:
        first = self._first_unsent
        if self._edits != self._timeline.edits:
            first = min(first, self._plan_again())
            self._unsent = [_cue(e) for e in self._unbegun if first <= e.number < self._refused]
        if self._unsent or first < self._first_unsent:
            self._timeline.send(Cues(self._number, first, tuple(self._unsent)))
        self._unsent, self._first_unsent = [], self._cues_made

    # ---- playing ----

    def start(self) -> None:
        self._change_state(_START)

    def pause(self) -> None:
        if self._change_state(_PAUSE):
            self._paused_at = self._timeline.pins_at
            self._timeline.send(Pause(self._number))

    def resume(self) -> None:
        if self._state in _PAUSED:
            paused_s = self._timeline.pins_at - self._paused_at
            self._origin, self._shift = self._origin + paused_s, self._shift + paused_s
            self._change_state(_RESUME)

    @property
    def due_checkpoint(self) -> TrackStep[Tag] | None:
        """The checkpoint at which the twin has halted."""
        return self._entries[0] if self._entries and self._entries[0].is_due else None

    def take_checkpoint(self) -> None:
        self._entries.popleft()
        self._checkpoints.popleft()

    def drop(self) -> None:
        """Ends the track. A cue that has begun is still shown when it reaches the pins."""
        if self._change_state(_DROP):
            self._entries = deque(entry for entry in self._entries if entry.action)
            self._timeline.send(Drop(self._number))

    # ---- for the timeline ----

    @property
    def next_at(self) -> float:
        is_timed = self.is_checkpoint_next and self._state is TrackState.RUNNING
        at = self._origin + self._entries[0].after if is_timed else math.inf
        if self._begun and (milestone := self._begun[0].begun):
            at = min(at, self._timeline.from_stream(milestone.at))
        return at

    def pass_next(self) -> bool:
        entry = self._entries[0]
        if entry.action is None or entry.begun is None:
            entry.is_due = True
            return False
        self._entries.popleft()
        self._begun.popleft()
        self.passed, self._origin = entry.tag, self._timeline.from_stream(entry.begun.ends)
        self._origin_written = entry.written_at + _takes_s(entry.action)
        if entry.begun.late > _MIN_LATE_S and entry.written_at > 0:
            self._timeline.note_late(entry.begun.late)
        change = entry.versions[entry.begun.version]
        if change is entry.versions[-1] and len(entry.transitions) == len(change.programs):
            self._edits += 1  # this track's own change, so the later steps need no new plan
        if entry.transitions or not self.is_dropped:
            change = replace(change, origin=entry.made_by)
            self._timeline.pass_cue(entry.begun, change, entry.transitions)
        self._leave_if_done()
        return True

    def heard(self, milestone: Begun) -> None:
        """Notes that a cue has begun, perhaps in a version that has been replaced since."""
        if self._unbegun and self._unbegun[0].number == milestone.number:
            entry = self._unbegun.popleft()
            entry.begun = milestone
            entry.transitions = self._timeline.begin(milestone, entry.versions[milestone.version])
            self._begun.append(entry)

    def override(self, channels: Collection[str]) -> None:
        for entry in self._begun:
            assert entry.begun is not None
            self._timeline.release(entry.begun, channels)
            for name in channels:
                entry.transitions.pop(name, None)

    def dropped(self) -> None:
        self._state = TrackState.DROPPED
        self._leave_if_done()

    # ---- internals ----

    def _change_state(self, arrows: dict[TrackState, TrackState]) -> bool:
        """Returns False if no arrow leads from the present state."""
        if self._state not in arrows:
            return False
        self._state = arrows[self._state]
        if self._state is TrackState.RUNNING:
            self._timeline.send(Run(self._number, self._shift))
            self._shift = 0
        return True

    @property
    def _written_now(self) -> float:
        now = self._paused_at if self._state in _PAUSED else self._timeline.pins_at
        return self._origin_written + now - self._origin

    def _leave_if_done(self) -> None:
        if self._state is TrackState.DROPPED and not self._begun:
            del self._timeline.tracks[self._number]

    def _change_for(self, action: PinAction, settings: tuple[tuple[str, Setting], ...]) -> Change:
        return change_for(action, self._bench.rules, dict(settings))

    def _work_out(self, entry: TrackStep[Tag]) -> bool:
        assert entry.action is not None
        try:
            change = self._plan(entry.action, tuple(self._settings.items()))
        except InputError as refusal:
            self._refuse(entry, refusal)
            return False
        entry.versions.append(change)
        entry.depends_on = {name: self._settings[name] for name in change.settings}
        self._settings |= change.settings
        return True

    def _refuse(self, entry: TrackStep[Tag], refusal: InputError) -> None:
        """Puts a checkpoint before the step. Later steps stay, because they may have begun."""
        checkpoint = TrackStep(entry.tag, entry.after, entry.written_at, refusal=refusal)
        self._entries.insert(self._entries.index(entry), checkpoint)
        self._checkpoints = deque(each for each in self._entries if each.action is None)
        self._refused = entry.number

    def _plan_again(self) -> int:
        """Plans from the bench's present settings. Returns the first cue that has changed."""
        self._settings, self._edits = dict(self._bench.settings), self._timeline.edits
        for entry in self._begun:
            assert entry.begun is not None
            settings = entry.versions[entry.begun.version].settings
            self._settings |= {name: settings[name] for name in entry.transitions}
        first = self._cues_made
        for entry in self._unbegun:
            if entry.number >= self._refused:
                break
            if entry.depends_on.items() <= self._settings.items():
                self._settings |= entry.versions[-1].settings
            else:
                first = min(first, entry.number)
                self._work_out(entry)
        return first


def _takes_s(action: PinAction) -> float:
    return action.seconds if isinstance(action, Fade) else 0


def _cue(entry: TrackStep[Tag]) -> Cue:
    programs = tuple(entry.versions[-1].programs.items())
    return Cue(entry.number, entry.after, programs, len(entry.versions) - 1)

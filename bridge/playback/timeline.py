"""Keeps the bench in step with the pins.

The stream is made ahead of the pins, and a script is queued ahead of the stream:

        the bench shows this        the adapter has this        a track has this
    ... ---------------------|----------------------------|--------------------------->
                          the pins                  the sequencer

The sequencer's milestones say when each change will come. The timeline moves the twin to where
the pins are, and tells the bench of each change of a script that the twin reaches. Nothing else
moves the twin: a backend only lists what it has sent.

Whether a script's change has happened is decided here, by the order of the steps: the change has
happened once `pass_cue` was called for it. Until then the twin withholds it from the chips' models.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

from bridge.actions import Recover
from bridge.backend import WORK_SLICE_S, AllLow, Backend, NewStream
from bridge.causes import Cause
from bridge.changes import Change
from bridge.faults import Fault, Kind, Source
from bridge.mpsse.orders import Begun, Dropped, Milestone, Now, Recounted, Rested, Taken
from bridge.mpsse.sequencer import ChunkInfo, Order
from bridge.playback.recounts import Recounts
from protocol.board.board_file import Board
from protocol.design.rules import Severity
from protocol.units import SECOND, show

_JITTER_S = 5e-3


@dataclass(eq=False)
class Transition:
    """One change of one channel."""

    rests_at: float = math.inf
    """When the change is complete on the pins, or when a later change replaces it."""
    is_taken: bool = False
    """Whether the sequencer has acknowledged it."""


Transitions = dict[str, Transition]


class Follower(Protocol):
    """What the timeline needs of a track."""

    @property
    def next_at(self) -> float: ...

    def pass_next(self) -> bool:
        """Passes the next step. Returns False at a checkpoint, where the twin must halt."""

    def heard(self, milestone: Begun) -> None: ...

    def override(self, channels: Collection[str]) -> None: ...

    def drop(self) -> None: ...

    def dropped(self) -> None: ...


class Timeline:
    def __init__(self, backend: Backend, show: Callable[[Change, Collection[str]], None]) -> None:
        self.tracks: dict[int, Follower] = {}
        self.edits = 0
        """Counts the changes that have been shown."""
        self.last_played: Transitions = {}
        self.is_behind = self.is_halted = False
        self.lateness: Fault | None = None
        self.recounts = Recounts(self.send)
        self._backend, self._twin, self._show = backend, backend.twin, show
        self._tracks_made, self._base = 0, 0.0
        self._host_ahead_s = 0.0
        self._last_order = 0
        self._milestones: deque[Milestone] = deque()
        self._untaken: dict[int, Transitions] = {}
        """The changes that the sequencer has not acknowledged yet, by the number of their order."""
        self._taken: Transitions = {}
        self._shown: Transitions = {}

    def attach(self, backend: Backend) -> None:
        """Continues with another backend. The timeline's time does not start again."""
        self._base = self.now - backend.twin.time
        self._backend, self._twin = backend, backend.twin
        self._collect()

    @property
    def now(self) -> float:
        return self._base + self._twin.time

    @property
    def pins_at(self) -> float:
        """The time of the pins. It is later than `now` while the twin is behind or halted."""
        return max(self.now, self.from_stream(self._backend.played_s))

    @property
    def passed_at(self) -> float:
        """When the pins were where the twin is, on `time.monotonic`."""
        return self.now + self._host_ahead_s

    def from_stream(self, seconds: float) -> float:
        return self._base + self._twin.epoch + seconds

    def is_steady(self, name: str, for_s: float = 0) -> bool:
        return name not in self._shown or self._shown[name].rests_at + for_s <= self.now

    def send(self, order: Order) -> bool:
        """Every order gets its number here. Returns False if there is no adapter to send it to."""
        self._last_order += 1
        return self._backend.send(order, self._last_order)

    def play(self, change: Change) -> None:
        """Sends a change that is due now. The caller updates the settings at once."""
        self._hear()
        for track in self.tracks.values():
            track.override(change.programs)
        self.last_played = {name: Transition() for name in change.programs}
        self._note_shown(change, self.last_played)
        if self.send(Now(tuple(change.programs.items()))):
            self._untaken[self._last_order] = self.last_played
        else:
            self._give_up(self.last_played)

    def inject(self, name: str, cause: Cause) -> None:
        model = self._twin.models[name]
        model.inject(self._twin.time_of(name), model.conditions.plus(cause))

    def repair(self, name: str) -> None:
        self._twin.models[name].repair(self._twin.time_of(name))

    def finish(self) -> None:
        """Moves the twin to the end of a stream that has been closed."""
        self._collect()
        self._twin.drain()

    def refit(self, board: Board) -> None:
        """Goes on with new models, after the backend was refitted."""
        self.forget()
        self._twin.refit(board)

    def add(self, track: Follower) -> int:
        self._tracks_made += 1
        self.tracks[self._tracks_made] = track
        return self._tracks_made

    def drop_tracks(self) -> None:
        for track in list(self.tracks.values()):
            track.drop()

    def forget(self) -> None:
        """Gives up all tracks and orders, because their stream has ended."""
        self.drop_tracks()
        self.tracks.clear()
        self.recounts.after_gaps.clear()
        self._collect()
        self._milestones.clear()
        self._twin.release_all()
        for transitions in (*self._untaken.values(), self._shown):
            self._give_up(transitions)
        self._untaken.clear()

    def follow(self, until_done: bool = False) -> None:
        """Moves the twin to where the pins are, or as far as one slice of work takes it."""
        self._hear()
        is_patient = until_done or self._backend.virtual_time
        deadline = math.inf if is_patient else time.monotonic() + WORK_SLICE_S
        goal, self.is_halted = self.pins_at, False
        # This estimate jitters. Following small changes would blur the steps' times in the log.
        if abs((ahead_s := time.monotonic() - goal) - self._host_ahead_s) > _JITTER_S:
            self._host_ahead_s = ahead_s
        while True:
            track = min(self.tracks.values(), key=lambda each: each.next_at, default=None)
            stop = track.next_at if track else math.inf
            self.is_behind = not self._twin.advance(min(stop, goal) - self._base, deadline)
            if self.is_behind or track is None or stop > goal:
                break
            if not track.pass_next():
                self.is_halted = True
                break
        self._twin.update_models()

    # ---- for tracks ----

    def begin(self, milestone: Begun, change: Change) -> Transitions:
        """Returns a begun cue's transitions, except on channels that a later order changes."""
        transitions = {name: Transition() for name in change.programs}
        self._note_taken(transitions, milestone.at)
        replaced = {name for later in self._untaken.values() for name in later}
        kept = {name: each for name, each in transitions.items() if name not in replaced}
        self._twin.withhold((milestone.track, milestone.number), kept)
        return kept

    def pass_cue(self, milestone: Begun, change: Change, transitions: Transitions) -> None:
        """From now on, the cue has happened: for the settings and for the models alike."""
        self._note_shown(change, transitions)
        self.release(milestone, transitions)
        self._show(change, transitions)

    def release(self, milestone: Begun, channels: Collection[str]) -> None:
        self._twin.release((milestone.track, milestone.number), channels)

    def note_late(self, seconds: float) -> None:
        cause = f"A step of the script came {show(seconds, SECOND)} late, and so did those after it"
        remedy = "This computer could not queue it in time; give the script longer waits"
        source = Source.SIMULATED if self._backend.kind == "sim" else Source.OBSERVED
        fault = Fault(None, Kind.UNDERRUN, source, cause, remedy, Severity.WARNING)
        self.lateness = self.lateness or fault

    # ---- internals ----

    def _collect(self) -> None:
        """Takes what the backend has sent. At the end of a stream, the twin goes to that end."""
        while self._backend.sent:
            match sent := self._backend.sent.popleft():
                case ChunkInfo():
                    self._twin.queue(sent)
                    self._milestones += sent.milestones
                case NewStream():
                    self._twin.begin_stream()
                case AllLow(timing):
                    self._twin.all_low(timing)

    def _hear(self) -> None:
        self._collect()
        while self._milestones:
            match milestone := self._milestones.popleft():
                case Taken(number, at) if number in self._untaken:
                    self._note_taken(self._untaken.pop(number), at)
                case Rested(name, at) if name in self._taken:
                    self._taken.pop(name).rests_at = self.from_stream(at)
                case Begun(number) if number in self.tracks:
                    self.tracks[number].heard(milestone)
                case Dropped(number) if number in self.tracks:
                    self.tracks[number].dropped()
                case Recounted(name):
                    self.recounts.note_gap(name)

    def _note_shown(self, change: Change, transitions: Transitions) -> None:
        self._shown |= transitions
        self.edits += 1
        for name in transitions:
            model = self._twin.models[name]
            model.volts = change.programs[name].volts
            if isinstance(change.action, Recover):
                model.acknowledge()

    def _give_up(self, transitions: Transitions) -> None:
        """No acknowledgement will come, so nobody must wait for these."""
        for transition in transitions.values():
            transition.rests_at = min(transition.rests_at, self.now)

    def _note_taken(self, transitions: Transitions, at: float) -> None:
        for name in transitions.keys() & self._taken.keys():
            self._taken[name].rests_at = self.from_stream(at)
        for transition in transitions.values():
            transition.is_taken = True
        self._taken |= transitions

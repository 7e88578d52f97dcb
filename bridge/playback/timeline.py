"""Keeps the bench in step with the pins.

The stream is made ahead of the pins, and a script is queued ahead of the stream:

        the bench shows this        the adapter has this        a track has this
    ... ---------------------|----------------------------|--------------------------->
                          the pins                  the sequencer

The sequencer's marks say when each change will come. The timeline moves the twin along to where
the pins are, and has the bench show each change of a script as it passes.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Protocol

from bridge.backend import WORK_SLICE_S, Backend
from bridge.changes import Change
from bridge.faults import Fault, Kind, Source
from bridge.mpsse.orders import Begun, Dropped, Now, Rested, Taken
from bridge.mpsse.sequencer import Order
from protocol.design.rules import Severity
from protocol.units import SECOND, show

_JITTER_S = 5e-3
_EARLY_S = 1e-6
"""An edge may be this early, by giving way. What comes before it in a script must not see it."""


@dataclass(eq=False)
class Transition:
    """One change of one channel."""

    rests_at: float = math.inf
    """When it is wholly on the pins, or gives way to another."""


Spells = dict[str, Transition]


class Follower(Protocol):
    """What the timeline needs of a track."""

    @property
    def next_at(self) -> float: ...

    def pass_next(self) -> bool:
        """False if the twin must stay here for now."""

    def heard(self, mark: Begun) -> None: ...

    def override(self, channels: Collection[str]) -> None: ...

    def drop(self) -> None: ...

    def dropped(self) -> None: ...


class Timeline:
    def __init__(self, backend: Backend, show: Callable[[Change, Collection[str]], None]) -> None:
        self.tracks: dict[int, Follower] = {}
        self.edits = 0
        """Counts the changes that have been shown."""
        self.last_played: Spells = {}
        self.is_behind = self.is_halted = False
        self.lateness: Fault | None = None
        self._backend, self._twin, self._show = backend, backend.twin, show
        self._tracks_made, self._base = 0, 0.0
        self._host_ahead_s = 0.0
        self._untaken: deque[Spells] = deque()
        self._taken: Spells = {}
        self._shown: Spells = {}

    def attach(self, backend: Backend) -> None:
        """Goes on with another backend. Its own time does not start again."""
        self._base = self.now - backend.twin.time
        self._backend, self._twin = backend, backend.twin

    @property
    def now(self) -> float:
        return self._base + self._twin.time

    @property
    def pins_at(self) -> float:
        """Later than `now` while the twin is behind or halted."""
        return max(self.now, self.from_stream(self._backend.played_s))

    @property
    def passed_at(self) -> float:
        """When the pins were where the twin is, on `time.monotonic`."""
        return self.now + self._host_ahead_s

    def from_stream(self, seconds: float) -> float:
        return self._base + self._twin.epoch + seconds

    def is_steady(self, name: str) -> bool:
        return name not in self._shown or self._shown[name].rests_at <= self.now

    def send(self, order: Order) -> None:
        self._backend.send(order)

    def play(self, change: Change) -> None:
        """Sends a change that waits for nothing. Its sender shows it at once."""
        self._hear()
        for track in self.tracks.values():
            track.override(change.programs)
        self.last_played = {name: Transition() for name in change.programs}
        self._untaken.append(self.last_played)
        self._shown |= self.last_played
        self.edits += 1
        self.send(Now(tuple(change.programs.items())))

    def add(self, track: Follower) -> int:
        self._tracks_made += 1
        self.tracks[self._tracks_made] = track
        return self._tracks_made

    def drop_tracks(self) -> None:
        for track in list(self.tracks.values()):
            track.drop()

    def forget(self) -> None:
        """Nothing that was sent will be heard of again."""
        self.drop_tracks()
        self.tracks.clear()
        self._twin.marks.clear()
        for transitions in (*self._untaken, self._shown):
            for transition in transitions.values():
                transition.rests_at = min(transition.rests_at, self.now)
        self._untaken.clear()

    def follow(self, until_done: bool = False) -> None:
        """Moves the twin to where the pins are, or as far as one slice of work takes it."""
        self._hear()
        is_patient = until_done or self._backend.virtual_time
        deadline = math.inf if is_patient else time.monotonic() + WORK_SLICE_S
        goal, self.is_halted = self.pins_at, False
        # Taking up the jitter of this estimate would blur the times of a script's steps in the log.
        if abs((ahead_s := time.monotonic() - goal) - self._host_ahead_s) > _JITTER_S:
            self._host_ahead_s = ahead_s
        while True:
            track = min(self.tracks.values(), key=lambda each: each.next_at, default=None)
            stop = track.next_at - _EARLY_S if track else math.inf
            self.is_behind = not self._twin.advance(min(stop, goal) - self._base, deadline)
            if self.is_behind or track is None or stop > goal:
                break
            if not track.pass_next():
                self.is_halted = True
                break
        self._twin.update_models()

    # ---- for tracks ----

    def begin(self, mark: Begun, change: Change) -> Spells:
        """Returns the spells of a cue that has begun, less those that a later order replaces."""
        transitions = {name: Transition() for name in change.programs}
        self._note_taken(transitions, mark.at)
        replaced = {name for later in self._untaken for name in later}
        return {
            name: transition for name, transition in transitions.items() if name not in replaced
        }

    def show(self, change: Change, transitions: Spells) -> None:
        self._shown |= transitions
        self.edits += 1
        self._show(change, transitions)

    def note_late(self, seconds: float) -> None:
        cause = f"A step of the script came {show(seconds, SECOND)} late, and so did those after it"
        remedy = "This computer could not queue it in time; give the script longer waits"
        source = Source.SIMULATED if self._backend.kind == "sim" else Source.OBSERVED
        fault = Fault(None, Kind.UNDERRUN, source, cause, remedy, Severity.WARNING)
        self.lateness = self.lateness or fault

    # ---- internals ----

    def _hear(self) -> None:
        while self._twin.marks:
            match mark := self._twin.marks.popleft():
                case Taken(at) if self._untaken:
                    self._note_taken(self._untaken.popleft(), at)
                case Rested(name, at) if name in self._taken:
                    self._taken.pop(name).rests_at = self.from_stream(at)
                case Begun(number) if number in self.tracks:
                    self.tracks[number].heard(mark)
                case Dropped(number) if number in self.tracks:
                    self.tracks[number].dropped()

    def _note_taken(self, transitions: Spells, at: float) -> None:
        for name in transitions.keys() & self._taken.keys():
            self._taken[name].rests_at = self.from_stream(at)
        self._taken |= transitions

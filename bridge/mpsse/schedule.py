"""Puts the cues of scripts on the waveform's time, and takes each lane's steps as they fall due.

A wait runs from one change of the light to the next. What a chip needs first, such as its supply,
is done during the wait. If a hold leaves no time for that, the cue and all after it come later.
A PWM pin changes only at the end of a period. That delays nothing else; `lanes` says how.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from bridge.mpsse.lanes import Lane, Work
from bridge.mpsse.orders import (
    Begun,
    Cue,
    CueId,
    Cues,
    Drop,
    Dropped,
    ForgetCount,
    Milestone,
    Move,
    Now,
    Pause,
    Recounted,
    Rested,
    Run,
)
from bridge.mpsse.plan import Plan
from protocol.waveform import Program

Order = Now | Cues | Run | Pause | Drop | ForgetCount

_MAX_CUES_A_CHUNK = 128
"""More could take longer to compile than to play. The rest come late, which is reported."""


@dataclass
class _CueQueue:
    """One track, as the sequencer knows it."""

    number: int
    cues: deque[Cue] = field(default_factory=deque)
    begun: int = 0
    is_running: bool = False
    is_under_way: bool = False
    """False until the first cue after a start or a pause. That cue never counts as late."""
    origin: float = 0
    """The time from which the next wait counts."""
    starved_until: float = -math.inf
    """Until when the queue of cues was empty."""
    channels: set[str] = field(default_factory=set)
    """The channels of the later cues. The first cue waits until their holds have ended."""


class _Placing(NamedTuple):
    """The times at which a cue will run."""

    works: dict[str, Work]
    lead: float
    due: float
    """When the light should change, according to the script."""
    lights_at: float
    held_by: str
    """The channel that is ready last."""
    is_recovery: bool

    @property
    def begins(self) -> float:
        return self.lights_at - self.lead


class Schedule:
    def __init__(self, plan: Plan) -> None:
        self.now = 0.0
        """The time up to which steps are planned."""
        self.last_step_at = 0.0
        self.lanes: dict[str, Lane] = defaultdict(lambda: Lane(plan))
        self.milestones: list[Milestone] = []
        self.moves: list[Move] = []
        self._plan = plan
        self._tracks: dict[int, _CueQueue] = {}
        self._players: dict[str, _CueQueue | None] = {}
        """Who changed each channel last. Another track's cue can cut short only a fade."""
        self._last_cues: dict[str, CueId | None] = {}
        """The cue that each lane's steps belong to."""
        self._cues_left = _MAX_CUES_A_CHUNK
        self._next: tuple[float, Callable[[], None]] | None = None

    @property
    def is_idle(self) -> bool:
        return self._upcoming()[0] == math.inf and self._cues_left > 0

    @property
    def next_at(self) -> float:
        return self._upcoming()[0]

    @property
    def steady_until(self) -> float:
        """When the next step can come, unless a new order arrives."""
        return self.next_at if self._cues_left else self.now

    def take(self, order: Order) -> None:
        self._next = None
        match order:
            case Now(programs):
                for name, program in programs:
                    self._play(name, self.lanes[name].prepare(program), None, None)
                    self._last_cues[name] = None
            case Cues(number, first, cues):
                track = self._track(number)
                if not track.cues:
                    track.starved_until = self.now
                while track.cues and track.cues[-1].number >= first:
                    track.cues.pop()
                track.cues.extend(cue for cue in cues if cue.number >= track.begun)
                track.channels.update(name for c in cues if c.number for name, _ in c.programs)
            case Run(number, shift):
                track = self._track(number)
                track.origin += shift * 1e9
                track.is_running, track.is_under_way = True, False
            case Pause(number):
                self._track(number).is_running = False
            case Drop(number):
                self._tracks.pop(number, None)
                self.milestones.append(Dropped(number))
            case ForgetCount(name, at):
                self.lanes[name].forget_count(at * 1e9)

    def begin_chunk(self, start: float) -> bool:
        """Returns whether PWM is fading. A fade gets its new duty here, so bars can be used."""
        self.now = max(self.now, start)
        if not self._cues_left:
            self._next = None
            for track in self._tracks.values():
                track.starved_until = self.now
        self._cues_left = _MAX_CUES_A_CHUNK
        fading = [lane for lane in self.lanes.values() if lane.is_fading]
        for lane in fading:
            lane.refresh_fade(self.now)
            self._next = None
        return bool(fading)

    def rehearse(self, order: Cues) -> Begun:
        """Plans one cue as if it was queued in time. Only for a plan that is never compiled."""
        self.take(order)
        self._track(order.track).starved_until, self._cues_left = -math.inf, 1
        while self._cues_left:
            self._advance()
        begun = self.milestones[-1]
        self.milestones, self.moves, self._next = [], [], None
        assert isinstance(begun, Begun)
        return begun

    def resend_bursts(self, since: float, wrapping: bool) -> None:
        """Sends the bursts since a time again: those of the chips that wrap, or of the others."""
        for name, lane in self.lanes.items():
            if lane.changed_at >= since and lane.wraps == wrapping and lane.resend_burst():
                self._next = None
                if wrapping:
                    self.milestones.append(Recounted(name))

    def run(self, until: float) -> None:
        while self.next_at < until:
            self._advance()

    def _advance(self) -> None:
        at, act = self._upcoming()
        self.now, self._next = max(self.now, at), None
        act()

    def _track(self, number: int) -> _CueQueue:
        return self._tracks.setdefault(number, _CueQueue(number))

    def _upcoming(self) -> tuple[float, Callable[[], None]]:
        """The time of the next action, and the action. Cached until the next action or order."""
        if self._next is None:
            self._next = math.inf, lambda: None
            for name, lane in self.lanes.items():
                if (at := lane.next_at) < self._next[0]:
                    self._next = at, partial(self._step, name, lane)
            for track in self._tracks.values():
                if self._next[0] > self.now and self._is_ready(track):
                    placing = self._place(track)
                    if placing.begins < self._next[0]:
                        self._next = placing.begins, partial(self._begin, track, placing)
        return self._next

    def _step(self, name: str, lane: Lane) -> None:
        was_busy = lane.is_busy
        if move := lane.take(self.now):
            self.moves.append(move._replace(cue=self._last_cues[name]))
            self.last_step_at = self.now
        if was_busy and not lane.is_busy:
            self.milestones.append(Rested(name, lane.changed_at / 1e9))

    def _is_ready(self, track: _CueQueue) -> bool:
        if not (track.is_running and track.cues and self._cues_left):
            return False
        return not any(
            self.lanes[name].is_busy
            and (self._players.get(name) is track or not self.lanes[name].work.is_fade)
            and not self.lanes[name].only_darkens(program)
            for name, program in track.cues[0].programs
        )

    def _place(self, track: _CueQueue) -> _Placing:
        """Finds when a track's next cue can change the light."""
        cue = track.cues[0]
        works = {name: self.lanes[name].prepare(program) for name, program in cue.programs}
        lead = max(work.lead_ns for work in works.values())
        due = track.origin + cue.after * 1e9
        if not track.begun:  # a hold from before the script must not lengthen one of its waits
            names = sorted(track.channels)  # this makes their lanes, in the same order every run
            due = max([due, *(self.lanes[name].held_until for name in names)])
        is_recovery = any(program.reset for _, program in cue.programs)
        if is_recovery:  # its reset puts the light out, so it cannot be done during the wait
            due += lead
        ready, held_by = max(
            (self._ready_at(name, program, works[name]), name) for name, program in cue.programs
        )
        return _Placing(works, lead, due, max(due, ready), held_by, is_recovery)

    def _begin(self, track: _CueQueue, placing: _Placing) -> None:
        cue, works, lights_at = track.cues.popleft(), placing.works, placing.lights_at
        for name, work in works.items():
            self._play(name, work, lights_at, track)
            self._last_cues[name] = track.number, cue.number
        track.origin = lights_at + max(work.takes_ns for work in works.values())
        self.milestones.append(_begun(track, cue, placing))
        track.begun, track.is_under_way, track.starved_until = cue.number + 1, True, -math.inf
        self._cues_left -= 1

    def _play(
        self, name: str, work: Work, lights_at: float | None, track: _CueQueue | None
    ) -> None:
        if self._players.get(name) is not track:
            self.lanes[name].catch_up()
        self.lanes[name].play(work, lights_at)
        self._players[name] = track

    def _ready_at(self, name: str, program: Program, work: Work) -> float:
        """The soonest that a channel's light could change."""
        lane = self.lanes[name]
        if lane.only_darkens(program) or not (work.reset or work.steps):
            return self.now
        return max(self.now, lane.held_until) + work.lead_ns


def _begun(track: _CueQueue, cue: Cue, placing: _Placing) -> Begun:
    """A late cue is blamed on the host only for the time that the queue was empty."""
    overdue = placing.lights_at - placing.due
    late = min(max(0, track.starved_until + placing.lead - placing.due), overdue)
    return Begun(
        track.number,
        cue.number,
        cue.version,
        at=(placing.begins if placing.is_recovery else placing.lights_at) / 1e9,
        ends=track.origin / 1e9,
        held=(overdue - late) / 1e9,
        held_by=placing.held_by,
        late=late / 1e9 if track.is_under_way else 0,
    )

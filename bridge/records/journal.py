"""What has happened on the bench. The screen, the recording and the log file all read this."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Literal

from bridge.actions import Action
from bridge.faults import Fault
from bridge.origin import Actor, Origin, caller
from bridge.records.stopwatch import Stopwatch
from protocol.board.board_file import Board

_EVENTS_KEPT = 500
_FAULT_EVENTS_KEPT = 200

EventKind = Literal[
    "action", "fault", "cleared", "refused", "expectation", "interference", "reading", "note"
]


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: EventKind
    text: str
    channel: str | None = None
    fault: Fault | None = None
    action: Action | None = None
    board: Board | None = None
    """The board that the action was for."""
    figures: Mapping[str, object] = field(default_factory=dict)
    """Plain values, in SI units, for the log file."""
    origin: Origin | None = None
    """Who acted. For an expectation or interference, whose script it concerns."""


Listener = Callable[[Event], object]


class Journal:
    def __init__(self, stopwatch: Stopwatch) -> None:
        self.stopwatch = stopwatch
        self.faults: list[Fault] = []
        """The active faults."""
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        """The latest events. Readings are left out, or they would soon replace all the others."""
        self.fault_history: deque[Event] = deque(maxlen=_FAULT_EVENTS_KEPT)
        self.count = 0
        """How many events have ever been put into `events`."""
        self.listeners: list[Listener] = []
        self.own_origin = Origin(Actor("command"))
        """For an action whose task works for no other actor. In the app it is a key."""
        self._gesture: object = None
        self._last_kept: tuple[object, ...] = ()
        """The gesture, the kind and the channel of the last line of `events`."""
        self._repeats = 0

    @property
    def origin(self) -> Origin:
        """Where an action that is made now comes from."""
        actor = caller()
        return Origin(actor) if actor and actor is not self.own_origin.actor else self.own_origin

    @contextmanager
    def coming_from(self, origin: Origin) -> Iterator[None]:
        """For a script's step that is not queued. Another task carries out a script's key."""
        before, self.own_origin = self.own_origin, origin
        try:
            yield
        finally:
            self.own_origin = before

    @contextmanager
    def repeating(self, gesture: object) -> Iterator[None]:
        """Events in a row from one `gesture`, such as a held key, share one line of `events`.

        The listeners still get each of them.
        """
        self._gesture = gesture
        try:
            yield
        finally:
            self._gesture = None

    def _keep(self, event: Event) -> None:
        kept = self._gesture, event.kind, event.channel
        if self._gesture is not None and kept == self._last_kept:
            self._repeats += 1
            self.events[-1] = replace(event, text=f"{event.text}  ×{self._repeats}")
        else:
            self._last_kept, self._repeats = kept, 1
            self.events.append(event)

    def add(self, event: Event) -> None:
        if event.kind != "reading":
            self._keep(event)
            self.count += 1
        if event.fault:
            self.fault_history.append(event)
        for listener in tuple(self.listeners):
            listener(event)

    def update_faults(self, faults: list[Fault]) -> None:
        """Takes the faults that are active now. Each that began or cleared gets an event."""
        before, self.faults = self.faults, faults
        if before == faults:
            return
        active = {fault.identity for fault in faults}
        known = {(fault.identity, fault.seen_at) for fault in before}
        for fault in before:
            if fault.identity not in active:
                text = f"{fault.kind} cleared"
                self.add(Event(self.stopwatch.time_s, "cleared", text, fault.channel, fault))
        for fault in faults:
            if (fault.identity, fault.seen_at) not in known:
                time_s = self.stopwatch.time_of(fault)
                self.add(Event(time_s, "fault", fault.cause, fault.channel, fault))

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self.listeners.append(listener)
        try:
            yield
        finally:
            self.listeners.remove(listener)

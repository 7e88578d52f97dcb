"""What has happened on the bench. The screen, the recording and the log file all read this."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from bridge.actions import Action
from bridge.faults import Fault

_EVENTS_KEPT = 500
_FAULT_EVENTS_KEPT = 200

EventKind = Literal["action", "fault", "cleared", "refused", "expectation", "reading", "note"]


@dataclass(frozen=True)
class Event:
    time_s: float
    kind: EventKind
    text: str
    channel: str | None = None
    fault: Fault | None = None
    action: Action | None = None
    figures: Mapping[str, object] = field(default_factory=dict)
    """Plain values, in SI units, for the log file."""


Listener = Callable[[Event], object]


class Journal:
    def __init__(self) -> None:
        self.events: deque[Event] = deque(maxlen=_EVENTS_KEPT)
        """The latest, less the readings, which would soon crowd out all else."""
        self.fault_history: deque[Event] = deque(maxlen=_FAULT_EVENTS_KEPT)
        self.count = 0
        """How many have ever been put into `events`."""
        self.listeners: list[Listener] = []

    def add(self, event: Event) -> None:
        if event.kind != "reading":
            self.events.append(event)
            self.count += 1
        if event.fault:
            self.fault_history.append(event)
        for listener in tuple(self.listeners):
            listener(event)

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self.listeners.append(listener)
        try:
            yield
        finally:
            self.listeners.remove(listener)

"""What the streamer has seen go wrong, kept until it has been passed on."""

from collections import defaultdict, deque
from enum import Enum, auto
from typing import NamedTuple

_MAX_KEPT = 100


class Symptom(Enum):
    STUCK_LOW = auto()
    STUCK_HIGH = auto()
    INPUT_LOW = auto()
    UNDERRUN = auto()
    WRONG_PACE = auto()


Topic = tuple[Symptom, int | None]
"""A symptom, and its pin."""


class Anomaly(NamedTuple):
    symptom: Symptom
    at: float
    """When it began, on `time.monotonic`, which every process shares."""
    pin: int | None = None
    gap_s: float = 0
    drift: float = 0

    @property
    def topic(self) -> Topic:
        return self.symptom, self.pin


class Backlog:
    """Each topic has its own limit, so that a flood of one topic cannot push out another."""

    def __init__(self) -> None:
        self._waiting: defaultdict[Topic, deque[Anomaly]] = defaultdict(deque)

    def add(self, anomaly: Anomaly) -> None:
        waiting = self._waiting[anomaly.topic]
        if len(waiting) == _MAX_KEPT:
            waiting.pop()  # keep the first ones and the latest, which are the most useful
        waiting.append(anomaly)

    def take_oldest(self) -> list[Anomaly]:
        """Removes and returns the oldest anomaly of each topic."""
        return [waiting.popleft() for waiting in self._waiting.values() if waiting]

    def take_all(self) -> list[Anomaly]:
        taken = [anomaly for waiting in self._waiting.values() for anomaly in waiting]
        self._waiting.clear()
        return taken

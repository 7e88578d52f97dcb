"""The time of the records: seconds since the bench was made, and the time of day."""

import time
from datetime import datetime, timedelta

from bridge.backend import Backend
from bridge.faults import Fault


class Stopwatch:
    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        """The present one. If its time is virtual, the stopwatch shows that time."""
        self.began = time.monotonic()

    @property
    def is_virtual(self) -> bool:
        return self.backend.virtual_time

    @property
    def time_s(self) -> float:
        return self.backend.twin.time if self.is_virtual else time.monotonic() - self.began

    def time_of(self, fault: Fault) -> float:
        """When the fault began, if that is known, or else now."""
        return self.time_s if fault.seen_at is None else max(0, fault.seen_at - self.began)

    def time_of_day(self, time_s: float) -> datetime:
        """Virtual time has no time of day, so there the answer is always the present moment."""
        ago_s = 0 if self.is_virtual else self.time_s - time_s
        return (datetime.now().astimezone() - timedelta(seconds=ago_s)).astimezone()

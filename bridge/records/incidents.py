"""Every fault of a run, with its time, and whether any of them fails it.

An observed error fails a run even if it has cleared, unless a script expected it while it lasted.
Warnings, and faults that are only predicted or simulated, are listed and fail nothing.
"""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime

from bridge.faults import Fault, Kind, Source
from bridge.records.journal import Event, Journal
from bridge.records.stopwatch import Stopwatch
from protocol.design.rules import Severity

_MAX_LISTED = 1000
"""How many cleared faults are kept: the first that fail the run, and the latest of the others."""
_UNDERRUNS_TOLD_EVERY_S = 60
"""A poor link can have many underruns a second. All are listed, but few are announced."""


@dataclass(eq=False)
class Incident:
    """One fault, from when it began until it cleared."""

    fault: Fault
    time_s: float
    time: datetime | None
    """None in virtual time."""
    cleared_s: float | None = None
    expected: bool = False

    @property
    def is_observed_error(self) -> bool:
        return self.fault.source is Source.OBSERVED and self.fault.severity is Severity.ERROR

    @property
    def fails(self) -> bool:
        return self.is_observed_error and not self.expected

    @property
    def when(self) -> str:
        return f"{self.time_s:.3f} s" + (f", {self.time:%Y-%m-%d %H:%M:%S}" if self.time else "")


class IncidentList:
    _stopwatch: Stopwatch
    _lit_warnings: Callable[[], list[Fault]]
    _warned: set[Fault]

    def __init__(self) -> None:
        self._tell: Callable[[Incident], object] = lambda _: None
        self._active: list[Incident] = []
        self._failed: list[Incident] = []
        self._harmless: deque[Incident] = deque(maxlen=_MAX_LISTED)
        self._unlisted = 0
        self._next_underrun_told_s = 0.0

    @contextmanager
    def following(
        self, journal: Journal, lit_warnings: Callable[[], list[Fault]]
    ) -> Iterator[None]:
        """Starts with the active faults. `lit_warnings` gives the lit channels' design warnings."""
        self._stopwatch, self._lit_warnings = journal.stopwatch, lit_warnings
        self._warned = set(lit_warnings())
        for fault in journal.faults:
            self._begin(fault, journal.stopwatch.time_of(fault))
        with journal.listening(self._hear):
            yield

    def announce_to(self, tell: Callable[[Incident], object]) -> None:
        """`tell` gets each incident that is active or fails the run, and then each new one."""
        self._tell = tell
        for incident in (*self._failed, *self._active):
            tell(incident)

    @property
    def incidents(self) -> list[Incident]:
        return sorted([*self._failed, *self._harmless, *self._active], key=lambda i: i.time_s)

    @property
    def failures(self) -> list[Incident]:
        return [incident for incident in self.incidents if incident.fails]

    @property
    def failure_kinds(self) -> list[str]:
        """Each kind once, in the order in which they began."""
        return list(dict.fromkeys(incident.fault.kind for incident in self.failures))

    @property
    def failure_count(self) -> int:
        return len(self.failures) + self._unlisted

    def _hear(self, event: Event) -> None:
        if event.kind == "fault" and event.fault:
            self._begin(event.fault, event.time_s)
        elif event.kind == "cleared" and event.fault:
            self._clear(event.fault, event.time_s)
        elif event.kind == "expectation" and event.figures["subject"] == "fault":
            for incident in self._active:
                fault = incident.fault
                if fault.kind == event.figures["wanted"] and fault.channel in (event.channel, None):
                    incident.expected = True
        elif event.kind == "action":
            self._note_design_warnings(event.time_s)

    def _begin(self, fault: Fault, time_s: float) -> None:
        if fault.severity is Severity.WARNING:  # a repeated warning replaces the earlier one
            self._clear(fault, None)
        self._active.append(self._announce(fault, time_s))

    def _clear(self, fault: Fault, time_s: float | None) -> None:
        for incident in [each for each in self._active if each.fault.identity == fault.identity]:
            self._active.remove(incident)
            incident.cleared_s = time_s
            if not incident.fails:
                self._harmless.append(incident)
            elif len(self._failed) < _MAX_LISTED:
                self._failed.append(incident)
            else:
                self._unlisted += 1

    def _note_design_warnings(self, time_s: float) -> None:
        """A design warning is listed once, when its channel first lights."""
        for fault in self._lit_warnings():
            if fault not in self._warned:
                self._warned.add(fault)
                self._harmless.append(self._announce(fault, time_s))

    def _announce(self, fault: Fault, time_s: float) -> Incident:
        time = None if self._stopwatch.is_virtual else self._stopwatch.time_of_day(time_s)
        incident = Incident(fault, time_s, time)
        if fault.kind != Kind.UNDERRUN:
            self._tell(incident)
        elif time_s >= self._next_underrun_told_s:
            self._tell(incident)
            self._next_underrun_told_s = time_s + _UNDERRUNS_TOLD_EVERY_S
        return incident

"""How a run went. This is decided here alone, and everything else only reports it.

failed      an expectation was not met, an error was observed, or the run did not reach its end
unchecked   nothing failed, but a meter did not judge some lit time, an expectation rested on
            a prediction, or somebody else changed a channel that the script drives
passed      otherwise
"""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum, StrEnum, auto
from typing import NamedTuple, Protocol, Self

from bridge.faults import Fault, Kind
from bridge.records.exit_status import Exit, status_of
from bridge.records.incidents import IncidentList
from bridge.records.journal import Event, Journal
from bridge.signals import Interrupted
from protocol.text import counted

UNMEASURED = ("commanded", "predicted")
"""The sources of an expectation on hardware that no measurement confirmed."""


class Word(StrEnum):
    PASSED = "passed"
    UNCHECKED = "unchecked"
    FAILED = "failed"


class Purpose(Enum):
    """What kind of run it is."""

    TEST = auto()
    """A script, a timed `set`, or a program. A signal fails it."""
    UNTIL_STOPPED = auto()
    """A test whose usual end is a signal: `set` with no time."""
    OWN_CHECKS = auto()
    """A sweep or a self-test. It judges its own results, so unread lit time does not count."""
    MANUAL = auto()
    """`serve`, or the app with no script. The user saw the faults, and they change no status."""


class Moment(NamedTuple):
    """A time on the bench. A reload, another adapter or a new test begins a new generation."""

    generation: int = 0
    twin_time: float = 0


class WatchedMeters(Protocol):
    def moment(self) -> Moment: ...

    def unjudged(self, since: Moment) -> list[str]: ...


class Watched(Protocol):
    """What a verdict needs from the bench."""

    journal: Journal

    @property
    def meters(self) -> WatchedMeters: ...

    def lit_warnings(self) -> list[Fault]: ...


class Verdict:
    """While it is `watching` a bench, it says how the run has gone so far."""

    def __init__(self, is_strict: bool = False) -> None:
        self.is_strict = is_strict
        """Whether `unchecked` gives status 1."""
        self.purpose = Purpose.TEST
        self.actor: object = None
        """If set, only this actor's script counts. Faults count whoever caused them."""
        self.error: BaseException | None = None
        """What ended the run early. A later error, such as one while closing, replaces it."""
        self.faults = IncidentList()
        self._bench: Watched | None = None
        self._since = Moment()
        self._unmet = self._predicted = 0
        self._failed: list[str] = []
        self._unchecked: dict[str, None] = {}

    # ---- what it is told ----

    @contextmanager
    def watching(self, bench: Watched) -> Iterator[Self]:
        self._bench, self._since = bench, bench.meters.moment()
        with (
            self.faults.following(bench.journal, bench.lit_warnings),
            bench.journal.listening(self._hear),
        ):
            try:
                yield self
            finally:
                self.end()

    def fail(self, reason: str) -> None:
        self._failed.append(reason)

    def leave_unchecked(self, *reasons: str) -> None:
        self._unchecked |= dict.fromkeys(reasons)

    def end(self, error: BaseException | None = None) -> None:
        """The run's work is over. Faults still count while the outputs go low."""
        self.leave_unchecked(*self._unjudged())
        self._bench = None
        self.error = error or self.error

    def _hear(self, event: Event) -> None:
        if event.origin is None or self.actor not in (None, event.origin.actor):
            return
        if event.kind == "expectation":
            self._unmet += not event.figures["passed"]
            self._predicted += event.figures["source"] in UNMEASURED
        elif event.kind == "interference":
            self.leave_unchecked(event.text)

    # ---- what it says ----

    @property
    def is_test(self) -> bool:
        return self.purpose is not Purpose.MANUAL

    @property
    def word(self) -> Word:
        if self._why_failed():
            return Word.FAILED
        return Word.UNCHECKED if self.why_unchecked() else Word.PASSED

    @property
    def reasons(self) -> list[str]:
        return self._why_failed() or self.why_unchecked()

    @property
    def line(self) -> str:
        """For a summary."""
        reasons = "; ".join(self.reasons).replace("\n", " ")
        return f"verdict: {self.word}: {reasons}" if reasons else f"verdict: {self.word}"

    @property
    def status(self) -> int:
        """An observed error outranks a signal, which is the usual end of a `set`."""
        if self.error and not isinstance(self.error, Interrupted):
            return status_of(self.error)
        if self.is_test and self.faults.failure_count:
            return Exit.ADAPTER if Kind.METER in self.faults.failure_kinds else Exit.FAILED
        if self.is_strict and self.word is Word.UNCHECKED:
            return Exit.FAILED
        if self.error:
            return status_of(self.error)
        return Exit.FAILED if self.is_test and self.word is Word.FAILED else Exit.DONE

    def why_unchecked(self) -> list[str]:
        """What was not checked, whether or not the run has failed."""
        reasons = list(self._unchecked | dict.fromkeys(self._unjudged()))
        if self._predicted:
            reasons.append(f"{counted(self._predicted, 'expectation')} rested on a prediction")
        return reasons

    def _why_failed(self) -> list[str]:
        reasons = list(self._failed)
        if self.error and not self._is_usual_end(self.error):
            reasons.append(str(self.error) or repr(self.error))
        if self._unmet:
            reasons.append(f"{counted(self._unmet, 'expectation')} not met")
        if count := self.faults.failure_count:
            kinds = ", ".join(self.faults.failure_kinds)
            reasons.append(f"{counted(count, 'observed error')} ({kinds})")
        return reasons

    def _unjudged(self) -> list[str]:
        if self._bench is None or self.purpose is Purpose.OWN_CHECKS:
            return []
        return self._bench.meters.unjudged(self._since)

    def _is_usual_end(self, error: BaseException) -> bool:
        ends_by_signal = self.purpose in (Purpose.UNTIL_STOPPED, Purpose.MANUAL)
        return ends_by_signal and isinstance(error, Interrupted)

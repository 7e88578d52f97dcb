"""The bench's side of the pytest fixture. Each test has a verdict of its own."""

from contextlib import ExitStack, suppress

from bridge.bench import Bench
from bridge.faults import AdapterError, MeterError
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import finish, fresh_reading
from bridge.records.incidents import Incident
from bridge.records.verdict import Verdict
from ledbench.reports.run_report import incident_line


class UnderTest:
    def __init__(self, bench: Bench, whole_run: Verdict) -> None:
        self.has_begun = False
        """Whether pytest uses this bench."""
        self._bench, self._verdict = bench, whole_run
        self._watch = ExitStack()
        self._reported: set[Incident] = set()

    def reset(self) -> None:
        """Runs before a test's fixtures."""
        self.has_begun = True
        self._bench.reset()

    async def begin(self) -> None:
        """Runs after a fixture may have swapped the board, and before anything lights.

        A fault that is still there fails this test too. So its meter takes a new reading first.
        """
        bench, clock = self._bench, Clock(self._bench)
        for name in {fault.channel for fault in bench.meters.faults() if fault.channel}:
            with suppress(AdapterError, MeterError):  # each is a fault, which the test gets
                await fresh_reading(bench, clock, name)
        with suppress(AdapterError):
            await clock.confirm()
        self._watch.close()
        self._verdict = self._watch.enter_context(Verdict().watching(bench))
        self._reported.clear()

    async def conclude(self) -> dict[str, object]:
        """Runs after the test, and again after its fixtures have been torn down."""
        with suppress(AdapterError):
            await finish(self._bench, Clock(self._bench), may_stay_lit=True)
        verdict = self._verdict
        return {
            "errors": self.new_errors(),
            "unchecked": self._bench.meters.unchecked(),
            "verdict": verdict.word,
            "why_unchecked": verdict.why_unchecked(),
        }

    def new_errors(self) -> list[str]:
        """The observed errors that have not been returned before."""
        fresh = [each for each in self._verdict.faults.failures if each not in self._reported]
        self._reported.update(fresh)
        return [incident_line(each) for each in fresh]

"""Plays a script with no screen, and reports captions, failures and faults as they happen."""

import asyncio
from collections.abc import Callable
from typing import NoReturn

from bridge.bench import Bench
from bridge.changes import PinAction
from bridge.faults import Kind
from bridge.origin import Actor, Origin
from bridge.records.incidents import Incident
from bridge.records.journal import Event
from bridge.records.verdict import Purpose, Verdict
from bridge.script.check import CheckedScript
from bridge.script.expectations import Outcome
from bridge.script.player import Player
from bridge.script.steps import needs_app
from bridge.signals import StopSignals
from ledbench.imports import lasting_imports
from ledbench.reports import output
from ledbench.reports.exits import FORESEEN
from ledbench.reports.record import Record
from ledbench.reports.run_report import Report, incident_line
from protocol.units import SECOND, show


class Headless:
    """The caller keeps `verdict` watching the bench for as long as faults should count."""

    def __init__(
        self,
        script: CheckedScript,
        bench: Bench,
        verdict: Verdict,
        tell: Callable[[str], None],
        signals: StopSignals | None = None,
        final_action: PinAction | None = None,
        actor: Actor | None = None,
    ) -> None:
        """Give `signals` for this process's own script, which also shows a progress bar."""
        self.say, self._script, self._bench, self._signals = tell, script, bench, signals
        self._final_action = None if needs_app(script.lines) else final_action
        self.player = Player(script.lines, bench, self._on_tick, self._final_action, actor)
        self._progress = output.ProgressBar()
        self._verdict = verdict
        verdict.actor = self.player.actor
        if self.player.size.seconds == float("inf"):
            verdict.purpose = Purpose.UNTIL_STOPPED
        verdict.faults.announce_to(self._report_incident)

    async def play(self, record: Record, size: tuple[int, int] = (80, 24)) -> Report:
        # In a thread, because an all-off must not wait for it.
        self._warn(await asyncio.to_thread(self._script.warnings, self._final_action))
        self._warn(await asyncio.to_thread(self._script.meter_warnings, self._bench))
        began_s, failure = self._bench.time_s, None
        try:
            with self._progress:
                await (
                    self._play_in_app(record, size)
                    if needs_app(self._script.lines)
                    else self.player.play(self)
                )
        except FORESEEN as error:
            failure = error
        self._verdict.end(failure)
        report = Report(self._bench, self._verdict, record, self.player.tally)
        self._warn(report.unchecked)
        report.began_s, report.seconds = began_s, self._bench.time_s - began_s
        return report

    def judged(self, outcome: Outcome) -> None:
        if not outcome.passed or not self._bench.is_simulated:
            self.say(outcome.report)

    async def press(self, key: str) -> NoReturn:
        raise AssertionError("a script with keys plays in the app")

    async def screenshot(self, path: str) -> NoReturn:
        raise AssertionError("a script with screenshots plays in the app")

    async def _play_in_app(self, record: Record, size: tuple[int, int]) -> None:
        with lasting_imports():
            from tui.app import BenchApp

        assert self._signals is not None
        app = BenchApp(self._bench, self._signals, self.player, reporter=self)
        app.app_state.record = record.as_json
        journal, origin = self._bench.journal, Origin(self.player.actor)  # nobody else has keys
        with journal.listening(self._report_refusal), journal.coming_from(origin):
            await app.run_async(headless=True, size=size)
        app.raise_failure()

    def _warn(self, texts: list[str]) -> None:
        for text in texts:
            self.say(f"warning: {text}")

    def _report_incident(self, incident: Incident) -> None:
        if incident.fault.kind != Kind.ADAPTER:  # it ends the run with its own message
            self.say(incident_line(incident))

    def _report_refusal(self, event: Event) -> None:
        if event.kind == "refused":
            self.say(f"{self.player.line.place}: the app refused: {event.text}")

    def _on_tick(self) -> None:
        if self._signals is None:
            return
        self._signals.check()
        player = self.player
        total_s, elapsed = player.expected_s, show(int(player.elapsed_s), SECOND, 9)
        if total_s == float("inf"):
            self._progress.show(None, f"on for {elapsed}; Ctrl-C turns off")
        elif player.size.seconds:
            self._progress.show(player.share_done, f"{elapsed} of {total_s:.0f} s")
        else:
            self._progress.show(player.share_done, f"line {player.line.number}")

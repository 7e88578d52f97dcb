"""Plays a script with no screen: progress and captions go to stderr."""

import asyncio
from typing import NoReturn

from bridge.bench import Bench
from bridge.script.expectations import Outcome
from bridge.script.player import Player
from bridge.script.rehearsal import needs_app
from bridge.script.steps import Line
from bridge.signals import Watch
from ledbench.cli import output
from ledbench.cli.report import fault_line
from protocol.units import SECOND, show


class Headless:
    def __init__(self, lines: tuple[Line, ...], bench: Bench, watch: Watch) -> None:
        self.player = Player(lines, bench, self._on_tick)
        self._lines, self._bench, self._watch = lines, bench, watch
        self._progress = output.Progress()
        self._events_seen = bench.journal.count
        self._warned: set[object] = set()

    def play(self, size: tuple[int, int] = (80, 24)) -> None:
        with self._progress:
            if not needs_app(self._lines):
                asyncio.run(self.player.play(self))
                return
            from tui.app import BenchApp

            app = BenchApp(self._bench, self._watch, self.player, audience=self)
            app.run(headless=True, size=size)
            app.raise_failure()

    def say(self, text: str) -> None:
        output.note(text)

    def judged(self, outcome: Outcome) -> None:
        if not outcome.passed or not self._bench.is_simulated:
            output.note(outcome.report)

    async def press(self, key: str) -> NoReturn:
        raise AssertionError("a script with keys plays in the app")

    async def screenshot(self, path: str) -> NoReturn:
        raise AssertionError("a script with screenshots plays in the app")

    def _on_tick(self) -> None:
        self._watch.check()
        bench, player = self._bench, self.player
        if bench.journal.count != self._events_seen:
            self._tell_news()
        total_s, elapsed = player.size.seconds, show(int(player.elapsed_s), SECOND, 9)
        if total_s == float("inf"):
            self._progress.show(None, f"on for {elapsed}; Ctrl-C turns off")
        elif total_s:
            self._progress.show(player.elapsed_s / total_s, f"{elapsed} of {total_s:.0f} s")
        else:
            self._progress.show(player.steps_done / player.size.steps, f"line {player.line.number}")

    def _tell_news(self) -> None:
        bench = self._bench
        count, self._events_seen = bench.journal.count - self._events_seen, bench.journal.count
        for event in list(bench.journal.events)[-count:]:
            # A lost adapter ends the run, with a message of its own.
            if event.fault and event.kind != "cleared" and not bench.trouble:
                output.note(fault_line(event.fault))
            elif event.kind == "refused":
                output.note(f"{self.player.line.place}: the app refused: {event.text}")
        for name, review in bench.reviews.items():
            for finding in review.findings if bench.settings[name].on else ():
                if (name, finding.kind) not in self._warned:
                    self._warned.add((name, finding.kind))
                    output.note(f"{finding.severity}: {name}: {finding.message}")

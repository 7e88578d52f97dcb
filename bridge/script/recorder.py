"""Saves what a person does as a script. It records actions, so mouse changes are included."""

from typing import TextIO

from bridge.actions import Action, AllOff, Fade, source_of
from bridge.bench import Bench
from bridge.faults import Kind
from bridge.records.journal import Event
from protocol.text import printable

_MIN_WAIT_S = 0.005


class Recorder:
    def __init__(self, file: TextIO, bench: Bench) -> None:
        self._file, self._bench = file, bench
        self._last_s: float | None = None
        board = printable(bench.board.name).replace("\n", " ")
        self._write(f"# Recorded by ledbench, with {board}\noff\n")
        bench.journal.listeners.append(self._hear)

    def _hear(self, event: Event) -> None:
        if event.action:
            self._add(event.time_s, event.action)
        elif event.kind == "fault" and event.fault and event.fault.kind == Kind.ADAPTER:
            self._add(event.time_s, AllOff())

    def _add(self, now: float, action: Action) -> None:
        gap = 0 if self._last_s is None else now - self._last_s
        wait = f"wait {round(gap, 3):.12g}s\n" if gap >= _MIN_WAIT_S else ""
        self._write(f"{wait}{source_of(action, self._bench.board)}\n")
        self._last_s = now + (action.seconds if isinstance(action, Fade) else 0)

    def _write(self, text: str) -> None:
        """Flushes each step, so that the script is whole however the app ends."""
        try:
            self._file.write(text)
            self._file.flush()
        except OSError as error:
            self._bench.log(f"Could not record: {error.strerror}")

"""The journal as a file: one JSON object a line, written as it happens."""

import json
import os
from collections.abc import Callable, Mapping
from datetime import datetime
from pathlib import Path

from bridge import actions
from bridge.files import file_errors
from bridge.outputs import Output
from bridge.records.journal import Event, Journal
from bridge.records.stopwatch import Stopwatch
from bridge.records.verdict import Verdict


class LogFile:
    """Nothing is buffered, so a killed process loses no line. No failure to write ends a run."""

    def __init__(self, output: Output) -> None:
        self._path, self._name = output.path, output.name
        with file_errors(output.name):
            self._open()
        self.lost = 0
        """How many events could not be written."""
        self._is_failing = False
        self._stopwatch: Stopwatch | None = None
        self._began: datetime | None = _now()

    def start(self, command: str, record: Mapping[str, object]) -> None:
        """Writes the first event of a run, unless it has been written."""
        if began := self._began:
            self._write(_basics(began, 0.0, "start", None, command) | {"record": record})
        self._began = None

    def end(self, verdict: Verdict) -> None:
        """Writes the last event of a run."""
        time_s = self._stopwatch.time_s if self._stopwatch else 0.0
        result = {"verdict": verdict.word, "status": verdict.status, "reasons": verdict.reasons}
        self._write(_basics(_now(), time_s, "end", None, verdict.line) | result)

    def follow(self, journal: Journal, complain: Callable[[str], object]) -> None:
        """Writes the events so far, and each later one. `complain` is told when writes fail."""

        def hear(event: Event) -> None:
            was_failing, cause = self._is_failing, self._write(_entry(event, journal.stopwatch))
            self._is_failing = cause is not None
            if self._is_failing and not was_failing:
                complain(
                    f"{self._name}: {cause}; the run goes on, with events missing from the log"
                )

        self._stopwatch = journal.stopwatch
        for event in list(journal.events):
            hear(event)
        journal.listeners.append(hear)

    def close(self) -> None:
        os.close(self._descriptor)

    def _open(self) -> None:
        self._is_in_mid_line = _ends_in_mid_line(self._path)
        # Never waits for the reader of a pipe, because this also runs while LEDs are lit.
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NONBLOCK
        self._descriptor = os.open(self._path, flags, 0o666)

    def _follow_rename(self) -> None:
        """After logrotate has renamed the file, events go to a new file with the old name."""
        descriptor = self._descriptor
        if not (self._path.exists() and os.path.samestat(self._path.stat(), os.fstat(descriptor))):
            self._open()
            os.close(descriptor)

    def _write(self, entry: dict[str, object]) -> str | None:
        """Returns the cause if the write failed, or else None."""
        try:
            self._follow_rename()
            data = (b"\n" if self._is_in_mid_line else b"") + json.dumps(entry).encode() + b"\n"
            while data:
                data = data[os.write(self._descriptor, data) :]
                self._is_in_mid_line = bool(data)
        except OSError as error:
            self.lost += 1
            return error.strerror or str(error)
        return None


def _ends_in_mid_line(path: Path) -> bool:
    if not path.is_file() or not path.stat().st_size:
        return False
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) != b"\n"


def _now() -> datetime:
    return datetime.now().astimezone()


def _basics(
    time: datetime, elapsed_s: float, kind: str, channel: str | None, message: str
) -> dict[str, object]:
    return {
        "time": time.isoformat(timespec="milliseconds"),
        "elapsed_s": round(elapsed_s, 6),
        "event": kind,
        "channel": channel,
        "message": message,
    }


def _entry(event: Event, stopwatch: Stopwatch) -> dict[str, object]:
    time = stopwatch.time_of_day(event.time_s)
    entry = _basics(time, event.time_s, event.kind, event.channel, event.text)
    if event.origin and event.kind != "interference":
        entry |= {"origin": event.origin.actor.kind, "place": event.origin.place}
    if fault := event.fault:
        entry |= {"kind": fault.kind, "severity": fault.severity, "source": fault.source}
        entry |= {"message": fault.message} if event.kind == "fault" else {}
    if event.action and event.board:
        entry["step"] = actions.source_of(event.action, event.board)
    if isinstance(event.action, actions.Set | actions.Fade):
        entry["values"] = [
            {"channel": each.channel, _FIELDS[each.field]: each.number}
            for each in event.action.assignments
        ]
    return entry | dict(event.figures)


_FIELDS = {"value": "share", "setpoint": "setpoint", "frequency": "frequency_hz"}

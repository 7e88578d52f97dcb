"""The channels' state and a run's verdict, as text and as JSON."""

from typing import Any

from bridge.bench import Bench
from bridge.faults import Kind, Source
from bridge.records.incidents import Incident
from bridge.records.verdict import Verdict
from bridge.script.expectations import Outcome, Tally
from bridge.status import Status
from ledbench.reports.exits import as_reply
from ledbench.reports.record import Record
from protocol.units import HERTZ, PERCENT, rounded, show

_PAST_SHOWN = 10


class Report:
    """A snapshot of the channels. The verdict keeps changing, so it includes the shutdown."""

    def __init__(
        self, bench: Bench, verdict: Verdict, record: Record, tally: Tally | None = None
    ) -> None:
        self.verdict, self.record, self.tally = verdict, record, tally or Tally()
        self.began_s = self.seconds = 0.0
        self.is_simulated, self._backend = bench.is_simulated, bench.kind
        self._statuses = [bench.status(name) for name in bench.board.channels]
        self.unchecked = bench.meters.unchecked()
        self._active = {fault.identity for fault in bench.faults}

    def as_json(self, with_expectations: bool = False) -> dict[str, Any]:
        result = {
            "verdict": self.verdict.word,
            "reasons": self.verdict.reasons,
            "record": self.record.as_json(),
            "backend": self._backend,
            "channels": {status.chip.name: channel_json(status) for status in self._statuses},
            "incidents": [_incident_json(incident) for incident in self.verdict.faults.incidents],
            "unchecked": self.unchecked,
            "observed_errors": self.verdict.faults.failure_count,
        }
        if not with_expectations:
            return result
        tally = self.tally
        return result | {
            "expectations": [_outcome_json(outcome) for outcome in tally.outcomes],
            "passed": tally.passed,
            "failed": tally.failed,
            "measured": tally.measured,
            "predicted": tally.predicted,
            "error": self.verdict.error and str(self.verdict.error),
        }

    def as_text(self, closing: str | None, is_past: bool) -> str:
        """The summary after a run, without faults already printed. `closing` is the last line."""
        lines = self._table(is_past)
        if self.tally.outcomes:
            lines.append(f"expectations: {self.tally_text}")
        underruns = [
            each for each in self.verdict.faults.incidents if each.fault.kind == Kind.UNDERRUN
        ]
        if len(underruns) > 1:
            lines.append(f"warning: {underruns[-1].fault.cause}; the last at {underruns[-1].when}")
        if count := self.verdict.faults.failure_count:
            first = self.verdict.faults.failures[0].when
            errors = "1 observed error, at" if count == 1 else f"{count} observed errors, from"
            lines.append(f"FAILED: {errors} {first}")
        lines.append(self.verdict.line)
        return "\n".join([*lines, closing] if closing else lines)

    def as_status(self, progress: list[str]) -> str:
        """For a running bench: the active faults, and the latest observed ones that cleared."""
        incidents = self.verdict.faults.incidents
        active = {i.fault.identity: i for i in incidents if i.cleared_s is None}
        past = [i for i in incidents if i.is_observed_error and i.cleared_s is not None]
        lines = [f"cleared {incident_line(each)}" for each in past[-_PAST_SHOWN:]]
        lines += [incident_line(each) for key, each in active.items() if key in self._active]
        lines += [*progress, f"so far, {self.verdict.line}"]
        return "\n".join([*self._table(is_past=False), *lines])

    def as_outcome(self) -> dict[str, object]:
        """The reply from which the Python API makes its `Result`."""
        if self.verdict.error:
            return dict(as_reply(self.verdict.error))
        passed, failed = self.tally.passed, self.tally.failed + self.verdict.faults.failure_count
        return {"result": {"passed": passed, "failed": failed, "failures": self.failures}}

    @property
    def unmet(self) -> list[str]:
        """A message for each expectation that was not met."""
        return [outcome.report for outcome in self.tally.outcomes if not outcome.passed]

    @property
    def failures(self) -> list[str]:
        return [*self.unmet, *map(incident_line, self.verdict.faults.failures)]

    @property
    def tally_text(self) -> str:
        tally = self.tally
        text = f"{tally.passed} met, {tally.failed} not met"
        if self.is_simulated:
            return f"{text}; all simulated"
        return f"{text}; {tally.measured} measured, {tally.predicted} only predicted"

    def _table(self, is_past: bool) -> list[str]:
        rows = [_channel_row(status, is_past) for status in self._statuses]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return [
            "  ".join(
                cell.ljust(width) for cell, width in zip(row, widths, strict=True) if width
            ).rstrip()
            for row in rows
        ]


def incident_line(incident: Incident) -> str:
    fault = incident.fault
    place = f"{fault.channel}: " if fault.channel else ""
    facts = f"{fault.kind}, {fault.source}, at {incident.when}"
    return f"{fault.severity}: {place}{fault.message} ({facts})"


def channel_json(status: Status) -> dict[str, Any]:
    return {
        "part": status.chip.part,
        "state": status.state,
        "source": status.source,
        "current_a": rounded(status.current_a),
        "measured_a": rounded(status.measured_a),
        "duty": rounded(status.duty),
        "frequency_hz": rounded(status.frequency_hz),
        "level": status.level,
        "apply_v": rounded(_volts(status)),
        "faults": [
            {"kind": fault.kind, "source": fault.source, "message": fault.message}
            for fault in status.faults
        ],
    }


def _incident_json(incident: Incident) -> dict[str, Any]:
    fault, cleared_s = incident.fault, incident.cleared_s
    return {
        "channel": fault.channel,
        "kind": fault.kind,
        "severity": fault.severity,
        "source": fault.source,
        "message": fault.message,
        "time": incident.time and incident.time.isoformat(timespec="milliseconds"),
        "time_s": round(incident.time_s, 6),
        "cleared_s": cleared_s and round(cleared_s, 6),
        "expected": incident.expected,
    }


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    actual = outcome.actual
    return {
        "line": outcome.line.number,
        "rounds": list(outcome.line.rounds),
        "time_s": round(outcome.time_s, 6),
        "channel": outcome.expect.channel,
        "subject": outcome.expect.subject,
        "wanted": outcome.expect.wanted,
        "actual": rounded(actual) if isinstance(actual, float) else actual,
        "passed": outcome.passed,
        "source": outcome.source,
        "message": outcome.message,
    }


def _volts(status: Status) -> float | None:
    return status.chip.volts(status.setting.share) if status.setting.on else None


def _channel_row(status: Status, is_past: bool) -> tuple[str, ...]:
    signal = ""
    if status.level:
        signal = f"L{status.level}"
    elif status.frequency_hz and status.duty:
        duty, frequency = show(status.duty, PERCENT, 4), show(status.frequency_hz, HERTZ, 5)
        signal = f"{duty} at {frequency}"
    elif (volts := _volts(status)) is not None:
        signal = f"apply {volts:.3f} V"
    chip, state = status.chip, f"was {status.state}" if is_past else status.state
    measured = ""
    if status.has_meter and status.source is not Source.SIMULATED:
        measured = "no reading" if status.measured_a is None else f"measured {status.measured_text}"
    return chip.name, chip.part, state, status.current_text, signal, f"({status.source})", measured

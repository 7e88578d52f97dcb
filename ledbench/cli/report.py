"""The channels' state, as `set` and `run` print it."""

from typing import Any

from bridge.bench import Bench
from bridge.faults import Fault
from bridge.status import Status
from protocol.units import HERTZ, PERCENT, show


class Report:
    """Taken just before shutdown, and printed after it."""

    def __init__(self, bench: Bench) -> None:
        self._backend = bench.kind
        self._statuses = [bench.status(name) for name in bench.board.channels]
        self._faults = list(bench.faults)

    def as_json(self) -> dict[str, Any]:
        channels = {status.chip.name: _channel_json(status) for status in self._statuses}
        return {"backend": self._backend, "channels": channels}

    def as_text(self) -> str:
        rows = [_channel_row(status) for status in self._statuses]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, *map(fault_line, self._faults)])


def fault_line(fault: Fault) -> str:
    place = f"{fault.channel}: " if fault.channel else ""
    return f"{fault.severity}: {place}{fault.message} ({fault.kind}, {fault.source})"


def rounded(value: float | None) -> float | None:
    """Seven figures: more than anything here is known to, and free of binary noise."""
    return None if value is None else float(f"{value:.7g}")


def _channel_json(status: Status) -> dict[str, Any]:
    return {
        "part": status.chip.part,
        "state": status.state,
        "source": status.source,
        "current_a": rounded(status.current_a),
        "duty": rounded(status.duty),
        "frequency_hz": rounded(status.frequency_hz),
        "level": status.level,
        "apply_v": rounded(_volts(status)),
        "faults": [
            {"kind": fault.kind, "source": fault.source, "message": fault.message}
            for fault in status.faults
        ],
    }


def _volts(status: Status) -> float | None:
    return status.chip.volts(status.setting.share) if status.setting.on else None


def _channel_row(status: Status) -> tuple[str, ...]:
    signal = ""
    if status.level:
        signal = f"L{status.level}"
    elif status.frequency_hz and status.duty:
        duty, frequency = show(status.duty, PERCENT, 4), show(status.frequency_hz, HERTZ, 5)
        signal = f"{duty} at {frequency}"
    elif (volts := _volts(status)) is not None:
        signal = f"apply {volts:.3f} V"
    chip = status.chip
    return chip.name, chip.part, status.state, status.current_text, signal, f"({status.source})"

"""Turns what the streamer has seen into faults, so that each shows for at least one poll."""

from dataclasses import replace

from bridge.faults import Fault, Kind, Source
from bridge.ftdi.anomalies import Anomaly, Backlog, Symptom, Topic
from bridge.ftdi.messages import Seen
from protocol.board.board_file import Board
from protocol.design.rules import Severity
from protocol.units import PERCENT, SECOND, show

_PIN_FAULTS = {
    Symptom.STUCK_LOW: (
        Kind.READBACK,
        "{pin} ({role}) reads low while it is driven high",
        "Turn off, and look for a short to ground",
    ),
    Symptom.STUCK_HIGH: (
        Kind.READBACK,
        "{pin} ({role}) reads high while it is driven low",
        "Look for a short to a supply, or another driver on the net",
    ),
    Symptom.INPUT_LOW: (
        Kind.FAULT_INPUT,
        "The board's fault signal on {pin} is active",
        "Find what its comparator has seen",
    ),
}
_UNDERRUN_REMEDY = (
    "Lighten the load on this computer and its USB, or lower a frequency. "
    "Recovering resets the count"
)
_PACE_REMEDY = "Check the adapter and its USB link with `ledbench selftest`"
_ADAPTER_REMEDY = (
    "Check its cable, and that no other program has it. "
    "If ledbench is still running, it then takes the adapter back, with all off"
)


def adapter_fault(trouble: str, at: float) -> Fault:
    cause = trouble[0].upper() + trouble[1:]
    return Fault(None, Kind.ADAPTER, Source.OBSERVED, cause, _ADAPTER_REMEDY, seen_at=at)


class ObservedFaults:
    def __init__(self, board: Board) -> None:
        self._wired: dict[int, tuple[str, str, str]] = {}
        """For each pin: its channel, its name and its role."""
        self.refit(board)
        self._backlog = Backlog()
        self._standing: frozenset[Topic] = frozenset()
        self._shown: list[Anomaly] = []
        self._underruns, self._longest_gap_s = 0, 0.0

    def refit(self, board: Board) -> None:
        """Pins that are no longer used stay known, so that their faults can still be named."""
        for chip in board.channels.values():
            for role, pin in chip.pins.items():
                self._wired[pin] = chip.name, board.pin_name(pin), role

    def heard(self, seen: Seen) -> None:
        self._standing = seen.standing
        for anomaly in seen.anomalies:
            self._backlog.add(anomaly)
            if anomaly.symptom is Symptom.UNDERRUN:
                self._underruns += 1
                self._longest_gap_s = max(self._longest_gap_s, anomaly.gap_s)

    def advance(self, is_last: bool = False) -> None:
        """Shows the next anomaly of each topic. The last poll shows all that are left."""
        fresh = self._backlog.take_all() if is_last else self._backlog.take_oldest()
        replaced = {anomaly.topic for anomaly in fresh}
        lasting = (self._standing | {(Symptom.UNDERRUN, None)}) - replaced
        self._shown = [anomaly for anomaly in self._shown if anomaly.topic in lasting] + fresh

    def acknowledge(self) -> None:
        """Forgets the anomalies that were shown, and keeps those that were not shown yet."""
        self._shown = []
        self._underruns, self._longest_gap_s = 0, 0.0
        self.heard(Seen(self._backlog.take_all(), self._standing))

    def faults(self) -> list[Fault]:
        return [replace(self._fault(each), seen_at=each.at) for each in self._shown]

    def _fault(self, anomaly: Anomaly) -> Fault:
        if anomaly.symptom is Symptom.WRONG_PACE:
            cause = (
                f"Everything on the pins took {show(1 + anomaly.drift, PERCENT, 3)} of its "
                "planned time, until ledbench corrected that"
            )
            return Fault(None, Kind.TIMING, Source.OBSERVED, cause, _PACE_REMEDY, Severity.WARNING)
        if anomaly.pin is None:
            times = "once" if self._underruns == 1 else f"{self._underruns} times"
            cause = (
                f"The PWM stream ran dry {times}, for up to {show(self._longest_gap_s, SECOND, 2)}"
            )
            return Fault(
                None,
                Kind.UNDERRUN,
                Source.OBSERVED,
                cause,
                _UNDERRUN_REMEDY,
                Severity.WARNING,
                True,
            )
        channel, pin, role = self._wired[anomaly.pin]
        kind, cause, remedy = _PIN_FAULTS[anomaly.symptom]
        cause, is_high = cause.format(pin=pin, role=role), anomaly.symptom is Symptom.STUCK_HIGH
        return Fault(channel, kind, Source.OBSERVED, cause, remedy, defeats_off=is_high)

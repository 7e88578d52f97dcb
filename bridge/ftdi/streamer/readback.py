"""Compares the pins as they read back with the pins as they were driven."""

from collections.abc import Callable

from bridge.ftdi.anomalies import Anomaly, Symptom, Topic
from bridge.mpsse.commands import Wiring
from bridge.mpsse.emitter import Probe

_CLEARS_AFTER = 3


class Readback:
    """One wrong reading is a fault. It clears after several right ones in a row."""

    def __init__(self, wiring: Wiring, on_anomaly: Callable[[Anomaly], None]) -> None:
        self._wiring, self._on_anomaly = wiring, on_anomaly
        self._right_since: dict[tuple[Symptom, int], int] = {}

    @property
    def standing(self) -> frozenset[Topic]:
        return frozenset(self._right_since)

    def forget(self) -> None:
        """A pin that was stuck low cannot be seen to be free until it is driven high again."""
        self._right_since.clear()

    def check(self, probe: Probe, reply: int, at: float) -> None:
        read, outputs = reply << 8 * probe.bank, probe.settled & self._wiring.outputs
        inputs = probe.settled & self._wiring.inputs
        if self._right_since or outputs & (read ^ probe.levels) or inputs & ~read:
            self._judge(Symptom.STUCK_HIGH, outputs & ~probe.levels, read, at)
            self._judge(Symptom.STUCK_LOW, outputs & probe.levels, ~read, at)
            self._judge(Symptom.INPUT_LOW, inputs, ~read, at)

    def _judge(self, symptom: Symptom, seen: int, wrong: int, at: float) -> None:
        for pin in (pin for pin in range(16) if seen >> pin & 1):
            topic = symptom, pin
            if wrong >> pin & 1:
                if topic not in self._right_since:
                    self._on_anomaly(Anomaly(symptom, at, pin))
                self._right_since[topic] = 0
            elif topic in self._right_since:
                self._right_since[topic] += 1
                if self._right_since[topic] == _CLEARS_AFTER:
                    del self._right_since[topic]

"""Compares the pins as they read back with the pins as they were driven."""

from collections import deque

from bridge.mpsse.commands import Wiring
from bridge.mpsse.emitter import Probe

_DEBOUNCE = 3


class _Debounced:
    """A mask whose bits change only after several readings in a row say so."""

    def __init__(self) -> None:
        self.mask = 0
        self._streaks: dict[int, int] = {}

    def update(self, seen: int, active: int) -> None:
        differing = (active ^ self.mask) & seen
        if not differing and not self._streaks:
            return
        for bit in (1 << pin for pin in range(16) if seen >> pin & 1):
            streak = self._streaks.pop(bit, 0) + 1
            if differing & bit and streak < _DEBOUNCE:
                self._streaks[bit] = streak
            elif differing & bit:
                self.mask ^= bit


class Readback:
    def __init__(self, wiring: Wiring) -> None:
        self.unanswered: deque[tuple[float, Probe]] = deque()
        """Each with its place in the waveform, in seconds."""
        self.stuck_high, self.stuck_low, self.inputs_low = _Debounced(), _Debounced(), _Debounced()
        self._wiring = wiring

    def expect(self, start_s: float, probes: tuple[Probe, ...]) -> None:
        self.unanswered.extend((start_s + probe.at_ns / 1e9, probe) for probe in probes)

    def answer(self, replies: bytes) -> float | None:
        """Returns the place in the waveform of the last reply."""
        position_s = None
        for reply in replies[: len(self.unanswered)]:
            position_s, probe = self.unanswered.popleft()
            read, outputs = reply << 8 * probe.bank, probe.settled & self._wiring.outputs
            self.stuck_high.update(outputs & ~probe.levels, read)
            self.stuck_low.update(outputs & probe.levels, ~read)
            self.inputs_low.update(probe.settled & self._wiring.inputs, ~read)
        return position_s

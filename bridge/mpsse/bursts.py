"""The widths of a burst's pulses: inside the chip's windows, whatever moves an edge."""

from typing import NamedTuple

from bridge.mpsse.commands import CLOCK_NS, Timing
from protocol.timing.pcc import PccSpec
from protocol.units import Span

CLOCK_ERROR = 0.02
"""How far the adapter's time may be off, as a share. It is the margin that long pulses need."""
_ROOMS_LATE = 4
"""An edge that gives way to other pins may come late by this many times `room_ns`."""


class Margins(NamedTuple):
    """How much a pulse on the pin can differ from the pulse that was planned."""

    timing: Timing
    uncertainty_ns: float
    """Of the calibration, from one edge to the next."""

    def shortest_ns(self, minimum_s: float) -> float:
        """The shortest pulse to plan, if the pulse on the pin must last `minimum_s`."""
        # An edge may come early to join another pin's command, or because no idle is short enough.
        early_ns = self.timing.room_ns / 2 + self.timing.clock_ns + self._error_ns(minimum_s * 1e9)
        # Gaps in USB can look like a slow clock, so the minimum must hold on a true clock too.
        slowness = max(1, self.timing.clock_ns / CLOCK_NS)
        return max(minimum_s * 1e9 * (1 + CLOCK_ERROR) * slowness + early_ns, self.timing.room_ns)

    def needed_maximum_s(self, minimum_s: float) -> float:
        """The lowest maximum that a window with this minimum can have."""
        planned_ns = self.shortest_ns(minimum_s)
        return (planned_ns + self._late_ns(planned_ns)) * (1 + CLOCK_ERROR) / 1e9

    def gaps_ns(
        self, spec: PccSpec, width_ns: float, rises: int, is_lit: bool
    ) -> tuple[float, ...]:
        """The times between the edges of a burst, each as near to `width_ns` as the chip allows."""
        low, high = self._fit(width_ns, spec.low), self._fit(width_ns, spec.high)
        gaps = [high, low] * rises
        if is_lit:  # the burst begins with a fall
            return tuple(gaps[1:])
        gaps[0] = max(high, self.shortest_ns(spec.ready_s))
        return tuple(gaps[:-2])

    def _error_ns(self, width_ns: float) -> float:
        """Each edge that other pins can have during a pulse adds to its uncertainty."""
        return self.uncertainty_ns * (1 + width_ns // (2 * self.timing.room_ns))

    def _late_ns(self, width_ns: float) -> float:
        return _ROOMS_LATE * self.timing.room_ns + self._error_ns(width_ns)

    def _fit(self, width_ns: float, window: Span) -> float:
        longest_ns = window.maximum * 1e9 / (1 + CLOCK_ERROR) - self._late_ns(width_ns)
        return max(min(width_ns, longest_ns), self.shortest_ns(window.minimum))

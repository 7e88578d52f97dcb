"""Tells the sequencer when a wrapping chip may have lost count, and tells the user too.

The chip cannot be asked for its level. The sequencer knows the pulses that it has made, but only
the bench knows of the faults after which those pulses prove nothing.
"""

from collections.abc import Callable

from bridge.faults import Fault, Kind, Source
from bridge.mpsse.orders import ForgetCount
from bridge.sim.twin import Twin
from protocol.design.rules import Severity

_SPOILS_EVERY_COUNT = (Kind.READBACK, Kind.FAULT_INPUT, Kind.LEVEL_LOST)
"""While one of these lasts, even a count from shutdown cannot be trusted."""
_SPOILS_THE_COUNT = (
    *_SPOILS_EVERY_COUNT,
    *(Kind.ADAPTER, Kind.TIMING, Kind.NO_CURRENT, Kind.WRONG_CURRENT),
)


class Recounts:
    def __init__(self, send: Callable[[ForgetCount], object]) -> None:
        self._send = send
        self.after_gaps: dict[str, Fault] = {}
        """A warning for each channel that was counted again because of a gap in USB."""
        self._acted_on: dict[tuple[str, str], float] = {}
        """For each channel and kind of fault: the time of the last move that was known then."""

    def note_gap(self, name: str) -> None:
        self.after_gaps[name] = Fault(
            name,
            Kind.UNDERRUN,
            Source.OBSERVED,
            "A gap in USB may have stretched a low pulse, so ledbench shut the chip down and "
            "counted again from the start",
            "Lower the PWM frequency of the other channels, or give the adapter a port of its own",
            Severity.WARNING,
        )

    def review(self, twin: Twin, faults: list[Fault]) -> list[str]:
        """Acts on the active faults. Returns a line for the log for each new one."""
        news = []
        before, self._acted_on = self._acted_on, {}
        for fault in faults:
            for name, model in twin.models.items():
                wraps = model.chip.pcc and model.chip.pcc.wraps
                if not (
                    wraps and fault.kind in _SPOILS_THE_COUNT and fault.channel in (name, None)
                ):
                    continue
                key = name, fault.kind
                self._acted_on[key] = twin.last_move_at if fault.kind in _SPOILS_EVERY_COUNT else 0
                if before.get(key) != self._acted_on[key]:
                    self._send(ForgetCount(name, twin.time_of(name) - twin.epoch))
                if key not in before:
                    news.append(
                        f"{name}: the count is not certain after the {fault.kind} fault, "
                        "so the next change shuts the chip down and counts again from the start"
                    )
        return news

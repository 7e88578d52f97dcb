"""What the bench says of a channel."""

from dataclasses import dataclass

from bridge.faults import Fault, Source, State
from protocol.chip import Chip, Setting
from protocol.units import AMPERE, show


@dataclass(frozen=True)
class Status:
    """None stands for "does not apply" or "not known"."""

    chip: Chip
    setting: Setting
    """What was asked for; during a fade, where the fade has come to."""
    source: Source
    """How the state, current and level are known."""
    state: State
    detail: str
    current_a: float | None
    duty: float | None
    frequency_hz: float | None
    level: int | None
    faults: tuple[Fault, ...]

    @property
    def current_text(self) -> str:
        if self.current_a is None:
            return "? mA"
        return show(self.current_a, AMPERE, zeros=True) if self.current_a else "0 mA"

"""What the bench says of a channel."""

from dataclasses import dataclass

from bridge.faults import Fault, Source, State
from protocol.chips.base import Chip, Setting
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
    has_meter: bool = False
    """In the simulator, every channel has a meter."""
    measured_a: float | None = None
    """The current in one string. None unless a meter has a fresh reading of this setting."""

    @property
    def current_text(self) -> str:
        return current_text(self.current_a)

    @property
    def measured_text(self) -> str:
        return current_text(self.measured_a)


def current_text(current_a: float | None) -> str:
    if current_a is None:
        return "? mA"
    return show(current_a, AMPERE, zeros=True) if current_a else "0 mA"

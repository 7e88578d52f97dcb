"""What is wrong, how we know, and what to do about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from protocol.design.rules import Severity


class Source(StrEnum):
    OBSERVED = "observed"
    PREDICTED = "predicted"
    SIMULATED = "simulated"


class State(StrEnum):
    OFF = "off"
    ON = "on"
    STANDBY = "standby"
    LATCHED = "latched"
    UVLO = "uvlo"
    THERMAL = "thermal"
    DESTROYED = "destroyed"
    UNKNOWN = "unknown"


class Kind(StrEnum):
    LX_OVP = "lx-ovp"
    LED_OVP = "led-ovp"
    UVLO = "uvlo"
    THERMAL = "thermal"
    CURRENT_LIMIT = "current-limit"
    MAX_DUTY = "max-duty"
    OPEN_LED = "open-led"
    SHORT_LED = "short-led"
    ZENER = "zener"
    DESTROYED = "destroyed"
    SUPPLY = "supply"
    LEVEL_LOST = "level-lost"
    TIMING = "timing"
    RATING = "rating"
    READBACK = "readback"
    FAULT_INPUT = "fault-input"
    UNDERRUN = "underrun"
    ADAPTER = "adapter"
    NO_CURRENT = "no-current"
    WRONG_CURRENT = "wrong-current"
    LEAKAGE = "leakage"
    METER = "meter"


@dataclass(frozen=True)
class Fault:
    channel: str | None
    """None if it concerns the whole bench."""
    kind: str
    source: Source
    cause: str
    remedy: str
    severity: Severity = Severity.ERROR
    recoverable: bool = False
    """Whether recovering the channel is part of the remedy."""
    seen_at: float | None = None
    """When the fault began, on `time.monotonic`, if known. A later time means it came back."""
    defeats_off: bool = False
    """Whether the fault keeps a pin high that should be low."""

    @property
    def identity(self) -> tuple[str | None, str, str]:
        """A fault whose figures change is still the same fault."""
        return self.channel, self.kind, self.remedy

    @property
    def message(self) -> str:
        return f"{self.cause}. {self.remedy}."


def why_not_off(faults: Iterable[Fault]) -> list[str]:
    """Why an all-off has not worked, if it has not."""
    return [f"{fault.channel}: {fault.message}" for fault in faults if fault.defeats_off]


class AdapterError(Exception):
    """The adapter is absent, busy, denied, unsuitable or lost."""


class MeterError(Exception):
    """A meter that was needed gave no reading."""


class Stopped(Exception):
    """Somebody turned everything off, so what was under way must not go on."""

"""What the meter of one channel offers, and the simulator's ideal meter."""

import math
from abc import ABC, abstractmethod

from bridge.faults import Fault, Source
from bridge.meter.reading import Reading
from bridge.sim.twin import Twin
from protocol.chips.base import Chip, Setting

_SIMULATED_READING_S = 0.25


class ChannelMeter(ABC):
    """Times that end in `_at` are on the meter's clock, `now`."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.reading: Reading | None = None
        """A recent reading of the present setting, if there is one."""
        self.trouble: str | None = None
        """Why the meter can give no reading just now."""
        self.changed_at = -math.inf
        """When the channel was last told to change."""
        self._steady_at = math.inf
        """When the last change was complete on the pins. Infinite until then."""

    @abstractmethod
    def now(self) -> float: ...

    @property
    @abstractmethod
    def measured_a(self) -> float | None: ...

    @property
    @abstractmethod
    def faults(self) -> list[Fault]: ...

    @property
    def confirmed_reading(self) -> Reading | None:
        """The reading, unless it is bad and a second reading has yet to confirm it."""
        return self.reading

    def note_change(self) -> None:
        """The channel has been told to change, so no earlier reading applies to it."""
        self.changed_at = self.now()
        self._drop_reading()

    def update(self, setting: Setting, is_steady: bool) -> None:
        """`is_steady` says that the channel's last change is complete on the pins."""
        if is_steady:
            self._steady_at = min(self._steady_at, self.now())
        else:
            self._drop_reading()
        self._read(setting)

    def _drop_reading(self) -> None:
        self.reading, self._steady_at = None, math.inf

    @abstractmethod
    def _read(self, setting: Setting) -> None: ...


class SimulatedMeter(ChannelMeter):
    """An ideal meter on the chip's model.

    It reports a fault only while the model has a problem, so the two never contradict each other.
    """

    def __init__(self, chip: Chip, twin: Twin) -> None:
        super().__init__(chip)
        self._twin, self._model = twin, twin.models[chip.name]
        self._fault: Fault | None = None

    def now(self) -> float:
        return self._twin.time

    @property
    def measured_a(self) -> float | None:
        return self._model.output.current_a

    @property
    def faults(self) -> list[Fault]:
        """A repair clears the fault at once, as it clears the model's faults."""
        return [self._fault] if self._fault and self._model.is_troubled else []

    def _read(self, setting: Setting) -> None:
        current_a, now = self.measured_a, self.now()
        if current_a is None:
            self.trouble = "The simulator cannot say what flows in this state"
            self.reading = self._fault = None
            return
        self.trouble = None
        reading = Reading(self.chip, setting, Source.SIMULATED, now, current_a)
        fault = reading.fault if self._model.is_troubled else None
        if now - self._steady_at >= _SIMULATED_READING_S:
            self.reading, self._fault = reading, fault
        elif self._fault and (fault is None or fault.kind != self._fault.kind):
            self._fault = None

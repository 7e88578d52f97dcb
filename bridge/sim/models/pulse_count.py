"""What the models of all pulse-count chips share: the level, and how it is lost."""

from typing import TypeVar

from bridge.faults import Kind, Source
from bridge.sim.models.base import ChipModel
from protocol.chips.pulse_count import PulseCountChip
from protocol.timing import Violation
from protocol.timing.pcc import PccDecoder

ChipT = TypeVar("ChipT", bound=PulseCountChip)


class PulseCountModel(ChipModel[ChipT]):
    decoder: PccDecoder
    pin_name = "EN"
    """As the datasheet has it."""

    def __init__(self, chip: ChipT, source: Source) -> None:
        super().__init__(chip, source)
        self.decoder = PccDecoder(chip.pcc, self._on_level, self._on_violation)
        self._register: int | None = 0
        self._violation: Violation | None = None
        self._started = self._unpowered_at = float("-inf")

    def acknowledge(self) -> None:
        self._violation = None

    def _on_edge(self, time: float, role: str, level: bool) -> None:
        if role == "en":
            self.decoder.edge(time, level)

    def _on_violation(self, violation: Violation) -> None:
        self._violation = violation

    def _on_level(self, time: float, level: int | None) -> None:
        if level != 0 and self.decoder.count.start < self._unpowered_at:
            return  # the chip had no supply during a part of the count
        if self._register == 0:
            self._started = time
        self._register = level

    def _level_at(self, time: float, has_supply: bool) -> int | None:
        """Brings the count up to a time, and reports its faults. 0 is off, and None is unknown."""
        if not has_supply:
            self._register, self._unpowered_at = 0, time
        self.decoder.advance(time)
        if self._violation:
            cause = f"{self.pin_name} had {self._violation.cause}"
            self._fault(Kind.TIMING, cause, self._recover("Recover"), recoverable=True)
        if self._is_level_lost:
            cause = (
                f"The level was lost with the supply, and {self.pin_name} high "
                "does not bring it back"
            )
            remedy = self._recover("Restore the supply and recover")
            self._fault(Kind.LEVEL_LOST, cause, remedy, recoverable=True)
        return self._register

    @property
    def _is_level_lost(self) -> bool:
        return self._register == 0 and self.high["en"] and self.decoder.burst is None

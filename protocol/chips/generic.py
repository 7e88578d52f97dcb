"""What is assumed of a driver whose datasheet ledbench does not know. The figures are generous."""

from protocol.accuracy import Band, Basis
from protocol.chips.base import Chip
from protocol.design.rules import Corner, Review
from protocol.errors import InputError
from protocol.units import AMPERE, show

_TOLERANCE = 0.1
_DIM_ERROR = 0.01  # the extra error at the dimmest setting, as a share of full scale


class GenericChip(Chip):
    order_code = ""
    max_strings = 32
    logic_low_v = 0.8  # as for TTL
    settle_s = 0.1
    dark_band = Band(0, 100e-6, Basis.ASSUMED)

    @classmethod
    def size_for(cls, current_a: float) -> tuple[str, float]:
        if not 1e-3 <= current_a <= 50:
            raise InputError("a full scale can be from 1 mA to 50 A")
        return f'full_scale = "{show(current_a, AMPERE, 6)}"', current_a

    def _band(self, share: float, frequency: float | None) -> Band:
        error = _TOLERANCE * share + _DIM_ERROR * (1 - share)
        return Band.around(share * self.full_scale_a, error * self.full_scale_a, Basis.ASSUMED)

    def _review(self, review: Review, corner: Corner, frequency: float | None) -> None:
        review.unchecked.append("the driver's own limits, which only its datasheet has")

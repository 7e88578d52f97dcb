"""What is assumed of a driver whose datasheet ledbench does not know. The figures are generous."""

from protocol.accuracy import Band, Basis
from protocol.errors import InputError
from protocol.units import AMPERE, show

LOGIC_LOW_V = 0.8  # as for TTL
DARK_BAND = Band(0, 100e-6, Basis.ASSUMED)
OWN_LIMITS = "the driver's own limits, which only its datasheet has"

_TOLERANCE = 0.1
_DIM_ERROR = 0.01  # the extra error at the dimmest setting, as a share of full scale


def assumed_band(share: float, full_scale_a: float) -> Band:
    error = _TOLERANCE * share + _DIM_ERROR * (1 - share)
    return Band.around(share * full_scale_a, error * full_scale_a, Basis.ASSUMED)


def full_scale_line(current_a: float) -> str:
    """The line for a board file."""
    if not 1e-3 <= current_a <= 50:
        raise InputError("a full scale can be from 1 mA to 50 A")
    return f'full_scale = "{show(current_a, AMPERE, 6)}"'

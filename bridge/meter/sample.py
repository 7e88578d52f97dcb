"""One answer of a meter, and what is known of the time over which the meter averaged it."""

import math
from typing import NamedTuple

from protocol.units import SECOND, show


class Window(NamedTuple):
    """A meter's integration time lies between these limits. They are equal if it is known."""

    min_s: float
    max_s: float
    basis: str
    """How the limits are known, in words for the user."""
    is_assumed: bool = False

    def __str__(self) -> str:
        limits = dict.fromkeys(show(each, SECOND) for each in (self.min_s, self.max_s))
        return f"{' to '.join(limits)} ({self.basis})"


UNKNOWN_WINDOW = Window(1 / 60, math.inf, "assumed: at least one mains cycle", is_assumed=True)


class Sample(NamedTuple):
    """The meter's window lies somewhere between the two times, which are `time.monotonic`."""

    began: float
    """When the query was sent; or earlier, if the meter answered with a stored measurement."""
    ended: float
    """When the answer came."""
    current_a: float
    is_set_up: bool = True
    """False if the meter has been out of reach since its setup, and so may have restarted."""
    window: Window = UNKNOWN_WINDOW

"""One answer of a meter, and what is known of the time over which the meter averaged it."""

import math
from typing import NamedTuple


class Window(NamedTuple):
    """A meter's integration time lies between these limits. They are equal if it is known."""

    min_s: float
    max_s: float
    basis: str
    """How the limits are known, in words for the user."""


UNKNOWN_WINDOW = Window(1 / 60, math.inf, "assumed: at least one mains cycle")


class Sample(NamedTuple):
    """The meter's window lies somewhere between the two times, which are `time.monotonic`."""

    began: float
    """When the query was sent."""
    ended: float
    """When the answer came."""
    current_a: float
    is_set_up: bool = True
    """False if the meter has been out of reach since its setup, and so may have restarted."""
    window: Window = UNKNOWN_WINDOW

"""Rules for the voltages on the wires from the adapter to a chip."""

from protocol.board.pins import DRIVE_A, LOGIC_HIGH_V, MAX_DRIVE_A, MIN_PULL_UP_OHM
from protocol.design.rules import Limit, Review, Severity
from protocol.units import AMPERE, OHM, VOLT, show

_STOCK_RESISTORS = (4.7e3, 2.2e3, 1e3)


def review_logic(review: Review, logic_v: float, high_v: float) -> None:
    """Checks the high level. Too low a level is an error, because the chip may ignore its pins."""
    limit = Limit(VOLT, minimum=high_v, name="high level's", severity=Severity.ERROR)
    review.check_key("logic", "logic", logic_v, limit)


def review_pull_down(review: Review, ohms: float, low_v: float) -> None:
    remedy = f"Change pull_down to {show(good_pull_down(low_v), OHM)}"
    if (drawn_a := LOGIC_HIGH_V / ohms) > MAX_DRIVE_A:
        cause = (
            f"pull_down of {show(ohms, OHM)} shorts the adapter's pin: it would draw "
            f"{show(drawn_a, AMPERE)}, and a pin can give {show(MAX_DRIVE_A, AMPERE)}"
        )
        review.report("pull-down", cause, remedy, Severity.ERROR)
    else:
        limit = Limit(OHM, LOGIC_HIGH_V / DRIVE_A, _weakest_pull_down(low_v), "safe")
        review.check("pull-down", "pull_down", ohms, limit, remedy=remedy)


def good_pull_down(low_v: float) -> float:
    return next(ohms for ohms in _STOCK_RESISTORS if ohms <= _weakest_pull_down(low_v))


def _weakest_pull_down(low_v: float) -> float:
    """The largest resistance that keeps a pin at `low_v` against an unopened adapter's pull-up."""
    return MIN_PULL_UP_OHM * low_v / (LOGIC_HIGH_V - low_v)

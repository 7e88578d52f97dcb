"""Shares out the main screen's height. The channels come first, then the faults, then the rest."""

from typing import NamedTuple

_WIDE = 120
_CARD, _BORDER = 4, 2
_LEAST_FAULTS, _USUAL_FAULTS = 3, 6
_CHART_FRAME, _MOST_STRIP = 3, 9
_SIDE_BELOW = 16


class Heights(NamedTuple):
    """In lines of the screen."""

    rows: int | None
    """How many channels are shown as rows. None if they are cards."""
    chart: int
    side_below: int
    """For the pins and the events, in a narrow window."""
    is_wide: bool
    """Whether they are beside the rest instead."""


def share_out(width: int, height: int, lent: int, channels: int, fault_lines: int) -> Heights:
    """`lent` lines of the height are under a notice or a caption for now.

    Those do not turn cards into rows, or the screen would jump at every notice.
    """
    is_wide = width >= _WIDE
    least_chart = _CHART_FRAME + max(channels + 1, 4)
    cards = _CARD * channels
    beside_cards = _USUAL_FAULTS + (least_chart if is_wide and channels > 4 else 0)
    free = height - lent
    rows = None
    if cards + beside_cards > height:
        faults = min(max(fault_lines + _BORDER, _LEAST_FAULTS), max(free // 2, _LEAST_FAULTS))
        if channels + _BORDER + _USUAL_FAULTS <= height:  # with room for both, hide no channel
            faults = _LEAST_FAULTS
        rows = min(max(free - faults - _BORDER, 1), channels)
    free -= cards if rows is None else rows + _BORDER
    free -= max(_USUAL_FAULTS, fault_lines + _BORDER, free // 4)
    has_side = not is_wide and free >= least_chart + _SIDE_BELOW
    side_below = _SIDE_BELOW if has_side else 0
    chart = 0
    if (free := free - side_below) >= least_chart:
        chart = _CHART_FRAME + channels * min((free - _CHART_FRAME) // channels, _MOST_STRIP)
    return Heights(rows, chart, side_below, is_wide)

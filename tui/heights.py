"""Divides the main screen's height. The channels come first, then the faults, then the rest."""

from typing import NamedTuple

_WIDE = 120
_CARD, _BORDER = 4, 2
_MIN_FAULTS, _USUAL_FAULTS = 3, 6
_CHART_FRAME, _MAX_STRIP = 3, 9
_SIDE_BELOW = 16


class Heights(NamedTuple):
    """The heights of the main screen's parts, in lines."""

    rows: int | None
    """How many channels are shown as rows. None if they are cards."""
    chart: int
    side_below: int
    """The height of the pins and the events, which a narrow window shows at the bottom."""
    is_wide: bool
    """Whether the pins and the events are at the side instead."""


def divide_height(
    width: int, height: int, message_lines: int, channels: int, fault_lines: int
) -> Heights:
    """`message_lines` is the part of `height` that a notice or a caption takes for now.

    Those lines never turn cards into rows, or the layout would jump at every notice.
    """
    is_wide = width >= _WIDE
    min_chart = _CHART_FRAME + max(channels + 1, 4)
    cards = _CARD * channels
    beside_cards = _USUAL_FAULTS + (min_chart if is_wide and channels > 4 else 0)
    free = height - message_lines
    rows = None
    if cards + beside_cards > height:
        faults = min(max(fault_lines + _BORDER, _MIN_FAULTS), max(free // 2, _MIN_FAULTS))
        if channels + _BORDER + _USUAL_FAULTS <= height:  # if both fit, hide no channel
            faults = _MIN_FAULTS
        rows = min(max(free - faults - _BORDER, 1), channels)
    free -= cards if rows is None else rows + _BORDER
    free -= max(_USUAL_FAULTS, fault_lines + _BORDER, free // 4)
    has_side = not is_wide and free >= min_chart + _SIDE_BELOW
    side_below = _SIDE_BELOW if has_side else 0
    chart = 0
    if (free := free - side_below) >= min_chart:
        chart = _CHART_FRAME + channels * min((free - _CHART_FRAME) // channels, _MAX_STRIP)
    return Heights(rows, chart, side_below, is_wide)

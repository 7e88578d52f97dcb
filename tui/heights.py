"""Divides the main screen's height.

The channels come first, then the faults get the lines that they need, and the chart has the rest.
"""

from typing import NamedTuple

_WIDE = 120
_CARD, _TALL_CARD, _BORDER = 4, 6, 2
_MIN_FAULTS, _USUAL_FAULTS = 3, 6
_CHART_FRAME, _GOOD_STRIP, _MIN_CHART = 3, 6, 7
_SIDE_BELOW = 16


class Heights(NamedTuple):
    """The heights of the main screen's parts, in lines."""

    rows: int | None
    """How many channels are shown as rows. None if they are cards."""
    has_tall_cards: bool
    """Whether each card has room for a scale under its slider."""
    chart: int
    side_below: int
    """The height of the pins and the events, which a narrow window shows at the bottom."""
    is_wide: bool
    """Whether the pins and the events are at the side instead."""


def divide_height(
    width: int, height: int, message_lines: int, channels: int, fault_lines: int
) -> Heights:
    """`message_lines` is the part of `height` that a notice or a caption takes for now.

    Those lines never change the kind of card, or the layout would jump at every notice.
    """
    is_wide = width >= _WIDE
    good_chart = _CHART_FRAME + _GOOD_STRIP * channels
    beside_tall_cards = _USUAL_FAULTS + good_chart + (0 if is_wide else _SIDE_BELOW)
    has_tall_cards = _TALL_CARD * channels + beside_tall_cards <= height
    cards = (_TALL_CARD if has_tall_cards else _CARD) * channels
    beside_cards = _USUAL_FAULTS + (_CHART_FRAME + 2 * channels if is_wide and channels > 4 else 0)
    free = height - message_lines
    rows = None
    if cards + beside_cards > height:
        faults = min(max(fault_lines + _BORDER, _MIN_FAULTS), max(free // 2, _MIN_FAULTS))
        if channels + _BORDER + _USUAL_FAULTS <= height:  # if both fit, hide no channel
            faults = _MIN_FAULTS
        rows = min(max(free - faults - _BORDER, 1), channels)
    free -= cards if rows is None else rows + _BORDER
    free -= max(_USUAL_FAULTS, fault_lines + _BORDER)
    has_side = not is_wide and free >= _CHART_FRAME + max(3 * channels, 4) + _SIDE_BELOW
    side_below = _SIDE_BELOW if has_side else 0
    free -= side_below
    return Heights(rows, has_tall_cards, free if free >= _MIN_CHART else 0, side_below, is_wide)

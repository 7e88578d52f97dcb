"""The findings of the design check, as the faults of a bench."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bridge.faults import Fault, Kind, Source
from bridge.sim.models.base import ChipModel
from protocol.board.board_file import Board
from protocol.chips.base import Setting
from protocol.design.rules import Review, Severity
from protocol.design.wiring import NO_PULL_DOWNS, pull_down_remedy
from protocol.units import PERCENT, show


def design_faults(reviews: Iterable[Review], severity: Severity) -> list[Fault]:
    return [
        Fault(review.channel, Kind.RATING, Source.PREDICTED, found.cause, found.remedy, severity)
        for review in reviews
        for found in review.findings
        if found.severity is severity and found.cause != NO_PULL_DOWNS
    ]


def missing_pull_downs(board: Board) -> list[Fault]:
    """One warning for the whole board, if it needs one. It matters only where real pins move."""
    if not (remedy := pull_down_remedy(board, board.channels.values())):
        return []
    return [Fault(None, Kind.RATING, Source.PREDICTED, NO_PULL_DOWNS, remedy, Severity.WARNING)]


def as_forced(fault: Fault, model: ChipModel[Any], setting: Setting) -> Fault:
    """A duty below the datasheet's minimum is only a warning if --force allowed it.

    The pin counts as well as the setting, because it follows a brighter setting a moment later.
    """
    chip, pin = model.chip, model.pwm_decoder
    is_pin_too_dim = pin and pin.steady and pin.steady.duty < pin.spec.min_duty
    if fault.kind != Kind.TIMING or not (setting.share < chip.min_share or is_pin_too_dim):
        return fault
    cause = (
        f"The setting is below the datasheet's minimum of {show(chip.min_share, PERCENT)}, "
        "so the current is not specified"
    )
    remedy = "Judge it with a meter or by eye, on several boards"
    return replace(fault, cause=cause, remedy=remedy, severity=Severity.WARNING)

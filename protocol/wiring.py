"""Rules for the wires between the adapter and the chips."""

from protocol.board import Board
from protocol.chip import Chip
from protocol.pins import CLOCK_PIN, IDLE_HIGH, LEAST_PULL_UP_OHM, LOGIC_HIGH_V
from protocol.rules import Finding, Limit, Review, Severity
from protocol.units import OHM, show

ALL_PINS = 16
_STOCK_RESISTORS = (10e3, 4.7e3, 2.2e3, 1e3)


def conflicts(board: Board, pin_count: int = ALL_PINS) -> list[Finding]:
    """What makes the board impossible to drive from an adapter port with `pin_count` pins."""
    findings = []
    users: dict[int, str] = {}
    for chip in board.channels.values():
        for role, pin in chip.pins.items():
            if pin in users:
                kind, cause = "pin-reused", f"is already {users[pin]}"
            elif pin >= pin_count:
                last = board.pin_name(pin_count - 1)
                kind, cause = "pin-absent", f"is absent on this adapter, whose pins end at {last}"
            elif pin == CLOCK_PIN and role != "fault":
                kind, cause = "pin-clock", "carries the clock that times the other pins"
            else:
                users[pin] = f"{chip.name}'s pins.{role}"
                continue
            cause = f"pins.{role}: {board.pin_name(pin)} {cause}"
            findings.append(Finding(chip.name, Severity.ERROR, kind, cause, "Use another pin"))
    return findings


def review_channel(
    board: Board, chip: Chip, frequency: float | None, pin_count: int = ALL_PINS
) -> Review:
    """The chip's own rules, and its wiring."""
    review = chip.review(frequency)
    review.findings += [
        found for found in conflicts(board, pin_count) if found.channel == chip.name
    ]
    for role, pin in chip.pins.items():
        if pin in IDLE_HIGH:
            review.report(
                "pin-idles-high",
                f"pins.{role}: the adapter drives {board.pin_name(pin)} high from power-up until "
                "it is opened, and no pull-down helps",
                "Use another pin",
            )
    _review_pull_downs(review, board, chip)
    review.findings.sort(key=lambda finding: finding.severity is not Severity.ERROR)
    return review


def _review_pull_downs(review: Review, board: Board, chip: Chip) -> None:
    pins = ", ".join(board.pin_name(pin) for pin in chip.outputs.values() if pin not in IDLE_HIGH)
    if not pins:
        return
    most = LEAST_PULL_UP_OHM * chip.logic_low_v / (LOGIC_HIGH_V - chip.logic_low_v)
    stock = next(value for value in _STOCK_RESISTORS if value <= most)
    remedy = f"Fit {show(stock, OHM)} to ground on {pins}"
    if chip.pull_down is None:
        cause = "Without pull-downs the LEDs are fully on until the adapter is opened"
        review.report("pull-down", cause, f"{remedy}, then set pull_down")
    else:
        limit = Limit(OHM, most=most, name="safe")
        review.check("pull-down", "pull_down", chip.pull_down, limit, remedy=remedy)

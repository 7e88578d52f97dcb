"""Rules for the wires between the adapter and the chips."""

from collections.abc import Iterable

from protocol.board.board_file import Board
from protocol.board.pins import CLOCK_PIN, IDLE_HIGH, SUSPEND_PIN
from protocol.chips.base import Chip
from protocol.design.logic_levels import good_pull_down
from protocol.design.rules import Finding, Review, Severity
from protocol.units import OHM, show

NO_PULL_DOWNS = "Without pull-downs the LEDs are fully on until the adapter is opened"
ALL_PINS = 16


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
            findings.append(
                Finding(chip.name, Severity.ERROR, kind, cause, _move(board, pin_count))
            )
    return findings


def review_channel(
    board: Board,
    chip: Chip,
    frequency: float | None,
    pin_count: int = ALL_PINS,
    may_be_ft232h: bool = True,
) -> Review:
    """The chip's own rules, and its wiring."""
    review = chip.review(frequency)
    review.findings += [
        found for found in conflicts(board, pin_count) if found.channel == chip.name
    ]
    for role, pin in chip.pins.items():
        name = board.pin_name(pin)
        if pin in IDLE_HIGH:
            cause = (
                f"pins.{role}: the adapter drives {name} high from power-up until "
                "it is opened, and no pull-down helps"
            )
            review.report("pin-idles-high", cause, _move(board, pin_count))
        elif pin == SUSPEND_PIN < pin_count and may_be_ft232h and board.port == "A":
            cause = (
                f"pins.{role}: an FT232H stays suspended while {name} is held low, as by a "
                'pull-down, if its EEPROM has "suspend on ACBUS7 low" set'
            )
            review.report("pin-suspends", cause, _move(board, pin_count))
    if remedy := pull_down_remedy(board, [chip]):
        review.report("pull-down", NO_PULL_DOWNS, remedy)
    review.findings.sort(key=lambda finding: finding.severity is not Severity.ERROR)
    return review


def pull_down_remedy(board: Board, chips: Iterable[Chip]) -> str | None:
    """The pull-downs to fit, if the board file gives none for some of these chips."""
    pins: dict[float, list[str]] = {}
    for chip in chips:
        names = [board.pin_name(pin) for pin in chip.outputs.values() if pin not in IDLE_HIGH]
        if names and chip.pull_down is None:
            pins.setdefault(good_pull_down(chip.logic_low_v), []).extend(names)
    parts = [f"{show(ohms, OHM)} to ground on {', '.join(names)}" for ohms, names in pins.items()]
    return f"Fit {' and '.join(parts)}, then set pull_down" if parts else None


def _move(board: Board, pin_count: int) -> str:
    free = [board.pin_name(pin) for pin in board.free_pins if pin < pin_count]
    if not free:
        return "No good pin is free, so move a channel to another adapter"
    return f"Use a free pin, such as {' or '.join(free[:2])}"

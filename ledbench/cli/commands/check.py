"""ledbench check: the board against the datasheets."""

import argparse
from collections import Counter
from typing import Any

from bridge import files
from bridge.ftdi.connect import likely_model, wanted_url
from bridge.records.exit_status import Exit
from ledbench.reports import output
from protocol.accuracy import Basis
from protocol.board.board_file import Board
from protocol.chips.base import Chip
from protocol.design.rules import Review, Severity
from protocol.design.wiring import ALL_PINS, NO_PULL_DOWNS, pull_down_remedy, review_channel
from protocol.text import counted
from protocol.units import AMPERE, CELSIUS, PERCENT, VOLT, rounded, show

_BASES = {
    Basis.DATASHEET: "by the datasheet at 25 C",
    Basis.BOARD: "by the board's tolerance",
    Basis.ASSUMED: "by an assumed tolerance",
}
_SEE_PINS = "pull_down is not set; see the pins below."
_LIMITS_THE_CURRENT = ("current-limit", "max-duty")
_FIGURES = (
    "full_scale_a",
    "full_scale_min_a",
    "full_scale_max_a",
    "vout_v",
    "input_a",
    "peak_inductor_a",
    "switching_duty",
    "junction_c",
)


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    url = wanted_url(board, args.url)
    model = None if args.sim else likely_model(url)
    pin_count, may_be_ft232h = (model.pin_count, model.ports == 1) if model else (ALL_PINS, True)
    reviews = []
    for chip in board.channels.values():
        reviews.append(review_channel(board, chip, chip.frequency, pin_count, may_be_ft232h))
        if model is None and max(chip.pins.values()) > 7:
            reviews[-1].unchecked.append(
                "that the adapter has its xC pins (needs an adapter or --url)"
            )
    counts = Counter(found.severity for review in reviews for found in review.findings)
    if args.json:
        output.result_json(_as_json(board, reviews))
    else:
        output.result(_as_text(board, reviews, counts))
    failures = counts.total() if args.strict else counts[Severity.ERROR]
    return Exit.FAILED if failures else Exit.DONE


def _as_json(board: Board, reviews: list[Review]) -> dict[str, Any]:
    return {
        "channels": {
            chip.name: {name: rounded(getattr(review, name)) for name in _FIGURES}
            | {
                "tolerance_source": review.basis,
                "conduction": review.conduction,
                "pins": {role: board.pin_name(pin) for role, pin in chip.pins.items()},
            }
            for chip, review in zip(board.channels.values(), reviews, strict=True)
        },
        "findings": [
            {"channel": f.channel, "severity": f.severity, "kind": f.kind, "message": f.message}
            for review in reviews
            for f in review.findings
        ],
        "unchecked": [
            {"channel": review.channel, "message": f"not checked: {what}"}
            for review in reviews
            for what in review.unchecked
        ],
    }


def _as_text(board: Board, reviews: list[Review], counts: Counter[Severity]) -> str:
    lines = []
    for chip, review in zip(board.channels.values(), reviews, strict=True):
        facts = [_current(chip, review), *_figures(review)]
        facts += [
            f"{found.severity}: {_SEE_PINS if found.cause == NO_PULL_DOWNS else found.message}"
            for found in review.findings
        ]
        facts += [f"not checked: {'; '.join(review.unchecked)}"] if review.unchecked else []
        lines += [f"{chip.name}: {chip.part}", *(f"  {fact}" for fact in facts if fact), ""]
    wires = sorted(
        (pin, chip.name, role)
        for chip in board.channels.values()
        for role, pin in chip.pins.items()
    )
    lines += ["pins:", *(f"  {board.pin_name(pin)}  {name} {role}" for pin, name, role in wires)]
    if remedy := pull_down_remedy(board, board.channels.values()):
        lines.append(f"  {NO_PULL_DOWNS}. {remedy}.")
    totals = ", ".join(counted(counts[severity], severity) for severity in Severity)
    return "\n".join([*lines, "", f"{board.name}: {totals}. All figures are predicted."])


def _current(chip: Chip, review: Review) -> str:
    text = f"full scale {show(review.full_scale_a, AMPERE)}"
    min_a, max_a = review.full_scale_min_a, review.full_scale_max_a
    if review.basis and min_a is not None and max_a is not None:
        text += f", from {show(min_a, AMPERE)} to {show(max_a, AMPERE)} {_BASES[review.basis]}"
        if any(finding.kind in _LIMITS_THE_CURRENT for finding in review.findings):
            text += ", which this board may not reach"
    elif max_a is not None:
        text += f", but up to {show(max_a, AMPERE)} flows"
    if chip.matching and chip.leds.parallel > 1:
        text += f"; strings match to about {show(chip.matching, PERCENT)}"
    return text


def _figures(review: Review) -> list[str]:
    """A line for the channel as a whole, and one for its inductor."""
    whole, switching = (
        [f"{name} {show(value, unit)}" for name, value, unit in line if value is not None]
        for line in (
            [
                ("output", review.vout_v, VOLT),
                ("input", review.input_a, AMPERE),
                ("junction", review.junction_c, CELSIUS),
            ],
            [
                ("inductor peak", review.peak_inductor_a, AMPERE),
                ("switching duty", review.switching_duty, PERCENT),
            ],
        )
    )
    if review.conduction:
        switching.append(f"{review.conduction} conduction")
    return [", ".join(whole), ", ".join(switching)]

"""ledbench check: the board against the datasheets."""

import argparse
from typing import Any

from bridge import files
from bridge.ftdi.choice import likely_model, wanted_url
from ledbench.cli import output
from ledbench.cli.exits import Exit
from ledbench.cli.report import rounded
from protocol.board import Board
from protocol.rules import Review, Severity
from protocol.units import AMPERE, CELSIUS, VOLT, show
from protocol.wiring import ALL_PINS, review_channel


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    url = wanted_url(board, args.url)
    model = None if args.sim else likely_model(url)
    reviews = []
    for chip in board.channels.values():
        reviews.append(
            review_channel(board, chip, chip.frequency, model.pin_count if model else ALL_PINS)
        )
        if model is None and max(chip.pins.values()) > 7:
            reviews[-1].unchecked.append(
                "that the adapter has its xC pins (needs an adapter or --url)"
            )
    if args.json:
        output.result_json(_as_json(reviews))
    else:
        output.result(_as_text(board, reviews))
    return Exit.FAILED if _count(reviews, Severity.ERROR) else Exit.DONE


def _count(reviews: list[Review], severity: Severity) -> int:
    return sum(finding.severity is severity for review in reviews for finding in review.findings)


def _as_json(reviews: list[Review]) -> dict[str, Any]:
    figures = ("full_scale_a", "vout_v", "peak_inductor_a", "junction_c")
    return {
        "channels": {
            review.channel: {name: rounded(getattr(review, name)) for name in figures}
            for review in reviews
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


def _as_text(board: Board, reviews: list[Review]) -> str:
    lines = []
    for review in reviews:
        figures = [
            f"{name} {show(value, unit)}"
            for name, value, unit in (
                ("full scale", review.full_scale_a, AMPERE),
                ("output", review.vout_v, VOLT),
                ("inductor peak", review.peak_inductor_a, AMPERE),
                ("junction", review.junction_c, CELSIUS),
            )
            if value is not None
        ]
        lines += [
            f"{review.channel}: {board.channels[review.channel].part}",
            f"  {', '.join(figures)}",
        ]
        lines += [f"  {finding.severity}: {finding.message}" for finding in review.findings]
        lines += [f"  not checked: {'; '.join(review.unchecked)}"] if review.unchecked else []
        lines.append("")
    counts = [f"{(n := _count(reviews, each))} {each}{'s' * (n != 1)}" for each in Severity]
    return "\n".join([*lines, f"{board.name}: {', '.join(counts)}. All figures are predicted."])

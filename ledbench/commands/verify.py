"""ledbench verify: a logic analyser's capture against the datasheets."""

import argparse
import os
from collections.abc import Iterator
from typing import Any, BinaryIO

from bridge import files
from ledbench.cli import output
from ledbench.cli.exits import Exit
from ledbench.cli.report import rounded
from protocol.errors import at
from protocol.text import decode_stream
from protocol.units import HERTZ, PERCENT, SECOND, show
from protocol.vcd import VcdReader
from protocol.verify import Measured, Verdict, verify

_BLOCK_BYTES = 1 << 18
_LEVELS_SHOWN = 40


def main(args: argparse.Namespace) -> int:
    board = files.load_board(args.board)
    with (
        files.file_errors(args.file),
        files.open_input(args.file) as file,
        output.Progress() as progress,
        at(args.file),
    ):
        reader = VcdReader(decode_stream(_blocks(file, progress)))
        verdict = verify(board, reader, args.map or [])
    for comment in reader.header.comments:
        if "by ledbench" in comment:
            output.note(f"{args.file}: {comment}")
    if args.json:
        output.result_json(_as_json(verdict))
    else:
        output.result(_as_text(verdict))
    return Exit.DONE if verdict.passed else Exit.FAILED


def _blocks(file: BinaryIO, progress: output.Progress) -> Iterator[bytes]:
    size, done = os.fstat(file.fileno()).st_size, 0
    while block := file.read(_BLOCK_BYTES):
        done += len(block)
        progress.show(done / size if size else None, f"{done >> 20} MiB read")
        yield block


def _as_json(verdict: Verdict) -> dict[str, Any]:
    return {
        "channels": {
            name: {
                "frequency_hz": rounded(measured.frequency_hz),
                "duty": rounded(measured.duty),
                "levels": None if measured.levels is None else list(measured.levels),
                "margins": [
                    {"what": m.what, "measured_s": rounded(m.measured_s), "limit_s": m.limit_s}
                    for m in measured.margins
                ],
            }
            for name, measured in verdict.channels.items()
        },
        "findings": [
            {"channel": r.channel, "severity": r.severity, "message": r.message, "time_s": r.time_s}
            for r in verdict.remarks
        ],
        "signals": verdict.signals,
        "missing": verdict.missing,
        "sample_s": rounded(verdict.sample_s),
    }


def _as_text(verdict: Verdict) -> str:
    signals = ", ".join(f"{pin} is {name}" for pin, name in verdict.signals.items())
    lines = [f"{signals}; resolution {show(verdict.sample_s, SECOND)}"]
    for name, measured in verdict.channels.items():
        lines.append(f"{name}: {_summary(measured)}")
        for margin in measured.margins:
            width, limit = show(margin.measured_s, SECOND, 4), show(margin.limit_s, SECOND, 4)
            lines.append(f"  {margin.what:<16}{width:>10}   limit {limit}")
    for remark in verdict.remarks:
        lines.append(": ".join(filter(None, (remark.severity, remark.channel, remark.message))))
    if not verdict.passed:
        return "\n".join([*lines, "FAILED"])
    if not any(each.frequency_hz or each.levels for each in verdict.channels.values()):
        return "\n".join([*lines, "Nothing could be measured"])
    return "\n".join([*lines, "No violation" + " in what could be checked" * bool(verdict.remarks)])


def _summary(measured: Measured) -> str:
    if measured.frequency_hz and measured.duty:
        return f"{show(measured.frequency_hz, HERTZ, 5)} at {show(measured.duty, PERCENT, 4)}"
    if not measured.levels:
        return "nothing measured"
    levels = [f"L{level}" if level else "off" for level in measured.levels[:_LEVELS_SHOWN]]
    more = len(measured.levels) - len(levels)
    return "latched " + " ".join(levels) + f" and {more} more" * bool(more)

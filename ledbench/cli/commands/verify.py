"""ledbench verify: a capture of the pins against the datasheets, or against the commanded run."""

import argparse
import io
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, cast

from bridge import files
from bridge.records.exit_status import Exit
from ledbench.reports import output
from protocol.capture.against.compare import Comparison, compare
from protocol.capture.against.recordings import CommandedRun
from protocol.capture.base import Capture
from protocol.capture.formats import open_capture
from protocol.capture.pin_checks import Measured
from protocol.capture.stretches import Stretch
from protocol.capture.verify import CaptureResult, verify
from protocol.errors import InputError, at
from protocol.units import HERTZ, PERCENT, SECOND, Unit, rounded, show

_LEVELS_SHOWN = 40
_STRETCHES_SHOWN = _PULSES_SHOWN = 20
_COPIED_BYTES = 1 << 18


def main(args: argparse.Namespace) -> int:
    maps, comparison = args.map or [], None
    if args.against is None:
        board = files.load_board(args.board)
        with _read(args.file) as capture:
            result = verify(board, capture, maps)
    else:
        capture, result, comparison = _verify_against(args.file, args.against, args.board, maps)
    if capture.origin:
        output.note(f"{args.file}: {capture.origin}")
    if result.is_guessed:
        [(pin, name)] = result.signals.items()
        output.note(
            f"{args.file}: matched {name} to {pin}, the {'run' if comparison else 'board'}'s only "
            "dimming pin, since no other signal moves"
        )
    if args.json:
        output.result_json(_as_json(result) | _comparison_json(comparison))
    else:
        output.result(_as_text(result, comparison))
    return Exit.DONE if result.passed else Exit.FAILED


def _verify_against(
    name: str, run_name: str, board_name: str | None, maps: list[str]
) -> tuple[Capture, CaptureResult, Comparison]:
    """Only a board that is asked for is used: the run may have had another board, or none."""
    if name == run_name == "-":
        raise InputError("the capture and --against cannot both be standard input")
    board = None if board_name is None else files.load_board(board_name)
    with files.file_errors("the temporary folder"), tempfile.TemporaryFile() as scratch:
        with _read(run_name) as commanded:
            run = CommandedRun(commanded, scratch)
        with _read(name) as capture:
            comparison = compare(run, capture, maps, scratch)
            if comparison.is_guessed:
                maps = [f"{pin}={signal}" for pin, signal in comparison.signals.items()]
            checked = verify(board, capture, maps) if board else None
    return capture, comparison.with_checks(checked), comparison


@contextmanager
def _read(name: str) -> Iterator[Capture]:
    with (
        files.file_errors(name),
        files.open_input(name) as source,
        output.ProgressBar() as progress,
        _CaptureFile(source, progress) as file,
        at(name),
    ):
        yield open_capture(cast(BinaryIO, file))


class _CaptureFile(io.RawIOBase):
    """Shows how far a file has been read. A pipe is copied to a file as it is read."""

    def __init__(self, source: BinaryIO, progress: output.ProgressBar) -> None:
        self._progress, self._pipe = progress, None if source.seekable() else source
        self._file = tempfile.TemporaryFile() if self._pipe else source  # noqa: SIM115
        self._size = os.fstat(self._file.fileno()).st_size

    def close(self) -> None:
        self._file.close()

    def read(self, size: int = -1) -> bytes:
        self._copy(self.tell() + size if size >= 0 else None)
        data, done = self._file.read(size), self.tell()
        share = done / self._size if self._size and not self._pipe else None
        self._progress.show(share, f"{done >> 20} MiB read")
        return data

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_END:
            self._copy(None)
        return self._file.seek(offset, whence)

    def seekable(self) -> bool:
        return True

    def _copy(self, until: int | None) -> None:
        while self._pipe and (until is None or self._size < until):
            if not (block := self._pipe.read(_COPIED_BYTES)):
                self._pipe = None
            place = self.tell()
            self._file.seek(self._size)
            self._size += self._file.write(block)
            self._file.seek(place)


def _as_json(result: CaptureResult) -> dict[str, Any]:
    return {
        "channels": {
            name: {
                "frequency_hz": rounded(measured.pwm.frequency if measured.pwm else None),
                "duty": rounded(measured.pwm.duty if measured.pwm else None),
                "levels": None if measured.levels is None else list(measured.levels),
                "margins": [
                    {"what": m.what, "measured_s": rounded(m.measured_s), "limit_s": m.limit_s}
                    for m in measured.margins
                ],
                "stretches": [
                    {
                        "start_s": round(stretch.start, 9),
                        "end_s": round(stretch.end, 9),
                        "frequency_hz": rounded(stretch.frequency),
                        "duty": rounded(stretch.duty),
                        "steady": stretch.is_steady,
                    }
                    for stretch in measured.stretches
                ],
                "pulses": [
                    {"start_s": round(pulse.start, 9), "width_s": round(pulse.width, 9)}
                    for pulse in measured.pulses.listed
                ],
            }
            for name, measured in result.channels.items()
        },
        "findings": [
            {"channel": r.channel, "severity": r.severity, "message": r.message, "time_s": r.time_s}
            for r in result.remarks
        ],
        "signals": result.signals,
        "missing": result.missing,
        "sample_s": rounded(result.sample_s),
    }


def _comparison_json(comparison: Comparison | None) -> dict[str, Any]:
    if comparison is None:
        return {}
    start_s = None if comparison.start_s is None else round(comparison.start_s, 9)
    return {"against": {"agrees": comparison.passed, "start_s": start_s, "edges": comparison.edges}}


def _as_text(result: CaptureResult, comparison: Comparison | None) -> str:
    signals = ", ".join(f"{pin} is {name}" for pin, name in result.signals.items())
    lines = [f"{signals}; resolution {show(result.sample_s, SECOND)}"]
    for name, measured in result.channels.items():
        lines += [f"{name}: {_summary(measured)}", *_stretches(measured), *_pulses(measured)]
        for margin in measured.margins:
            width, limit = show(margin.measured_s, SECOND, 4), show(margin.limit_s, SECOND, 4)
            lines.append(f"  {margin.what} {width:>{25 - len(margin.what)}}   limit {limit}")
    if comparison and comparison.start_s is not None:
        start = f"{comparison.start_s:.6f} s"
        lines.append(f"{comparison.edges} edges agree; the capture fits best at {start} of the run")
    for remark in result.remarks:
        lines.append(": ".join(filter(None, (remark.severity, remark.channel, remark.message))))
    if not result.passed:
        lines.append("FAILED")
    else:
        good = "Agrees with the run" if comparison else "No violation"
        lines.append(f"{good} in what could be checked" if result.remarks else good)
    return "\n".join(lines)


def _summary(measured: Measured) -> str:
    if pwm := measured.pwm:
        mean = "" if pwm.is_steady else " on average"
        return f"{show(pwm.frequency, HERTZ, 5)} at {show(pwm.duty, PERCENT, 4)}{mean}"
    if count := measured.pulses.count:
        return f"{count} single pulses" if count > 1 else "a single pulse"
    if not measured.levels:
        return "levels unknown" if measured.has_checked_pulses else "nothing measured"
    levels = [f"L{level}" if level else "off" for level in measured.levels[:_LEVELS_SHOWN]]
    more = len(measured.levels) - len(levels)
    return "latched " + " ".join(levels) + (f" and {more} more" if more else "")


def _stretches(measured: Measured) -> list[str]:
    stretches = measured.stretches
    if len(stretches) == 1 and stretches[0].is_steady:
        return []
    lines = [
        f"  {each.start:.6f} s to {each.end:.6f} s: {_setting(each)}"
        for each in stretches[:_STRETCHES_SHOWN]
    ]
    more = len(stretches) - len(lines) + measured.unlisted_stretches
    return [*lines, f"  and {more} more stretches"] if more else lines


def _pulses(measured: Measured) -> list[str]:
    lines = [
        f"  at {each.start:.6f} s: {measured.pulsed_pin} high for {show(each.width, SECOND, 6)}"
        for each in measured.pulses.listed[:_PULSES_SHOWN]
    ]
    more = measured.pulses.count - len(lines)
    return [*lines, f"  and {more} more pulses"] if more else lines


def _setting(stretch: Stretch) -> str:
    def between(ends: tuple[float, float], mean: float, unit: Unit) -> str:
        if ends[1] < 1.01 * ends[0]:
            return show(mean, unit, 4)
        return f"{show(ends[0], unit)} to {show(ends[1], unit)}"

    frequency = between(stretch.frequencies, stretch.frequency, HERTZ)
    duty = between(stretch.duties, stretch.duty, PERCENT)
    return f"{frequency} at {duty}" + ("" if stretch.is_steady else ", changing")

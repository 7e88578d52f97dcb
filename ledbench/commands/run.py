"""ledbench run: a script, without a screen."""

import argparse
import re
from typing import Any

from bridge import files
from bridge.faults import AdapterError
from bridge.script.expectations import Outcome, Tally
from bridge.script.parser import parse_script
from bridge.signals import Interrupted
from ledbench.cli import output
from ledbench.cli.exits import Exit
from ledbench.cli.headless import Headless
from ledbench.cli.junit import junit_xml
from ledbench.cli.report import Report, rounded
from ledbench.cli.session import Options, Session
from protocol.errors import InputError, quote


def main(args: argparse.Namespace) -> int:
    board, size = files.load_board(args.board), _parse_size(args.size or "80x24")
    name = "stdin" if args.file == "-" else args.file
    lines = parse_script(files.read(args.file), name, board)
    session = Session(Options.of(vars(args)), board, lines, args.file)
    tally, seconds, report, error = Tally(), 0.0, None, None
    try:
        with session.open_headless(virtual_time=True) as bench:
            stage = Headless(lines, bench, session.watch)
            try:
                stage.play(size)
            finally:
                tally, seconds, report = stage.player.tally, stage.player.elapsed_s, Report(bench)
    except (InputError, AdapterError, Interrupted) as stopped:
        error = "interrupted" if isinstance(stopped, Interrupted) else str(stopped)
        raise
    finally:
        if report:
            _print(report, tally, args.json)
        if args.junit:
            files.write(args.junit, junit_xml(name, tally, seconds, error), overwrite=True)
    return Exit.FAILED if tally.failed else Exit.DONE


def _parse_size(text: str) -> tuple[int, int]:
    if (match := re.fullmatch(r"([1-9][0-9]{1,2})x([1-9][0-9]{1,2})", text.lower())) is None:
        raise InputError(f"--size: {quote(text)} is not columns and rows, such as 120x40")
    return int(match[1]), int(match[2])


def _print(report: Report, tally: Tally, as_json: bool) -> None:
    if as_json:
        expectations = [_outcome_json(outcome) for outcome in tally.outcomes]
        counts = {"passed": tally.passed, "failed": tally.failed}
        output.result_json(report.as_json() | {"expectations": expectations} | counts)
        return
    output.result(report.as_text())
    if tally.outcomes:
        output.result(f"expectations: {tally.passed} met, {tally.failed} not met")


def _outcome_json(outcome: Outcome) -> dict[str, Any]:
    actual = outcome.actual
    return {
        "line": outcome.line.number,
        "channel": outcome.expect.channel,
        "subject": outcome.expect.subject,
        "wanted": outcome.expect.wanted,
        "actual": rounded(actual) if isinstance(actual, float) else actual,
        "passed": outcome.passed,
        "source": outcome.source,
        "message": outcome.message,
    }

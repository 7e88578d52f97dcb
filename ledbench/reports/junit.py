"""A run as JUnit XML. The previous run's report is replaced however this run ends."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bridge import files
from bridge.faults import AdapterError, Kind
from bridge.outputs import JUNIT, OutputGuard
from bridge.records.verdict import Verdict, Word
from ledbench.reports.exits import FORESEEN
from ledbench.reports.record import Record
from ledbench.reports.run_report import Report, incident_line
from protocol.errors import InputError
from protocol.text import printable

_COUNTS = {
    "tests": "testcase",
    "failures": "*/failure",
    "errors": "*/error",
    "skipped": "*/skipped",
}


class JunitContent:
    """Where the command puts what it has to report: its own run, or another process's XML."""

    report: Report | None = None
    xml: str | None = None
    record: Record | None = None
    """For a run that ends before it has a report."""


@contextmanager
def reporting(args: argparse.Namespace, name: str) -> Iterator[JunitContent]:
    """Writes the file of --junit at the end. `name` is the name of the script."""
    result, error = JunitContent(), None
    if args.junit is None:
        yield result
        return
    others = (args.file, args.board or files.DEFAULT_BOARD, args.log, args.vcd)
    file = OutputGuard(*others).allow(args.junit, JUNIT)
    if file.has_content:  # an old pass must not remain if this process is killed
        file.write(junit_xml(name, None, "the run did not finish"))
    try:
        yield result
    except BaseException as stopped:
        error = str(stopped) if isinstance(stopped, FORESEEN) else repr(stopped)
        raise
    finally:
        file.write(result.xml or junit_xml(name, result.report, error, result.record))


def supersede(words: list[str], error: InputError) -> None:
    """Replaces an old report after a bad command line. Any other file is left alone."""
    words = [part for word in words for part in word.split("=", 1)]
    for option, path in pairwise(words):
        if option == "--junit":
            with suppress(InputError):
                file = OutputGuard().allow(path, JUNIT)
                if file.has_content and file.starts_like_its_kind():
                    file.write(junit_xml("ledbench", None, str(error)))


def junit_xml(
    name: str, report: Report | None, error: str | None = None, record: Record | None = None
) -> str:
    """`error` says what went wrong outside the script, if anything did."""
    root = Element("testsuites")
    suite = SubElement(root, "testsuite", name=printable(name), time="0.000")
    properties = SubElement(suite, "properties")
    for key, value in _properties(report, record):
        SubElement(properties, "property", name=printable(key), value=printable(str(value)))
    if report:
        _add_run(suite, report)
        _add_unchecked(suite, report.verdict)
        error = error or (str(report.verdict.error) if report.verdict.error else None)
    if error:
        SubElement(_case(suite, "the script runs to its end"), "error", message=printable(error))
    if report:
        others = [incident_line(each) for each in report.verdict.faults.incidents if not each.fails]
        SubElement(suite, "system-err").text = printable("\n".join([*others, *report.unchecked]))
    for count, tag in _COUNTS.items():
        suite.set(count, str(len(suite.findall(tag))))
    indent(root)
    return tostring(root, "unicode", xml_declaration=True) + "\n"


def _properties(report: Report | None, record: Record | None) -> Iterator[tuple[str, object]]:
    if report:
        yield "expectations", report.tally_text
        yield "measured", report.tally.measured
        yield "predicted", report.tally.predicted
    yield "verdict", report.verdict.word if report else Word.FAILED
    if record := report.record if report else record:
        yield from record.facts()


def _add_unchecked(suite: Element, verdict: Verdict) -> None:
    """With --strict it adds a failure as well, so that the file agrees with the exit status."""
    if verdict.word is Word.UNCHECKED:
        message = printable(verdict.line)
        SubElement(_case(suite, "everything was checked"), "skipped", message=message)
        if verdict.is_strict:
            SubElement(_case(suite, "--strict needs a pass"), "failure", message=message)


def _add_run(suite: Element, report: Report) -> None:
    suite.set("time", f"{report.seconds:.3f}")
    last_s = report.began_s
    for outcome in report.tally.outcomes:
        line = outcome.line
        case = _case(suite, f"line {line.number}{line.round_text}: {line.text}")
        case.set("time", f"{outcome.time_s - last_s:.3f}")
        message, last_s = f"{outcome.message}, at {outcome.time_s:.3f} s", outcome.time_s
        if outcome.passed:
            SubElement(case, "system-out").text = message
        else:
            SubElement(case, "failure", message=message)
    for incident in report.verdict.faults.failures:
        fault = incident.fault
        if fault.kind != Kind.ADAPTER or not isinstance(report.verdict.error, AdapterError):
            title = f"no {fault.kind} on {fault.channel or 'the bench'} at {incident.time_s:.3f} s"
            SubElement(_case(suite, title), "failure", message=printable(incident_line(incident)))


def _case(suite: Element, title: str) -> Element:
    return SubElement(suite, "testcase", classname=suite.attrib["name"], name=printable(title))

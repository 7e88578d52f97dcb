"""A run's expectations as JUnit XML."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from bridge.script.expectations import Tally
from protocol.text import printable


def junit_xml(name: str, tally: Tally, seconds: float, error: str | None) -> str:
    """`error` says why the script did not reach its end, if it did not."""
    name = printable(name)
    root = Element("testsuites")
    suite = SubElement(
        root,
        "testsuite",
        name=name,
        tests=str(len(tally.outcomes) + bool(error)),
        failures=str(sum(not outcome.passed for outcome in tally.outcomes)),
        errors=str(int(bool(error))),
        time=f"{seconds:.3f}",
    )
    for outcome in tally.outcomes:
        title = printable(f"line {outcome.line.number}: {outcome.line.text}")
        case = SubElement(suite, "testcase", classname=name, name=title)
        if outcome.passed:
            SubElement(case, "system-out").text = outcome.message
        else:
            SubElement(case, "failure", message=outcome.message)
    if error:
        case = SubElement(suite, "testcase", classname=name, name="the script runs to its end")
        SubElement(case, "error", message=printable(error))
    indent(root)
    return tostring(root, "unicode", xml_declaration=True) + "\n"

"""What a signal, a fault and unread lit time mean for each kind of run."""

import signal

import pytest

from bridge.faults import Fault, Kind, Source
from bridge.records.verdict import Purpose, Verdict
from bridge.signals import Interrupted
from tests.bridge.bare import Bare


@pytest.mark.parametrize(
    ("purpose", "event", "word", "status"),
    [
        ("TEST", "signal", "failed", 130),
        ("TEST", "fault", "failed", 1),
        ("TEST", "unread", "unchecked", 0),
        ("UNTIL_STOPPED", "signal", "passed", 130),
        ("UNTIL_STOPPED", "fault", "failed", 1),
        ("UNTIL_STOPPED", "unread", "unchecked", 0),
        ("OWN_CHECKS", "signal", "failed", 130),
        ("OWN_CHECKS", "fault", "failed", 1),
        ("OWN_CHECKS", "unread", "passed", 0),
        ("MANUAL", "signal", "passed", 130),
        ("MANUAL", "fault", "failed", 0),
        ("MANUAL", "unread", "unchecked", 0),
    ],
)
def test_each_purpose(purpose, event, word, status):
    bench, verdict = Bare().bench, Verdict()
    verdict.purpose = Purpose[purpose]
    with verdict.watching(bench):
        if event == "signal":
            verdict.end(Interrupted(signal.SIGINT))
        elif event == "fault":
            bench.journal.update_faults([Fault("panel", Kind.READBACK, Source.OBSERVED, "", "")])
        else:
            bench.unjudged = lambda _: ["panel: lit with no meter to check it"]
    assert (verdict.word, verdict.status) == (word, status)

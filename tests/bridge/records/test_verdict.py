"""What a signal, a fault and unread lit time mean for each kind of run."""

import asyncio
import signal
from pathlib import Path

import pytest

from bridge.actions import Set
from bridge.bench import Bench
from bridge.faults import Fault, Kind, Source
from bridge.files import load_board
from bridge.playback.clock import Clock
from bridge.records.verdict import Purpose, Verdict
from bridge.signals import Interrupted
from bridge.simulator import Simulator
from protocol.values import parse_assignments
from tests.bridge.bare import Bare
from tests.terminal import BENCH
from tests.virtual_hardware import VirtualHardware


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
            bench.meters.unjudged = lambda _: ["panel: lit with no meter to check it"]
    assert (verdict.word, verdict.status) == (word, status)


@pytest.mark.parametrize("change", ["reload", "switch", "reset"])
def test_lit_time_with_no_meter_stays_unchecked_when_the_bench_starts_afresh(change):
    with VirtualHardware() as hardware:
        text = Path(BENCH).read_text()
        bench = Bench(board := load_board(str(BENCH)), hardware.connect(board, text))
        with Verdict().watching(bench) as verdict:
            bench.perform(Set(parse_assignments("panel=40%", board)))
            asyncio.run(Clock(bench).wait(0.2))
            if change == "reload":
                bench.reload(load_board(str(BENCH)))
            elif change == "switch":
                bench.switch(Simulator(board))
            else:
                bench.reset()
    assert verdict.line == "verdict: unchecked: panel: lit with no meter to check it"

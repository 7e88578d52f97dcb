"""A bench with a meter, through PyVISA, on simulated pins that it takes for real."""

import asyncio
import time
from contextlib import ExitStack, closing

import pytest

from bridge.actions import Fade, Set
from bridge.bench import Bench
from bridge.faults import MeterError, Source
from bridge.playback.clock import Clock
from bridge.playback.meter_wait import fresh_reading, until_ready
from bridge.simulator import Simulator
from protocol.values import parse_assignments
from tests.boards import ZLED7012, board, kinds
from tests.dmm import Dmm
from tests.terminal import until


class Metered:
    """A ZLED7012 whose LEDs carry `gain` times what they should."""

    def __init__(self, dmm, **keys):
        self.dmm, self.gain, self.extra_a = dmm, 1, 0
        dmm.read = self.read
        self.board = board(led=ZLED7012 | {"meter": {"resource": dmm.resource} | keys})
        self.backend = Simulator(self.board)
        self.backend.kind = "ftdi"
        self.backend.twin.models["led"].source = Source.PREDICTED
        self.bench = Bench(self.board, self.backend)

    def read(self, *_):
        return self.gain * self.backend.twin.models["led"].output.current_a + self.extra_a

    def set(self, value):
        self.bench.perform(Set(parse_assignments(f"led={value}", self.board)))

    def status(self):
        self.bench.poll()
        return self.bench.status("led")

    def until_faults(self, *wanted):
        until(lambda: kinds(self.status()) == list(wanted), lambda: self.status().faults)
        return self.status()

    def measure(self):
        return asyncio.run(fresh_reading(self.bench, Clock(self.bench), "led")).current_a

    @property
    def faults_seen(self):
        return [event.fault.kind for event in self.bench.journal.events if event.kind == "fault"]


@pytest.fixture
def metered():
    with ExitStack() as stack:

        def make(dmm=None, **keys):
            made = Metered(stack.enter_context(dmm or Dmm()), **keys)
            stack.callback(made.bench.close)
            until_ready(made.bench)
            return made

        yield make


def test_it_is_set_up_once_and_then_only_read(metered):
    led = metered(shunt="10", strings=4)
    led.gain = -40
    for value, amperes in (("L7", 0.007), ("L1", 0.020)):
        led.set(value)
        assert led.status().measured_a is None
        assert led.measure() == pytest.approx(amperes)
    heard = [command for _, command in led.dmm.heard]
    assert led.dmm.commands == ["CONF:VOLT:DC 10"]
    assert set(heard[heard.index("READ?") :]) == {"READ?"}
    assert led.faults_seen == []


def test_the_boards_commands_go_as_they_are_written(metered):
    setup = ["SENS:FUNC 'CURR:DC'; {0} %s", "*OPC?"]
    led = metered(Dmm(serial=True, ending="\r\n"), setup=setup, query="VAL1?", line_ending="crlf")
    led.set("L7")
    assert led.measure() == pytest.approx(0.007)
    heard = [command for _, command in led.dmm.heard if command != "*IDN?"]
    assert heard[heard.index(setup[0]) :][:3] == [*setup, "VAL1?"]


def test_each_fault_comes_and_goes_with_the_current(metered):
    led = metered()
    led.set("L7")
    for led.gain, wanted in ((0, ["no-current"]), (1, []), (1.3, ["wrong-current"])):
        status = led.until_faults(*wanted)
    assert status.faults[0].source is Source.OBSERVED
    assert status.faults[0].recoverable
    assert "EN/SET" in status.faults[0].remedy
    led.set("off")
    led.until_faults()
    led.extra_a = 0.0005
    led.until_faults("leakage")


def test_a_fade_is_waited_out_and_one_stray_sample_is_no_fault(metered):
    led = metered()
    led.bench.perform(Fade(parse_assignments("led=L1", led.board), 0.5, False))
    assert led.measure() == pytest.approx(0.020)
    led.dmm.window_s, answers = 0.11, iter([0.030])
    led.dmm.read = lambda *_: next(answers, 0.020)
    assert [led.measure(), led.measure()] == pytest.approx([0.020, 0.020])
    assert led.faults_seen == []


def test_a_sample_that_began_before_the_change_does_not_count(metered):
    led = metered()
    led.set("L1")
    led.dmm.delay_s = 0.4
    led.measure()
    time.sleep(0.1)  # the next answer, of 20 mA, is now on its way
    led.set("L14")
    assert led.measure() == pytest.approx(0.0018)


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("9.9E37", "over its range"),
        ("\x1b[2J\xff", "not a reading"),
        ("7E-3\n7E-3", "more than one line"),
        ("7" * 5000, "far more"),
        (None, "does not answer"),
    ],
    ids=["overload", "nonsense", "twice", "endless", "silent"],
)
def test_a_bad_answer_is_a_fault_and_no_reading_until_it_mends(metered, answer, words):
    led = metered()
    led.set("L7")
    led.measure()
    led.dmm.read = lambda *_: answer
    status = led.until_faults("meter")
    assert words in status.faults[0].cause
    assert "\x1b" not in status.faults[0].cause
    assert status.measured_a is None
    led.dmm.read = led.read
    led.until_faults()
    assert led.measure() == pytest.approx(0.007)
    assert len(led.dmm.commands) == 1


def test_a_late_answer_on_a_serial_line_is_never_taken_for_a_later_one(metered):
    led = metered(Dmm(serial=True), baud=19200, timeout="500 ms")
    led.set("L7")

    def late(*_):
        led.dmm.read = led.read
        time.sleep(1.25)
        return 0.020

    led.dmm.read = late
    assert "does not answer" in led.until_faults("meter").faults[0].cause
    led.until_faults()
    samples = set()
    until(lambda: samples.add(led.status().measured_a) or len(samples) > 1)
    assert samples == {None, 0.007}
    assert led.faults_seen == ["meter"]


def test_a_meter_that_comes_late_is_set_up_only_in_the_dark(metered):
    dmm = Dmm()
    dmm.is_silent = True
    led = metered(dmm, timeout="500 ms")
    assert led.status().faults[0].severity == "warning"
    led.set("L7")
    dmm.is_silent = False
    until(lambda: "has not been set up" in led.status().faults[0].cause)
    assert (dmm.commands, led.status().faults[0].severity) == ([], "error")
    led.set("off")
    led.until_faults()
    assert dmm.commands == ["CONF:CURR:DC 0.1"]


def test_a_wait_outlasts_a_gap_which_is_then_reported(metered):
    led = metered(timeout="300 ms")
    led.set("L7")
    answers = iter([None])
    led.dmm.read = lambda *_: next(answers, 0.007)
    assert led.measure() == pytest.approx(0.007)
    faults = [event.fault for event in led.bench.journal.events if event.kind == "fault"]
    assert [(each.kind, each.severity) for each in faults] == [("meter", "warning")]
    assert "its readings have a gap of" in led.bench.meters.unchecked()[0]
    led.bench.meters.forget_unchecked()
    assert not any("gap" in each for each in led.bench.meters.unchecked())


def test_a_gap_that_does_not_end_in_time_is_an_error(metered, monkeypatch):
    monkeypatch.setattr("bridge.meter.gaps.MIN_RETRY_S", 0)
    led = metered(timeout="200 ms")
    led.set("L7")
    led.dmm.is_silent = True
    with pytest.raises(MeterError, match=r"does not answer.*tried again for \d s"):
        led.measure()
    assert led.status().faults[0].severity == "error"


def test_a_run_that_ends_dark_in_a_gap_has_a_failed_meter(metered):
    led = metered(timeout="200 ms")
    led.set("L7")
    led.dmm.is_silent = True
    assert led.until_faults("meter").faults[0].severity == "warning"
    led.set("off")
    led.bench.meters.conclude()
    assert led.status().faults[0].severity == "error"


def test_one_query_cannot_speak_for_two_channels():
    with Dmm() as dmm:
        keys = ZLED7012 | {"meter": {"resource": dmm.resource}}
        wired = board(a=keys, b=keys | {"pins": {"en": "AD7"}})
        backend = Simulator(wired)
        backend.kind = "ftdi"
        with closing(Bench(wired, backend)) as bench, pytest.raises(MeterError, match="same query"):
            until_ready(bench, ["a"])


def test_a_meter_that_may_have_restarted_does_not_blame_the_chip(metered):
    led = metered(timeout="500 ms")
    led.set("L7")
    led.measure()
    led.dmm.is_silent = True
    connections = led.dmm.connections
    until(lambda: led.status() and led.dmm.connections > connections + 1)
    led.gain, led.dmm.is_silent = 1.7, False
    until(lambda: any("not been set up" in fault.cause for fault in led.status().faults))
    assert (led.status().measured_a, set(led.faults_seen)) == (None, {"meter"})
    led.gain = 1
    led.set("off")
    led.until_faults()

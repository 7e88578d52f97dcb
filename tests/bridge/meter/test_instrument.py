"""The SCPI client against meters with bad habits, through `doctor`'s trial and through PyVISA."""

import os
import termios
import time

import pytest

from bridge.faults import MeterError
from bridge.meter.instrument import Input, Instrument
from ledbench.cli.commands.doctor_meters import MeterFindings
from tests.boards import ZLED7012, board
from tests.dmm import IDENTITY, Dmm
from tests.instruments import UNDEFINED, Meter, UsbMeter, Vxi11Meter
from tests.terminal import until

QUICK = {"timeout": "400 ms"}
"""For a test that waits for a timeout."""


def wired(dmm, **keys):
    return board(led=ZLED7012 | {"meter": {"resource": dmm.resource} | keys})


def doctor(dmm, **keys):
    [found] = MeterFindings(wired(dmm, **keys)).as_json()
    return found


def instrument(dmm, **keys):
    meter = wired(dmm, **keys).channels["led"].meter
    return Instrument([Input(meter, meter.setup_commands(0.020))]), meter


@pytest.fixture(params=["socket", "serial", "VXI-11", "USB"])
def any_link(request, monkeypatch):
    kind = {"VXI-11": Vxi11Meter, "USB": UsbMeter}.get(request.param, Meter)
    with kind(serial=request.param == "serial") as dmm:
        if kind is UsbMeter:
            monkeypatch.setattr("usb.backend.libusb1.get_backend", lambda *_, **__: dmm)
        yield dmm


def test_each_link_gives_a_reading_and_ends_at_the_front_panel(any_link):
    any_link.errors.append('-222,"Left by somebody else"')
    found = doctor(any_link)
    assert (found["problem"], found["identity"], found["measured_a"]) == (None, IDENTITY, 0.007)
    assert found["window_s"] == pytest.approx([1 / 60, 1 / 50])
    assert found["reading_s"] >= 0.02
    until(lambda: any_link.heard[-1][1] == "SYST:LOC")
    assert not any_link.errors
    if isinstance(any_link, Vxi11Meter):
        assert Vxi11Meter.LOCAL in any_link.calls
    if isinstance(any_link, UsbMeter):
        assert UsbMeter.GO_TO_LOCAL in any_link.requests


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (None, "does not answer 'READ?' within 400 ms; if it is slow, raise `timeout`"),
        ("7" * 5000, "far more than a reading: '777"),
        ("\x1b[2J\xff", r"answers 'READ?' with '\x1b[2J"),
    ],
    ids=["none", "long", "text"],
)
def test_each_link_names_a_bad_answer(any_link, answer, words):
    any_link.read = lambda *_: answer
    assert words in doctor(any_link, **QUICK)["problem"]


def test_each_link_works_with_no_error_queue(any_link):
    any_link.habits.has_queue = False
    assert doctor(any_link, **QUICK)["measured_a"] == 0.007


@pytest.mark.parametrize("serial", [False, True], ids=["socket", "serial"])
@pytest.mark.parametrize(
    "habits",
    [
        {"echoes": True},
        {"prompt": "=>\r\n"},
        {"prompt": "OK\n"},
        {"prompt": "$ "},
        {"prompt": "SCPI> ", "echoes": True, "reply_ending": "\r\n"},
        {"greeting": "-----\n-----\nWelcome to DMM, version 1, port 2, unit 3\n\n"},
        {"greeting": "\xff\xfb\x01Ready: "},
        {"needs_first": "SYST:REM", "complains": True},
        {"has_queue": False, "complains": True, "nplc": None, "also_knows": ""},
        {"reply_ending": "\r"},
        {"form": "{:+.1E}ADC,+1.0SECS,+1RDNG#"},
    ],
    ids=lambda habits: "+".join(habits),
)
def test_a_habit_needs_no_board_key(serial, habits):
    with Meter(serial=serial, **habits) as dmm:
        found = doctor(dmm)
        assert (found["problem"], found["identity"], found["measured_a"]) == (None, IDENTITY, 0.007)
        until(lambda: not dmm.is_remote)


@pytest.mark.parametrize(
    ("habits", "words"),
    [
        ({}, f"rejects 'CONF:CURR:DC 0.1' with '{UNDEFINED}'; change `setup`"),
        ({"has_queue": False, "complains": True}, f"rejects 'CONF:CURR:DC 0.1' with '{UNDEFINED}'"),
        ({"has_queue": False}, """answers 'FUNC?' with '"VOLT"' after its setup"""),
    ],
    ids=["queued", "at once", "ignored"],
)
def test_a_setup_that_is_not_accepted_is_quoted(habits, words):
    with Meter(select="FUNC (CURR)", **habits) as dmm:
        assert words in doctor(dmm)["problem"]
        assert "READ?" not in [command for _, command in dmm.heard]


@pytest.mark.parametrize(
    ("habits", "keys", "words"),
    [
        ({"query": "VAL1?"}, {"query": "VAL1?"}, ["'READ?'", "`query`"]),
        ({"window_s": 0.6}, {"timeout": "5 s"}, ["'READ?'", "`timeout`"]),
        ({"setup_s": 0.6}, {"timeout": "5 s"}, ["'CONF:CURR:DC 0.1'", "`timeout`"]),
        ({"ending": "\r"}, {"line_ending": "cr"}, ["'*IDN?'", "`line_ending`"]),
    ],
    ids=["no READ?", "slow reading", "slow setup", "CR"],
)
def test_the_message_names_the_command_and_the_key_that_fixes_it(habits, keys, words):
    with Meter(**habits) as dmm:
        problem = doctor(dmm, **QUICK)["problem"]
        assert [each for each in words if each not in problem] == []
        assert doctor(dmm, **keys)["measured_a"] == 0.007


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ("7E-3\n7E-3", "more than one line"),
        ("\n" * 5000, "blank lines without end"),
        ("=>\n" * 5000, "lines without end"),
    ],
    ids=["twice", "blanks", "prompts"],
)
def test_doctor_refuses_lines_that_were_not_asked_for(answer, words):
    with Meter(lambda *_: answer) as dmm:
        assert words in doctor(dmm)["problem"]


@pytest.mark.parametrize("kind", [Meter, Vxi11Meter])
def test_a_closed_connection_is_told_as_such_without_a_wait(kind):
    with kind() as dmm:
        made, meter = instrument(dmm, timeout="100 s")
        with made.connected():
            made.identify()
            dmm.hangs_up = True
            with pytest.raises(MeterError, match="closed the connection"):
                made.sample(meter)
        assert "closed the connection" in doctor(dmm, timeout="100 s")["problem"]


def test_a_late_answer_is_not_taken_for_the_next(any_link):
    values = iter([0.020, 0.007])
    any_link.read, any_link.function, any_link.delay_s = lambda *_: next(values), "CURR", 0.6
    if isinstance(any_link, UsbMeter | Vxi11Meter):  # its answer is ready after the read timed out
        any_link.read = lambda *_: None
    made, meter = instrument(any_link, **QUICK)
    with made.connected():
        made.identify()
        with pytest.raises(MeterError, match="does not answer"):
            made.sample(meter)
    any_link.read, any_link.delay_s, any_link.output = lambda *_: 0.007, 0, b"0.020\n"
    assert doctor(any_link)["measured_a"] == 0.007


def test_the_window_comes_from_the_board_then_the_meter_then_the_time_of_a_reading():
    with Meter(window_s=0.2, nplc=10) as dmm:
        assert doctor(dmm, window="200 ms")["window_s"] == [0.2, 0.2]
        assert doctor(dmm)["window_s"] == pytest.approx([10 / 60, 10 / 50])
        dmm.habits.nplc = None
        findings = MeterFindings(wired(dmm))
    [found] = findings.as_json()
    assert found["window_assumed"]
    assert found["window_s"][0] == pytest.approx(1 / 60)
    assert 0.2 <= found["window_s"][1] <= found["reading_s"]
    assert "assumed from the time of one reading" in findings.as_lines()[-1]


def test_a_reading_is_not_taken_for_the_number_of_mains_cycles():
    with Dmm(lambda *_: 0.2) as dmm:
        assert doctor(dmm, shunt="10")["window_assumed"]


def test_a_stored_measurement_is_dated_back_and_not_read_twice():
    with Meter(window_s=0) as dmm:
        made, meter = instrument(dmm, window="1.5 s")
        with made.connected():
            made.identify()
            made.set_up()
            asked_at = time.monotonic()
            assert made.sample(meter).began < asked_at - 1.5
            assert made.rest_s(meter) == 1.5


def test_the_serial_keys_reach_the_port():
    with Meter(serial=True) as dmm:
        assert doctor(dmm, baud=19200, stop_bits=2)["problem"] is None
        _, _, flags, _, speed, *_ = termios.tcgetattr(dmm.tty)
    assert (flags & termios.CSTOPB, speed) == (termios.CSTOPB, termios.B19200)


def test_a_meter_in_use_is_not_touched(any_link, tmp_path):
    made, meter = instrument(any_link)
    with made.connected():
        made.identify()
        heard, keys = len(any_link.heard), {}
        if any_link.resource.startswith("ASRL"):
            (tmp_path / "by-id").symlink_to(os.ttyname(any_link.tty))
            keys = {"resource": f"ASRL{tmp_path}/by-id::INSTR"}
        assert "is in use" in doctor(any_link, **keys)["problem"]
        assert len(any_link.heard) == heard
        made.set_up()
        assert made.sample(meter).current_a == 0.007
    assert doctor(any_link)["problem"] is None


def test_channels_can_share_an_instrument():
    with Dmm() as dmm:
        meter = {"resource": dmm.resource}
        second = ZLED7012 | {"pins": {"en": "AD5"}, "meter": meter | {"query": "READ? (@2)"}}
        found = MeterFindings(board(one=ZLED7012 | {"meter": meter}, two=second)).as_json()
        same = board(one=ZLED7012 | {"meter": meter}, two=second | {"meter": meter})
        assert "same query" in MeterFindings(same).problem
    assert [(each["channel"], each["problem"]) for each in found] == [("one", None), ("two", None)]
    assert (dmm.connections, dmm.commands) == (1, ["CONF:CURR:DC 0.1"])

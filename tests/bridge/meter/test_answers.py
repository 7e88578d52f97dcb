import pytest

from bridge.faults import MeterError
from bridge.meter.answers import (
    error_code,
    function,
    may_be_identity,
    parse_reading,
    without_prompts,
)
from tests.boards import XC9116, chip

VOLTMETER = chip(XC9116, meter={"resource": "TCPIP::127.0.0.1::1::SOCKET", "shunt": 10}).meter


@pytest.mark.parametrize(
    "answer",
    ["+2.00000000E-01", "0.2", ".2", "200e-3 VDC", "+2.0E-1V", "+2.0E-01VDC,+1.0SECS,+1RDNG#"],
)
def test_a_number_is_read_as_meters_write_it(answer):
    assert parse_reading(answer, VOLTMETER) == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        (["9.9E37", "-9.9E+37", "9.91E37", "+1E+9", "1e999"], "over its range"),
        (["nan", "inf", "", "OL", "1_0", "+1.0SECS", '-113,"Undefined header"'], "not a reading"),
        (["1,2", "0.1,+1.0,+1", "0.1VDC,0.2VDC"], "several numbers"),
        (["2A", "0.2VAC", "1E3OHM,+1.0SECS"], "not in V DC"),
    ],
)
def test_anything_else_is_no_reading(answers, words):
    for answer in answers:
        with pytest.raises(MeterError, match=words):
            parse_reading(answer, VOLTMETER)


@pytest.mark.parametrize(
    ("answer", "code"),
    [
        ('+0,"No error"', 0),
        ('0,"No error;0;0 0"', 0),
        ("No error", 0),
        ('-113,"Undefined header"', -113),
        ("+550, Command not allowed in local", 550),
        ("+7.00000000E-03", None),
    ],
)
def test_an_error_is_told_from_a_reading(answer, code):
    assert error_code(answer) == code


@pytest.mark.parametrize(
    ("answer", "short"),
    [('"CURR"', "CURR:DC"), ("VOLTage:DC", "VOLT:DC"), ('"VOLT AC"', "VOLT:AC"), ("01", None)],
)
def test_a_function_has_one_short_form(answer, short):
    assert function(answer) == short


@pytest.mark.parametrize("line", ["DMM-1> +1E-2", "\x13+1E-2\x11", "\x11=>+1E-2", "34461A> +1E-2"])
def test_a_prompt_with_a_host_name_and_flow_control_are_dropped(line):
    assert without_prompts(line) == ["+1E-2"]


def test_an_identity_may_start_with_a_model_number():
    assert may_be_identity("2831E Multimeter,1.0,123")
    assert not may_be_identity("+1.0E-01VDC,+1.0SECS,+1RDNG#")

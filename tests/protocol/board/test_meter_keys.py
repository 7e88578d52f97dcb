import pytest

from protocol.errors import InputError
from tests.boards import R1214Z, chip

LAN = "TCPIP::127.0.0.1::5025::SOCKET"
SERIAL = "ASRL/dev/null::INSTR"


def meter(**keys):
    return chip(R1214Z, meter={"resource": LAN} | keys).meter


def test_a_channel_has_no_meter_unless_it_says_so():
    assert chip(R1214Z).meter is None


@pytest.mark.parametrize(
    ("keys", "setup"),
    [
        ({}, ("CONF:CURR:DC 0.1",)),
        ({"shunt": "10"}, ("CONF:VOLT:DC 1",)),
        ({"shunt": 1}, ("CONF:VOLT:DC 0.1",)),
        ({"shunt": "2R2", "strings": 2}, ("CONF:VOLT:DC 1",)),
        ({"setup": ["SYST:REM", "CONF:CURR:DC 1"]}, ("SYST:REM", "CONF:CURR:DC 1")),
        ({"setup": "CONF:CURR:DC 1"}, ("CONF:CURR:DC 1",)),
        ({"setup": []}, ()),
    ],
)
def test_the_setup_has_a_fixed_range_with_room_for_20_ma(keys, setup):
    assert meter(**keys).setup_commands(0.020) == setup


def test_a_small_shunt_raises_the_floor_and_the_board_can_replace_it():
    assert meter(shunt="10").floor_a(0.020) == pytest.approx(20e-6)
    assert meter(shunt="0.05").floor_a(0.020) == pytest.approx(400e-6)
    assert meter(noise="2 uA").floor_a(0.020) == pytest.approx(2e-6)


@pytest.mark.parametrize("ending", ["CRLF", "\r\n"])
def test_a_serial_meter_has_a_rate_and_a_line_ending(ending):
    found = meter(resource=SERIAL, baud=19200, line_ending=ending)
    assert (found.baud, found.line_ending) == (19200, "\r\n")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"resource": "dmm.example"}, "meter.resource: 'dmm.example' is not a VISA resource"),
        ({"resource": 5025}, "meter.resource: expected text"),
        ({"shunt": "0"}, "meter.shunt: 0 ohm is outside the range"),
        ({"shunt": "10 V"}, "meter.shunt"),
        ({"strings": 3}, "meter.strings: expected a whole number from 1 to 2"),
        ({"setup": ["CONF:VOLT:DC 1\n*RST"]}, "meter.setup: expected one command"),
        ({"setup": [1]}, "meter.setup: expected one command"),
        ({"query": " "}, "meter.query: expected one command"),
        ({"query": "READ\uff1f"}, "meter.query: expected one command"),
        ({"baud": 9600}, "meter.baud: only a serial meter"),
        ({"resource": SERIAL, "baud": "fast"}, "meter.baud: expected a whole number"),
        ({"line_ending": "nul"}, "meter.line_ending"),
        ({"timeout": "0 s"}, "meter.timeout: 0 s is outside the range of 50 ms to 120 s"),
        ({"timeout": 5000}, "meter.timeout"),
        ({"window": "200 V"}, "meter.window"),
        ({"window": "3 s"}, "meter.window: a reading of 3 s cannot arrive within the timeout"),
        ({"stop_bits": 2}, "meter.stop_bits: only a serial meter"),
        ({"resource": SERIAL, "stop_bits": 1.5}, "meter.stop_bits: expected a whole number"),
        ({"noise": "0 uA"}, "meter.noise"),
        ({"shnut": "10"}, "did you mean shunt?"),
    ],
)
def test_a_mistake_names_its_key(keys, words):
    with pytest.raises(InputError) as error:
        meter(**keys)
    assert words in str(error.value)


def test_the_times_and_stop_bits_have_defaults():
    plain, slow = meter(), meter(resource=SERIAL, timeout="5 s", window="200 ms", stop_bits=2)
    assert (plain.timeout_s, plain.window_s, plain.stop_bits) == (2, None, 1)
    assert (slow.timeout_s, slow.window_s, slow.stop_bits) == (5, 0.2, 2)


def test_a_meter_needs_its_resource():
    with pytest.raises(InputError, match=r"meter\.resource: missing"):
        chip(R1214Z, meter={"shunt": "10"})

import codecs
import re
import tomllib

import pytest

from protocol.board.board_file import parse_board
from protocol.errors import InputError
from tests.boards import R1214Z, XC9116, ZLED7012, board, chip, toml

CLEAN = toml(panel=R1214Z | {"inductor": "10 µH"}, status=ZLED7012)


def facts(data):
    return [
        {key: value for key, value in vars(each).items() if key != "name"}
        for each in parse_board(data, "test.toml").channels.values()
    ]


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" ", "\t").encode(),
        CLEAN.replace(" ", "\u00a0").encode(),
        CLEAN.upper().encode(),
        CLEAN.lower().encode(),
        *(
            CLEAN.encode().replace(b"\n", " # 試作基板、最大輝度。\n".encode(name))
            for name in ("shift_jis", "euc_jp", "iso2022_jp", "gb18030")
        ),
        codecs.BOM_UTF8 + CLEAN.encode() + b"# \x81\xff\x7f\n",
    ],
    ids=range(17),
)
def test_a_file_as_editors_save_it_is_the_same_board(data):
    assert facts(data) == facts(CLEAN.encode())


@pytest.mark.parametrize(
    ("keys", "typed", "part"),
    [
        (R1214Z, "r1214z221a-e2-f", "R1214Z221A"),
        *[
            (R1214Z, f"R1214Z{code}", f"R1214Z{code}")
            for code in ("211A", "211B", "211C", "221C", "211D")
        ],
        (XC9116, "XC9116B02AMR", "XC9116B02A"),
        (XC9116, "xc9116d02adl", "XC9116D02A"),
        (ZLED7012, "ZLED7012ZI1R", "ZLED7012"),
    ],
)
def test_order_codes(keys, typed, part):
    assert chip(keys, part=typed).part == part


@pytest.mark.parametrize(
    ("typed", "pin", "port"),
    [
        ("ad1", 1, "A"),
        ("D1", 1, "A"),
        ("ADBUS1", 1, "A"),
        ("C0", 8, "A"),
        ("BD1", 1, "B"),
        ("BCBUS7", 15, "B"),
    ],
)
def test_pins_as_printed_on_boards(typed, pin, port):
    wired = board(led=ZLED7012 | {"pins": {"en": typed}})
    assert (wired.channels["led"].pins["en"], wired.port) == (pin, port)


def mistakes(text):
    with pytest.raises(InputError) as refusal:
        parse_board(text.encode(), "test.toml")
    return [line.split(": ")[1] for line in str(refusal.value).split("\n")]


def test_all_mistakes_are_reported_at_once_and_each_only_once():
    text = toml(
        a=R1214Z | {"r_iset": None, "riset": "30k", "vin": "3 A", "leds": {"vf": "x", "seris": 2}},
        b=XC9116 | {"dimming": "fb-pvm", "r1": "10k", "r_led": "1 V"},
        c={"part": "LM1", "whatever": 1},
        d=ZLED7012 | {"pins": "AD6", "sinks_per_led": 2, "meter": {}},
    )
    assert sorted(mistakes(text + "c_in = 2.2 uF\nc_out = 1 uF\n")) == [
        *(f"channels.a.{key}" for key in ("leds.seris", "leds.vf", "riset", "vin")),
        *("channels.b.dimming", "channels.b.r_led", "channels.c.part"),
        *("channels.d.meter.resource", "channels.d.pins", "channels.d.sinks_per_led"),
        *("line 30", "line 31"),
    ]


def test_the_advice_for_a_missing_pin_works():
    others = {"status": ZLED7012 | {"pins": {"en": "AD3"}}}
    with pytest.raises(InputError) as refusal:
        board(panel=R1214Z | {"pins": {"pwm": "AD1"}}, **others)
    advice = tomllib.loads(re.search("pins = .*", str(refusal.value))[0])
    assert board(panel=R1214Z | advice, **others).channels["panel"].pins == {"pwm": 1, "ce": 5}


def test_the_advice_for_a_missing_resistor_suits_the_chip():
    with pytest.raises(InputError, match=r'r_led = "10"$'):
        chip(XC9116, r_led=None)


def test_only_part_pins_and_resistor_are_required():
    bare = chip({key: R1214Z[key] for key in ("part", "pins")}, r_iset=30100)
    assert bare.full_scale_a == pytest.approx(0.020, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"frequncy": "20k"}, r"channels.led.frequncy: unknown key .* did you mean frequency"),
        ({"r_iset": None, "riset": "30k"}, r"channels.led.riset: .* did you mean r_iset"),
        ({"r_iset": None}, r"channels.led.r_iset: missing"),
        ({"inductor": "10 V"}, r"channels.led.inductor: .* not in a unit of inductance"),
        ({"inductor": 10}, r"channels.led.inductor: 10 H is outside .*; write it like 10 uH"),
        ({"frequency": "100 Hz"}, r"frequency: 100 Hz is outside .* 200 Hz to 300 kHz"),
        ({"r_iset": 0}, "0 ohm is outside the range"),
        ({"vin": True}, "cannot read .* as voltage"),
        ({"VIN": "5 V"}, "given twice"),
        ({"part": "R1214Z221B"}, "unknown part"),
        ({"part": "TPS61165"}, "unknown part.* generic-pwm"),
        ({"vin": ["4.2 V", "3 V"]}, "vin: a range has its minimum first"),
        ({"vin": [3, 4, 5]}, "vin: a range has two values"),
        ({"vin": [3, "4 A"]}, "vin: .* not in a unit of voltage"),
        ({"tolerance": 5}, "tolerance: '5' needs a unit"),
        ({"logic": "0.2 V"}, "logic: a high level is at least"),
        ({"part": "R1214Z"}, "needs its variant"),
        ({"pins": {"ce": "AD3"}}, r"pins.pwm: missing"),
        ({"pins": {"ce": "AD3", "pwm": "AC8"}}, r"pins.pwm: 'AC8' is not a pin"),
        ({"pins": {"ce": "AD3", "pwm": "CD1"}}, "port C, which has no MPSSE"),
        ({"pins": {"ce": "AD3", "pwm": "BD1"}}, "both port A and port B"),
        ({"pins": {"ce": "AD3", "pwm": 1}}, "expected text"),
        ({"pins": "AD1"}, "expected a table"),
        ({"leds": {"series": 2.5}}, "leds.series: expected a whole number"),
        ({"leds": {"parallel": 3}}, "from 1 to 2"),
        ({"invert": True}, "invert: .*fit an inverter"),
        ({"pull_up": "10k"}, "pull_up: .*fit an inverter"),
        ({"Polarity": "low"}, "fit an inverter"),
        ({"pins": {"ce": "AD3", "pwm": "AD1", "active_low": True}}, "fit an inverter"),
    ],
)
def test_errors_name_the_file_the_key_and_the_cause(changes, message):
    with pytest.raises(InputError, match=f"^test.toml: .*{message}"):
        chip(R1214Z, **changes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs from 1"),
        (CLEAN + "c_in = 2.2 uF\n", r"line 15: .* put the value in quotes"),
        (CLEAN + "c_in = \u201c2.2 uF\u201d\n", r"line 15: .* curly quotes"),
        (CLEAN + "ambient = nan\n", "cannot read .* as temperature"),
        (CLEAN.replace("channels.", "channel."), "did you mean channels"),
        (CLEAN.replace("panel", '"a b"'), "cannot be typed"),
        ("a = " + "[\n" * 5000, "nested too deeply"),
        ("a" + ".a" * 5000 + " = 1", "line 1 is longer than the limit"),
        ("#\n" * 200_000, "larger than the limit"),
        ("\x7fELF\0\0", "not a text file"),
    ],
    ids=range(10),
)
def test_broken_files(text, message):
    with pytest.raises(InputError, match=message):
        parse_board(text.encode(), "test.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('url = "ftdi:///1"\n' + CLEAN, "url: it belongs under the line [adapter]"),
        (CLEAN + '\nshunt = "10"', "shunt: it belongs under the line [channels.NAME.meter]"),
        (CLEAN + '\n[channels.tft.meter]\nshunt = "10"', "tft.meter: there is no channel 'tft'"),
    ],
)
def test_a_key_under_the_wrong_heading_says_where_it_belongs(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        parse_board(text.encode(), "test.toml")


@pytest.mark.parametrize(("r_led", "cause"), [("x", "cannot read"), (None, "missing")])
def test_a_wrong_or_missing_value_does_not_make_a_similar_key_unknown(r_led, cause):
    with pytest.raises(InputError, match=f"r_led: {cause}") as raised:
        chip(XC9116, dimming="step", pins={"ce": "AD5", "step": "AD6"}, r_led=r_led, r_led1="20")
    assert "r_led1" not in str(raised.value)

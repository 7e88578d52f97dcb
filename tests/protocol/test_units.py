import pytest

from protocol.errors import InputError
from protocol.units import AMPERE, CELSIUS, FARAD, HENRY, HERTZ, OHM, SECOND, VOLT, parse, show


@pytest.mark.parametrize(
    ("texts", "unit", "value"),
    [
        (
            [
                "30.1k",
                "30k1",
                "30K1",
                "30.1 k\u03a9",
                "30.1 k\u2126",
                "30.1 kohm",
                "30100",
                "30,1k",
            ],
            OHM,
            30100,
        ),
        (["4R7", "4r7", "4.7", "4.7 R", "4,7 Ohm"], OHM, 4.7),
        (["R47", "0R47", "0,470"], OHM, 0.47),
        (["1M2", "1.2 MOhm", "1.2e6"], OHM, 1.2e6),
        (["3V6", "3,6 V", "3.6v", " 3.6\u00a0V ", "3600 mV", "3600 MV"], VOLT, 3.6),
        (["10uH", "10 \u00b5H", "10 \u03bcH", "10 UH", "10u", "0.01 mH"], HENRY, 10e-6),
        (["20kHz", "20 KHZ", "20k", "20000", "0.02 MHz"], HERTZ, 20e3),
        (["2u2", "2.2 uF", "2200nF"], FARAD, 2.2e-6),
        (["12mA", "12 MA", "0.012 A"], AMPERE, 0.012),
        (["-40C", "\u221240 °C", "-40"], CELSIUS, -40),
        (["90s", "1.5min", "90000 ms", "0,025 h"], SECOND, 90),
    ],
)
def test_spellings_of_one_value(texts, unit, value):
    assert [parse(text, unit) for text in texts] == [value] * len(texts)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1,000 Hz", HERTZ, "ambiguous"),
        ("30,100", OHM, "ambiguous"),
        ("500 mohm", OHM, "ambiguous"),
        ("10 V", HENRY, "not in a unit of inductance"),
        ("3V6", OHM, "not in a unit of resistance"),
        ("77 F", CELSIUS, "not in a unit"),
        ("5m", SECOND, "not in a unit"),
        ("5", SECOND, "needs a unit"),
        ("1 000", HERTZ, "cannot read .* as frequency"),
        ("1.000,5", HERTZ, "cannot read .* as frequency"),
        ("3.6-4.2 V", VOLT, "cannot read .* as voltage"),
        ("10² Hz", HERTZ, "not in a unit"),
        *[
            (text, VOLT, "cannot read .* as voltage")
            for text in ("", "nan", "inf", "1e999", "9" * 5000, "1_0")
        ],
    ],
)
def test_doubtful_values_are_refused(text, unit, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, unit)


def test_showing():
    assert show(30100, OHM) == "30.1 kohm"
    assert show(0.008, AMPERE, zeros=True) == "8.00 mA"
    assert show(0.99996e-3, AMPERE) == "1 mA"
    assert show(3600, SECOND, 4) == "3600 s"

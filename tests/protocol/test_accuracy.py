"""What a meter should find on a good board."""

import pytest

from tests.boards import FB_PWM, FEEDBACK, GENERIC, R1214Z, XC9116, ZLED7012, chip


@pytest.mark.parametrize(
    ("keys", "share", "min_ma", "max_ma", "basis"),
    [
        (R1214Z, 1, 19.6, 20.4, "datasheet"),
        (R1214Z | {"part": "R1214Z211D"}, 1, 19.7, 20.3, "datasheet"),
        (R1214Z, 0, 0, 0.003, "datasheet"),
        (R1214Z, 0.004, 0.0585, 0.1016, "assumed"),
        (R1214Z | {"tolerance": "5%"}, 0.5, 9.5, 10.5, "board"),
        (XC9116, 1, 19, 21, "datasheet"),
        (XC9116, 0.5, 9.4, 10.6, "assumed"),
        # 1.2 V on R2, with a reference of 0.19 V and of 0.21 V
        (FEEDBACK | {"dimming": "fb-dc"}, 0.5, 8.9, 11.1, "datasheet"),
        (ZLED7012, 0.5, 9, 11, "assumed"),
        (GENERIC, 1, 315, 385, "assumed"),
    ],
)
def test_bands(keys, share, min_ma, max_ma, basis):
    band = chip(keys).current_band(share)
    assert (band.min_a, band.max_a) == pytest.approx((min_ma / 1e3, max_ma / 1e3), rel=1e-3)
    assert band.basis == basis


@pytest.mark.parametrize("tolerance", [None, "5%"])
@pytest.mark.parametrize(
    ("keys", "share", "hz"),
    [
        (R1214Z, 0.001, None),
        (XC9116, 0.002, 10e3),
        (FB_PWM, 0.05, 100),
        (ZLED7012 | {"leds": {"vf": 5}}, 1, None),
    ],
)
def test_a_current_that_cannot_be_known_has_no_band(keys, share, hz, tolerance):
    assert chip(keys, tolerance=tolerance).current_band(share, hz) is None


def test_a_filter_lengthens_the_settling_time():
    assert chip(R1214Z).settle_s >= 15e-3
    assert chip(R1214Z, c3="2.2u").settle_s > 5 * 17e3 * 2.2e-6
    assert chip(FB_PWM, c1="10u").settle_s > 5 * 9.1e3 * 10e-6


def test_the_remedy_for_no_current_says_what_recovery_would_do():
    assert "switch VIN off and on" in chip(XC9116).remedy_for("no-current")
    switched = chip(XC9116, pins={"ce": "AD5", "power": "AD7"})
    assert "cycles the supply" in switched.remedy_for("no-current")

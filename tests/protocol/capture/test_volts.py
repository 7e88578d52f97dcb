"""Analogue traces against the datasheets' thresholds and ratings."""

import numpy as np
import pytest

from protocol.errors import InputError
from tests.boards import FB_PWM, GENERIC, ZLED7012, board
from tests.captures import PANEL, check, reading, said, scope, square

SAMPLE_S = 100e-9
BITS = square(10_000, 500, 200).astype(float)
"""20 kHz at 40 %."""


def noise(volts):
    return np.random.default_rng(2).normal(0, volts, len(BITS))


def on_panel(volts):
    return check(scope(volts, SAMPLE_S), on=PANEL)


def test_noise_and_ringing_make_no_edges():
    steps = np.arange(30)
    ringing = np.convolve(np.diff(BITS, prepend=0), 0.4 * 0.8**steps * np.cos(2 * steps))
    verdict = on_panel(3.3 * BITS + ringing[: len(BITS)] + noise(0.04))
    assert reading(verdict) == pytest.approx((20e3, 0.4), rel=1e-3)
    assert verdict.passed


def test_a_slow_and_noisy_edge_is_one_edge():
    decay = np.exp(-np.arange(200) / 15)
    verdict = on_panel(3.3 * np.convolve(BITS, decay / decay.sum())[: len(BITS)] + noise(0.05))
    assert reading(verdict)[0] == pytest.approx(20e3, rel=1e-3)
    assert verdict.passed


def test_noise_that_lingers_at_a_threshold_on_a_slow_edge_is_no_level():
    decay = np.exp(-np.arange(300) / 25)
    volts = 3.3 * np.convolve(square(10_000, 1000, 400), decay / decay.sum())[: len(BITS)]
    verdict = check(scope(volts + noise(0.1)), on=PANEL)
    assert reading(verdict)[0] == pytest.approx(1e3, rel=1e-3)
    assert verdict.passed


def changed(start, end, volts):
    trace = 3.3 * BITS
    trace[start:end] = volts
    return trace


@pytest.mark.parametrize(
    ("volts", "message"),
    [
        (0.3 * BITS, "between 0 V and 0.3 V, and is never high"),
        (1.4 * BITS, "never high; the chip reads low up to 0.4 V, and high from 1.5 V"),
        (0.5 + 2.8 * BITS, "never low"),
        (2 + 1.3 * BITS, "never low"),
        (changed(1007, 1207, 1.2), "stays at 1.2 V for 20 us"),
        (changed(1009, 1207, 1.2), "stays at 1.2 V for 19.8 us"),
        (changed(1207, 1507, 0.7), "stays at 0.7 V for 30 us"),
        (6.6 * BITS, "rises to 6.6 V, 20 times in all; the pin's rating is 6.5 V"),
        (3.7 * BITS - 0.4, "falls to -0.4 V"),
        (changed(1007, 1008, 8), "rises to 8 V"),
    ],
    ids=range(10),
)
def test_levels_that_the_r1214z_cannot_read_or_stand(volts, message):
    assert message in said(on_panel(volts), "error")


@pytest.mark.parametrize("volts", [0.4 + 1.1 * BITS, 6.8 * BITS - 0.3])
def test_the_limits_themselves_pass(volts):
    assert [r.message[:3] for r in on_panel(volts).remarks] == ["AD3"]


def test_a_brief_and_slight_undershoot_is_a_warning():
    verdict = on_panel(changed(1207, 1208, -0.45))
    assert verdict.passed
    assert "falls to -0.45 V" in said(verdict, "warning")


def test_each_chip_has_its_own_thresholds():
    text = scope(square(), 10e-6)  # 1 V high
    assert reading(check(text, "AD5=CH1"), "keys") == pytest.approx((2e3, 0.4))
    assert not check(text, "AD1=CH1").passed


def test_the_zled7012s_rating_follows_its_supply():
    text = scope(np.repeat([0, 3.6], 1000))
    assert check(text, on=board(status=ZLED7012 | {"vin": "3.3 V"})).passed
    assert "rating is 3.1 V" in said(
        check(text, on=board(status=ZLED7012 | {"vin": "2.8 V"})), "error"
    )


def test_samples_off_the_scale_are_said():
    verdict = check(scope(3.3 * BITS, SAMPLE_S).replace(",3.300", ",∞"), on=PANEL)
    assert reading(verdict) == pytest.approx((20e3, 0.4))
    assert "off the oscilloscope's scale" in said(verdict, "warning")


def test_a_channel_with_only_noise_does_not_move():
    def table(other):
        rows = zip(np.arange(len(BITS)) * SAMPLE_S, other, 3.3 * BITS, strict=True)
        return "Time,A,B\n" + "".join(f"{t:.7f},{a:.3f},{b:.3f}\n" for t, a, b in rows)

    assert check(table(3.3 + noise(0.08)), on=PANEL).signals == {"AD1": "B"}
    with pytest.raises(InputError, match=r"A +40 edges, 20 kHz at 40 %, 0 V to 0.3 V"):
        check(table(0.3 * BITS), on=PANEL)


def test_a_pin_with_no_known_thresholds_is_read_by_its_swing_and_says_so():
    verdict = check(scope(0.9 * BITS + noise(0.03), 1e-6), on=board(keys=FB_PWM))
    assert reading(verdict, "keys") == pytest.approx((2e3, 0.4))
    assert "its volts were not checked" in said(verdict, "warning")


@pytest.mark.parametrize("spike_v", [7, 30, -5])
def test_one_spike_does_not_hide_the_swing(spike_v):
    verdict = check(scope(changed(1100, 1101, spike_v), SAMPLE_S), on=board(lamp=GENERIC))
    assert reading(verdict, "lamp") == pytest.approx((20e3, 0.4), rel=2e-3)


def test_a_signal_with_spikes_both_ways_is_not_said_to_be_steady():
    spikes = np.zeros(len(BITS))
    for start, peak_v in ((1000, 3), (5000, -3)):
        spikes[start : start + 100] = peak_v * np.exp(-np.arange(100) / 10)
    rows = zip(np.arange(len(BITS)) * SAMPLE_S, spikes, 3.3 * BITS, strict=True)
    text = "Time,A,B\n" + "".join(f"{t:.7f},{a:.2f},{b:.2f}\n" for t, a, b in rows)
    with pytest.raises(InputError, match=r"(?s)--map AD1=NAME.*A +one edge, -3 V to 3 V"):
        check(text, on=board(lamp=GENERIC))

from dataclasses import replace
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.link import Link
from bridge.settings import COARSE, FINE, NORMAL, Rules, initial_settings, step_frequency
from protocol.chips.base import Setting
from protocol.errors import InputError
from protocol.values import parse_assignments
from tests.boards import FB_PWM, R1214Z, XC9116, ZLED7012, Sim, board

BOARD = board(panel=R1214Z, keys=XC9116, status=ZLED7012)


def resolve(text, wired=BOARD, **options):
    rules = Rules(wired, options.pop("link", Link()), **options)
    return rules.resolve(initial_settings(wired), parse_assignments(text, wired))


def nudge(text, size, direction):
    name = text.partition("=")[0]
    return Rules(BOARD, Link()).nudge(BOARD.channels[name], resolve(text)[name], size, direction)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("panel=5% panel.frequency=300k", "at 300 kHz the minimum duty is 6 %"),
        ("panel=96% panel.frequency=300k", "the maximum duty is 94 %"),
        ("keys=0.1% keys.frequency=10k", "the minimum duty is 0.2 %"),
    ],
)
def test_a_pulse_under_200_ns_is_refused_with_the_limit(text, message):
    with pytest.raises(InputError, match=message):
        resolve(text)


def test_a_full_speed_link():
    slow = Link(full_speed=True)
    assert resolve("panel=40% keys=25%", link=slow)["panel"].on
    assert resolve("panel=100% panel.frequency=300k", link=slow)["panel"].on
    with pytest.raises(InputError, match="full-speed USB link carries"):
        resolve("panel=40% panel.frequency=100k", link=slow)
    with pytest.raises(InputError, match="could split a burst"):
        resolve("status=L14", link=slow)


def test_a_broken_rating_needs_force():
    wired = board(status=ZLED7012 | {"vin": 2.8})
    with pytest.raises(InputError, match=r"status: not lit: EN/SET .* 3\.1 V.*--force"):
        resolve("status=L7", wired)
    assert resolve("status=L7", wired, force=True)["status"].on
    assert not resolve("status=off", wired)["status"].on


def test_a_refusal_changes_nothing():
    sim = Sim(R1214Z)
    sim.set("1%")
    with pytest.raises(InputError):
        sim.set("2% led.frequency=300k")
    status = sim.wait()
    assert (status.setting.share, status.duty) == (0.01, pytest.approx(0.01, rel=0.01))


@pytest.mark.parametrize(
    ("start", "size", "direction", "share"),
    [
        ("panel=40%", NORMAL, 1, 0.41),
        ("panel=40%", FINE, -1, 0.399),
        ("panel=95%", COARSE, 1, 1),
        ("panel=1%", NORMAL, -1, 0.004),
        ("panel=0.4%", NORMAL, 1, 0.01),
        ("keys=0.05%", NORMAL, -1, 0.0005),
        ("keys=0.05%", FINE, 1, 0.0015),
        ("panel=6% panel.frequency=300k", NORMAL, -1, 0.06),
        ("panel=94% panel.frequency=300k", NORMAL, 1, 1),
        ("panel=100% panel.frequency=300k", NORMAL, -1, 0.94),
        ("status=L14", FINE, 1, 2.4 / 20),
        ("status=L14", NORMAL, -1, 1.8 / 20),
        ("status=L7", COARSE, 1, 12 / 20),
    ],
)
def test_keys_step_to_what_can_be_made(start, size, direction, share):
    assert nudge(start, size, direction) == pytest.approx(share)


def test_a_set_point_lights_nothing():
    before = initial_settings(BOARD)["panel"]
    assert resolve("panel.setpoint=80%")["panel"] == replace(before, share=0.8, on=False)


@given(
    keys=st.sampled_from([R1214Z, XC9116, FB_PWM]),
    share=st.floats(-6, 0).map(lambda power: 10**power),
    place=st.floats(0, 1),
    size=st.sampled_from([FINE, NORMAL, COARSE, "ratio"]),
    direction=st.sampled_from([1, -1]),
    force=st.booleans(),
)
def test_no_step_goes_the_wrong_way(keys, share, place, size, direction, force):
    wired = board(led=keys)
    chip, rules = wired.channels["led"], Rules(wired, Link(), force)
    frequency = chip.pwm.min_hz * (chip.pwm.max_hz / chip.pwm.min_hz) ** place
    setting = Setting(False, share, frequency)
    if size == "ratio":
        after = rules.scale(chip, setting, direction)
    else:
        after = rules.nudge(chip, setting, size, direction)
    assert (after - share) * direction >= 0
    assert after == share or Link().can_make(chip.duty(after), frequency)


def walk(step, start):
    """Every value on the way, until the key has no more effect."""
    values = [start]
    while (value := step(values[-1])) != values[-1]:
        values.append(value)
    return values


@pytest.mark.parametrize(("force", "least"), [(False, 0.004), (True, 200e-9 * 1000)])
def test_steps_by_a_ratio_reach_the_datasheets_least_or_with_force_the_adapters(force, least):
    chip, rules = BOARD.channels["panel"], Rules(BOARD, Link(), force)
    down = walk(lambda share: rules.scale(chip, Setting(True, share, 1000), -1), 1)
    up = walk(lambda share: rules.scale(chip, Setting(True, share, 1000), 1), down[-1])
    assert (down[-1], up[-1]) == (pytest.approx(least, rel=0.03), 1)
    assert all(1.02 < after / before < 1.08 for before, after in pairwise(up))
    assert down[:50] == up[:-51:-1]


def test_only_force_goes_below_the_datasheets_least_duty():
    for text in ("panel=0.1% panel.frequency=1k", "panel.setpoint=0.1%"):
        with pytest.raises(InputError, match=r"0\.4 %"):
            resolve(text)


def test_frequency_steps_are_round_and_end_at_the_chips_limits():
    chip = BOARD.channels["panel"]
    up = walk(lambda hz: step_frequency(chip, Setting(True, 0.5, hz), 1), 12_345)
    down = walk(lambda hz: step_frequency(chip, Setting(True, 0.5, hz), -1), 20_000)
    assert (up[1:4], up[-1], down[1], down[-1]) == ([16e3, 20e3, 25e3], 300e3, 16e3, 200)

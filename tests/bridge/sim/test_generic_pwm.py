"""A driver with no datasheet: it follows the duty, and claims nothing more."""

import pytest

from bridge.causes import CAUSES, MEASURES
from protocol.errors import InputError
from tests.boards import GENERIC, Sim, chip, kinds, review, toml

PWM, CE = 1, 3


@pytest.mark.parametrize("hz", [100, 25e3, 300e3])
@pytest.mark.parametrize("percent", [10, 100])
def test_current_is_duty_times_full_scale(hz, percent):
    sim = Sim(GENERIC, frequency=hz)
    status = sim.set(f"{percent}%")
    assert (status.state, kinds(status)) == ("on", [])
    assert status.current_a == pytest.approx(percent / 100 * 0.35, rel=0.01)
    status = sim.set("off")
    assert (status.state, status.current_a) == ("off", 0)
    assert sim.times(PWM, False)[-1] > sim.times(PWM, True)[-1]


def test_pwm_runs_before_ce_rises_and_ce_falls_first():
    sim = Sim(GENERIC, pins={"pwm": "AD1", "ce": "AD3"})
    assert sim.set("175mA").duty == pytest.approx(0.5, rel=0.01)
    assert sim.fade("off", 0.1).state == "off"
    assert sim.times(PWM, True)[1] < sim.times(CE, True)[0]
    assert sim.times(CE, False)[0] < sim.times(PWM, False)[-1]


@pytest.mark.parametrize("name", CAUSES)
def test_what_it_does_in_trouble_is_not_known(name):
    sim = Sim(GENERIC)
    sim.set("40%")
    status = sim.inject(f"{name}=99" if name in MEASURES else name)
    assert (status.state, kinds(status)) == ("unknown", [])
    assert not status.current_a
    assert sim.repair().state == "on"


@pytest.mark.parametrize("cause", ["open-led", "vin=0V"])
def test_the_simulated_meter_finds_that_nothing_flows(script, folder, cause):
    (folder / "ledbench.toml").write_text(toml(lamp=GENERIC))
    steps = f"set lamp=40%\ninject lamp {cause}\nwait 2s\n"
    result = script(steps + "expect lamp fault none")
    assert (result.status, "got no-current (simulated)" in result.err) == (1, True)
    for fix in ("repair lamp", "off"):
        assert script(f"{steps}{fix}\nexpect lamp fault none").status == 0


def test_a_state_that_is_unknown_is_not_free_of_faults(script, folder):
    (folder / "ledbench.toml").write_text(toml(lamp=GENERIC))
    result = script("set lamp=40%\ninject lamp open-led\nexpect lamp fault none")
    assert (result.status, "got unknown" in result.err) == (1, True)


def test_it_has_no_rules_but_those_of_the_board():
    found = review(GENERIC, vin=48, ambient=150, leds={"series": 30, "vf": 3})
    assert (found.findings, found.vout_v, found.input_a, found.junction_c) == ([], None, None, None)
    assert [f.kind for f in review(GENERIC, leds={"rating": "300mA"}).findings] == ["led-rating"]


def test_the_boards_limits_hold():
    lamp = chip(GENERIC, frequency_range=["5 kHz", "100 kHz"], least_duty="1%")
    with pytest.raises(InputError, match="5 kHz to 100 kHz"):
        lamp.check_frequency(1e3)
    with pytest.raises(InputError, match="1 % to 100 %"):
        lamp.check_share(0.005)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"full_scale": None}, "full_scale: missing"),
        ({"frequency": None}, "frequency: missing"),
        ({"frequency": 50}, "range of 100 Hz"),
        ({"frequency_range": [10, 50]}, "frequency_range: ledbench makes PWM only between"),
        ({"frequency_range": [100, "1k"]}, "frequency: 25 kHz is outside"),
        ({"least_duty": "120%"}, "least_duty: 120 % is outside the range"),
    ],
)
def test_mistakes(changes, message):
    with pytest.raises(InputError, match=message):
        chip(GENERIC, **changes)

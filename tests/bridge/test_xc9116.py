"""The encoder against the model, and the model against the datasheet."""

import pytest

from bridge.actions import AllOff, Recover
from bridge.faults import Source
from bridge.sim.models import MODELS
from tests.boards import FB_PWM, FEEDBACK, XC9116, Sim, chip, kinds, leds

CE, SECOND_PIN = 5, 6


@pytest.mark.parametrize("hz", [100, 1e3, 10e3])
@pytest.mark.parametrize("percent", [1, 25, 99])
def test_current_follows_the_duty_on_ce(hz, percent):
    status = Sim(XC9116, frequency=hz).set(f"{percent}%")
    assert (status.state, kinds(status)) == ("on", [])
    assert status.current_a == pytest.approx(percent / 100 * 20e-3, rel=0.002)
    assert 100 <= status.frequency_hz <= 10e3


def test_it_stands_by_100_us_after_ce_falls():
    model = MODELS["XC9116"](chip(XC9116), Source.SIMULATED)
    model.edge(0, "ce", True)
    model.edge(1, "ce", False)
    model.advance(1 + 99e-6)
    assert model.reading.detail != "standby"
    model.advance(1 + 101e-6)
    assert (model.reading.state, model.reading.detail) == ("off", "standby")


def test_only_a_power_cycle_clears_the_b_type():
    sim = Sim(XC9116)
    sim.set("25%")
    sim.inject("open-led")
    sim.repair()
    sim.set("off")
    sim.set("25%")
    status = sim.recover()
    assert (status.state, kinds(status)) == ("latched", ["lx-ovp"])
    assert "switch VIN off and on" in status.faults[0].remedy
    sim.inject("vin=0V")
    assert sim.repair().state == "on"


def test_the_power_pin_leads_stays_up_and_is_cycled_by_recovery():
    sim = Sim(XC9116, pins={"ce": "AD5", "power": "AD6"})
    sim.set("25%")
    assert sim.times(SECOND_PIN, True)[0] < sim.times(CE, True)[0]
    sim.set("off")
    assert sim.times(SECOND_PIN, False) == []
    sim.set("25%")
    sim.inject("open-led")
    sim.repair()
    assert sim.recover().current_a == pytest.approx(5e-3)
    sim.bench.perform(AllOff())
    sim.wait()
    assert sim.times(CE, False)[-1] < sim.times(SECOND_PIN, False)[1]


def test_a_key_straight_after_recovery_does_not_cancel_it():
    sim = Sim(XC9116, pins={"ce": "AD5", "power": "AD6"})
    sim.set("25%")
    sim.inject("open-led")
    sim.repair()
    sim.bench.perform(Recover("led"))
    assert sim.set("26%", 0.5).state == "on"


@pytest.mark.parametrize(
    ("zener", "state", "kind"), [(None, "destroyed", "destroyed"), (18, "on", "zener")]
)
def test_the_d_type_with_an_open_string(zener, state, kind):
    sim = Sim(XC9116, part="XC9116D02A", zener=zener)
    sim.set("25%")
    status = sim.inject("open-led")
    assert (status.state, status.current_a, kinds(status)) == (state, 0, [kind])
    sim.inject("vin=0V")
    assert sim.inject("vin=3.6V").state == state


def test_limits():
    assert kinds(Sim(XC9116, r_led=2).set("50%")) == ["current-limit"]
    assert kinds(Sim(XC9116, v_inductor=0.9).set("50%")) == ["max-duty"]
    assert kinds(Sim(XC9116, leds=leds(6, 3.2)).set("50%")) == ["lx-ovp"]


def test_there_is_no_uvlo_and_no_thermal_shutdown():
    sim = Sim(XC9116)
    sim.set("25%")
    assert sim.inject("temperature=200C").current_a == pytest.approx(5e-3)
    assert sim.inject("vin=2.2V").state == "unknown"


def test_the_step_wise_example():
    sim = Sim(XC9116, dimming="step", pins={"ce": "AD5", "step": "AD6"}, r_led=40, r_led1=20)
    assert sim.set("5mA").current_a == pytest.approx(5e-3)
    assert sim.times(SECOND_PIN, True) == []
    assert sim.set("100%").current_a == pytest.approx(15e-3)
    assert sim.fade("off", 0.1).state == "off"


@pytest.mark.parametrize(("ma", "volts"), [(20, 0.2), (10, 1.2), (0.001, 2.2)])
def test_the_dc_example(ma, volts):
    status = Sim(FEEDBACK, dimming="fb-dc").set(f"{ma}mA")
    assert status.chip.volts(status.setting.share) == pytest.approx(volts, abs=1e-3)
    assert status.current_a == pytest.approx(ma / 1000)


def test_pwm_into_fb_follows_the_formula_and_runs_before_ce():
    sim = Sim(FB_PWM)
    dim, bright = sim.set("5mA"), sim.set("15mA")
    for status, current in ((dim, 5e-3), (bright, 15e-3)):
        assert (0.2 - 10 / 110 * (3.3 * status.duty - 0.2)) / 10 == pytest.approx(current, rel=1e-3)
    assert dim.duty > bright.duty
    assert sim.times(CE, True)[0] - sim.times(SECOND_PIN, True)[0] > 5 * 0.1e-6 * 9.1e3


def test_the_pwm_into_fb_example_is_near_its_10_ma():
    led = chip(FB_PWM)
    assert led.share(0.5 * 2.2 / 3.3) * led.full_scale_a == pytest.approx(10e-3, rel=0.2)


def test_starting_and_stopping_at_100_hz_is_not_slow_pwm():
    sim = Sim(XC9116, frequency=100)
    sim.set("50%")
    sim.fade("100%", 0.1)
    sim.fade("10%", 0.1)
    sim.recover()
    assert not sim.bench.journal.fault_history


def test_a_string_below_the_supply_is_not_controlled_even_with_ce_low():
    status = Sim(XC9116, vin=5.5, leds=leds(2, 3)).inject("short-led")
    assert (status.current_a, kinds(status)) == (pytest.approx((5.5 - 0.4 - 3) / 10), ["short-led"])

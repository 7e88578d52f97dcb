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
    assert model.output.detail != "standby"
    model.advance(1 + 101e-6)
    assert (model.output.state, model.output.detail) == ("off", "standby")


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


def test_the_inductors_own_supply_is_not_switched():
    sim = Sim(XC9116, v_inductor=12, pins={"ce": "AD5", "power": "AD7"})
    sim.set("25%")
    sim.bench.perform(AllOff())
    status = sim.wait(1)
    assert status.current_a == pytest.approx((12 - 0.4 - 9.6) / 10)
    assert "supply" in kinds(status)


def test_a_transistor_below_the_leds_cuts_that_current_off():
    sim = Sim(XC9116, v_inductor=12, led_switch=True)
    assert sim.set("100%").current_a == pytest.approx(0.2)
    assert sim.set("off").current_a == 0


def test_a_supply_over_6_v_may_do_damage():
    sim = Sim(XC9116)
    sim.set("25%")
    assert kinds(sim.inject("vin=7V")) == ["rating"]


def test_dimming_is_the_remedy_for_the_current_limit_only_where_it_lowers_the_peak():
    chopped = Sim(XC9116, r_led=1)
    for setting in ("100%", "5%"):
        assert [fault.remedy for fault in chopped.set(setting).faults] == ["Fit a larger r_led"]
    steady = Sim(FEEDBACK, dimming="fb-dc", r_led=1)
    assert [fault.remedy for fault in steady.set("100%").faults] == ["Dim the channel"]
    assert kinds(steady.set("10%")) == []


def test_two_legs_do_not_share_with_an_led_shorted():
    sim = Sim(XC9116, leds=leds(3, 3.2, 2))
    sim.set("100%")
    status = sim.inject("short-led")
    [fault] = status.faults
    assert (status.current_a, fault.severity) == (0, "error")
    assert "no longer share" in fault.cause


def test_a_pulse_shorter_than_one_switching_cycle_warns():
    [fault] = Sim(XC9116, frequency="10k").set("0.2%").faults
    assert fault.severity == "warning"
    assert "shorter than one switching cycle" in fault.cause


@pytest.mark.parametrize(("hz", "percent"), [(100, 5), (100, 60), (1000, 1)])
def test_ripple_into_fb_clips_at_zero(hz, percent):
    """Against the circuit itself, stepped through time."""
    status = Sim(FB_PWM, frequency=hz).set(f"{percent}%", 0.2)
    steps, filter_v, currents = 2000, 0, []
    for step in range(20 * steps):
        pin_v = 3.3 if step % steps < status.duty * steps else 0
        filter_v += ((pin_v - filter_v) / 10e3 - (filter_v - 0.2) / 100e3) / (0.1e-6 * hz * steps)
        currents.append(max(0, 0.2 - 10e3 / 100e3 * (filter_v - 0.2)) / 10)
    assert status.current_a == pytest.approx(sum(currents[-steps:]) / steps, rel=0.02)


def test_the_pwm_into_fb_example_with_its_own_2_2_v():
    status = Sim(FB_PWM, logic=2.2, frequency=100).set("11.82mA", 0.2)
    assert (status.duty, status.current_a) == pytest.approx((0.5, 11.82e-3), rel=0.002)

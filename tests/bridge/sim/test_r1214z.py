"""The encoder against the model, and the model against the datasheet."""

from itertools import pairwise

import pytest

from bridge.faults import Source
from bridge.sim.models import MODELS
from tests.boards import R1214Z, Sim, chip, kinds, leds

CE, PWM = 3, 1


@pytest.fixture
def lit():
    sim = Sim(R1214Z)
    sim.set("40%")
    return sim


@pytest.mark.parametrize(
    ("hz", "percent"), [(200, 0.4), (200, 99), (20e3, 0.4), (20e3, 40), (300e3, 10), (300e3, 90)]
)
def test_current_is_duty_times_full_scale(hz, percent):
    status = Sim(R1214Z, frequency=hz).set(f"{percent}%")
    assert (status.state, kinds(status)) == ("on", [])
    assert status.current_a == pytest.approx(percent / 100 * 20e-3, rel=0.01)
    assert status.frequency_hz == pytest.approx(hz, rel=0.01)
    assert 200 <= status.frequency_hz <= 300e3


def test_nothing_moves_until_asked():
    sim = Sim(R1214Z, sequence="ce-first")
    assert (sim.wait(1).state, sim.edges) == ("off", [])


def test_sequence_1_has_pwm_before_ce_and_ce_down_first(lit):
    assert lit.times(PWM, True)[2] < lit.times(CE, True)[0]
    assert lit.set("off").state == "off"
    assert lit.times(CE, False)[0] < lit.times(PWM, False)[-1]


def test_sequence_2_stands_by_50_ms_after_pwm_stops():
    sim = Sim(R1214Z, sequence="ce-first")
    sim.set("40%")
    assert sim.times(CE, True)[0] < sim.times(PWM, True)[0]
    assert sim.set("off", 0.04).state == "on"
    assert sim.wait(0.015).state == "standby"
    assert sim.times(CE, False) == []
    assert sim.set("40%").state == "on"


@pytest.mark.parametrize(("duty", "halfway_a"), [(0.5, 5e-3), (0.01, 0.75e-3)])
def test_soft_start_takes_15_ms_and_reaches_at_least_1_5_ma(duty, halfway_a):
    model = MODELS["R1214Z"](chip(R1214Z), Source.SIMULATED)
    currents = {}
    for period in range(800):
        time = period * 50e-6
        if period == 200:
            model.edge(time, "ce", True)
        model.advance(time)
        currents[period] = model.output.current_a
        model.edge(time, "pwm", True)
        model.edge(time + duty * 50e-6, "pwm", False)
    assert currents[199] == 0
    assert currents[350] == pytest.approx(halfway_a, rel=0.01)
    assert currents[501] == pytest.approx(duty * 20e-3, rel=0.01)


@pytest.mark.parametrize(
    ("causes", "states"),
    [
        (["vin=2.41V", "vin=2.39V", "vin=2.49V", "vin=2.51V"], ["on", "uvlo", "uvlo", "on"]),
        ([f"temperature={c}C" for c in (149, 151, 126, 124)], ["on", "thermal", "thermal", "on"]),
    ],
)
def test_hysteresis(lit, causes, states):
    assert [lit.inject(cause).state for cause in causes] == states


@pytest.mark.parametrize(
    ("causes", "kind"),
    [(["open-led"], "lx-ovp"), (["open-string"], "led-ovp"), (["short-led"] * 2, "led-ovp")],
)
def test_latches_outlast_their_cause_until_ce_is_low(lit, causes, kind):
    for cause in causes:
        lit.inject(cause)
    assert lit.recover().state == "latched"
    status = lit.repair()
    assert (status.state, status.current_a, kinds(status)) == ("latched", 0, [kind])
    assert lit.recover().current_a == pytest.approx(8e-3, rel=0.01)


def test_one_shorted_led_stays_under_4_5_v(lit):
    status = lit.inject("short-led")
    assert (status.state, kinds(status)) == ("on", ["short-led"])


def test_standby_clears_no_latch_but_uvlo_does():
    sim = Sim(R1214Z, sequence="ce-first")
    sim.set("40%")
    sim.inject("open-led")
    sim.repair()
    sim.set("off")
    assert sim.set("40%").state == "latched"
    sim.inject("vin=2V")
    assert sim.repair().state == "on"


@pytest.mark.parametrize(("series", "kind"), [(9, "led-ovp"), (10, "lx-ovp")])
def test_one_open_string_trips_whichever_latch_comes_first(series, kind):
    sim = Sim(R1214Z, leds=leds(series, 3.1, 2))
    assert sim.set("40%").state == "on"
    assert kinds(sim.inject("open-string")) == [kind]


def test_a_range_is_simulated_at_its_middle():
    assert Sim(R1214Z, vin=[2.2, 3], leds=leds(6, [2.6, 3], 2)).set("40%").state == "on"
    assert Sim(R1214Z, vin=[2, 2.8]).set("40%").state == "uvlo"


def test_a_string_over_35_v_latches():
    assert kinds(Sim(R1214Z, leds=leds(11, 3.2)).set("10%")) == ["lx-ovp"]


def test_the_current_limit_holds_the_peak_to_1_9_a():
    sim = Sim(R1214Z, r_iset="240k", inductor="1.8u", vin=2.6, leds=leds(10, 2.8, 2))
    status = sim.set("100%")
    peak = 1.25 * 2 * status.current_a * 28.32 / 2.6 + 0.5 * 2.6 * 25.72 / (1.8e-6 * 28.32 * 750e3)
    assert kinds(status) == ["current-limit"]
    assert peak == pytest.approx(1.9, rel=0.001)
    assert kinds(sim.set("20%")) == []


@pytest.mark.parametrize(("part", "faults"), [("R1214Z221A", ["max-duty"]), ("R1214Z211A", [])])
def test_maximum_duty_by_variant(part, faults):
    assert kinds(Sim(R1214Z, part=part, vin=2.5, leds=leds(11, 3)).set("10%")) == faults


@pytest.mark.parametrize(("letter", "light"), list(zip("ABCD", ["VFM", "PWM"] * 2, strict=True)))
def test_vfm_by_variant(letter, light):
    sim = Sim(R1214Z, part=f"R1214Z211{letter}", inductor="22u")
    assert (sim.set("2%").detail, sim.set("100%").detail) == (light, "PWM")


def test_the_model_reports_pwm_outside_the_range():
    model = MODELS["R1214Z"](chip(R1214Z), Source.SIMULATED)
    for edge in range(10):
        model.edge(edge / 300, "pwm", edge % 2 == 0)
    model.advance(0.04)
    assert "PWM at 150 Hz" in model.output.faults[0].cause


@pytest.mark.parametrize("hz", [200, 400, 20e3])
@pytest.mark.parametrize(("start", "end"), [(5, 95), (95, 5)])
def test_fades_step_often_and_never_back(hz, start, end):
    sim = Sim(R1214Z, frequency=hz)
    sim.set(f"{start}%")
    sim.edges.clear()
    sim.fade(f"{end}%", 0.5, linear=True)
    pulses = list(zip(sim.times(PWM, True), sim.times(PWM, False), strict=True))
    changes = [(b[0], b[1] - b[0] - a[1] + a[0]) for a, b in pairwise(pulses)]
    assert min(step * (end - start) / 90 for _, step in changes) > -1e-9
    moves = [time for time, step in changes if abs(step) > 1e-9]
    assert max(b - a for a, b in pairwise(moves)) < 5.001e-3
    assert moves[-1] - moves[0] == pytest.approx(0.5, abs=0.012)


def test_fades_reach_steady_ends():
    sim = Sim(R1214Z)
    assert (sim.fade("100%", 0.2).duty, sim.fade("off", 0.2).state) == (1, "off")
    assert kinds(sim.wait()) == []


def test_blinking_through_ce_is_not_slow_pwm():
    sim = Sim(R1214Z)
    for _ in range(5):
        sim.set("100%", 0.02)
        sim.set("off", 0.02)
    assert not sim.bench.journal.fault_history


@pytest.mark.parametrize(
    ("cause", "kind"), [("vin=6V", "supply"), ("vin=7V", "rating"), ("temperature=130C", "thermal")]
)
def test_injected_stress_that_trips_nothing_is_still_reported(lit, cause, kind):
    status = lit.inject(cause)
    assert (status.state, kinds(status)) == ("on", [kind])

"""The encoder against the model, and the model against the datasheet."""

from itertools import pairwise

import pytest

from bridge.faults import Source
from bridge.sim.models import MODELS
from tests.boards import TABLE_2_1_MA, ZLED7012, Sim, chip, kinds

EN = 6


def after(*widths_us):
    """The model, once EN/SET has gone high and then held each level for the next width."""
    model, time = MODELS["ZLED7012"](chip(ZLED7012), Source.SIMULATED), 0
    for index, width in enumerate(widths_us):
        model.edge(time, "en", index % 2 == 0)
        time += width * 1e-6
    model.advance(time)
    return model.output


@pytest.mark.parametrize("before", ["off", *(f"L{level}" for level in range(1, 15))])
def test_every_level_from_every_other(before):
    sim = Sim(ZLED7012)
    for level, ma in enumerate(TABLE_2_1_MA, 1):
        sim.set(before, 0.01)
        status = sim.set(f"L{level}", 0.01)
        assert (status.level, status.current_a, kinds(status)) == (
            level,
            pytest.approx(ma / 1e3),
            [],
        )
    widths = [b[0] - a[0] for a, b in pairwise(sim.edges)]
    assert all(2e-6 < width < 10e-6 or width > 750e-6 for width in widths)


def test_latch_and_off_time_outs_and_soft_start():
    assert after(5, 5, 499).level == 0
    assert after(5, 5, 516.5).current_a == pytest.approx(17e-3 / 2)
    assert after(5, 5, 534).current_a == pytest.approx(17e-3)
    assert after(600, 499).level == 1
    assert after(600, 501).state == "off"


@pytest.mark.parametrize(
    ("widths", "message"),
    [
        ((5, 0.2, 600), "low for 200 ns"),
        ((5, 120, 600), "low for 120 us"),
        ((80, 5, 600), "high for 80 us"),
        ((*[5] * 28, 600), "15 rising edges"),
    ],
)
def test_undefined_pulses_are_faults_with_their_width(widths, message):
    reading = after(*widths)
    assert reading.state == "unknown"
    assert message in reading.faults[0].cause


def test_a_level_lost_with_the_supply_is_sent_again_when_set_again():
    sim = Sim(ZLED7012)
    sim.set("L7")
    sim.inject("vin=2V")
    status = sim.repair()
    assert (status.current_a, kinds(status)) == (0, ["level-lost"])
    assert sim.set("L7").level == 7


def test_recovery_goes_through_shutdown():
    sim = Sim(ZLED7012)
    sim.set("L3")
    sim.edges.clear()
    assert sim.recover().level == 3
    assert sim.times(EN, True)[0] - sim.times(EN, False)[0] > 500e-6


def test_thermal_shutdown_is_above_160_c():
    sim = Sim(ZLED7012)
    sim.set("L1")
    assert [sim.inject(f"temperature={c}C").state for c in (159, 161, 100)] == [
        "on",
        "thermal",
        "on",
    ]


def test_a_fade_walks_every_level():
    sim = Sim(ZLED7012)
    sim.fade("L1", 0.5)
    counts = [1]
    for earlier, later in pairwise(sim.times(EN, True)):
        counts += [1] if later - earlier > 500e-6 else [counts.pop() + 1]
    assert counts == list(range(14, 0, -1))


def test_sinks_in_parallel_add_their_currents():
    sim = Sim(ZLED7012, leds={"parallel": 2}, sinks_per_led=2)
    assert sim.set("L1").current_a == pytest.approx(40e-3)
    assert sim.set("14mA").level == 7

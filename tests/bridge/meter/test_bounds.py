"""Every sample is judged by what the pins did: whole runs, on boards that know only the pins."""

import re

import pytest

from protocol.units import SECOND, parse
from tests.terminal import EXAMPLES
from tests.virtual_hardware import (
    DEAD,
    FAST_METER,
    GOOD,
    SLOW_METER,
    STUCK_ON,
    WEAK,
    Health,
    Multimeter,
    VirtualHardware,
    with_meters,
)

BUSY_COMPUTER = Multimeter(late_s=0.15)
BLINKS = "repeat 6; set {0}=100%; wait {1}; set {0}=off; wait {1}; end; expect {0} fault none"
MOVING = [
    BLINKS.format("panel", "100ms"),
    BLINKS.format("keys", "60ms"),
    BLINKS.format("status", "60ms"),
    "fade panel=100% 1s; fade panel=off 1s",
    "set keys=3% keys.frequency=130Hz; fade keys=90% 700ms; fade keys=3% 700ms; off",
    "fade status=L1 1s; fade status=off 1s",
    "set panel=40%; wait 300ms",
]


@pytest.fixture
def run(cli, folder):
    def play(steps, health, meter=FAST_METER, board="bench.toml", keys="", as_json=True, seed=0):
        text = (EXAMPLES / board).read_text()
        (folder / "board.toml").write_text(with_meters(text) + keys if meter else text)
        (folder / "test.led").write_text(steps.replace("; ", "\n"))
        with VirtualHardware(health, meter, seed):
            return cli("run", "test.led", "--board", "board.toml", *["--json"] * as_json)

    return play


def errors(result):
    return [each["kind"] for each in result.json["incidents"] if each["severity"] == "error"]


@pytest.mark.parametrize("steps", MOVING)
def test_dead_leds_fail_in_fades_and_blinks_and_are_reported_once(run, steps):
    result = run(steps, DEAD)
    assert (result.status, errors(result)) == (1, ["no-current"])


@pytest.mark.parametrize("steps", MOVING)
@pytest.mark.parametrize(
    ("health", "meter"),
    [(Health(0.98), FAST_METER), (Health(1.02, lag_s=0.002), BUSY_COMPUTER), (GOOD, SLOW_METER)],
)
def test_good_leds_never_fail(run, steps, health, meter):
    result = run(steps, health, meter)
    assert (result.status, errors(result)) == (0, []), result.err
    assert meter is not FAST_METER or result.json["verdict"] == "passed"


def test_weak_leds_fail_in_a_slow_fade(run):
    assert errors(run("set panel=50%; fade panel=100% 2s; off", WEAK)) == ["wrong-current"]


def test_leds_that_die_in_a_fade_fail(run):
    steps = "set panel=50%; expect panel state on; fade panel=100% 2s; off"
    result = run(steps, Health(dies_at_s=1.5))
    assert (result.json["passed"], errors(result)) == (1, ["no-current"])


@pytest.mark.parametrize(
    ("board", "setting"),
    [
        ("bench.toml", "keys=5% keys.frequency=10kHz"),
        ("xc9116-fb-pwm.toml", "keys=5%"),
        ("xc9116-fb-dc.toml", "keys=5%"),
    ],
)
@pytest.mark.parametrize(("health", "status"), [(DEAD, 1), (Health(0.3), 0)])
def test_with_no_lower_bound_on_still_means_some_current(run, board, setting, health, status):
    result = run(f"set {setting}; expect keys state on", health, board=board)
    [outcome] = result.json["expectations"]
    assert (result.status, outcome["passed"], outcome["source"]) == (status, not status, "observed")


@pytest.mark.parametrize("health", [DEAD, GOOD])
@pytest.mark.parametrize(
    "steps",
    [
        "set keys=0.05%; expect keys state on",
        "set keys=100%; wait 2ms; off; expect keys fault none",
        "set keys=0.05%; wait 3s; off",
    ],
)
def test_a_reading_that_cannot_tell_dead_from_good_is_no_check(run, steps, health):
    result = run(steps, health)
    assert (result.status, result.json["verdict"]) == (0, "unchecked")


def test_a_later_check_does_not_cover_a_long_time_that_was_too_dim(run):
    result = run("set keys=0.05%; wait 3s; set keys=100%; expect keys state on", GOOD)
    assert (result.json["verdict"], result.json["unchecked"]) == ("unchecked", [])


@pytest.mark.parametrize(
    ("steps", "unread_s"),
    [
        ("off; wait 1s; set keys=100%; wait 2ms", 0.002),
        ("set keys=9%; wait 2ms; off; expect keys fault none", 0.002),
        ("fade keys=50% 100ms; set keys=9%; wait 2ms", 0.002),
        ("fade keys=0.1% 100ms; wait 2s", 2),
    ],
)
def test_lit_time_after_the_last_check_is_said_to_be_unread(run, steps, unread_s):
    result = run(f"set keys=100%; expect keys state on; {steps}", GOOD)
    [warning] = result.json["unchecked"]
    told = re.match(r"keys: not checked by its meter: its last (.*) of lit time", warning)
    assert 0.5 * unread_s < parse(told[1], SECOND) < unread_s + 0.5  # dark time does not count


@pytest.mark.parametrize(("steps", "verdict"), [("set keys=9%", "unchecked"), ("off", "passed")])
def test_lit_time_with_no_meter_is_unchecked(run, steps, verdict):
    assert run(f"{steps}; wait 10ms", GOOD, meter=None).json["verdict"] == verdict


@pytest.mark.parametrize("meter", [FAST_METER, SLOW_METER, Multimeter(1 / 6, 0.4)])
@pytest.mark.parametrize("duty", ["20%", "50%"])
@pytest.mark.parametrize(("gain", "wanted"), [(0.87, ["wrong-current"]), (0.95, []), (1.05, [])])
def test_the_band_is_as_narrow_as_the_window_allows(run, meter, duty, gain, wanted):
    steps = f"set keys={duty} keys.frequency=200Hz; expect keys fault none"
    assert errors(run(steps, Health(gain), meter, board="xc9116.toml")) == wanted


def test_half_the_current_of_two_strings_names_an_open_string_first(run):
    result = run("set panel=100%", Health(0.5), board="r1214z.toml", keys="strings = 2")
    assert 0 < result.err.index("open string") < result.err.index("r_iset")


def test_an_expectation_that_is_met_outside_the_band_says_why_the_run_fails(run):
    result = run("set panel=100%; expect panel current 20mA +-5%", {"panel": Health(1.025)})
    [outcome] = result.json["expectations"]
    assert (result.status, outcome["passed"]) == (1, True)
    assert "datasheet allows 19.6 mA to 20.4 mA" in outcome["message"]
    assert "`tolerance`" in result.json["incidents"][-1]["message"]


@pytest.mark.parametrize("health", [STUCK_ON, Health(is_active_low=True)])
def test_the_last_line_says_that_current_still_flows(run, health):
    result = run("set lamp=50%; wait 300ms", health, board="generic-pwm.toml", as_json=False)
    assert (result.status, "leakage" in result.err) == (1, True)
    assert "Current still flows in lamp: its meter read 350 mA" in result.out.splitlines()[-1]


@pytest.mark.parametrize(
    ("steps", "meter", "warned"),
    [
        ("set keys=100%; wait 33.3ms; expect keys state on; off", FAST_METER, ["3"]),
        ("set keys=100%; expect keys state on; wait 5ms; off", FAST_METER, ["2"]),
        ("set keys=100%; wait 5ms; expect panel state off; off", FAST_METER, ["3"]),
        ("repeat 5; set keys=9%; wait 1ms; expect keys fault none; end", FAST_METER, ["4"]),
        ("set keys=100%; wait 33.3ms; expect keys state on; off", None, []),
        ("set keys=100%; wait 33.3ms; expect keys duty 100%; off", FAST_METER, []),
        ("set keys=100%; wait 33.3ms; off; expect keys state off", FAST_METER, []),
        ("set keys=100%; expect keys state on; off; wait 5ms", FAST_METER, []),
    ],
)
def test_the_check_names_each_expect_that_lengthens_a_timed_lit_time(run, steps, meter, warned):
    lines = [line for line in run(steps, GOOD, meter).err.splitlines() if "than written" in line]
    assert [line.split(":")[2] for line in lines] == warned


@pytest.mark.parametrize(
    "steps",
    [
        "wait 20ms; off",
        "set status=L1; wait 20ms; off",
        "off; wait 600ms",
        "repeat 30; set status=L1; wait 50ms; end; off",
        "repeat 2; fade status=L7 200ms; fade status=L1 200ms; end; off",
        "off; wait 20ms; set status=L2; wait 2ms; set status=L7; expect status state on; off",
    ],
)
def test_a_run_whose_last_lit_setting_was_read_has_no_warning(run, steps):
    result = run(f"set status=L1; expect status state on; {steps}", GOOD, board="zled7012.toml")
    assert (result.json["verdict"], result.json["unchecked"]) == ("passed", [])


def test_the_top_of_a_fade_allows_for_the_adapters_shortest_gap(run):
    steps = "set panel=100% panel.frequency=100kHz; fade panel=100% 400ms; off"
    assert errors(run(steps, Health(0.98))) == []


@pytest.mark.parametrize("seed", range(4))
def test_a_window_that_falls_between_pulses_is_no_fault(run, seed):
    steps = "repeat 3; set keys=3% keys.frequency=100Hz; wait 300ms; set keys=4%; wait 200ms; end"
    assert errors(run(steps, GOOD, Multimeter(0.002, 0.004), "xc9116.toml", seed=seed)) == []


def test_a_dark_point_of_a_sweep_is_no_fault_where_the_band_reaches_zero(cli, folder):
    (folder / "a.toml").write_text(with_meters((EXAMPLES / "xc9116.toml").read_text()))
    words = "sweep keys --board a.toml --json --frequency 10kHz --from 4% --to 2% --points 2"
    with VirtualHardware(DEAD):
        result = cli(*words.split())
    assert [each["passed"] for each in result.json["points"]] == [None, None]
    assert "no-current" not in result.err + result.out


@pytest.mark.parametrize(("gain", "is_far"), [(0.1, True), (0.8, False), (2, True)])
def test_a_reading_that_is_several_times_off_points_to_the_shunt(run, gain, is_far):
    result = run("set panel=50%", Health(gain), board="r1214z.toml")
    assert ("`shunt`" in result.err, "`tolerance`" in result.err) == (is_far, not is_far)

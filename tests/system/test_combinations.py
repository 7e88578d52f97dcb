"""Features that work alone, and must work together too. Each test is a generated run, cut down."""

import pytest

from tests.boards import XC9116, ZLED7012, toml
from tests.terminal import EXAMPLES
from tests.virtual_hardware import (
    GOOD,
    STUCK_ON,
    Health,
    Multimeter,
    VirtualHardware,
    with_meters,
)

BENCH = (EXAMPLES / "bench.toml").read_text()


@pytest.fixture
def run(cli, folder):
    def play(board, text, health=GOOD, **options):
        (folder / "board.toml").write_text(board)
        (folder / "test.led").write_text(text.replace("; ", "\n"))
        with VirtualHardware(health, **options):
            return cli("run", "test.led", "--board", "board.toml", "--json")

    return play


def test_quick_blinks_are_not_slow_pwm(run):
    blinks = "repeat 4; set keys=100%; wait 1ms; set keys=off; wait 70ms; end"
    assert run(toml(keys=XC9116), blinks).json["incidents"] == []


def test_an_expect_sees_a_level_that_is_not_latched_yet(run):
    text = "set status=L9; wait 200us; expect status level 9; wait 5ms; set status=off; wait 200us"
    result = run(toml(status=ZLED7012), f"{text}; expect status level 0; set status=L1")
    assert result.json["passed"] == 2


def test_an_expect_sees_pwm_that_waits_for_the_end_of_a_period(run):
    before = "set keys=20% keys.frequency=101Hz; wait 52ms"
    change = "set keys=70% keys.frequency=300Hz; wait 100us"
    result = run(BENCH, f"{before}; {change}; expect keys duty 70%; expect keys frequency 300Hz")
    assert result.json["passed"] == 2


@pytest.mark.parametrize(("value", "current"), [("off", "0mA"), ("5mA", "5mA")])
def test_a_fade_down_the_step_circuit_takes_its_whole_time(run, value, current):
    text = f"set keys=100%; fade keys={value} 1s linear; expect keys current {current}"
    [outcome] = run((EXAMPLES / "xc9116-step.toml").read_text(), text).json["expectations"]
    assert (outcome["passed"], outcome["time_s"] > 1) == (True, True)


def test_the_ripple_of_slow_pwm_into_fb_is_no_fault(run):
    board = with_meters((EXAMPLES / "xc9116-fb-pwm.toml").read_text())
    text = "set keys=100% keys.frequency=150Hz; wait 1s; fade keys=100% 1s; wait 1s"
    result = run(board, text, Health(0.95), meter=Multimeter(1 / 60, 0.02))
    assert result.json["verdict"] == "passed"


def test_a_channel_that_is_stuck_on_fails_a_short_script_for_another_channel(run):
    result = run(with_meters(BENCH), "set status=L1; wait 20ms", {"keys": STUCK_ON})
    assert (result.status, result.json["reasons"]) == (1, ["1 observed error (leakage)"])

"""Every shipped example, on good boards at both ends of their tolerance and on dead ones."""

import re

import pytest

from tests.terminal import EXAMPLES
from tests.virtual_hardware import (
    DEAD,
    FAST_METER,
    SLOW_METER,
    Health,
    VirtualHardware,
    with_meters,
)

TOLERANCES = {
    "R1214Z221A": 0.02,
    "R1214Z211D": 0.015,
    "XC9116": 0.05,
    "ZLED": 0.1,
    "generic-pwm": 0.05,
    "generic-pcc": 0.1,
}
"""From the datasheets, the chips' pages in docs/, and generic-pwm.toml."""
SCRIPTS = {
    "breathe.led": "bench.toml",
    "burn-in.led": "bench.toml",
    "level-sweep.led": "zled7012.toml",
    "xc9116-flash.led": "xc9116-flash.toml",
}
BOARDS = sorted(path.name for path in EXAMPLES.glob("*.toml"))


def parts(board):
    """For each channel, how its part's name starts."""
    text = (EXAMPLES / board).read_text()
    return dict(re.findall(rf'\[channels\.(\w+)]\npart = "({"|".join(TOLERANCES)})', text))


@pytest.fixture
def run(cli, folder):
    def play(board, text, health, meter=FAST_METER):
        (folder / "board.toml").write_text(with_meters((EXAMPLES / board).read_text()))
        # A burn-in's rounds are all alike, so two short ones stand for them.
        text = text.replace("repeat 10", "repeat 2").replace("55s", "1s").replace(" 5s", " 1s")
        (folder / "test.led").write_text(text)
        with VirtualHardware(health, meter):
            return cli("run", "test.led", "--board", "board.toml", "--json")

    return play


def at_limit(board, sign):
    return {name: Health(1 + sign * TOLERANCES[part]) for name, part in parts(board).items()}


def kinds(result):
    return {each["kind"] for each in result.json["incidents"] if each["severity"] == "error"}


def test_no_script_is_left_out():
    """The fault drill injects faults, so it runs only in the simulator."""
    assert {path.name for path in EXAMPLES.glob("*.led")} == {*SCRIPTS, "fault-drill.led"}


@pytest.mark.parametrize(("sign", "meter"), [(-1, FAST_METER), (1, SLOW_METER)])
@pytest.mark.parametrize(("script", "board"), SCRIPTS.items())
def test_a_script_passes_on_a_good_board(run, script, board, sign, meter):
    result = run(board, (EXAMPLES / script).read_text(), at_limit(board, sign), meter)
    assert (result.status, kinds(result)) == (0, set()), result.err
    assert ("longer than written" in result.err) == (script == "burn-in.led")
    assert result.json["verdict"] == "passed", result.err


@pytest.mark.parametrize(("script", "board"), SCRIPTS.items())
def test_a_script_fails_on_a_dead_board(run, script, board):
    result = run(board, (EXAMPLES / script).read_text(), DEAD, SLOW_METER)
    assert (result.status, kinds(result)) == (1, {"no-current"})


@pytest.mark.parametrize("board", BOARDS)
def test_a_board_passes_if_good_and_fails_if_dead(run, board):
    text = "".join(f"set {name}=100%\nexpect {name} state on\noff\n" for name in parts(board))
    for sign in (-1, 1):
        result = run(board, text, at_limit(board, sign))
        assert (result.status, result.json["verdict"]) == (0, "passed"), result.err
    result = run(board, text, DEAD)
    assert (result.status, result.json["passed"]) == (1, 0)

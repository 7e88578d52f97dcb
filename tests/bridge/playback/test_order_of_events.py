"""An `expect` sees the steps before it and none after it, and no wait for an order is endless."""

import asyncio
import random

import pytest

from bridge.actions import AllOff, Set
from bridge.bench import Bench
from bridge.faults import AdapterError
from bridge.playback import clock as clock_module
from bridge.playback.clock import Clock, stop_and_confirm
from bridge.script.parser import parse_script
from bridge.script.player import Player
from bridge.simulator import Simulator
from tests.boards import GENERIC, R1214Z, XC9116, board
from tests.bridge.bare import BOARD, Bare, values

_random = random.Random(18)
ODD_HZ = [3000, 7000, 9000, *(round(_random.uniform(500, 9900), 1) for _ in range(12))]


def play(wired, text):
    """Each expectation must pass. The run ends with an all-off, as `run` and `set --for` do."""
    run, lines = Bare(wired), parse_script(text.replace("; ", "\n").encode(), "test.led", wired)
    player = Player(lines, run.bench, lambda: None, AllOff())
    asyncio.run(player.play(run))
    assert player.tally.passed == text.count("expect")
    return run.bench


@pytest.mark.parametrize("hz", ODD_HZ)
@pytest.mark.parametrize("chip", [XC9116, GENERIC], ids=["xc9116", "generic-pwm"])
def test_pwm_is_on_until_the_step_that_turns_it_off(chip, hz):
    # A wait of whole periods ends just where the next step reaches the pin.
    wait = f"wait {round(hz / 10) / hz * 1e6:.6f}us"
    lit = f"set keys=25% keys.frequency={hz}Hz; {wait}"
    checks = "expect keys state on; expect keys duty 25%"
    bench = play(
        board(keys=chip),
        f"{lit}; {checks}; set keys=off; wait 20ms; expect keys state off; "
        f"{lit}; {checks}; set keys=100%; wait 20ms; expect keys duty 100%; {lit}",
    )
    status = bench.status("keys")
    assert (status.state, status.duty) == ("on", pytest.approx(0.25, rel=0.01))


@pytest.mark.parametrize("hz", [3000, 7000, 9000])
@pytest.mark.parametrize("chip", [XC9116, GENERIC], ids=["xc9116", "generic-pwm"])
def test_pwm_is_on_at_the_end_of_a_second(chip, hz):
    play(board(keys=chip), f"set keys=25% keys.frequency={hz}; wait 1s; expect keys state on")


@pytest.mark.parametrize("hz", ODD_HZ)
@pytest.mark.parametrize(
    "chip", [XC9116, GENERIC | {"pins": {"pwm": "AD5"}}], ids=["xc9116", "generic-pwm"]
)
def test_an_edge_that_makes_room_for_faster_pwm_is_not_seen_early(chip, hz):
    flashes = (
        f"wait {us}us; expect keys state off; set keys=100%; "
        f"wait {us}us; expect keys state on; set keys=off"
        for us in range(2001, 2011)
    )
    wired = board(panel=R1214Z, keys=chip)
    play(wired, "; ".join([f"set panel=40% panel.frequency={hz * 25:.0f}", *flashes]))


def test_no_expectation_of_a_group_sees_what_the_next_step_needs_first():
    play(
        board(panel=R1214Z | {"sequence": "ce-first"}, keys=XC9116),
        "wait 50ms; expect keys state off; say next; expect panel state off; "
        "expect panel duty 0%; set panel=40%; wait 50ms; expect panel duty 40%",
    )


def seen_at_caption(text):
    """Each channel's state, level and current, when the script comes to its `say`."""
    run, seen = Bare(), []
    run.say = lambda _: seen.extend(map(run.bench.status, BOARD.channels))
    run.play(text)
    return [value for each in seen for value in (each.state, each.level, each.current_a)]


@pytest.mark.parametrize("seed", range(30))
def test_what_a_step_sees_does_not_depend_on_the_step_after_it(seed):
    choose = random.Random(seed).choice

    def change():
        pwm = ["off", "25%", "100%"]
        levels = f"panel={choose(pwm)} keys={choose(pwm)} status={choose(['off', 'L1', 'L9'])}"
        return choose([f"set {levels}", f"set {levels}", f"fade {levels} 5ms"])

    hz = choose(ODD_HZ)
    before = (
        f"set keys.frequency={hz} panel.frequency={choose(ODD_HZ) * 7:.0f}; {change()}; "
        f"wait 60ms; {change()}; wait {round(hz / 15) / hz * 1e6:.6f}us; say"
    )
    alone = seen_at_caption(f"{before}; wait 20ms")
    after = choose([change(), change(), "off", "recover status"])
    assert seen_at_caption(f"{before}; {after}") == pytest.approx(alone, rel=0.005)


class Unreliable(Simulator):
    """It sends nothing while it has trouble, which ends at the next poll, as after a replug."""

    loses_orders = False

    def send(self, order, number):
        return not self.trouble and (self.loses_orders or super().send(order, number))

    def poll(self):
        self.trouble = None
        return super().poll()


@pytest.fixture
def bench():
    return Bench(BOARD, Unreliable(BOARD, virtual_time=True))


def test_an_all_off_with_no_adapter_fails_and_holds_up_no_later_order(bench):
    bench.backend.trouble = "unplugged"
    with pytest.raises(AdapterError, match="unplugged"):
        asyncio.run(stop_and_confirm(bench, settle=False))
    bench.poll()
    assert bench.is_steady("panel")
    asyncio.run(Clock(bench).perform(Set(values("panel=40%"))))
    assert bench.is_steady("panel")


def test_an_order_that_is_never_acknowledged_times_out_alone(bench, monkeypatch):
    monkeypatch.setattr(clock_module, "_ANSWER_S", 0.15)
    bench.backend.loses_orders = True
    with pytest.raises(AdapterError, match="did not take the change"):
        asyncio.run(Clock(bench).perform(Set(values("keys=40%"))))
    monkeypatch.undo()
    bench.backend.loses_orders = False
    asyncio.run(Clock(bench).perform(Set(values("panel=40%"))))
    assert (bench.is_steady("panel"), bench.is_steady("keys")) == (True, False)


@pytest.mark.parametrize("is_closing", [False, True])
def test_an_all_off_that_is_never_confirmed_times_out(bench, monkeypatch, is_closing):
    monkeypatch.setattr(clock_module, "_ANSWER_S", 0.15)
    bench.backend.checked_s = 0
    if is_closing:
        bench.abort()
    with pytest.raises(AdapterError, match="outputs are unknown"):
        asyncio.run(stop_and_confirm(bench, settle=False))

"""Scripts on the waveform's own time, judged by the edges that the simulator's pins make."""

import asyncio
import math
from contextlib import suppress
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.actions import AllOff, Fade, Set
from bridge.faults import Kind, Stopped
from bridge.ftdi import chunk_source
from bridge.link import Link, wiring_of
from bridge.mpsse.orders import Cue, Cues, Run
from bridge.script.check import check_script
from bridge.script.player import Player
from bridge.script.steps import Line, Wait
from bridge.settings import Rules
from protocol.errors import InputError
from protocol.values import parse_assignments
from protocol.waveform import Drive, Program
from tests.boards import FB_PWM, R1214Z, board
from tests.bridge.bare import BOARD, CE, EN, KEYS, POWER, PWM, US, Bare, lines, values


@settings(max_examples=30)
@given(st.lists(st.tuples(st.integers(100, 30_000), st.integers(1000, 30_000)), max_size=4))
def test_waits_between_steady_levels_are_exact_beside_pwm(flashes):
    steps = [f"set keys=100%; wait {on}us; set keys=off; wait {off}us" for on, off in flashes]
    run = Bare().play("; ".join(["set panel=40%", *steps]))
    wanted = [us * US for flash in flashes for us in flash][:-1]
    assert run.spans(KEYS) == pytest.approx(wanted, abs=US)
    assert all(min(abs(span - 20 * US), abs(span - 30 * US)) < US / 10 for span in run.spans(PWM))


def test_what_a_chip_needs_first_is_done_during_the_wait():
    run = Bare().play(
        "set status=L1; wait 20ms; set panel=100% keys=100%; wait 5ms; set panel=off; wait 7ms; "
        "set panel=40%; wait 3ms; off"
    )
    start = run.edges[EN][0]
    assert [at - start for at in run.edges[CE]] == pytest.approx(
        [0.02, 0.025, 0.032, 0.035], abs=US
    )
    assert [at - start for at in run.edges[KEYS]] == pytest.approx([0.02, 0.035], abs=US)
    assert run.edges[POWER] == pytest.approx([start + 0.01, start + 0.036], abs=US)


def test_a_supply_that_goes_off_last_holds_up_no_other_channel():
    text = "set panel=100% keys=100%; wait 2ms; set keys=off; wait 100us; off"
    run = Bare().play(text)
    assert run.spans(CE) == pytest.approx([2.1e-3], abs=US)
    assert run.edges[POWER][1] - run.edges[KEYS][1] == pytest.approx(1e-3, abs=US)
    assert check_script(lines(text), Rules(BOARD, Link())).warnings() == []


def test_rounding_to_the_end_of_a_period_does_not_add_up():
    run = Bare().play(
        "set keys=25%; set panel=100%; repeat 200; set keys=50%; wait 1.3ms; set keys=25%; "
        "set status=L3; wait 2.1ms; end; set panel=off"
    )
    assert run.spans(CE) == pytest.approx([200 * 3.4e-3], abs=US)
    assert all(b - a == pytest.approx(1e-3, abs=US) for a, b in pairwise(run.edges[KEYS][::2]))
    assert {round(span, 5) for span in run.spans(KEYS)[::2]} == {0.25e-3, 0.5e-3}


def test_a_flash_straight_from_pwm_is_whole_and_still_nothing_adds_up():
    run = Bare().play(
        "set keys=25%; set panel=100%; repeat 100; set keys=25%; wait 3.3ms; set keys=100%; "
        "wait 0.7ms; set keys=off; wait 2ms; end; set panel=off"
    )
    flashes = [span for span in run.spans(KEYS)[::2] if span > 0.3e-3]
    assert flashes == pytest.approx([0.7e-3] * 100, abs=US)
    assert run.spans(CE) == pytest.approx([0.6], abs=1e-3)


@pytest.mark.parametrize("hz", [200, 1000, 20_000])
def test_the_rounding_of_one_channel_moves_no_other(hz):
    run = Bare().play(
        f"set panel=40% panel.frequency={hz}; wait 50.26ms; set panel=100% keys=100%; wait 1ms; "
        "set keys=off; wait 50ms; set panel=40%; wait 50ms; set keys=100%; wait 2ms; "
        "set keys=off panel=20%"
    )
    assert run.spans(KEYS) == pytest.approx([1e-3, 0.1, 2e-3], abs=US)


def test_steady_levels_after_pwm_all_have_their_whole_waits():
    run = Bare().play(
        "set keys=25% keys.frequency=100; wait 20.1ms; set keys=100%; wait 1ms; set keys=off; "
        "wait 2ms; set keys=100%; wait 0.3ms; set keys=off"
    )
    assert run.rest(0.02).spans(KEYS)[-3:] == pytest.approx([1e-3, 2e-3, 0.3e-3], abs=US)


@settings(max_examples=20)
@given(st.integers(10_000, 30_000), st.integers(1000, 12_000))
def test_a_hold_after_the_end_of_a_period_does_not_add_up(on_us, off_us):
    run = Bare().play(
        "set keys=50% keys.frequency=100; set panel=100%; repeat 12; set keys=50%; "
        f"wait {on_us}us; set keys=off; wait {off_us}us; end; set panel=off"
    )
    assert run.spans(CE) == pytest.approx([12 * (on_us + off_us) * US], abs=US)
    assert min(run.spans(KEYS)[1::2]) > 999 * US


def test_a_hold_from_before_a_script_lengthens_none_of_its_waits():
    run = Bare().play("set keys=50%; wait 50ms; off; wait 60ms")
    run.play("set panel=100%; wait 20ms; set keys=100%; wait 1ms; set panel=off keys=off")
    assert run.spans(CE) == pytest.approx([0.021], abs=US)


def test_all_off_does_not_wait_for_a_filter_to_charge():
    run = Bare(wired := board(keys=FB_PWM | {"c1": "10u"}))
    run.bench.perform(Set(parse_assignments("keys=50%", wired)))
    run.rest(0.02).bench.stop()
    stopped = run.bench.time_s
    assert 0 < max(max(edges, default=0) for edges in run.rest(2).edges.values()) < stopped + 0.02


def test_nothing_lights_after_an_all_off_during_a_step_that_takes_time():
    run = Bare()

    async def screenshot(path):
        run.bench.stop()

    run.screenshot = screenshot
    with pytest.raises(Stopped):
        run.play("wait 1s; screenshot a.svg; set panel=100%; wait 1s")
    assert run.rest(1).edges[CE] == []


def test_fades_take_just_their_time():
    run = Bare().play(
        "set panel=2% keys=100%; wait 1ms; repeat 5; fade panel=100% keys=2% 33ms; "
        "fade panel=2% keys=100% 41ms; end; off"
    )
    assert run.spans(CE) == pytest.approx([0.001 + 5 * 0.074], abs=US)


def test_a_caption_and_an_unmeasured_expectation_take_no_time():
    run = Bare().play(
        "set keys=100%; wait 1ms; say lit; expect keys state on; wait 1ms; expect keys state on; "
        "set keys=off; wait 1ms; expect keys state off; set keys=100%"
    )
    assert run.spans(KEYS) == pytest.approx([2e-3, 1e-3], abs=US)


@pytest.mark.parametrize("wait", ["0.2ms", "1ms", "5ms", "7ms", "12ms", "40ms"])
def test_a_new_duty_is_known_as_soon_as_it_has_had_a_period(wait):
    Bare().play(f"set panel=40%; wait 21ms; set panel=60%; wait {wait}; expect panel duty 60%")


def test_a_steady_level_is_known_at_once():
    Bare().play(
        "set keys=25%; wait 20ms; set keys=100%; wait 0.2ms; expect keys current 20mA; "
        "set keys=off; wait 0.2ms; expect keys state off"
    )


@pytest.mark.parametrize("step", ["set panel=40%", "fade panel=40% 9ms"])
@pytest.mark.parametrize("changes", [{}, {"sequence": "ce-first"}])
def test_an_expectation_sees_nothing_of_the_step_after_it(step, changes):
    Bare(board(panel=R1214Z | changes)).play(f"wait 50ms; expect panel state off; {step}")


def test_an_injection_finds_the_change_before_it_in_effect():
    Bare().play(
        "set status=L7; inject status vin=2V; repair status; expect status fault level-lost"
    )
    run = Bare().play("set keys=100%; inject panel open-led; wait 10ms; set keys=off")
    assert run.spans(KEYS) == pytest.approx([0.01], abs=US)


def test_a_step_shows_when_it_reaches_the_pins():
    run = Bare().play("wait 1s; say before; set panel=40%; wait 1s; say after; set panel=off")
    assert [settings["panel"].on for _, _, settings in run.said] == [False, True]
    times = [event.time_s for event in run.bench.journal.events if event.action]
    assert times[1] - times[0] == pytest.approx(1, abs=US)


def test_a_final_action_ends_the_last_wait_and_leaves_the_status_as_it_was():
    run = Bare().play("set keys=100%; wait 1.5ms", final_action=AllOff())
    assert run.bench.status("keys").state == "on"
    run.bench.close()
    assert run.spans(KEYS) == pytest.approx([1.5e-3], abs=US)


@pytest.mark.parametrize("how", ["stop", "abort", "cancel", "fail"])
def test_nothing_lights_after_a_script_is_ended(how):
    run = Bare()

    async def end(player, clock):
        await clock.wait(0.3)
        if how == "fail":
            player._clock._on_tick = lambda: 1 / 0
        else:
            {"stop": run.bench.stop, "abort": run.bench.abort, "cancel": run.task.cancel}[how]()

    with suppress(Stopped, ZeroDivisionError):
        run.play("wait 2s; set panel=40%", end)
    run.rest(3).bench.close()
    assert run.edges[PWM] == []
    assert not run.bench.settings["panel"].on
    assert how == "abort" or not run.bench.timeline.tracks


def test_a_change_from_elsewhere_stands_and_the_script_keeps_time():
    async def retune(player, clock):
        await clock.wait(0.3)
        await clock.perform(Set(values("panel.frequency=1kHz status=L2")))

    run = Bare().play(
        "set keys=100% panel=40%; wait 2s; set keys=off panel=50%; expect panel frequency 1kHz; "
        "expect panel duty 50%; expect status level 2",
        retune,
    )
    assert run.spans(KEYS) == pytest.approx([2], abs=US)


def test_a_step_that_a_change_from_elsewhere_makes_impossible_is_refused_in_its_turn():
    async def retune(player, clock):
        await clock.wait(0.3)
        await clock.perform(Set(values("panel.frequency=300kHz")))

    run = Bare()
    with pytest.raises(InputError, match=r"test\.led:5: panel: a duty of 1 %"):
        run.play(
            "wait 2s; set keys=100%; wait 1ms; set keys=off; set panel=1%; set keys=9%", retune
        )
    assert (len(run.rest(1).edges[KEYS]), run.edges[PWM]) == (2, [])


def test_two_scripts_and_a_fade_keep_out_of_each_others_way():
    run = Bare()
    holding = Player(
        (*lines("set status=L3"), Line("set", 1, "", Wait(math.inf))), run.bench, lambda: None
    )

    async def others(player, clock):
        task = asyncio.create_task(holding.play(run))
        run.bench.perform(Fade(values("panel=100%"), 100, linear=True))
        await clock.perform(Set(values("status=L9")))
        assert (run.bench.is_steady("status"), run.bench.is_steady("panel")) == (True, False)
        await run.task
        task.cancel()

    run.play(
        "wait 1s; set keys=100%; wait 3ms; set keys=off panel=7%; expect panel duty 7%", others
    )
    assert run.spans(KEYS) == pytest.approx([3e-3], abs=US)
    assert run.bench.time_s < 5


def test_a_pause_keeps_the_rest_of_a_wait():
    paused = []

    async def pause(player, clock):
        await clock.wait(0.3)
        player.pause()
        clock.start()
        began = clock.now
        await clock.wait(5)
        assert run.said == []
        player.resume()
        paused.append(clock.now - began)
        assert player.elapsed_s < 1

    run = Bare()
    run.play("set keys=100%; wait 2s; say late; set keys=off", pause)
    assert run.spans(KEYS) == pytest.approx([2 + paused[0]], abs=2 * US)


def test_more_steps_than_can_be_queued_still_keep_time():
    run = Bare().play(
        "set keys=100%; repeat 9000; set panel.frequency=2k; wait 100us; say; end; set keys=off"
    )
    assert (run.spans(KEYS), run.bench.faults) == (pytest.approx([0.9], abs=US), [])


def test_a_script_that_cannot_be_kept_ahead_says_so():
    loop = "repeat 300; set panel=40%; set panel=41%; end"
    assert Bare().play(loop).bench.faults == []
    (fault,) = Bare().play(f"set keys=100%; wait 1ms; {loop}; set keys=off").bench.faults
    assert (fault.kind, "late" in fault.cause) == (Kind.UNDERRUN, True)


settings_of = st.sampled_from(
    [
        *(f"panel={value}" for value in ("off", "30%", "99%", "100%")),
        *(f"keys={value}" for value in ("off", "5%", "80%", "100%")),
        *(f"status={value}" for value in ("off", "L1", "L14")),
        "panel=50% keys=50% status=L7",
    ]
)
times = st.sampled_from(["10us", "0.3ms", "1ms", "4.4ms", "13ms"])
any_step = st.one_of(
    settings_of.map("set {}".format),
    times.map("wait {}".format),
    st.builds("fade {} {}".format, settings_of, times),
    st.sampled_from(["off", "recover panel", "recover status", "say", "set keys.frequency=10k"]),
    st.sampled_from(["set keys.frequency=100", "set panel.frequency=200"]),
)


@settings(max_examples=60)
@given(st.lists(any_step, min_size=1, max_size=14), st.lists(settings_of, max_size=3))
def test_any_script_beside_any_keys_leaves_the_pins_as_the_settings_say(steps, keys):
    async def press(player, clock):
        for text in keys:
            await clock.wait(0.003)
            await clock.perform(Set(values(text)))

    run = Bare().play("; ".join(steps), press).rest(0.4)
    for name, setting in run.bench.settings.items():
        status = run.bench.status(name)
        wanted_a = setting.share * status.chip.full_scale_a if setting.on else 0
        assert (status.current_a, status.faults) == (pytest.approx(wanted_a, rel=0.002), ())
        assert run.bench.is_steady(name)
    assert all(2 * US < span < 10 * US or span > 999 * US for span in run.spans(EN))
    run.bench.close()
    assert all(len(edges) % 2 == 0 for edges in run.edges.values())
    powered = list(zip(run.edges[POWER][::2], run.edges[POWER][1::2], strict=True))
    assert all(any(on + 0.0099 < at < off for on, off in powered) for at in run.edges[KEYS])


def test_the_twin_of_an_app_that_was_long_suspended_misses_no_change(monkeypatch):
    monkeypatch.setattr(chunk_source, "_MAX_KEPT", 10)
    run, stream = Bare(), chunk_source.ChunkSource(Link().timing, wiring_of(BOARD))
    cues = (Cue(n, 1, (("keys", Program((Drive(KEYS, n == 0),))),)) for n in range(2))
    stream.take(Cues(1, 0, tuple(cues)))
    stream.take(Run(1, 0))
    while stream.position.now < 3:
        stream.next_chunk()
    digest = stream.digest()
    run.bench.backend.sent += digest.records
    run.bench.timeline.finish()
    assert len(digest.records) < 20
    assert run.edges[KEYS] == pytest.approx([1, 2], abs=US)


def test_a_backend_that_ends_its_stream_leaves_the_twin_for_the_timeline_to_move():
    run = Bare()
    run.bench.perform(Set(values("panel=40%")))
    backend, twin = run.rest(0.1).bench.backend, run.bench.backend.twin
    lit_at, panel = twin.time, twin.models["panel"]
    backend.pass_time(0.1)
    backend.refit(BOARD)
    backend.close()
    assert (twin.time, twin.models["panel"], panel.high["ce"]) == (lit_at, panel, True)
    run.bench.timeline.finish()
    assert twin.time > lit_at + 0.1
    assert not panel.high["ce"]

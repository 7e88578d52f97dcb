"""Skipping time changes no result. A bench that records every edge skips nothing, so it is the
reference."""

import random

import pytest

from bridge.mpsse.sequencer import Sequencer
from bridge.sim.sampling import sample
from tests.boards import R1214Z, XC9116, board
from tests.bridge.bare import BOARD, CE, KEYS, PWM, Bare

CAUSES = ("open-led", "short-led", "vin=2V", "vin=3.6V", "temperature=170C")
WAITS_S = (0.003, 0.05, 0.31, 1.07, 3.33, 4.1)
ODD = "set panel.frequency=12345 keys.frequency=997"
FREQUENCIES = ((20000, 1000), (12345, 997), (217, 101), (299000, 9973), (47111, 333), (217, 997))
LIT = "set panel=40% keys=25% status=L7"
SAME_MEAN = 2e-5
"""A current comes from the mean duty, and skipping leaves fewer periods in that mean."""


class Logged(Bare):
    def __init__(self, skips, wired=BOARD):
        super().__init__(wired)
        self.events = []
        self.bench.journal.listeners.append(self.events.append)
        self.bench.backend.twin.record = None if skips else lambda effect: None

    def judged(self, outcome):
        """The journal has the outcome, met or not."""


def seeded_script(seed):
    dice = random.Random(seed)
    panel_hz, keys_hz = FREQUENCIES[seed % len(FREQUENCIES)]
    steps = [f"set panel.frequency={panel_hz} keys.frequency={keys_hz}", LIT]
    for _ in range(10):
        name = dice.choice(("panel", "keys", "status"))
        value = f"L{dice.randint(1, 14)}" if name == "status" else f"{dice.randint(5, 100)}%"
        choices = (
            f"set {name}={value}",
            f"set {name}=off",
            f"fade {name}={value} 0.3s",
            f"inject {name} {dice.choice(CAUSES)}",
            f"inject {name} {dice.choice(CAUSES)}",
            f"repair {name}; recover {name}",
            f"expect {name} fault none",
        )
        steps += [dice.choice(choices), f"wait {dice.choice(WAITS_S)}s"]
    return "; ".join(steps)


@pytest.mark.parametrize("seed", range(8))
def test_a_script_has_the_same_events_at_the_same_times_and_the_same_chart(seed):
    skipped, played = (Logged(skips).play(seeded_script(seed)) for skips in (True, False))
    for each in (skipped, played):
        each.bench.close()
    assert skipped.bench.time_s == pytest.approx(played.bench.time_s, abs=1e-9)

    def facts(event):
        return event.kind, event.channel, event.fault and event.fault.identity

    assert any(event.kind == "fault" for event in played.events)
    for ours, theirs in zip(skipped.events, played.events, strict=True):
        assert facts(ours) == facts(theirs)
        assert ours.time_s == pytest.approx(theirs.time_s, abs=1e-9)
        assert ours.figures == pytest.approx(theirs.figures, rel=SAME_MEAN)
    for name, history in played.bench.meters.history.items():
        points = skipped.bench.meters.history[name].points
        for ours, theirs in zip(points, history.points, strict=True):
            assert ours.time_s == pytest.approx(theirs.time_s, abs=1e-9)
            assert ours.measured_a == pytest.approx(theirs.measured_a, rel=SAME_MEAN)
            assert ours.predicted_a == pytest.approx(theirs.predicted_a)


def test_a_thousand_hours_take_few_polls_and_leave_the_pwm_as_it_was(monkeypatch):
    bare, polls = Logged(skips=True), []
    poll = bare.bench.backend.poll
    monkeypatch.setattr(bare.bench.backend, "poll", lambda: polls.append(1) or poll())
    bare.play(f"{ODD}; {LIT}; wait 1000h; set status=L3; wait 1s")
    assert len(polls) < 100
    assert bare.bench.time_s == pytest.approx(3_600_001, abs=0.1)
    assert not [event for event in bare.events if event.kind == "fault"]
    panel, keys, status = (bare.bench.status(name) for name in ("panel", "keys", "status"))
    assert (panel.frequency_hz, panel.duty) == pytest.approx((12345, 0.4), rel=1e-3)
    assert (keys.frequency_hz, keys.duty) == pytest.approx((997, 0.25), rel=1e-3)
    assert status.level == 3


def test_a_fault_after_a_long_wait_comes_at_its_time():
    bare = Logged(skips=True).play(f"{LIT}; wait 8h; inject panel open-led; wait 8h")
    latch = next(event for event in bare.events if event.fault and event.fault.kind == "lx-ovp")
    assert latch.time_s == pytest.approx(8 * 3600, abs=0.25)


def test_a_recording_has_every_edge():
    bare = Bare().play(f"{LIT}; wait 3s")
    assert len(bare.edges[KEYS]) == pytest.approx(2 * 1000 * 3, abs=20)


@pytest.mark.parametrize("frequencies", ["", ODD])
def test_skipped_time_is_drawn_with_the_pulses_that_it_would_have_had(frequencies):
    def columns(skips):
        twin = Logged(skips).play(f"{frequencies}; {LIT}; wait 9s").bench.backend.twin
        return sample(twin.history, range(8), twin.time - 0.2000003, 0.1, 100)

    skipped = columns(skips=True)
    assert skipped == columns(skips=False)
    assert sum(column.edges for column in skipped[KEYS]) == pytest.approx(200, abs=2)
    assert all(column.edges for column in skipped[PWM])
    assert all(column.level and not column.edges for column in skipped[CE])


def test_frequencies_that_take_hours_to_repeat_are_skipped_too():
    third = XC9116 | {"pins": {"ce": "AD6"}, "frequency": "101 Hz"}
    wired = board(panel=R1214Z, keys=XC9116, status=third)
    bare = Logged(skips=True, wired=wired)
    frequencies = {"panel": 123457, "keys": 997, "status": 101}
    script = [f"set {name}=30% {name}.frequency={hz}" for name, hz in frequencies.items()]
    bare.play("; ".join([*script, "wait 1000h"]))
    assert not [event for event in bare.events if event.kind == "fault"]
    for name, hz in frequencies.items():
        status = bare.bench.status(name)
        assert (status.frequency_hz, status.duty) == pytest.approx((hz, 0.3), rel=1e-3)


def test_a_night_at_slow_unrelated_frequencies_makes_few_chunks(monkeypatch):
    chunks, next_chunk = [], Sequencer.next_chunk
    monkeypatch.setattr(Sequencer, "next_chunk", lambda self: chunks.append(1) or next_chunk(self))
    script = f"wait 10min; set panel.frequency=211 keys.frequency=137; {LIT}; wait 8h"
    bare = Logged(skips=True).play(script)
    assert len(chunks) < 1000  # these two repeat only after about 4,700
    assert bare.bench.status("keys").duty == pytest.approx(0.25, rel=1e-3)


def test_a_script_goes_on_after_years_of_virtual_time():
    script = f"repeat 30; {LIT}; wait 1000h; expect status level 7; off; wait 1s; end"
    bare = Logged(skips=True).play(script)
    assert bare.bench.time_s == pytest.approx(30 * 3_600_001, abs=0.1)
    assert not [event for event in bare.events if event.kind == "fault"]

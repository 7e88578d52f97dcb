"""Skipping time changes no result. A bench that records every edge skips nothing, so it is the
reference."""

import random

import pytest

from bridge.sim.sampling import sample
from tests.bridge.bare import CE, KEYS, PWM, Bare

CAUSES = ("open-led", "short-led", "vin=2V", "vin=3.6V", "temperature=170C")
WAITS_S = (0.003, 0.05, 0.31, 1.07, 3.33, 4.1)
ODD = "set panel.frequency=12345 keys.frequency=997"
LIT = "set panel=40% keys=25% status=L7"


class Logged(Bare):
    def __init__(self, skips):
        super().__init__()
        self.events = []
        self.bench.journal.listeners.append(self.events.append)
        self.bench.backend.twin.record = None if skips else lambda effect: None

    def judged(self, outcome):
        """The journal has the outcome, met or not."""


def seeded_script(seed):
    dice = random.Random(seed)
    steps = [ODD, LIT] if seed % 2 else [LIT]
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

    def facts(event):
        return event.kind, event.channel, event.fault and event.fault.identity

    assert any(event.kind == "fault" for event in played.events)
    for ours, theirs in zip(skipped.events, played.events, strict=True):
        assert facts(ours) == facts(theirs)
        assert ours.time_s == pytest.approx(theirs.time_s, abs=1e-6)
        assert ours.figures == pytest.approx(theirs.figures, rel=1e-3)
    # At unrelated frequencies the phases differ, so a point within a fade may be one 5 ms step off.
    tolerance = 0.04 if seed % 2 else 1e-3
    for name, history in played.bench.meters.history.items():
        points = skipped.bench.meters.history[name].points
        for ours, theirs in zip(points, history.points, strict=True):
            assert ours.time_s == pytest.approx(theirs.time_s, abs=1e-6)
            assert ours.measured_a == pytest.approx(theirs.measured_a, rel=tolerance)
            assert ours.predicted_a == pytest.approx(theirs.predicted_a)


def test_a_thousand_hours_take_few_polls_and_leave_the_pwm_as_it_was(monkeypatch):
    bare, polls = Logged(skips=True), []
    poll = bare.bench.backend.poll
    monkeypatch.setattr(bare.bench.backend, "poll", lambda: polls.append(1) or poll())
    bare.play(f"{ODD}; {LIT}; wait 1000h; set status=L3; wait 1s")
    assert len(polls) < 1100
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


def test_skipped_time_is_drawn_with_its_pulses():
    twin = Logged(skips=True).play(f"{LIT}; wait 1h").bench.backend.twin
    columns = sample(twin.history, range(8), twin.time - 60, 0.001, 100)
    assert sum(column.edges for column in columns[PWM]) == pytest.approx(40, abs=1)
    assert sum(column.level for column in columns[KEYS]) == pytest.approx(25, abs=1)
    assert all(column.level and not column.edges for column in columns[CE])


def test_a_script_goes_on_after_years_of_virtual_time(monkeypatch):
    monkeypatch.setattr("bridge.playback.clock._LONGEST_SKIP_S", 1000 * 3600)
    script = f"repeat 30; {LIT}; wait 1000h; expect status level 7; off; wait 1s; end"
    bare = Logged(skips=True).play(script)
    assert bare.bench.time_s == pytest.approx(30 * 3_600_001, abs=0.1)
    assert not [event for event in bare.events if event.kind == "fault"]

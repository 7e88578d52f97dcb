"""Both ways of counting, read back by a decoder that shares no code with the product."""

import math
import random
from itertools import pairwise

import pytest

from bridge.actions import AllOff, Fade, Inject, Repair, Set
from bridge.causes import parse_cause
from bridge.faults import State
from bridge.sim.models import MODELS
from bridge.sim.models.base import ChipOutput
from bridge.sim.models.pulse_count import PulseCountModel
from protocol.accuracy import Band, Basis
from protocol.chips import PARTS
from protocol.chips.pulse_count import PulseCountChip
from protocol.timing.pcc import PccSpec
from protocol.units import Span
from protocol.values import parse_assignments
from tests.boards import Sim, kinds
from tests.pcc import ABSOLUTE, ABSOLUTE_LIMITS, WRAP_16, WRAP_16_LIMITS, read_absolute, read_wrap

EN = 6


def edges(sim):
    return [(time, level) for time, pin, level in sim.edges if pin == EN]


def levels(sim, **changes):
    counted = read_wrap(edges(sim), **WRAP_16_LIMITS | changes)
    assert counted.violations == []
    return counted.sequence


def test_every_level_from_every_other_takes_the_fewest_pulses_and_no_blink():
    sim, wanted = Sim(WRAP_16), []
    for before in range(1, 17):
        for after in range(1, 17):
            sim.set(f"L{before}", 0.012)
            rises = len(sim.times(EN, True))
            status = sim.set(f"L{after}", 0.012)
            assert len(sim.times(EN, True)) - rises == (after - before) % 16
            assert (status.level, kinds(status)) == (after, [])
            assert status.current_a == pytest.approx(20e-3 * (17 - after) / 16)
            wanted += [before, after]
    assert levels(sim) == [1] + [b for a, b in pairwise(wanted) if a != b]


def test_the_way_round_the_wrap_is_nearly_as_short_as_the_windows_allow():
    sim = Sim(WRAP_16)
    sim.set("L2")
    sim.edges.clear()
    sim.set("L1")
    assert 29 * 0.5e-6 < edges(sim)[-1][0] - edges(sim)[0][0] < 29 * 0.8e-6


def test_absolute_sends_each_level_whole_inside_its_windows():
    sim, wanted = Sim(ABSOLUTE), [32, 1, 1, 17, 0, 2, 0, 1]
    for level in wanted:
        assert sim.set(f"L{level}" if level else "off", 0.012).level == level
    counted = read_absolute(edges(sim), **ABSOLUTE_LIMITS)
    assert (counted.sequence, counted.violations) == (wanted, [])


def test_a_list_gives_each_level_its_current():
    sim = Sim(WRAP_16, full_scale=None, levels=["30 mA", "9 mA", "625 uA"])
    assert sim.set("L3").current_a == pytest.approx(625e-6)
    assert sim.set("10mA").level == 2


def test_fades_walk_through_the_levels():
    sim = Sim(WRAP_16)
    sim.fade("L1", 0.3)
    sim.fade("off", 0.3)
    assert levels(sim) == [*range(16, 0, -1), *range(2, 17), 0]


@pytest.mark.parametrize("pins", [{"en": "AD6"}, {"en": "AD6", "power": "AD7"}])
def test_changes_that_replace_each_other_at_any_moment_end_on_the_last(pins):
    sim, chance = Sim(WRAP_16, pins=pins), random.Random(2)
    for _ in range(40):
        for _ in range(chance.randint(1, 4)):
            value = parse_assignments(f"led={chance.choice([0, 10, 55, 100])}%", sim.bench.board)
            actions = [Set(value), Set(value), Fade(value, 0.03, linear=False), AllOff()]
            sim.bench.perform(chance.choice(actions))
            sim.wait(chance.choice([0, 0.001, 0.005, 0.02]))
        level = chance.randint(1, 16)
        status = sim.set(f"L{level}", 0.3 if "power" in pins else 0.02)
        assert (status.level, levels(sim)[-1], kinds(status)) == (level, level, [])


def test_recovery_counts_again_from_shutdown_and_says_so():
    sim = Sim(WRAP_16)
    sim.set("L5")
    sim.recover()
    sim.set("L4")
    assert levels(sim) == [5, 0, 5, 4]
    assert any("counts again" in event.text for event in sim.bench.journal.events)


@pytest.mark.parametrize("vin", ["0V", "2V"])
def test_a_change_after_a_dip_in_the_supply_does_not_go_on_from_the_lost_level(vin):
    sim = Sim(WRAP_16)
    sim.set("L5")
    sim.inject(f"vin={vin}")
    status = sim.repair()
    assert (status.state, status.level, kinds(status)) == ("unknown", None, ["level-lost"])
    assert any("counts again" in event.text for event in sim.bench.journal.events)
    assert (sim.set("L7").level, sim.set("L6").level) == (7, 6)
    assert levels(sim) == [5, 0, 7, 6]


def test_a_count_that_was_made_without_a_supply_is_not_trusted():
    sim = Sim(WRAP_16)
    sim.inject("vin=0V")
    sim.set("L5")
    sim.set("L3")
    sim.repair()
    assert sim.set("L7").level == 7


def test_a_dip_between_two_polls_is_not_missed():
    sim = Sim(WRAP_16)
    sim.set("L5")
    sim.bench.perform(Inject("led", parse_cause("vin=0V")))
    sim.bench.perform(Repair("led"))
    assert sim.set("L7").level == 7


def test_a_long_shutdown_is_kept_while_virtual_time_skips():
    sim = Sim(WRAP_16, shutdown="400 ms")
    sim.bench.backend.twin.record = None
    assert sim.set("L5", 1).level == 5
    assert (sim.set("off", 0.3).level, sim.wait(0.2).level) == (5, 0)
    status = sim.set("L2", 5)
    assert (status.level, kinds(status)) == (2, [])


def test_a_new_wrapping_chip_needs_only_its_spec(monkeypatch):
    """As "Adding a chip" in docs/contributing.md has it."""

    class Newcomer(PulseCountChip):
        family, order_code, max_strings, logic_low_v = "NEW4", "", 1, 0.4
        full_scale_a, settle_s, dark_band = 0.02, 0.01, Band(0, 1e-6, Basis.ASSUMED)
        steps = (1, 0.5, 0.2, 0.1)
        pcc = PccSpec(4, Span(0.5e-6, 500e-6), Span(0.5e-6, math.inf), 2.5e-3, latch_s=None)

        def __init__(self, name, part, keys):
            super().__init__(name, part, keys, ("en",))

        def _band(self, share, frequency):
            return None

        def _review(self, review, corner, frequency):
            review.unchecked.append("everything")

    class NewcomerModel(PulseCountModel):
        def _evaluate(self, time):
            level = self._level_at(time, has_supply=True)
            return ChipOutput(State.ON if level else State.OFF, None, level)

    monkeypatch.setitem(PARTS, "NEW4", Newcomer)
    monkeypatch.setitem(MODELS, "NEW4", NewcomerModel)
    sim = Sim({"part": "NEW4", "pins": {"en": "AD6"}})
    assert [sim.set(f"L{level}").level for level in (3, 2, 4, 1)] == [3, 2, 4, 1]
    assert levels(sim, levels=4, ready=0) == [3, 2, 4, 1]

"""Calibration, pacing and limits, on links and hosts that are made up."""

import random
import re

import pytest

from bridge.ftdi.anomalies import Anomaly, Symptom
from bridge.ftdi.lead import LONG_LEAD_S, SHORT_LEAD_S, Lead
from bridge.ftdi.messages import Seen
from bridge.ftdi.observed_faults import ObservedFaults
from bridge.ftdi.streamer.pacer import Pacer
from bridge.ftdi.streamer.readback import Readback
from bridge.ftdi.streamer.slope import fit_line, slope_of
from bridge.link import Link
from bridge.mpsse.commands import Timing, Wiring
from bridge.mpsse.emitter import Probe
from bridge.settings import Rules, initial_settings
from protocol.errors import InputError
from protocol.values import parse_assignments
from tests.boards import FB_PWM, R1214Z, XC9116, board

MICROFRAME_S = 125e-6
CHUNK_S = 0.005


@pytest.mark.parametrize("step_s", [1e-3, 1.01e-3, 1.06e-3, 1.37e-3])
@pytest.mark.parametrize("pause_s", [0, 0.002])
def test_the_pace_is_found_through_microframes_late_news_and_pauses(step_s, pause_s):
    chance = random.Random(1)
    ends = [n * step_s + n // 27 * pause_s for n in range(1, 65)]
    seen = [-(-t // MICROFRAME_S) * MICROFRAME_S + chance.choice([0] * 9 + [6e-4]) for t in ends]
    found = slope_of(list(enumerate(seen, start=1)))
    assert abs(found.value - step_s) <= found.uncertainty < step_s / 200


def test_an_erratic_run_knows_its_doubt():
    chance = random.Random(2)
    for _ in range(30):
        found = fit_line([(n, n * 1e-3 + chance.uniform(0, 8e-3)) for n in range(1, 65)])
        assert 1e-5 < found.uncertainty > abs(found.value - 1e-3)
    assert Link(uncertainty_ns=20).warning is None
    assert "20 kHz may be off by 0.34 %" in Link(uncertainty_ns=85).warning


def test_a_late_host_makes_an_underrun_only_where_it_matters():
    seen = []
    pacer = Pacer(0, seen.append)
    pacer.sent(1.0, 0.03, matters=False)
    pacer.sent(1.02, 0.005, matters=True)
    pacer.taken(0)
    assert (seen, pacer.queued_s(1.02)) == ([], pytest.approx(0.015, abs=1e-3))
    pacer.sent(1.085, 0.005, matters=True)
    assert [(s.at, s.gap_s) for s in seen] == [pytest.approx((1.035, 0.05), abs=1e-3)]


def test_what_a_slow_link_has_not_taken_counts_as_queued():
    pacer = Pacer(0, [].append)
    for _ in range(6):
        pacer.sent(0, CHUNK_S, matters=True)
    pacer.taken(5)
    assert pacer.queued_s(1.0) == pytest.approx(4 * CHUNK_S)


def underruns(late_s, answers=400):
    """`late_s` says how late the answer to each chunk is."""
    seen = []
    pacer = Pacer(0, seen.append)
    for n in range(answers):
        pacer.sent(-1, CHUNK_S, matters=True)
        pacer.taken(0)
        pacer.heard(n * CHUNK_S + late_s(n), n * CHUNK_S, matters=True)
    pacer.finish()
    return [(pytest.approx(s.at, abs=0.01), pytest.approx(s.gap_s, abs=2e-4)) for s in seen]


def test_gaps_on_the_link_are_found_with_their_times():
    assert underruns(lambda n: 0.04 if n >= 100 else 0) == [(0.5, 0.04)]
    assert underruns(lambda n: 0.002 if n >= 394 else 0) == [(1.97, 0.002)]
    assert len(underruns(lambda n: n // 10 * 0.004)) >= 37
    assert len(underruns(lambda n: n // 7 * 2e-4)) >= 8, "small ones add up"


def test_a_gap_on_the_link_is_placed_in_the_waveform_so_that_a_burst_can_be_sent_again():
    pacer = Pacer(0, [].append)
    for n in range(130):
        pacer.heard(n * CHUNK_S + (0.002 if n >= 100 else 0), n * CHUNK_S, matters=True)
    assert pacer.link_gaps == [pytest.approx((0.495, 0.5))]


def test_what_is_not_a_gap():
    chance = random.Random(3)
    assert underruns(lambda n: max(0, 110 - n) * CHUNK_S if n > 100 else 0) == [], "held up"
    assert underruns(lambda n: n * CHUNK_S * 2e-4, 5000) == [], "two crystals"
    assert underruns(lambda n: 0.002) == [], "a long way round"
    assert underruns(lambda n: chance.uniform(0, 0.008), 20_000) == [], "jitter"


def settle(lead, start, seconds, has_priority):
    for tick in range(seconds * 10):
        lead.note(start + tick / 10, 1e-4, has_priority)
    return lead.seconds


def test_the_lead_is_short_only_with_priority_and_grows_after_a_gap_within_bounds(monkeypatch):
    monkeypatch.setattr("bridge.ftdi.lead.is_crowded", lambda: True)
    assert settle(Lead(SHORT_LEAD_S, 0), 0, 5, has_priority=True) > 0.025
    monkeypatch.setattr("bridge.ftdi.lead.is_crowded", lambda: False)
    assert settle(Lead(SHORT_LEAD_S, 0), 0, 5, has_priority=False) == SHORT_LEAD_S
    lead = Lead(SHORT_LEAD_S, 0)
    shortest = settle(lead, 0, 5, has_priority=True)
    assert shortest < 0.02
    lead.note(5, 0.04, True)
    assert settle(lead, 5, 2, True) > 0.04
    lead.note(7, 60, True)
    assert lead.seconds < 0.1
    assert settle(lead, 7, 60, True) == shortest

    lead = Lead(LONG_LEAD_S, 0)
    assert settle(lead, 0, 60, has_priority=True) > 0.22
    lead.note(60, 60, True)
    assert lead.seconds < 0.4


def test_one_wrong_reading_is_seen_and_a_flicker_is_one_fault():
    seen = []
    readback = Readback(Wiring(outputs=0b10), seen.append)
    for at, reply in enumerate([2, 0, 2, 0, 2, 2, 2, 0, 2, 2, 2]):
        readback.check(Probe(0, 0, levels=0b10, settled=0xFF), reply, at)
    assert seen == [Anomaly(Symptom.STUCK_LOW, 1, 1), Anomaly(Symptom.STUCK_LOW, 7, 1)]
    assert not readback.standing


def test_each_sighting_shows_for_a_poll_whatever_comes_between():
    observed = ObservedFaults(board(led=R1214Z | {"pins": {"ce": "AD3", "pwm": "AD1"}}))

    def poll(**options):
        observed.advance(**options)
        return sorted((fault.kind, fault.seen_at) for fault in observed.faults())

    shorts = [Anomaly(Symptom.STUCK_LOW, at, 3) for at in (1, 2, 3, 4)]
    gaps = [Anomaly(Symptom.UNDERRUN, at, gap_s=0.01) for at in (5, 6)]
    observed.heard(Seen(shorts + gaps, frozenset()))
    assert poll() == [("readback", 1), ("underrun", 5)]
    observed.acknowledge()
    assert poll() == [("readback", 2), ("underrun", 6)]
    assert poll(is_last=True) == [("readback", 3), ("readback", 4), ("underrun", 6)]
    assert poll() == [("underrun", 6)]


def resolve(keys, link, text):
    wired = board(led=keys)
    return Rules(wired, link).resolve(initial_settings(wired), parse_assignments(text, wired))


def printed(keys, link, text, pattern):
    with pytest.raises(InputError) as caught:
        resolve(keys, link, text)
    return re.findall(pattern, str(caught.value))[-1]


@pytest.mark.parametrize("set_ns", [133.7, 200, 237.3, 399.9])
@pytest.mark.parametrize(
    ("keys", "hz", "value"),
    [
        (R1214Z, 200, "99.9999%"),
        (R1214Z, 1234, "99.999%"),
        (R1214Z, 217_300, "99.5%"),
        (R1214Z, 217_300, "0.5%"),
        (XC9116, 9876, "0.1%"),
        (FB_PWM | {"r2": "144.9k"}, 10_000, "0.01%"),
    ],
)
def test_a_printed_duty_is_accepted_by_the_next_run(keys, hz, value, set_ns):
    def link(scale):
        return Link(Timing((set_ns * scale,) * 2))

    frequency = f" led.frequency={hz}"
    limit = printed(keys, link(1), f"led={value}{frequency}", r"(?:duty is|value of) ([\d.]+ %)")
    assert resolve(keys, link(1.02), f"led={limit}{frequency}")["led"].on


@pytest.mark.parametrize(
    ("link", "next_link"),
    [
        (Link(full_speed=True), Link(full_speed=True)),
        (Link(bytes_per_s=3.019e6), Link(bytes_per_s=2.95e6)),
        (Link(Timing((777, 777), 600, 600)), Link(Timing((790, 790), 610, 610))),
    ],
)
def test_a_printed_frequency_is_accepted_by_the_next_run(link, next_link):
    limit = printed(R1214Z, link, "led=50% led.frequency=300k", r"(?:mum,|carries) ([\d.]+ kHz)")
    assert resolve(R1214Z, next_link, f"led=50% led.frequency={limit}")["led"].on

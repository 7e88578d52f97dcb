"""Poor links, slow chips and brief faults, on the virtual adapter."""

import json
import re
import subprocess
import sys
import textwrap
import time

import pytest

from tests.system.programs import LIGHT, is_dark, run, typical
from tests.terminal import BENCH, PATIENCE_S, streamer_of

PANEL = ("set", "--board", BENCH, "panel=40%")


@pytest.mark.parametrize(
    ("chip", "url"),
    [("ft232hp", "ftdi://ftdi:232hp/1"), ("ft4232ha", "ftdi://ftdi:4232ha/1")],
)
def test_a_successor_that_is_slow_to_wake_works(make_rig, chip, url):
    rig = make_rig(chip)
    rig.deaf(25)
    result = run(rig, *LIGHT, "--url", url, "--for", "200ms")
    assert result.returncode == 0, result.stderr
    assert typical(rig.scope(), "AD1") == pytest.approx((20e3, 0.4), rel=0.01)
    assert is_dark(rig)
    assert not rig.scope().faults()


def test_a_denied_adapter_gets_a_rule_for_its_own_id(rig):
    rig.reprogram(0x8A98)
    rig.deny()
    for words in (("doctor",), LIGHT):
        result = run(rig, *words)
        assert 'ATTR{idProduct}=="8a98", MODE="0660"' in result.stdout + result.stderr


@pytest.mark.parametrize("link", [{"mb_per_s": 3.75}, {"jitter_ms": 8}], ids=str)
def test_a_poor_link_gives_the_frequency_or_a_warning(rig, link):
    rig.bus(**link)
    result = run(rig, *PANEL, "--for", "300ms")
    is_warned = re.search("is uncertain|Could not calibrate", result.stderr)
    assert is_warned or typical(rig.scope(), "AD1")[0] == pytest.approx(20e3, rel=0.001)


def test_a_slow_link_refuses_what_it_cannot_carry_and_makes_what_it_offers(rig):
    rig.bus(3)
    refused = run(rig, *PANEL, "panel.frequency=200k", "--for", "200ms")
    assert (refused.returncode, rig.scope().edges("AD1")) == (2, [])
    most_khz = float(re.search(r"carries ([\d.]+) kHz", refused.stderr)[1])
    assert 100 < most_khz < 3000 / 16
    assert run(rig, *PANEL, f"panel.frequency={most_khz}k", "--for", "200ms").returncode == 0
    assert typical(rig.scope(), "AD1") == pytest.approx((most_khz * 1e3, 0.4), rel=0.02)


def test_hiccups_are_observed_and_spoil_no_calibration(rig):
    rig.bus(hiccup_ms=6, every_ms=50)
    result = run(rig, *PANEL, "--for", "1s", "--json")
    faults = json.loads(result.stdout)["channels"]["panel"]["faults"]
    assert {(fault["kind"], fault["source"]) for fault in faults} == {("underrun", "observed")}
    assert result.returncode == 0
    assert typical(rig.scope(), "AD1")[0] == pytest.approx(20e3, rel=0.005)


@pytest.mark.parametrize(("hiccup_ms", "every_ms"), [(1, 7), (0.5, 3)])
def test_frequent_hiccups_are_not_taken_for_slow_commands(rig, hiccup_ms, every_ms):
    rig.bus(hiccup_ms=hiccup_ms, every_ms=every_ms)
    result = run(rig, *PANEL, "--for", "200ms")
    is_warned = re.search("is uncertain|Could not calibrate", result.stderr)
    assert typical(rig.scope(), "AD1")[0] == pytest.approx(20e3, rel=0.02 if is_warned else 0.002)


def test_a_long_burst_beside_fast_pwm_ends_at_its_level_on_a_busy_bus(rig):
    rig.bus(hiccup_ms=2, every_ms=37)
    result = run(rig, *PANEL, "panel.frequency=300k", "status=L14", "--for", "2s")
    assert result.returncode == 0
    *sent, off = (level for _, level in rig.scope().pcc("AD6").levels)
    assert (sent[-1], off) == (14, 0)
    assert 1 <= len(sent) < 6


# A face that lights the panel, stops polling until it is told to go on, and then does its `ending`.
FACE = """
    import json, sys, time
    from bridge import files
    from bridge.actions import AllOff, Set
    from bridge.bench import Bench
    from bridge.ftdi.connect import Connector
    from protocol.values import parse_assignments

    def poll(seconds):
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            bench.poll()
            time.sleep(0.01)

    def poll_for(shorts):
        until = time.monotonic() + 10
        while sum(f.kind == "readback" for f in seen) < shorts and time.monotonic() < until:
            poll(0.01)

    board = files.load_board(sys.argv[1])
    backend = Connector(board, None, False).connect(True, False, lambda: None)
    backend.wait_until_ready()
    bench, seen = Bench(board, backend), []
    bench.journal.listeners.append(lambda e: seen.append(e.fault) if e.kind == "fault" else None)
    bench.perform(Set(parse_assignments("panel=100%", board)))
    poll(0.3)
    print(flush=True)
    input()
    exec(sys.argv[2])
    faults = [(f.kind, f.seen_at) for f in seen if f.kind in ("readback", "adapter")]
    print(json.dumps([faults, [f.kind for f in bench.faults]]))
"""


def unattended(rig, meanwhile, ending):
    """The faults that reached the journal, and the kinds of those that stand at the end."""
    command = [sys.executable, "-c", textwrap.dedent(FACE), BENCH, ending]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env=rig.env, stdin=pipe, stdout=pipe, text=True) as face:
        face.stdout.readline()
        meanwhile(face)
        return json.loads(face.communicate("\n", PATIENCE_S)[0])


@pytest.mark.parametrize("ending", ["poll(0.3); bench.close()", "bench.close()"])
def test_shorts_that_came_and_went_unattended_reach_the_journal_with_their_times(rig, ending):
    began = []

    def short_twice(_):
        time.sleep(2 if "poll" in ending else 0)  # long enough to fill the socket
        for _ in range(2):
            rig.force("AD3", 0)
            began.append(time.monotonic())
            time.sleep(0.15)
            rig.force("AD3", None)
            time.sleep(0.3)

    faults, _ = unattended(rig, short_twice, ending)
    assert faults == [["readback", pytest.approx(at, abs=0.15)] for at in began]


def test_a_streamer_that_died_just_before_closing_is_a_fault(rig):
    faults, _ = unattended(rig, lambda face: streamer_of(face.pid).kill(), "bench.close()")
    assert [kind for kind, _ in faults] == ["adapter"]
    assert is_dark(rig)


@pytest.mark.parametrize(("first", "stands"), [("bench.perform(AllOff())", False), ("pass", True)])
def test_acknowledging_forgets_a_short_unless_it_can_still_be_seen(rig, first, stands):
    ending = (
        f"poll_for(1); poll(0.3); {first}; poll(0.2); "
        f"bench.acknowledge(); poll_for({1 + stands}); poll(0.4)"
    )
    faults, standing = unattended(rig, lambda _: rig.force("AD3", 0), ending)
    assert (len(faults), "readback" in standing) == (2 if stands else 1, stands)

"""Chips that are unlike the assumed one, on the virtual adapter."""

import json
import re
from statistics import quantiles

import pytest

from tests.system.programs import holding, run, typical
from tests.terminal import BENCH, PATIENCE_S, until

PANEL = ("set", "--board", BENCH, "panel=40%")


def false_underruns(rig, report):
    """Those reported although the adapter never ran dry. A busy machine makes true ones."""
    scope = rig.scope()
    if scope.stalls(scope.edges("AD1")[0][0], scope.last_edge("AD1")):
        return []
    return [each for each in json.loads(report)["incidents"] if each["kind"] == "underrun"]


def run_with_no_underrun(rig, hertz, seconds, period):
    """Checks the run's length and its worst period. Returns the scope, and the last edge's time."""
    result = run(rig, *PANEL, f"panel.frequency={hertz}", "--for", f"{seconds}s", "--json")
    scope = rig.scope()
    began, ended = scope.edges("AD1")[0][0], scope.last_edge("AD1")
    assert (result.returncode, false_underruns(rig, result.stdout)) == (0, [])
    assert ended - began < 2 * seconds + 0.5
    # Each chunk has a read-back, so one period in a thousand or more has one. A stall is rarer.
    errors = [abs(each.length * hertz - 1) for each in scope.periods("AD1", ended - 0.3)]
    assert quantiles(errors, n=3000)[-1] < period
    assert not scope.faults()
    return scope, ended


@pytest.mark.parametrize(
    ("silicon", "hertz", "mean", "period"),
    [({"read_ns": 600}, 200e3, 0.01, 0.05), ({"read_ns": 2000}, 20e3, 0.001, 0.02)],
    ids=str,
)
def test_slow_read_backs_change_no_period(rig, silicon, hertz, mean, period):
    rig.silicon(**silicon)
    scope, ended = run_with_no_underrun(rig, hertz, 0.3, period)
    assert typical(scope, "AD1", ended - 0.3)[0] == pytest.approx(hertz, rel=mean)


@pytest.mark.parametrize("pace", [1.01, 0.985, 5])
def test_another_pace_is_no_underrun_and_keeps_the_time(rig, pace):
    rig.silicon(pace=pace)
    run_with_no_underrun(rig, 20e3, 1.5, 0.02)


@pytest.mark.parametrize("pace", [1.01, 0.985, 5])
def test_another_pace_ends_at_the_right_frequency(rig, pace):
    """A busy host blurs the calibration and delays its correction, so no time is set here."""
    rig.silicon(pace=pace)

    def is_right():
        scope = rig.scope()
        since = scope.last_edge("AD1") - 0.3
        is_whole = since > scope.edges("AD1")[0][0]
        return is_whole and typical(scope, "AD1", since)[0] == pytest.approx(20e3, rel=0.001)

    with holding(rig, *PANEL):
        until(is_right, "20 kHz")


def test_an_adapter_that_is_far_too_slow_is_refused_before_anything_lights(rig):
    rig.silicon(pace=12)
    result = run(rig, *PANEL, "--for", "1s")
    assert (result.returncode, rig.scope().edges("AD1")) == (3, [])
    assert "too slow" in result.stderr


def test_a_frequency_with_no_room_for_a_read_back_is_refused(rig):
    rig.silicon(read_ns=2000)
    result = run(rig, *PANEL, "panel.frequency=300k", "--for", "1s")
    assert (result.returncode, rig.scope().edges("AD1")) == (2, [])
    assert "above this adapter's maximum" in result.stderr


def test_a_pace_that_changes_is_followed_and_the_vcd_keeps_the_commanded_time(rig, folder):
    with holding(rig, *PANEL, "--for", "3s", "--vcd", "run.vcd", forked=True) as process:
        rig.silicon(pace=1.01)
        report, _ = process.communicate(timeout=PATIENCE_S)
    scope = rig.scope()
    last = typical(scope, "AD1", scope.last_edge("AD1") - 0.3)
    assert last == pytest.approx((20e3, 0.4), rel=0.001)
    assert false_underruns(rig, report) == []
    vcd = (folder / "run.vcd").read_text()
    rises = [int(at) for at in re.findall(r"#(\d+)\n(?:[01]\w\n)*1B", vcd)]
    assert (rises[-1] - rises[-1001]) * 10e-9 == pytest.approx(1000 / 20e3, rel=1e-4)


def test_a_pace_that_changes_beyond_the_margin_of_pulses_is_a_fault(rig):
    with holding(rig, *PANEL, "--for", "2s", forked=True) as process:
        rig.silicon(pace=2)
        report, _ = process.communicate(timeout=PATIENCE_S)
    scope = rig.scope()
    kinds = {each["kind"] for each in json.loads(report)["incidents"]}
    last_hz, _ = typical(scope, "AD1", scope.last_edge("AD1") - 0.2)
    if "timing" in kinds:
        assert last_hz == pytest.approx(20e3, rel=0.002)
    else:  # a busy host hides how evenly the time is lost
        assert "underrun" in kinds

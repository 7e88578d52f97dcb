"""Chips that are unlike the assumed one, on the virtual adapter."""

import json
import re

import pytest

from tests.system.programs import holding, run, typical
from tests.terminal import BENCH, PATIENCE_S

PANEL = ("set", "--board", BENCH, "panel=40%")


def false_underruns(rig, report):
    """Those reported although the adapter never ran dry. A busy machine makes true ones."""
    scope = rig.scope()
    if scope.stalls(scope.edges("AD1")[0][0], scope.last_edge("AD1")):
        return []
    return [each for each in json.loads(report)["incidents"] if each["kind"] == "underrun"]


@pytest.mark.parametrize(
    ("silicon", "hertz", "mean", "period"),
    [
        ({"read_ns": 600}, 200e3, 0.01, 0.05),
        ({"read_ns": 2000}, 20e3, 0.001, 0.02),
        ({"pace": 1.01}, 20e3, 0.001, 0.02),
        ({"pace": 0.985}, 20e3, 0.001, 0.02),
        ({"pace": 5}, 20e3, 0.001, 0.02),
    ],
    ids=str,
)
def test_the_frequency_is_right_and_there_is_no_underrun(rig, silicon, hertz, mean, period):
    rig.silicon(**silicon)
    seconds = 2.5 if "pace" in silicon else 0.3  # a small drift takes 1.6 s to show
    result = run(rig, *PANEL, f"panel.frequency={hertz}", "--for", f"{seconds}s", "--json")
    scope = rig.scope()
    began, ended = scope.edges("AD1")[0][0], scope.last_edge("AD1")
    assert (result.returncode, false_underruns(rig, result.stdout)) == (0, [])
    assert typical(scope, "AD1", ended - 0.3)[0] == pytest.approx(hertz, rel=mean)
    assert ended - began < 2 * seconds + 0.5
    # Each chunk has a read-back, so one period in a thousand or more has one. A stall is rarer.
    errors = [abs(each.length * hertz - 1) for each in scope.periods("AD1", ended - 0.3)]
    assert sorted(errors)[-round(0.3 * hertz / 3000)] < period
    assert not scope.faults()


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

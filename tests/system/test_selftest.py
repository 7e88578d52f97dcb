"""`ledbench selftest`, on the virtual adapter."""

import json

import pytest

from tests.rig.scope import PINS
from tests.system.programs import is_dark, run


def results(result):
    return {check["name"]: check["passed"] for check in json.loads(result.stdout)["checks"]}


def test_a_good_adapter_passes_and_only_the_one_pin_is_driven(rig):
    rig.silicon(read_ns=400, pace=1.01)
    result = run(rig, "selftest", "d5", "--json", "--label", "cable=1 m")
    report, scope = json.loads(result.stdout), rig.scope()
    assert result.stderr.startswith("Nothing but a probe should be on AD5")
    assert "ledbench verify capture.sr --against commanded.vcd" in result.stderr
    assert list(report) == ["verdict", "record", "host", "calibration", "checks"]
    assert report["record"]["labels"] == {"cable": "1 m"}
    assert report["calibration"]["read_s"] == pytest.approx(404e-9, abs=100e-9)
    assert (report["verdict"], result.returncode) == ("passed", 0), report["checks"]
    assert len(results(result)) == 9
    assert [pin for pin in PINS if scope.driven_low(pin)] == ["AD5"]
    assert not any(int(direction) & ~(1 << 5) for direction in set(scope.events.directions[20:]))
    *_, last_pwm_fall, _ = scope.edges("AD5")[: -2 * 14 + 1]
    burst = [period.high for period in scope.periods("AD5", last_pwm_fall[0])]
    assert burst == pytest.approx([4e-6] * 13, rel=0.05)


@pytest.mark.parametrize(("level", "check"), [(0, "reads-high"), (1, "reads-low")])
def test_a_shorted_pin_fails_and_gets_no_pwm(rig, level, check):
    rig.force("AD1", level)
    result = run(rig, "selftest", "AD1")
    assert result.returncode == 1
    assert f"FAILED     {check}" in result.stdout
    assert "passed     pwm" not in result.stdout
    assert len(rig.scope().edges("AD1")) <= 2
    assert is_dark(rig, ["AD1"])


def test_a_link_with_gaps_fails(rig):
    rig.bus(2, hiccup_ms=5, every_ms=200)
    result = run(rig, "selftest", "AD1", "--json")
    assert (result.returncode, results(result)["gaps"]) == (1, False)


def test_with_no_adapter_it_does_not_simulate(rig):
    rig.unplug()
    result = run(rig, "selftest", "AD1")
    assert (result.returncode, result.stdout) == (3, "")
    assert "no adapter found" in result.stderr


@pytest.mark.parametrize(
    ("pin", "cause"), [("AD0", "AD0 carries the clock"), ("AC1", "AC1 is absent"), ("7", "'7' is")]
)
def test_a_pin_that_cannot_be_driven_is_refused(make_rig, pin, cause):
    rig = make_rig("ft4232h")
    result = run(rig, "selftest", pin)
    assert (result.returncode, sum(rig.requests().values())) == (2, 0)
    assert f"ledbench: {cause}" in result.stderr

"""The self-test's judgement of observations that are made up."""

import random
from dataclasses import replace

import pytest

from bridge.ftdi.drift import Answer
from bridge.link import Link
from bridge.selftest.checks import RATES, Observations, PwmRun, judge
from protocol.timing.pcc import MeasuredBurst
from protocol.units import Span


def answers(lost_s=lambda _: 0, noise_s=100e-6):
    chance = random.Random(1)
    return [Answer(n / 200, lost_s(n / 200) + chance.uniform(0, noise_s)) for n in range(600)]


def burst(rises=14, low_s=4e-6):
    return MeasuredBurst(0, 1, rises, {"low": Span(low_s, low_s), "high": Span(4e-6, 4e-6)})


def pwm(**middle):
    runs = dict(zip(RATES, (200, 20e3, 300e3), strict=True))
    good = {name: PwmRun(hertz, answers()) for name, hertz in runs.items()}
    return good | {"pwm-middle": PwmRun(20e3, answers(**middle))}


GOOD = Observations("AD1", Link(), [], {False, True}, pwm(), burst())


@pytest.mark.parametrize(
    ("change", "not_passed"),
    [
        ({}, {}),
        ({"pwm": pwm(lost_s=lambda s: s * 0.002)}, {"pwm-middle": False}),
        ({"pwm": pwm(lost_s=lambda s: s * -0.002)}, {"pwm-middle": False}),
        ({"pwm": pwm(lost_s=lambda s: s * 0.00095)}, {"pwm-middle": None}),
        ({"pwm": pwm(lost_s=lambda s: 500e-6 * (s > 1))}, {"gaps": False}),
        ({"pwm": {name: PwmRun(300e3, answers(noise_s=8e-3)) for name in RATES}}, {"gaps": None}),
        ({"pwm": {}}, dict.fromkeys([*RATES, "gaps"])),
        ({"read_at": {False}}, {"reads-high": None}),
        ({"burst": burst(rises=13)}, {"burst": False}),
        ({"burst": burst(low_s=0.25e-6)}, {"burst": False}),
        ({"burst": burst(low_s=80e-6)}, {"burst": False}),
        ({"link": Link(uncertainty_ns=40)}, {"calibration": False}),
        ({"link": Link(bytes_per_s=0.3e6)}, {"link": False}),
        ({"link": Link(calibrated=False)}, {"link": None, "calibration": False, "burst": None}),
    ],
)
def test_only_what_was_measured_within_its_limit_passes(change, not_passed):
    checks = judge(replace(GOOD, **change))
    assert {check.name: check.passed for check in checks if not check.passed} == not_passed

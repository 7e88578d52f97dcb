"""PWM with gaps, bounces and fades, checked against the datasheet alone."""

import pytest

from tests.captures import capture, check, reading

RUN = [20, 30] * 100
"""5 ms of 20 kHz at 40 %."""


def timed_findings(verdict):
    return [(r.severity, r.message.partition(";")[0]) for r in verdict.remarks if r.time_s]


@pytest.fixture(params=[1, 1000], autouse=True)
def _block_size(request, monkeypatch):
    monkeypatch.setattr("protocol.capture.vcd._CHANGES_IN_BLOCK", 7 * request.param)


def test_each_gap_in_steady_pwm_is_a_warning():
    verdict = check(capture("AD1", [100, *[*RUN[:-1], 1030] * 3, *RUN]))
    assert timed_findings(verdict) == [
        ("warning", f"AD1 at {time} s: a gap of 1 ms in PWM at 20 kHz")
        for time in ("0.005100", "0.011100", "0.017100")
    ]


@pytest.mark.parametrize("period", [[0.16, 0.16, 19.68, 30], [20, 0.16, 0.16, 29.68]])
def test_a_bounce_is_one_warning(period):
    verdict = check(capture("AD1", [100, *RUN, *period, *RUN]))
    [(severity, message)] = timed_findings(verdict)
    assert (severity, message.endswith("a glitch of 160 ns")) == ("warning", True)
    assert reading(verdict) == pytest.approx((20e3, 0.4))


def test_an_average_includes_the_steady_part():
    fade = [width for n in range(1200) for width in (25 + n / 60, 25 - n / 60)]
    verdict = check(capture("AD1", [50, *[5, 45] * 800, *fade]))
    assert reading(verdict) == pytest.approx((20e3, 0.4 * 0.1 + 0.6 * 0.7), abs=0.002)

"""A fade never goes below a chip's minimum duty, whatever the adapter's commands cost."""

import pytest

from protocol.waveform import FadeCurve, Pwm, Ramp
from tests.bridge.mpsse.test_compiler import Adapter

R1214Z_MINIMUM = 0.004


@pytest.mark.parametrize("is_rising", [True, False])
@pytest.mark.parametrize("overheads", [(120, 200), (200, 200), (90, 130), (160, 310)])
@pytest.mark.parametrize(
    ("hz", "minimum"),
    [(20e3, R1214Z_MINIMUM), (14e3, R1214Z_MINIMUM), (9e3, R1214Z_MINIMUM), (33e3, 0.01)],
)
def test_the_dim_end_keeps_the_minimum_duty(hz, minimum, overheads, is_rising):
    ends = (minimum, 2 * minimum) if is_rising else (2 * minimum, minimum)
    adapter = Adapter(*overheads)
    adapter.play(Pwm(1, hz, ends[1], ramp=Ramp(FadeCurve(*ends, 0.06), 0, 1)))
    adapter.run(60)
    periods, count = adapter.periods(1), round(hz * 0.005)
    for index in range(0, len(periods) - count, count):
        highs, lengths = zip(*periods[index : index + count], strict=True)
        assert sum(highs) / sum(lengths) >= 0.99 * minimum

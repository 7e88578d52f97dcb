import json
import math
import random
import re
from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.sweep.interpolation import RisingCurve
from bridge.sweep.saved import parse_sweep
from bridge.sweep.table import make_table
from protocol.errors import InputError
from tests.curves import bent, saved, straight, unevenness


def table_of(sweep, *args):
    return make_table(parse_sweep(json.dumps(sweep).encode(), "s.json"), *args)


def counts_of(table):
    return [entry.count for entry in table.entries]


@pytest.mark.parametrize("steps", [32, 256])
@pytest.mark.parametrize(
    "current_of",
    [
        straight,
        bent,
        lambda duty: 0.020 * duty**2,
        lambda duty: 0.016 * duty**0.7,
        lambda duty: 0.020 * math.tanh(1.5 * duty),
        lambda duty: 0.020 * max(duty - 0.1, 0),
    ],
)
def test_the_steps_are_even_on_the_true_curve(current_of, steps):
    counts = counts_of(table_of(saved(current_of), steps))
    assert (len(counts), counts[0], counts[-1]) == (steps, 0, 65535)
    assert unevenness([current_of(count / 65535) for count in counts[1:]]) < 0.1


def test_entry_1_is_the_dimmest_point_that_lit_despite_noise_in_the_dead_zone():
    chance = random.Random(1)
    sweep = saved(lambda duty: abs(straight(duty) * (duty > 0.06) + chance.gauss(0, 5e-6)))
    table = table_of(sweep)
    assert table.entries[1].count == 4145  # 6.32456 % of 65535, rounded up
    assert "begin to light between 5.02 % and 6.32 %" in table.warnings[0]


def test_a_dense_noisy_curve_that_saturates_still_rises_strictly():
    chance = random.Random(2)
    sweep = saved(lambda duty: min(straight(duty), 0.015) * chance.gauss(1, 0.001), points=1000)
    counts = counts_of(table_of(sweep, 64))
    assert all(a < b for a, b in pairwise(counts))
    assert unevenness([min(count / 65535, 0.75) for count in counts[1:]]) < 0.15


@given(st.lists(st.tuples(st.floats(0.01, 100), st.floats(0, 100)), min_size=2, max_size=12))
def test_the_curve_stays_between_the_two_points_beside_it(gaps):
    xs, ys = (list(accumulate(column)) for column in zip(*gaps, strict=True))
    curve = RisingCurve(xs, ys)
    for n in range(len(xs) - 1):
        between = curve.y_at(np.linspace(xs[n], xs[n + 1], 20))
        assert (between[0], between[-1]) == pytest.approx((ys[n], ys[n + 1]), abs=1e-6)
        assert np.diff(between).min() >= -1e-9


@pytest.mark.parametrize("period", [40, 255, 1000])
def test_a_coarse_timer_is_told_how_many_steps_fit(period):
    with pytest.raises(InputError, match="too coarse for 256") as refusal:
        table_of(saved(), None, period)
    fit = int(re.search(r"(\d+) fit", str(refusal.value))[1])
    counts = counts_of(table_of(saved(), fit, period))
    assert all(a < b for a, b in pairwise(counts))
    assert (counts[1] / period >= 0.004, counts[-1]) == (True, period)
    with pytest.raises(InputError, match=f"; {fit} fit"):
        table_of(saved(), fit + 1, period)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        (saved(lambda d: straight(d) * (0.7 if d > 0.3 else 1)), "at 25.1 % to 4.43 mA at 31.7 %"),
        (saved(lambda d: min(straight(d), 0.0125 - d / 200), points=999), "steps backwards"),
        (saved(lambda d: 3e-6), "dark at every point"),
        (saved(lambda d: 0.020), "does not rise from 0.4 % to 100 %"),
        (saved(lambda d: 0.020 * (d == 1)), "lit only at 100 %"),
        (saved(points=2, first=1), "two points at 100 %"),
    ],
)
def test_a_curve_that_cannot_give_a_table_is_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        table_of(sweep)


def test_a_period_that_holds_no_table_is_refused():
    with pytest.raises(InputError, match="for any table"):
        table_of(saved(last=0.1), 3, 1)


@pytest.mark.parametrize(
    ("sweep", "warning"),
    [
        (saved(), ""),
        (saved(bent), ""),
        (saved(points=5), "too far apart, especially 25.1 % and 100 %"),
        (saved(lambda duty: straight(min(duty, 0.7))), "flattens sharply near 79.4 %"),
        (saved(first=0.002), "begins at 0.2 %, below the datasheet's minimum duty"),
        (saved(first=0.5), "the step from off to entry 1 is large"),
        (saved(last=0.5), "ends at 50 %"),
    ],
)
def test_warnings(sweep, warning):
    warnings = table_of(sweep).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)

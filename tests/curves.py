"""Saved sweeps of imagined LEDs, and how even a table's steps are."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np

RELEASED = Path(__file__).with_name("released") / "0.2"
FULL_SCALE_A = 0.020


def straight(duty):
    return FULL_SCALE_A * duty


def bent(duty):
    """Dark up to a duty of 3 %, and then far from a straight line."""
    return FULL_SCALE_A * (max(duty - 0.03, 0) / 0.97) ** 1.4


def saved(current_of=straight, points=25, first=0.004, last=1.0, minimum_duty=0.004, **top):
    """A sweep's JSON as a dict, with a band of 5 % down to `minimum_duty`."""
    rows = []
    for duty in (float(f"{each:.6g}") for each in np.geomspace(first, last, points)):
        predicted_a, measured_a, has_band = straight(duty), current_of(duty), duty >= minimum_duty
        rows.append(
            {
                "share": duty,
                "duty": duty,
                "frequency_hz": 20000.0,
                "level": None,
                "predicted_a": predicted_a,
                "least_a": 0.95 * predicted_a if has_band else None,
                "most_a": 1.05 * predicted_a if has_band else None,
                "measured_a": measured_a,
                "passed": abs(measured_a / predicted_a - 1) <= 0.05 if has_band else None,
            }
        )
    return {"channel": "panel", "source": "observed", "points": rows} | top


def write(name, sweep):
    Path(name).write_text(json.dumps(sweep))
    return name


def unevenness(currents_a):
    """The largest difference of a step from the mean step, in CIE 1976 L*, as a fraction."""
    shares = [current_a / currents_a[-1] for current_a in currents_a]
    seen = [116 * y ** (1 / 3) - 16 if y > 0.008856 else 903.3 * y for y in shares]
    steps = [after - before for before, after in pairwise(seen)]
    return max(abs(step / np.mean(steps) - 1) for step in steps)

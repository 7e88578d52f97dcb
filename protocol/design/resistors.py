"""Resistors that can be bought."""

import math

_E96_STEPS = 96


def e96_near(ohms: float) -> float:
    """The nearest value of the 1 % series, which is the 96th root of ten to three figures."""
    step = math.floor(_E96_STEPS * math.log10(ohms))
    values = (float(f"{10 ** (near / _E96_STEPS):.3g}") for near in range(step - 1, step + 3))
    return min(values, key=lambda value: abs(value - ohms))

"""The quick set. `make generated` plays many more, and `--case N` there shows one."""

import pytest

from tests.generated.cases import make_case
from tests.generated.oracle import judge
from tests.generated.ways import RIG_PINS, WAYS, in_virtual_time, on_the_rig
from tests.rig import missing

EVERY_CHIP_AND_CONDITION = range(54)
WITH_NO_METER = [s for s in range(54, 220) if not any(c.has_meter for c in make_case(s).channels)]
"""These are quick, and only they have an `expect` at the very moment of a change."""
ON_THE_RIG = [(25, "command"), (36, "api"), (28, "attach")]
"""A good board, a dead one and a weak one, each with meters."""


@pytest.mark.parametrize("seed", EVERY_CHIP_AND_CONDITION)
def test_in_virtual_time(seed):
    """To save time, only one case in four goes through more than one way in."""
    case, ways = make_case(seed), WAYS if seed % 4 == 1 else [WAYS[seed // 4 % 3]]
    assert judge(case, [in_virtual_time(case, way) for way in ways]) == [], case


@pytest.mark.parametrize("seed", WITH_NO_METER)
def test_with_no_meter(seed):
    case = make_case(seed)
    assert judge(case, [in_virtual_time(case, "command")]) == [], case


@pytest.mark.parametrize(("seed", "way"), ON_THE_RIG)
def test_on_the_rig(lacking, seed, way):
    lacking(missing())
    case = make_case(seed, RIG_PINS)
    assert judge(case, [on_the_rig(case, way)]) == [], case

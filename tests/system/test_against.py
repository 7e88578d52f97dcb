"""The virtual adapter's own record of its pins, against the file that --vcd wrote."""

import io
import random

import pytest

from tests.captures import said
from tests.recordings import DEFECTS, against, edges_in, seeded_script, through_analyser, vcd
from tests.system.programs import OUTPUTS, run
from tests.terminal import BENCH


@pytest.mark.parametrize(("seed", "set_ns", "idle_ns"), [(1, 100, 400), (2, 400, 150)])
def test_the_pins_agree_until_a_defect_is_put_in(make_rig, folder, seed, set_ns, idle_ns):
    chance, rig = random.Random(seed), make_rig(set_ns=set_ns, idle_ns=idle_ns)
    played = run(rig, "run", "--board", BENCH, "--vcd", "run.vcd", "-", text=seeded_script(chance))
    assert played.returncode == 0, played.stderr
    commanded, record = (folder / "run.vcd").read_text(), io.StringIO()
    rig.scope().write_vcd(record, list(OUTPUTS))
    whole = against(record.getvalue(), commanded)
    assert whole.remarks == []
    pins = edges_in(record.getvalue())
    assert whole.edges == sum(map(len, pins.values()))
    end_s = pins["AD1"][-1]
    for defect in DEFECTS:
        part, start, end, rate = through_analyser(pins, chance)
        assert said(against(vcd(part, start, end, rate), commanded), "error") == ""
        bad = next(filter(None, (defect(pins, 0, end_s, chance) for _ in range(20))))
        assert not against(vcd(bad, 0, end_s, 24e6), commanded).passed, defect.__name__

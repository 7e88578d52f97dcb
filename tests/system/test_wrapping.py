"""A chip that wraps, on the virtual adapter."""

import re

from tests.boards import GENERIC, toml
from tests.pcc import WRAP_32, WRAP_32_LIMITS, read_wrap
from tests.system.programs import holding, run
from tests.terminal import PATIENCE_S


def test_a_busy_bus_stretches_no_low_pulse_and_leaves_no_wrong_level(rig, tmp_path):
    board, script = tmp_path / "board.toml", tmp_path / "up.led"
    board.write_text(toml(tft=WRAP_32, lamp=GENERIC | {"frequency": "250 kHz"}))
    wanted = [*range(32, 0, -1)] * 6  # each change goes all the way round
    steps = (f"set tft=L{level}\nwait 3ms" for level in wanted)
    script.write_text("\n".join(["set lamp=40%", "wait 500ms", *steps]))
    with holding(rig, "run", "--board", board, script, forked=True) as process:
        rig.bus(hiccup_ms=1, every_ms=7)
        assert process.wait(PATIENCE_S) == 0
    counted = read_wrap(rig.scope().edges("AD6"), **WRAP_32_LIMITS)
    assert (counted.violations, counted.sequence[-2:]) == ([], [1, 0])
    assert 0 not in counted.sequence[:-1]
    reached = iter(counted.sequence)  # a gap may hold a level on the way
    assert all(level in reached for level in wanted)


def test_a_window_that_the_adapter_cannot_meet_is_refused_with_one_that_it_can(rig, tmp_path):
    board = tmp_path / "board.toml"
    board.write_text(toml(tft=WRAP_32 | {"low": ["50 ns", "150 ns"]}))
    refused = run(rig, "set", "--board", board, "tft=L9", "--for", "50ms")
    assert (refused.returncode, rig.scope().edges("AD6")) == (2, [])
    assert re.search(r"tft: .*maximum of low would have to be [\d.]+ [nu]s", refused.stderr)

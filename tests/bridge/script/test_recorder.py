"""A recording holds what happened, and plays."""

from contextlib import closing

import pytest

from bridge.outputs import SCRIPT, OutputGuard
from bridge.script.recorder import Recorder
from tests.bridge.bare import Bare, lines


def record(folder, *steps, is_killed=False):
    """A step is an action, or seconds to let pass. Returns the lines after the opening `off`."""
    bare, file = Bare(), folder / "a.led"
    with closing(Recorder(OutputGuard().allow(file.name, SCRIPT, True), bare.bench)):
        for step in steps:
            bare.bench.perform(lines(step)[0].step) if isinstance(step, str) else bare.rest(step)
        before_closing = file.read_text()
    text = before_closing if is_killed else file.read_text()
    lines(text)
    return text.splitlines()[2:]


START = ("set panel=10%", "fade panel=70% 6s linear")
THIRD = "fade panel=30% 2s linear"


@pytest.mark.parametrize(
    ("later", "wanted"),
    [
        ([2], [THIRD]),
        ([2, "off"], [THIRD, "off"]),
        ([2, "set panel=5%", 9], [THIRD, "set panel=5%"]),
        ([2, "set keys=5%", 9], [THIRD, "set keys=5%", "fade panel=70% 4s linear"]),
        ([2, "fade panel=5% 1s linear", 9], [THIRD, "fade panel=5% 1s linear"]),
        ([2, "recover panel"], [THIRD, "set panel=70%", "recover panel"]),
        ([7, "off"], [START[1], "wait 1s", "off"]),
    ],
)
def test_a_fade_is_saved_as_far_as_it_went(folder, later, wanted):
    assert record(folder, *START, *later) == [START[0], *wanted]


def test_two_fades_that_overlap_share_lines(folder):
    steps = (*START, 2, "set keys=50%", "fade keys=off 1s linear", 9)
    assert record(folder, *steps)[3:] == [
        "fade panel=40% keys=off 1s linear",
        "fade panel=70% 3s linear",
    ]


def test_a_killed_app_loses_no_fade(folder):
    assert record(folder, *START, 7, is_killed=True) == list(START)


def test_a_chip_with_levels_stops_at_a_level(folder):
    steps = ("set status=L1", "fade status=L5 4s linear", 2.4)  # from 20 mA to 10 mA; L3 is 14 mA
    assert record(folder, *steps)[1] == "fade status=L3 2.4s linear"


def test_an_earlier_recording_stays_until_there_is_a_step_to_save(folder):
    (folder / "a.led").write_text("# mine\noff\nset keys=1%\n")
    assert record(folder, 1) == ["set keys=1%"]
    assert record(folder, *START, 2) == [START[0], THIRD]

"""Which findings of the design check a bench shows."""

import re
import tomllib

from bridge.design_faults import missing_pull_downs
from tests.boards import R1214Z, XC9116, Sim, board, kinds


def test_missing_pull_downs_are_one_warning_with_every_pin():
    bare = {"pull_down": None}
    (warning,) = missing_pull_downs(board(panel=R1214Z | bare, keys=XC9116 | bare))
    assert sorted(re.findall(r"AD\d", warning.remedy)) == ["AD1", "AD3", "AD5"]
    assert missing_pull_downs(board(panel=R1214Z, keys=XC9116)) == []


def test_a_new_board_is_warned_of_pull_downs_once_by_check_and_never_by_the_simulator(cli):
    cli("init")
    assert cli("check", "--sim").out.count("Without pull-downs") == 1
    result = cli("set", "--sim", "panel=10%", "keys=10%", "status=L7", "--for", "1s")
    assert (result.status, "pull-down" in result.out + result.err) == (0, False)


def test_a_new_board_has_a_meter_table_that_works_without_its_comment_signs(cli, folder):
    text = re.sub(r"(?m)^# (?=\[channels|resource|shunt)", "", cli("init", "-").out)
    assert tomllib.loads(text)["channels"]["panel"]["meter"].keys() == {"resource", "shunt"}
    (folder / "ledbench.toml").write_text(text)
    assert cli("check", "--sim").status == 0


def test_a_forced_duty_below_the_minimum_is_a_warning(cli):
    """The R1214Z's minimum duty is 0.4 %."""
    values = ("panel=0.2%", "panel.frequency=1kHz")
    result = cli("set", "--sim", "--force", "--json", "--for", "1s", *values)
    found = [each["severity"] for each in result.json["incidents"] if each["kind"] == "timing"]
    assert found == ["warning"]


def test_a_forced_duty_stays_a_warning_until_the_pin_has_followed_a_brighter_setting():
    sim = Sim(R1214Z, frequency="1 kHz")
    sim.set("0.2%")
    faults = sim.set("1%", seconds=0.001).faults
    assert [fault.severity for fault in faults if fault.kind == "timing"] == ["warning"]
    assert "timing" not in kinds(sim.wait())

"""verify --against as a command."""

from pathlib import Path

import pytest

from tests.recordings import edges_in, vcd
from tests.terminal import BENCH

RELEASED = Path(__file__).parents[2] / "released" / "0.1" / "bench.vcd"


@pytest.fixture
def pwm(script, folder):
    """The edges of AD1 in run.vcd."""
    script("set panel=40% status=L7\nwait 20ms\nfade panel=80% 20ms", "--vcd", "run.vcd")
    return edges_in((folder / "run.vcd").read_text())["AD1"]


def test_a_good_capture_agrees_whatever_board_is_in_the_folder(cli, folder, pwm):
    (folder / "ledbench.toml").write_text("not a board")
    (folder / "a.vcd").write_text(vcd({"D0": pwm}, 0.01501, 0.035, 24e6))
    result = cli("verify", "a.vcd", "--against", "run.vcd", "--map", "AD1=D0", "--json")
    assert (result.status, result.json["missing"]) == (0, ["AD3", "AD5", "AD7", "AD6"])
    assert result.json["against"] == {
        "agrees": True,
        "start_s": pytest.approx(0.01501, abs=1e-6),
        "edges": ((pwm > 0.01501) & (pwm < 0.035)).sum(),
    }


def test_a_board_adds_the_datasheets_which_allow_slow_pwm(cli, folder, pwm):
    (folder / "a.vcd").write_text(vcd({"AD1": 5 * pwm}, 0.03, 0.09))
    assert cli("verify", "a.vcd", "--board", BENCH).status == 0
    result = cli("verify", "a.vcd", "--board", BENCH, "--against", "run.vcd")
    assert (result.status, result.out.splitlines()[-1]) == (1, "FAILED")
    assert "panel: 4 kHz at 40 %" in result.out
    assert "a wrong frequency: commanded 20 kHz at" in result.out
    assert result.out.count("AD3") == 1


def test_a_file_of_the_first_release_is_a_commanded_run(cli, folder):
    (folder / "a.vcd").write_text(vcd(edges_in(RELEASED.read_text()), 0.001, 0.02, 12e6))
    result = cli("verify", "a.vcd", "--against", RELEASED)
    assert (result.status, result.out.splitlines()[-1]) == (0, "Agrees with the run")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        (("run.vcd", "a.vcd"), "a.vcd: ledbench did not write this file"),
        (("a.vcd", "none.vcd"), "none.vcd: "),
        (("a.vcd", "run.vcd"), "Check --against, or match them as in --map AD1=NAME"),
        (("-", "-"), "cannot both be standard input"),
    ],
)
def test_bad_input(cli, folder, pwm, files, message):
    (folder / "a.vcd").write_text(vcd({"D0": pwm}, 0, 0.01))
    result = cli("verify", files[0], "--against", files[1])
    assert (result.status, message in result.err) == (2, True), result.err

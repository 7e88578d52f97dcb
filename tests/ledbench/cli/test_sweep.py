import csv
import subprocess
import sys
from itertools import pairwise
from xml.etree import ElementTree

import pytest

from bridge.faults import Source
from bridge.meter.reading import Reading
from bridge.records.verdict import Verdict
from bridge.sweep.curves import Point, Sweep
from ledbench.reports.sweep_plot import draw
from ledbench.reports.sweep_text import as_text
from protocol.chips.base import Setting
from tests.boards import R1214Z, TABLE_2_1_MA, XC9116, chip, toml
from tests.dmm import Dmm
from tests.terminal import EXAMPLES

COLUMNS = "share,duty,frequency_hz,level,predicted_a,least_a,most_a,measured_a,passed,source"


def column(result, key):
    return [point[key] for point in result.json["points"]]


def words_of(picture):
    return " ".join(ElementTree.parse(picture).getroot().itertext())


def test_the_points_are_even_on_a_log_scale_over_the_whole_range(cli):
    result = cli("sweep", "panel", "--sim", "--json")
    shares = column(result, "share")
    assert (result.status, result.json["source"]) == (0, "simulated")
    assert (shares[0], shares[-1]) == (0.004, 1)
    assert [b / a for a, b in pairwise(shares)] == pytest.approx([250 ** (1 / 24)] * 24, rel=1e-4)
    assert column(result, "measured_a") == pytest.approx([0.020 * s for s in shares], rel=0.02)


def test_a_chip_with_steps_is_swept_by_them(cli):
    result = cli("sweep", "status", "--sim", "--json")
    assert column(result, "measured_a") == pytest.approx([ma / 1e3 for ma in TABLE_2_1_MA[::-1]])
    result = cli("sweep", "status", "--sim", "--json", "--from=L3", "--to=L7", "--points=3")
    assert column(result, "level") == [3, 5, 7]


def test_each_frequency_has_a_curve_in_every_output(cli, folder):
    options = "--frequency 200Hz --frequency 5kHz --from 1mA --points 3 --csv c.csv --plot c.svg"
    result = cli("sweep", "keys", "--sim", *options.split())
    lines = (folder / "c.csv").read_text().splitlines()
    assert lines[0] == COLUMNS
    rows = [(float(row["frequency_hz"]), row["passed"]) for row in csv.DictReader(lines)]
    assert rows == [(200, "true")] * 3 + [(5000, "true")] * 3
    for text in (result.out, words_of(folder / "c.svg")):
        for words in ("SIMULATED", "200 Hz", "5 kHz", "Worst error", "never steps backwards"):
            assert words in text


def test_a_board_that_cannot_reach_full_scale_fails(cli, folder):
    weak = XC9116 | {"r_led": "5", "vin": "2.5 V", "leds": {"series": 4, "vf": "4 V"}}
    (folder / "ledbench.toml").write_text(toml(led=weak))
    result = cli("sweep", "led", "--sim", "--force", "--points", "3")
    assert result.status == 1
    assert "OUTSIDE" in result.out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pannel", "did you mean panel?"),
        ("panel --from off", "--from: a log scale has no zero"),
        ("panel --from 0.1%", "0.4 %"),
        ("panel --to 200%", "--to: "),
        ("panel --points 1", "--points: expected a whole number from 2"),
        ("panel --frequency 20kHz --frequency 5Hz", "--frequency: 5 Hz is outside"),
        ("status --frequency 1kHz", "no frequency"),
        ("panel --plot curve.doc", "must end in .svg"),
        ("panel --csv nowhere/c.csv", "nowhere/c.csv"),
        ("panel --csv c.svg --plot c.svg", "two different files"),
        (f"keys --board {EXAMPLES / 'xc9116-fb-dc.toml'}", "applied by hand"),
    ],
)
def test_bad_input_is_refused_with_nothing_written(cli, folder, words, message):
    result = cli("sweep", "--sim", *words.split())
    assert (result.status, result.out, list(folder.iterdir())) == (2, "", [])
    assert message in result.err


def test_a_bad_curve_is_shown_for_what_it_is(tmp_path):
    part = chip(R1214Z)
    sweep = Sweep("led", Source.OBSERVED, planned=5)
    for share, current_a in ((0.01, 0), (0.1, 0.003), (0.12, 0.0024), (1, 0.020)):
        reading = Reading(part, Setting(True, share, 20e3), Source.OBSERVED, 0, current_a, 20e-6)
        sweep.points.append(Point.of(reading))
    (tmp_path / "c.svg").write_bytes(draw([sweep], ".svg").data)
    assert not sweep.passed
    for text in (as_text(sweep), words_of(tmp_path / "c.svg")):
        assert "FAILED: 2 of 4 points" in text
        assert "stopped after 4 of 5" in text
        assert "Worst error: -100.0 % at 1 %" in text
        assert "steps backwards from 10 % to 12 %" in text


def test_a_dark_point_does_not_pass_even_where_the_band_reaches_down_to_zero():
    part = chip(XC9116)
    point = Point.of(Reading(part, Setting(True, 0.02, 10e3), Source.OBSERVED, 0, 0, 20e-6))
    sweep = Sweep("led", Source.OBSERVED, planned=1, points=[point])
    assert (point.least_a, point.passed, sweep.passed) == (0, None, False)
    assert "no point could show" in as_text(sweep)


def test_the_simulator_and_check_leave_a_meter_and_the_heavy_libraries_alone(folder):
    program = """
import sys
from ledbench.main import main
for words in ("check", "sweep led --sim --points 2", "set --sim led=5% --for 1s"):
    assert main(words.split()) == 0
assert not {"pyvisa", "matplotlib"} & set(sys.modules)
"""
    with Dmm() as dmm:
        board = toml(led=R1214Z | {"meter": {"resource": dmm.resource}})
        (folder / "ledbench.toml").write_text(board)
        subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
    assert dmm.connections == 0


def test_points_that_were_not_judged_are_counted_apart_and_leave_the_sweep_unchecked():
    part, sweep, verdict = chip(R1214Z), Sweep("led", Source.OBSERVED), Verdict()
    for share, current_a in ((0.001, 2e-6), (0.003, 60e-6), (0.1, 0.002), (1, 0.020)):
        reading = Reading(part, Setting(True, share, 20e3), Source.OBSERVED, 0, current_a, 20e-6)
        sweep.points.append(Point.of(reading))
    sweep.conclude(verdict, {})
    assert sweep.findings()[0] == "2 of 2 judged points inside the band; 2 not judged."
    assert "The dimmest setting that lit: 0.3 %." in sweep.findings()
    assert (verdict.line, verdict.status) == (
        "verdict: unchecked: 2 of 4 points were not judged",
        0,
    )


@pytest.mark.parametrize(("dimmest_a", "is_unsure"), [(19e-6, True), (2e-6, False)])
def test_a_setting_that_is_lost_in_the_meters_noise_may_be_lit(dimmest_a, is_unsure):
    part, sweep = chip(R1214Z), Sweep("led", Source.OBSERVED)
    for share, current_a in ((0.001, dimmest_a), (0.003, 60e-6), (1, 0.020)):
        reading = Reading(part, Setting(True, share, 20e3), Source.OBSERVED, 0, current_a, 20e-6)
        sweep.points.append(Point.of(reading))
    assert any(line.startswith("0.1 % may be lit too") for line in sweep.findings()) == is_unsure

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from bridge.sweep.saved import load_sweep
from tests.boards import TABLE_2_1_MA
from tests.curves import RELEASED, bent, saved, write
from tests.terminal import EXAMPLES

PANEL, LEVELS = RELEASED / "sweep-panel.json", RELEASED / "sweep-levels.json"
FREQUENCIES = RELEASED / "sweep-frequencies.csv"
HOSTILE = saved(
    bent,
    channel="1 背光-*/int",
    record={"labels": {"a": "*/ #error /* **//", "b": "x??/", "c": "x\\", "d": "\n#error\u202e"}},
)


@pytest.fixture
def run_c(lacking):
    """Compiles a table, and returns the size of one entry and the entries."""
    lacking(not shutil.which("gcc") and "gcc is not installed")

    def run(text):
        name = re.search(r"^const \w+ (\w+)\[", text, re.M)[1]
        Path("table.c").write_text(text)
        Path("main.c").write_text(f"""#include <stdio.h>\n#include "table.c"
            int main(void) {{
                printf("%u", (unsigned) sizeof {name}[0]);
                for (int n = 0; n < {name.upper()}_STEPS; n++) printf(" %u", (unsigned) {name}[n]);
            }}""")
        strict = ["gcc", "-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Werror"]
        subprocess.run([*strict, "-fsyntax-only", "table.c"], check=True)
        subprocess.run([*strict, "main.c"], check=True)
        size, *entries = map(int, subprocess.check_output("./a.out").split())
        return size, entries

    return run


def compile_node(node, pwm_cells=3):
    """The node's properties that are numbers, after dtc has compiled it with no warning."""
    tree = f"/dts-v1/;\n/ {{\npwm: pwm {{ #pwm-cells = <{pwm_cells}>; }};\n{node}}};"
    done = subprocess.run(["dtc", "-O", "dts"], input=tree, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    found = re.findall(r"(\S+) = <(.*)>;", done.stdout.replace("&pwm", "0x1"))
    return {key: [int(cell, 16) for cell in cells.split()] for key, cells in found}


@pytest.fixture
def dtc(lacking):
    lacking(not shutil.which("dtc") and "dtc is not installed")
    return compile_node


def column(result, key):
    return [step[key] for step in result.json["steps"]]


def test_the_json_has_256_entries_of_which_the_first_is_off(cli):
    table = cli("table", PANEL, "--format", "json").json
    steps = table.pop("steps")
    assert table == {
        "channel": "panel",
        "source": "simulated",
        "frequency_hz": 20000,
        "period": 65535,
    }
    assert (len(steps), steps[0]) == (256, {"count": 0, "duty": 0, "level": None, "current_a": 0})
    assert (steps[1]["count"], steps[-1]["count"]) == (263, 65535)  # 0.4 % is 262.14
    assert all(s["current_a"] == pytest.approx(0.020 * s["duty"], rel=0.01) for s in steps)


@pytest.mark.parametrize(("period", "size"), [(255, 1), (256, 2), (65535, 2), (65536, 4)])
def test_the_c_compiles_in_the_smallest_type(cli, run_c, period, size):
    words = "table", PANEL, "--steps", 16, "--period", period
    assert run_c(cli(*words).out) == (size, column(cli(*words, "--format", "json"), "count"))


@pytest.mark.parametrize("pwm_cells", [2, 3])
def test_the_node_compiles_and_has_what_linux_needs(cli, dtc, pwm_cells):
    node = dtc(cli("table", PANEL, "--format", "dts").out, pwm_cells)
    assert node["brightness-levels"] == column(cli("table", PANEL, "--format", "json"), "count")
    assert (node["pwms"][1:], node["default-brightness-level"]) == ([0, 50_000, 0], [128])


def test_names_and_labels_stay_inside_the_comment(cli, run_c, dtc):
    words = "table", write("s.json", HOSTILE), "--steps", 8
    assert run_c(cli(*words).out)[1] == dtc(cli(*words, "--format=dts").out)["brightness-levels"]
    assert "背光" in cli(*words).out


def test_the_comment_says_where_the_table_came_from(cli):
    record = {"board": "lamp.toml", "meters": {"panel": "DMM-1"}, "labels": {"serial": "SN42"}}
    result = cli("table", write("s.json", saved(record=record, verdict="failed")))
    for words in ("s.json", "lamp.toml", "DMM-1", "serial=SN42", "failed", ": measured."):
        assert words in result.out.partition("*/")[0]
    assert result.err == ""


@pytest.mark.parametrize(
    ("source", "words"),
    [("simulated", "SIMULATED"), ("predicted", "PREDICTED"), (None, "does not say")],
)
def test_a_sweep_that_was_not_measured_says_so(cli, source, words):
    result = cli("table", write("s.json", saved(source=source)), "--format", "dts")
    assert words in result.out
    assert words in result.err


def test_a_chip_that_counts_pulses_has_its_levels(cli, run_c):
    result = cli("table", LEVELS, "--format", "json")
    assert column(result, "current_a") == pytest.approx([0, *(m / 1e3 for m in TABLE_2_1_MA[::-1])])
    assert run_c(cli("table", LEVELS).out) == (1, [0, *range(14, 0, -1)])
    # L* is 36 at L14 and 100 at L1. Half way, 68 is nearest to L7's 65.7.
    assert column(cli("table", LEVELS, "--format=json", "--steps=4"), "level") == [0, 14, 7, 1]
    assert "off and 14 levels, not 32" in cli("table", LEVELS, "--steps=32").err


def test_any_chip_that_counts_pulses_makes_a_table(cli):
    Path("ledbench.toml").write_text(
        '[channels.tft]\npart = "generic-pcc"\npins = { en = "AD6" }\ncounting = "wrap"\n'
        'full_scale = "20 mA"\nlevels = 16\nlow = ["0.5 us", "500 us"]\nhigh = "0.5 us"\n'
        'shutdown = "2.5 ms"\n'
    )
    assert cli("sweep", "tft", "--sim", "--csv", "s.csv").status == 0
    result = cli("table", "s.csv", "--format", "json")
    assert column(result, "level") == [0, *range(16, 0, -1)]
    assert column(result, "current_a") == pytest.approx([0.00125 * n for n in range(17)])


def test_pwm_into_a_feedback_pin_is_dimmer_with_a_longer_high_time(cli):
    board = EXAMPLES / "xc9116-fb-pwm.toml"
    assert cli("sweep", "keys", "--sim", "--board", board, "--csv", "s.csv").status == 0
    counts = column(cli("table", "s.csv", "--format=json", "--steps=16"), "count")
    assert (counts, counts[0]) == (sorted(set(counts), reverse=True), 65535)
    assert "A longer high time is dimmer" in cli("table", "s.csv").out
    assert "every step would be wrong" in cli("table", "s.csv", "--format=dts").err


def test_frequency_chooses_the_curve(cli):
    result = cli("table", FREQUENCIES, "--frequency", "5kHz", "--format", "json")
    assert (result.json["frequency_hz"], column(result, "count")[1]) == (5000, 328)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (f"{FREQUENCIES}", "curves at 200 Hz, 5 kHz; choose one with --frequency"),
        (f"{FREQUENCIES} --frequency 1k", "no curve at 1 kHz, only at 200 Hz, 5 kHz"),
        (f"{LEVELS} --frequency 1k", "no frequency"),
        (f"{LEVELS} --format dts", "needs a channel with PWM"),
        ("half.json --format dts", "ends at a duty of 50 %, but Linux scales"),
        (f"{PANEL} --steps 2", "--steps: expected a whole number from 3"),
        (f"{PANEL} --period 0", "--period: expected a whole number from 1"),
        (f"{EXAMPLES / 'bench.toml'}", "bench.toml: this is not a sweep"),
        ("nothing.json", "nothing.json: No such file"),
    ],
)
def test_bad_input_prints_no_table(cli, words, message):
    write("half.json", saved(last=0.5))
    result = cli("table", *words.split())
    assert (result.status, result.out) == (2, "")
    assert message in result.err


@pytest.mark.parametrize(
    "path",
    sorted(RELEASED.parent.glob("*/sweep-*")),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_every_released_sweep_still_makes_a_table(cli, path):
    first_hz = load_sweep(str(path)).points[0].frequency_hz
    choice = ("--frequency", f"{first_hz}Hz") if "frequencies" in path.name else ()
    result = cli("table", path, "--steps", "4", "--format", "json", *choice)
    currents = [step["current_a"] for step in result.json["steps"]]
    assert (result.status, len(currents)) == (0, 4)
    assert 0 == currents[0] < currents[1] < currents[2] < currents[3]

"""The fixture `led_bench`, in suites that run in a pytest of their own."""

import hashlib
import sys
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import pytest

from tests.dmm import Dmm
from tests.system.forked import run_forked
from tests.system.programs import is_dark
from tests.terminal import BENCH

URL = "ftdi://ftdi:232h/1"
LAMP = '[channels.lamp]\npart = "ZLED7012"\npins = { en = "AD6" }\n'
LIGHT = "def test_light(led_bench):\n    led_bench['lamp'].set('L7')\n"
PANEL = "def test_light(led_bench):\n    led_bench['panel'].set(1)\n"


class Suite(NamedTuple):
    status: int
    out: str
    xml: ElementTree.Element

    @property
    def outcomes(self):
        cases = self.xml.iter("testcase")
        return [" ".join(f"{each.tag}: {each.get('message')}" for each in case) for case in cases]

    @property
    def properties(self):
        return {each.get("name"): each.get("value") for each in self.xml.iter("property")}


@pytest.fixture
def run_suite(folder, rig):
    """Runs from the folder `tests` of a project."""
    (folder / ".git").mkdir()
    (tests := folder / "tests").mkdir()

    def run(text, *options):
        (tests / "test_it.py").write_text(text)
        command = [sys.executable, "-m", "pytest", "-p", "ledbench.pytest_plugin", *options]
        env = rig.env | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}  # the others are slow to load
        done = run_forked([*command, "--junitxml=out.xml"], env, 120, cwd=tests)
        xml = ElementTree.parse(tests / "out.xml").getroot()
        return Suite(done.returncode, done.stdout + done.stderr, xml)

    return run


def metered(folder, dmm):
    meter = f'[channels.lamp.meter]\nresource = "{dmm.resource}"'
    (folder / "ledbench.toml").write_text(LAMP + meter)


def test_the_projects_board_is_found_from_a_subfolder(run_suite, folder, rig):
    (folder / "ledbench.toml").write_text(LAMP)
    suite = run_suite(LIGHT, f"--ledbench-url={URL}")
    assert (suite.outcomes, bool(rig.scope().edges("AD6"))) == ([""], True)
    assert suite.properties["board_sha256"] == hashlib.sha256(LAMP.encode()).hexdigest()
    assert (suite.properties["ledbench.source"], "simulated" in suite.out) == ("hardware", False)


def test_the_ini_file_names_the_board_and_the_adapter(run_suite, folder):
    (folder / "lamp.toml").write_text(LAMP)
    ini = "[pytest]\nledbench_board = lamp.toml\nledbench_url = ftdi://ftdi:232h:ABSENT/1"
    (folder / "pytest.ini").write_text(ini)
    assert "AdapterError" in run_suite(LIGHT).outcomes[0]
    assert run_suite(LIGHT, "--ledbench-sim").outcomes == [""]


def test_the_demo_board_never_drives_hardware(run_suite, rig):
    refused, simulated = run_suite(PANEL, f"--ledbench-url={URL}"), run_suite(PANEL)
    assert (refused.status, "--ledbench-board=FILE" in refused.outcomes[0]) == (1, True)
    assert (simulated.status, simulated.properties["ledbench.source"]) == (0, "simulated")
    assert rig.scope().edges("AD1") == rig.scope().edges("AD3") == []


def test_with_no_adapter_every_report_says_simulated(run_suite, rig):
    rig.unplug()
    suite = run_suite(PANEL, f"--ledbench-board={BENCH}")
    before_the_tests, _, summary = suite.out.partition("[100%]")
    assert "so the tests are simulated" in before_the_tests
    assert "ledbench: 1 test simulated" in summary
    assert (suite.status, suite.properties["ledbench.source"]) == (0, "simulated")


def test_ctrl_c_ends_the_session_even_if_warnings_are_errors(run_suite, folder, rig):
    text = """
def test_interrupted(led_bench):
    led_bench["lamp"].set("L7")
    led_bench["lamp"].set("off")
    raise KeyboardInterrupt

def test_next(led_bench):
    open("reached", "w").close()
"""
    with Dmm(lambda *_: 0, window_s=0.5) as dmm:
        metered(folder, dmm)
        suite = run_suite(text, "-W", "error")
    assert (suite.status, "RuntimeWarning" in suite.out) == (pytest.ExitCode.INTERRUPTED, False)
    assert (Path("tests/reached").exists(), is_dark(rig, ["AD6"])) == (False, True)


def test_a_skip_does_not_hide_an_observed_error(run_suite, folder):
    text = """
import pytest, unittest

def test_dead(led_bench):
    led_bench["lamp"].set("L7")
    led_bench["lamp"].measure()
    pytest.skip("later")

def test_dark(led_bench):
    pytest.skip("later")

class Case(unittest.TestCase):
    @pytest.fixture(autouse=True)
    def lamp(self, led_bench):
        self.led = led_bench["lamp"]

    def test_dead(self):
        self.led.set("L7")
        self.led.measure()
        self.skipTest("later")
"""
    with Dmm(lambda *_: 0) as dmm:
        metered(folder, dmm)
        suite = run_suite(text)
    dead, dark, dead_in_unittest = suite.outcomes
    assert (suite.status, dark) == (1, "skipped: later")
    for outcome in (dead, dead_in_unittest):
        assert (outcome.startswith("failure"), "no-current" in outcome) == (True, True)


def test_a_fault_stays_with_its_board_when_a_fixture_swaps_boards(run_suite, folder):
    text = """
import pathlib, pytest

@pytest.fixture(params=["stuck", "stuck", "good"])
def unit(led_bench, request):
    pathlib.Path("unit").write_text(request.param)
    return led_bench

def test_dark(unit):
    unit["lamp"].measure()
"""
    (unit := folder / "tests/unit").write_text("good")
    with Dmm(lambda *_: 0 if unit.read_text() == "good" else 7e-3) as dmm:
        metered(folder, dmm)
        outcomes = run_suite(text).outcomes
    assert (["leakage" in each for each in outcomes], outcomes[2]) == ([True, True, False], "")


def test_strict_fails_only_the_test_that_is_unchecked(run_suite, folder):
    text = """
def test_predicted(led_bench):
    assert led_bench.run("expect lamp state off").verdict == "unchecked"

def test_nothing(led_bench):
    pass
"""
    (folder / "ledbench.toml").write_text(LAMP)
    lenient, strict = run_suite(text), run_suite(text, "--ledbench-strict")
    assert (lenient.outcomes, "; 1 unchecked" in lenient.out) == (["", ""], True)
    predicted, nothing = strict.outcomes
    assert (predicted.startswith("failure"), "error" in predicted, nothing) == (True, False, "")
    assert "rested on a prediction" in predicted

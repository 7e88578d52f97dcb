"""The Python API and the pytest fixture, on the virtual adapter."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from xml.etree import ElementTree

import pytest

import ledbench
from tests.dmm import Dmm
from tests.system.programs import is_dark, typical, until_lit, write_board
from tests.terminal import BENCH, LEDBENCH, until


@pytest.fixture
def on_rig(rig, folder, monkeypatch):
    for name, value in rig.env.items():
        monkeypatch.setenv(name, value)
    return rig


def test_a_change_is_on_the_pins_when_it_returns(on_rig):
    with ledbench.open(BENCH) as bench:
        for share in (0.2, 0.7, 0.4):
            bench["panel"].set(share)
            returned = on_rig.now()
            bench.wait("30ms")
            first = until(lambda at=returned: next(on_rig.scope().periods("AD1", at), None), "PWM")
            assert first.high == pytest.approx(share * 50e-6, abs=1e-6)
        with pytest.raises(ledbench.MeterError, match="no meter"):
            bench["panel"].measure()
        assert bench["panel"].status().measured_a is None
    assert is_dark(on_rig)


@pytest.mark.filterwarnings("ignore:.*was unplugged")
def test_off_works_again_after_a_replug_however_often_it_was_tried(on_rig):
    def is_off():
        try:
            bench.off()
        except ledbench.AdapterError:
            return False
        return True

    with ledbench.open(BENCH) as bench:
        bench["panel"].set(0.4)
        on_rig.unplug()
        assert not is_off()
        on_rig.plug()
        deadline = time.monotonic() + 30
        while not is_off():  # with no pause, to send one just before the adapter is back
            assert time.monotonic() < deadline
        bench["panel"].set(0.2)
        assert bench["panel"].status().state == "on"
    assert is_dark(on_rig)


def test_with_no_adapter_it_warns_and_simulates_unless_one_is_named(on_rig):
    on_rig.unplug()
    with pytest.warns(RuntimeWarning, match="SIMULATED"), ledbench.open(BENCH) as bench:
        assert bench["panel"].status().source == "simulated"
    with pytest.raises(ledbench.AdapterError, match="no adapter matches"):
        ledbench.open(BENCH, url="ftdi:///1")


def test_an_observed_error_fails_a_script_and_warns_at_the_end(on_rig):
    bench = ledbench.open(BENCH)
    on_rig.force("AD3", 0)
    result = bench.run("set panel=40%\nwait 200ms\nexpect panel duty 40%")
    assert (result.passed, result.failed, "AD3" in result.failures[0]) == (1, 1, True)
    with pytest.warns(RuntimeWarning, match="AD3"):
        bench.close()


def test_the_pwm_outlasts_a_stopped_program_but_not_a_killed_one(on_rig):
    program = (
        f"import ledbench, os, time; bench = ledbench.open({BENCH!r})\n"
        "bench['panel'].set('40%')\n"
        "os.fork()  # which holds the same pipes open\n"
        "time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", program], start_new_session=True) as process:
        try:
            until_lit(on_rig)
            process.send_signal(signal.SIGSTOP)
            since = on_rig.now()
            until_lit(on_rig)
            assert typical(on_rig.scope(), "AD1", since) == pytest.approx((20e3, 0.4), rel=2e-3)
            process.kill()
            until(lambda: is_dark(on_rig), "dark")
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def outcomes(text, *options, autoload=False):
    """Of a suite that runs in a pytest of its own. Other plugins would be slow to load."""
    Path("test_it.py").write_text(text)
    command = [sys.executable, "-m", "pytest", "--junit-xml=out.xml", *options]
    if not autoload:
        command += ["--disable-plugin-autoload", "-p", "ledbench.pytest_plugin"]
    subprocess.run(command, capture_output=True, timeout=120)
    cases = ElementTree.parse("out.xml").iter("testcase")
    return [" ".join(f"{each.tag}: {each.get('message')}" for each in case) for case in cases]


def test_each_test_gets_a_fresh_bench(folder):
    suite = """
def test_spoil(led_bench):
    led_bench["panel"].set(1, frequency="50kHz")
    led_bench["keys"].set(1)
    led_bench["keys"].inject("open-led")
    assert led_bench["keys"].status().state == "latched"
    led_bench.close()

def test_fresh(led_bench):
    assert led_bench["panel"].status().state == "off"
    led_bench.set({"panel": 0.5, "keys": 0.5})
    assert led_bench["panel"].status().frequency_hz == 20e3
    assert (led_bench["keys"].status().state, led_bench["keys"].status().faults) == ("on", [])
"""
    assert outcomes(suite, "--ledbench-sim", f"--ledbench-board={BENCH}") == ["", ""]


def test_a_failed_expectation_fails_its_test_unless_the_test_looks_at_it(folder):
    suite = """
def test_overlooked(led_bench):
    led_bench.run("expect panel state on")

def test_looked_at(led_bench):
    assert led_bench.run("expect panel state on").failed == 1
"""
    overlooked, looked_at = outcomes(suite, "--ledbench-sim")
    assert (overlooked.startswith("failure"), "wanted on" in overlooked) == (True, True)
    assert looked_at == ""


def test_no_test_lights_the_board_after_the_emergency_stop(on_rig):
    suite = f"""
import subprocess

def test_stopped(led_bench):
    subprocess.run([{str(LEDBENCH)!r}, "off"], check=True)

def test_later(led_bench):
    led_bench["panel"].set(1)
"""
    results = outcomes(suite, f"--ledbench-board={BENCH}")
    assert all("ledbench off" in result for result in results)
    assert (len(results) >= 2, on_rig.scope().edges("AD3")) == (True, [])


def test_an_observed_error_fails_only_its_own_test(on_rig):
    suite = """
import pathlib, time

def short(level):
    pathlib.Path("short").write_text(level)
    while pathlib.Path("short").exists():
        time.sleep(0.01)

def test_brief_short(led_bench):
    led_bench["panel"].set(1)
    short("0"); led_bench.wait(0.2); short("None"); led_bench.wait(0.2)

def test_expected_short(led_bench):
    short("0")
    assert led_bench.run("set panel=100%\\nwait 200ms\\nexpect panel fault readback\\noff")
    short("None")

def test_mended(led_bench):
    led_bench["keys"].set(1)
"""
    with ThreadPoolExecutor() as pool:
        running = pool.submit(outcomes, suite, f"--ledbench-board={BENCH}")
        while until(lambda: running.done() or Path("short").exists()) and not running.done():
            on_rig.force("AD3", 0 if until(Path("short").read_text) == "0" else None)
            Path("short").unlink()
    first, *others = running.result()
    assert (first.startswith("failure"), "AD3" in first, others) == (True, True, ["", ""])
    assert is_dark(on_rig)


def test_a_meters_verdict_is_for_each_test_alone(on_rig, folder):
    suite = """
def test_expected_leak(led_bench):
    assert led_bench.run("wait 1s\\nexpect status fault leakage")

def test_the_same_leak(led_bench):
    led_bench.wait(0.5)
"""
    with Dmm(lambda *_: 7e-3) as dmm:
        write_board(folder, "status", dmm.resource)
        first, second = outcomes(suite)
        assert (first, "leakage" in second) == ("", True)
        dmm.read = lambda *_: 0
        with pytest.warns(RuntimeWarning, match="not checked"), ledbench.open() as bench:
            bench.run("set status=L7\nwait 20ms\noff")


def test_other_suites_never_load_the_api(folder):
    suite = """
import sys
def test_it():
    loaded = {name for name in sys.modules if name.startswith(("ledbench", "bridge", "protocol"))}
    assert loaded == {"ledbench", "ledbench.errors", "ledbench.pytest_plugin"}
"""
    assert outcomes(suite, autoload=True) == [""]

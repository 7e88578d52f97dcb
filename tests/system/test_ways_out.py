"""Every way out ends dark. How soon is a figure in the benchmark."""

import json
import os
import signal
import sys
import time

import psutil
import pytest

from tests.system.programs import LIGHT, holding, is_dark, lit_app, typical, until_lit
from tests.terminal import BENCH, LEDBENCH, Terminal, is_gone, streamer_of, until

SIGNALS = [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGKILL]


def status_after(number):
    return -number if number == signal.SIGKILL else 128 + number


def assert_all_over(rig, children):
    until(lambda: all(map(is_gone, children)), "every process to end")
    assert is_dark(rig)


@pytest.mark.parametrize("kill", [os.kill, os.killpg])
@pytest.mark.parametrize("number", SIGNALS)
def test_set_and_a_signal(rig, number, kill):
    with holding(rig) as process:
        children = psutil.Process(process.pid).children()
        kill(process.pid, number)
        out, err = process.communicate()
    assert (process.returncode, "Traceback" in err) == (status_after(number), False)
    assert number == signal.SIGKILL or json.loads(out)["channels"]["panel"]["state"] == "on"
    assert_all_over(rig, children)


@pytest.mark.parametrize("way", ["q", "\x03", *SIGNALS])
def test_the_app_and_a_key_or_a_signal(rig, way):
    with lit_app(rig, controlling=False) as terminal:
        children = psutil.Process(terminal.process.pid).children()
        if isinstance(way, str):
            terminal.send(way)
            assert terminal.wait() == (0 if way == "q" else 130)
        else:
            os.killpg(terminal.process.pid, way)
            assert terminal.wait() == status_after(way)
        assert_all_over(rig, children)
        until(lambda: terminal.is_restored, "the terminal to be restored")
        assert b"Traceback" not in terminal.raw


@pytest.mark.parametrize("controlling", [True, False])
@pytest.mark.parametrize("words", [("--board", BENCH, "--keys", "space"), LIGHT])
def test_a_terminal_that_closes_with_or_without_a_signal(rig, words, controlling):
    with Terminal([LEDBENCH, *words], rig.env, controlling=controlling) as terminal:
        until_lit(rig)
        children = psutil.Process(terminal.process.pid).children()
        terminal.close()
        assert terminal.wait() == 128 + signal.SIGHUP
    assert_all_over(rig, children)


def test_an_exception_in_the_app(rig):
    program = (
        "import sys, ledbench.main, bridge.bench; bridge.bench.Bench.stop = lambda _: 1 / 0;"
        "sys.exit(ledbench.main.main(sys.argv[2:]))"
    )
    with lit_app(rig, prefix=[sys.executable, "-c", program], controlling=False) as terminal:
        children = psutil.Process(terminal.process.pid).children()
        terminal.send("x")
        assert terminal.wait() == 1
        until(lambda: terminal.is_restored and b"ZeroDivisionError" in terminal.raw)
    assert_all_over(rig, children)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_set_takes_the_adapter_back_from_a_dead_streamer(rig, number):
    with holding(rig) as process:
        streamer_of(process.pid).send_signal(number)
        err = process.communicate()[1]
    assert (process.returncode, err.count("the streamer process ended")) == (3, 1)
    assert is_dark(rig)


def test_a_stopped_streamer_is_woken_to_go_dark(rig):
    with holding(rig) as process:
        streamer_of(process.pid).suspend()
        process.terminate()
        process.wait()
    assert is_dark(rig)


def test_the_app_takes_the_adapter_back_from_a_dead_streamer(rig):
    with lit_app(rig) as terminal:
        streamer_of(terminal.process.pid).kill()
        until(lambda: is_dark(rig), "dark")
        terminal.expect("Took the adapter back", "streamer process ended")


def test_the_app_reconnects_with_outputs_off_and_set_points_kept(rig):
    with lit_app(rig, forked=True) as terminal:
        rig.unplug()
        terminal.expect("ADAPTER LOST", "UNKNOWN", "Faults · 1 active", "unplugged")
        terminal.send(" ")
        time.sleep(0.5)
        assert "SIMULATED" not in terminal.text
        rig.plug()
        terminal.expect("HARDWARE", "40.0 %", "OFF", "No active faults")
        assert is_dark(rig)
        since = rig.now()
        terminal.send("\t ")
        until_lit(rig)
        assert typical(rig.scope(), "AD1", since)[1] == pytest.approx(0.4, abs=0.005)


def test_ctrl_z_freezes_no_pin(rig):
    """The app suspends only under a shell with job control. This one resumes it after a line."""
    shell = ["bash", "-mc", '"$@"; read -r; fg', "bash"]
    with lit_app(rig, prefix=shell) as terminal:
        [app] = psutil.Process(terminal.process.pid).children()
        terminal.send("\x1a")
        until(lambda: app.status() == psutil.STATUS_STOPPED and terminal.is_restored, "suspension")
        until_lit(rig)
        drawn = len(terminal.raw)
        terminal.send("\r")
        until(lambda: b"Faults" in terminal.raw[drawn:], "the whole screen to come back")
        terminal.send("q")
        assert terminal.wait() == 0
    assert is_dark(rig)


def test_a_terminal_that_stops_reading_stops_neither_the_pins_nor_the_keys(rig):
    with lit_app(rig, size=(200, 60)) as terminal:
        terminal.reading = False
        for _ in range(20):
            terminal.send("w")
            time.sleep(0.1)
        until_lit(rig)
        terminal.send("q")
        assert terminal.wait() == 0
    assert is_dark(rig)

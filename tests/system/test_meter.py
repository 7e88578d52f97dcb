"""The command on the virtual adapter, with a meter that follows its pins."""

import json
import random
import signal
import socket
import subprocess
import time

import numpy as np
import pytest

from tests.boards import TABLE_2_1_MA
from tests.dmm import Dmm, Leds
from tests.system.programs import is_dark, run, serving, write_board
from tests.terminal import BENCH, LEDBENCH, PATIENCE_S, Terminal, until


@pytest.fixture
def leds(rig):
    return Leds(rig)


@pytest.fixture
def dmm():
    with Dmm() as made:
        yield made


def test_the_played_board_heeds_no_edge_after_the_window(leds, monkeypatch):
    monkeypatch.setattr(leds, "edges", lambda _: np.array([1, 2, 3, 3.000005, 3.00001]))
    amperes = [leds.status(ended - 0.02, ended) for ended in (0.9, 1.9, 2.9, 3.9)]
    assert amperes == [0, 0.020, 0, TABLE_2_1_MA[1] / 1000]


def test_a_good_board_is_observed_through_noise_reversed_leads_and_a_beat(rig, leds, dmm, folder):
    chance = random.Random(1)
    dmm.read = lambda *window: -10 * leds.keys(*window) + chance.gauss(0, 50e-6)
    write_board(folder, "keys", dmm.resource, 'shunt = "10"')
    script = """expect keys current 0mA
        fade keys=100% 300ms
        expect keys current 20mA
        expect keys state on
        set keys=25% keys.frequency=130Hz
        expect keys current 5mA +-10%
        expect keys fault none"""
    result = run(rig, "run", "-", "--json", "--log", "log.jsonl", text=script)
    assert result.returncode == 0, result.stderr
    report = json.loads(result.stdout)
    assert [each["source"] for each in report["expectations"]] == ["observed"] * 5
    assert report["channels"]["keys"]["measured_a"] == pytest.approx(0.005, rel=0.1)
    assert report["channels"]["panel"]["measured_a"] is None
    set_up_at = next(at for at, command in dmm.heard if command == "CONF:VOLT:DC 1")
    assert set_up_at < leds.edges("AD5")[0]
    events = map(json.loads, (folder / "log.jsonl").read_text().splitlines())
    logged = [(e["measured_a"], e["predicted_a"]) for e in events if e["event"] == "reading"]
    assert pytest.approx((0.020, 0.020), rel=0.01) in logged


@pytest.mark.parametrize(
    ("script", "status", "words"),
    [
        ("set status=L7", 1, "no-current"),
        ("set status=L7\nexpect status state on", 1, "got no-current (observed)"),
        ("set status=L7\nexpect status fault no-current", 0, "ok"),
        ("set status=L7\nwait 2ms\noff", 0, "status: not checked by its meter"),
    ],
)
def test_a_dead_board_never_passes_unremarked(rig, dmm, folder, script, status, words):
    write_board(folder, "status", dmm.resource)
    result = run(rig, "run", "-", text=script)
    assert result.returncode == status
    assert words in result.stderr


@pytest.mark.parametrize(
    "script",
    [
        "set status=L7\nwait 20ms\noff",
        "repeat 10\noff\nwait 50ms\nset status=L1\nwait 80ms\nend\noff",
    ],
    ids=["a flash", "blinks"],
)
def test_dead_leds_that_are_lit_briefly_fail_or_are_said_to_be_unread(rig, dmm, folder, script):
    """Which of the two depends on where the meter's windows fall."""
    write_board(folder, "status", dmm.resource)
    result = run(rig, "run", "-", "--json", text=script)
    outcome = result.returncode, json.loads(result.stdout)["verdict"]
    words = {(1, "failed"): "no-current", (0, "unchecked"): "status: not checked by its meter"}
    assert words[outcome] in result.stderr


@pytest.mark.parametrize(("gain", "status"), [(1, 0), (0, 1)])
def test_fades_and_blinks_are_judged(rig, leds, dmm, folder, gain, status):
    dmm.read = lambda *window: gain * leds.panel(*window)
    write_board(folder, "panel", dmm.resource)
    blinks = "repeat 4\noff\nwait 50ms\nset panel=100%\nwait 150ms\nend"
    result = run(rig, "run", "-", text=f"fade panel=100% 500ms\n{blinks}\nfade panel=off 500ms")
    assert (result.returncode, "no-current" in result.stderr) == (status, not gain), result.stderr


def test_a_flash_after_the_last_reading_is_said_to_be_unread(rig, leds, dmm, folder):
    dmm.read = leds.panel
    write_board(folder, "panel", dmm.resource)
    flash = "off\nwait 400ms\nset panel=100%\nwait 2ms\noff"
    script = f"set panel=100%\nexpect panel state on\n{flash}\nexpect panel fault none"
    result = run(rig, "run", "-", "--json", "--junit", "a.xml", text=script)
    [warning] = json.loads(result.stdout)["unchecked"]
    assert result.returncode == 0
    assert warning.startswith("panel: not checked by its meter: its last ")
    assert warning in result.stderr
    assert warning in (folder / "a.xml").read_text()


def test_an_absent_meter_stops_only_the_commands_that_need_it(rig, folder):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        write_board(folder, "panel", f"TCPIP::127.0.0.1::{unheard.getsockname()[1]}::SOCKET")
        result = run(rig, "set", "panel=40%", "--for", "1s")
        assert (result.returncode, rig.scope().edges("AD3")) == (3, [])
        assert "Connection refused" in result.stderr
        assert run(rig, "set", "status=L7", "--for", "10ms").returncode == 0


def test_a_sweep_stays_lit_finds_a_bad_step_and_ends_dark(rig, leds, dmm, folder):
    dmm.read = lambda *window: {0.007: 0.0055}.get(amperes := leds.status(*window), amperes)
    write_board(folder, "status", dmm.resource)
    result = run(rig, "sweep", "status", "--from=L8", "--to=L6", "--json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["source"]) == (1, "observed")
    assert [point["passed"] for point in report["points"]] == [True, False, True]
    assert "steps backwards from L8 to L7" in result.stderr
    assert [level for _, level in rig.scope().pcc("AD6").levels] == [8, 7, 6, 0]


@pytest.mark.parametrize(("ending", "status"), [("signal", 130), ("overload", 3)])
def test_a_sweep_that_ends_early_saves_its_points(rig, leds, dmm, folder, ending, status):
    dmm.read = leds.status
    write_board(folder, "status", dmm.resource)
    command = [LEDBENCH, "sweep", "status", "--csv", "c.csv"]
    with subprocess.Popen(command, env=rig.env, stdout=subprocess.PIPE, text=True) as process:
        until(lambda: leds.status(0, time.monotonic()) >= 0.003)
        if ending == "signal":
            process.send_signal(signal.SIGINT)
        else:
            dmm.read = lambda *_: "9.9E37"
        assert "Incomplete" in process.communicate(timeout=PATIENCE_S)[0]
    assert process.returncode == status
    assert (folder / "c.csv").read_text().splitlines()[2].endswith(",0.0024,true,observed")
    assert is_dark(rig)


def test_with_no_meter_a_sweep_asks_a_person_or_refuses(rig, folder):
    words = ["sweep", "status", "--board", BENCH, "--points", "3", "--csv", "c.csv"]
    result = run(rig, *words, text="1.8\n7\n20\n")
    assert (result.returncode, result.stdout, rig.scope().edges("AD6")) == (2, "", [])
    with Terminal([LEDBENCH, *words], rig.env, size=(100, 80), cwd=folder) as terminal:
        for prompt, answer in (
            ("point 1 of 3: L14", "1.8 V"),
            ("is not a current", "1790uA"),
            ("point 2 of 3", "-6,1"),
            ("point 3 of 3: L1", "20.2"),
        ):
            terminal.expect(prompt)
            terminal.send(answer + "\r")
        terminal.expect("read by hand", "3 of 3 points inside")
        assert terminal.wait() == 0
    rows = (folder / "c.csv").read_text().splitlines()[1:]
    assert [row.split(",")[-3] for row in rows] == ["0.00179", "0.0061", "0.0202"]


def test_a_silent_meter_holds_up_no_way_out(rig, leds, dmm, folder):
    dmm.read = leds.status
    write_board(folder, "status", dmm.resource)
    with subprocess.Popen([LEDBENCH, "set", "status=L7"], env=rig.env) as process:
        until(lambda: leds.status(0, time.monotonic()))
        dmm.delay_s = 10 * PATIENCE_S
        time.sleep(0.1)
        process.terminate()
        assert process.wait(PATIENCE_S) == 128 + signal.SIGTERM
    assert is_dark(rig)


def test_a_second_shell_lights_nothing_whose_meter_never_answered(rig, dmm, folder):
    dmm.read = lambda *_: "9.9E37"
    write_board(folder, "panel", dmm.resource)
    with serving(env=rig.env):
        results = [
            run(rig, "set", "--attach", "panel=100%"),
            run(rig, "run", "--attach", "-", text="set panel=100%"),
        ]
        assert ([each.returncode for each in results], is_dark(rig)) == ([3, 3], True)
        assert run(rig, "run", "--attach", "-", text="expect panel fault meter").returncode == 0
        result = run(rig, "set", "--attach", "keys.frequency=1kHz", "--for", "10ms")
        assert (result.returncode, "Now off" in result.stdout) == (0, False)

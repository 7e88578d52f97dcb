"""The manual's programs, as they stand there, on boards that have faults."""

import json
import os
import re
import shlex
import shutil
import signal
import socketserver
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import pytest

from ledbench.remote.registry import running
from tests.curves import bent, unevenness
from tests.dmm import IDENTITY, Dmm, Leds
from tests.system.manual import PATH, commands, page, save_files
from tests.system.programs import is_dark, run, typical, write_board
from tests.terminal import BENCH, until


@pytest.fixture(autouse=True)
def _recipes(folder):
    save_files(page("recipes") + page("ci-and-production"), folder)
    (folder / "ledbench.toml").write_text(Path(BENCH).read_text())


def output_of(*command, env=None):
    return subprocess.check_output(command, env=env, text=True, timeout=120)


@pytest.fixture
def meter(folder):
    with Dmm() as dmm:
        write_board(folder, "panel", dmm.resource)
        yield dmm


def test_from_a_board_to_a_brightness_table(rig, meter, folder, lacking):
    lacking(not shutil.which("dtc") and "dtc is not installed")
    leds = Leds(rig)
    meter.read = lambda *window: bent(leds.panel(*window) / 0.020)
    typed = "\n".join(command for command, _ in commands(page("curve-and-table")))
    output_of("sh", "-c", typed, env=rig.env | {"PATH": PATH})
    assert is_dark(rig)
    output_of("gcc", "-Wall", "-Wextra", "-Werror", "-c", "brightness.c")
    comment, _, code = (folder / "brightness.c").read_text().partition("brightness_panel[32] =")
    assert [
        words for words in (IDENTITY, "board=rev-B", ": measured") if words not in comment
    ] == []
    counts = [int(count) for count in re.findall(r"\d+", code)]
    assert unevenness([bent(count / 4000) for count in counts[1:]]) < 0.15
    tree = '/dts-v1/; / { pwm: pwm { #pwm-cells = <3>; }; /include/ "backlight.dtsi" };'
    (folder / "board.dts").write_text(tree)
    assert "pwm-backlight" in output_of("dtc", "-O", "dts", "board.dts")


def test_a_production_test_with_a_dead_unit_and_one_that_stays_on(rig, meter, folder):
    leds, said, brightest = Leds(rig), [], 0

    def stays_on(*window):
        nonlocal brightest
        brightest = max(brightest, amperes := leds.panel(*window))
        return amperes or brightest

    units = (("../x\nSN1", lambda *_: 0), ("SN2", stays_on), ("SN3", leds.panel))
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["sh", "production.sh"], env=rig.env | {"PATH": PATH}, **pipes) as shell:
        for typed, read in units:
            meter.read = read
            print(typed, file=shell.stdin, flush=True)
            said.append(shell.stdout.readline())
            assert is_dark(rig)
    assert said == ["SN1 FAIL\n", "SN2 FAIL\n", "SN3 PASS\n"]
    records = [json.loads(path.read_text()) for path in sorted(folder.glob("records/*"))]
    assert [(each["record"]["labels"], each["verdict"]) for each in records] == [
        ({"serial": "SN1"}, "failed"),
        ({"serial": "SN2"}, "failed"),
        ({"serial": "SN3"}, "passed"),
    ]


def test_curves_over_the_batterys_range(rig, meter, folder, cli):
    """This driver gives at most 17 mA at 3 V, and nothing below 2.88 V."""

    def read(*window):
        volts = [float(each[5:]) for each in supply.commands if each.startswith("VOLT ")][-1]
        return min(leds.panel(*window), 0.017 if volts < 3.3 else 1) * (volts > 2.88)

    leds, meter.read = Leds(rig), read
    with Dmm() as supply:
        printed = output_of(sys.executable, "battery.py", supply.resource, env=rig.env)
        until(lambda: supply.commands[-1] == "OUTP OFF")
    assert printed == "4.2 V: passed\n3.6 V: passed\n3.0 V: failed\ncuts out at 2.85 V\n"
    assert is_dark(rig)
    assert cli("plot", *folder.glob("vin-*.json"), "--out", "battery.svg").status == 0
    assert "vin=3.6 V" in (folder / "battery.svg").read_text()


def test_a_sweep_against_an_instrument(rig):
    def duty_since(since):
        """None while a busy machine has stalled the PWM, which leaves the pin low."""
        rig.catch_up()
        scope = rig.scope()
        if scope.pwm("AD1", since):
            return typical(scope, "AD1", since)[1]
        return None if scope.driven_low("AD1") else 1

    class Photodiode(socketserver.StreamRequestHandler):
        """One volt at full brightness."""

        def handle(self):
            for _ in self.rfile:
                self.wfile.write(b"%.2f\n" % until(partial(duty_since, rig.now() - 0.09)))

    with socketserver.TCPServer(("127.0.0.1", 0), Photodiode) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        resource = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        rows = output_of(sys.executable, "brightness.py", resource, env=rig.env).split()
    assert rows[1:] == [f"{share},{share}" for share in (0.01, 0.03, 0.1, 0.3, 1.0)]
    assert is_dark(rig)


def test_a_shell_loop_over_ssh(rig, ssh, folder):
    """Each `ssh lab` is a new login, and the one that started the bench has ended."""
    names = ("RIG_DIR", "LD_LIBRARY_PATH", "LEDBENCH_RUN_DIR")
    profile = shlex.join(["export", f"PATH={PATH}", *(f"{n}={rig.env[n]}" for n in names)])
    login = shlex.join([*ssh, f"{profile}; cd {folder};"])
    try:
        printed = output_of("sh", "-ec", f'ssh() {{ shift; command {login} "$@"; }}; . ./loop.sh')
        assert is_dark(rig)
    finally:
        for bench in running():
            os.kill(bench.info.pid, signal.SIGTERM)
    assert re.findall(r"panel +\S+ +on +([\d.]+) mA", printed) == ["2.00", "10.0", "20.0"]


def test_the_pytest_suite_on_a_runner_with_no_adapter():
    assert "3 passed" in output_of(sys.executable, "-m", "pytest", "--ledbench-sim")


def test_the_log_of_a_failed_night_says_what_happened_and_when(rig, folder):
    rig.unplug()  # so that it is simulated, and the night is short
    script = "set panel=100%\nwait 1min\ninject panel open-led\nexpect panel fault none"
    (folder / "night.led").write_text(script)
    assert run(rig, "run", "night.led", "--log", "night.jsonl").returncode == 1
    events = map(json.loads, (folder / "night.jsonl").read_text().splitlines())
    morning = "\n".join(f"{each['time']} {each['channel']} {each['message']}" for each in events)
    assert re.search(r"^\d{4}-\S+ panel Lx over-voltage", morning, re.M)
    assert "night.led:4: FAILED" in morning

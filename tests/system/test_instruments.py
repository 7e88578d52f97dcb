"""The command on the virtual adapter, with meters that have the habits of real ones."""

import json
import threading

import pytest

from tests.dmm import IDENTITY, Leds
from tests.instruments import UNDEFINED, Meter
from tests.system.programs import run, serving, write_board
from tests.terminal import until


@pytest.mark.parametrize(
    ("gain", "nplc", "status", "verdict"),
    [(0.87, 10, 1, "failed"), (0.87, None, 1, "failed"), (1, 10, 0, "passed")],
    ids=["low", "low, with a window that the meter does not tell", "good"],
)
def test_a_slow_meter_finds_a_board_13_percent_low(rig, folder, gain, nplc, status, verdict):
    """A 34401A at power-up integrates for 10 mains cycles, and zeroes itself for as long again."""
    leds = Leds(rig)
    with Meter(lambda *window: gain * leds.keys(*window), window_s=0.2, nplc=nplc) as dmm:
        dmm.delay_s = 0.2
        write_board(folder, "keys", dmm.resource)
        script = "set keys=50% keys.frequency=200Hz\nexpect keys fault none"
        result = run(rig, "run", "-", "--json", text=script)
        until(lambda: not dmm.is_remote, "SYST:LOC")
    assert (result.returncode, json.loads(result.stdout)["verdict"]) == (status, verdict)
    assert ("wrong-current" in result.stderr) == (gain < 1)


def test_a_rejected_setup_lights_nothing_and_blames_no_led(rig, folder):
    with Meter(select="FUNC (CURR)") as dmm:
        write_board(folder, "status", dmm.resource)
        result = run(rig, "set", "status=L7", "--for", "1s")
    assert (result.returncode, rig.scope().edges("AD6")) == (3, [])
    assert UNDEFINED in result.stderr
    assert "open LED" not in result.stderr


def test_a_run_outlasts_a_silent_meter_and_reports_the_gap(rig, folder):
    leds, silences = Leds(rig), [1.5]

    def read(*window):
        if (amperes := leds.status(*window)) and silences:
            dmm.is_silent = True
            threading.Timer(silences.pop(), setattr, [dmm, "is_silent", False]).start()
            return None
        return amperes

    with Meter(read) as dmm:
        write_board(folder, "status", dmm.resource, 'timeout = "500 ms"')
        result = run(rig, "run", "-", "--json", text="set status=L7\nexpect status current 7mA")
    report = json.loads(result.stdout)
    assert (result.returncode, report["verdict"]) == (0, "unchecked"), result.stderr
    assert [(each["passed"], each["source"]) for each in report["expectations"]] == [
        (True, "observed")
    ]
    assert "tries again for 10 s" in result.stderr
    assert "a gap of" in report["unchecked"][0]


def test_doctor_reads_a_meter_but_not_one_that_a_bench_uses(rig, folder):
    with Meter(lambda *_: 0, serial=True) as dmm:
        write_board(folder, "status", dmm.resource)
        result = run(rig, "doctor")
        assert (result.returncode, rig.scope().edges("AD6")) == (0, [])
        for words in (IDENTITY, "reading: 0 mA in one string, in ", "window: 16.7 ms to 20 ms"):
            assert words in result.stdout
        with serving(env=rig.env):
            assert run(rig, "run", "--attach", "-", text="expect status state off").returncode == 0
            heard = len(dmm.heard)
            result = run(rig, "doctor")
            until(lambda: dmm.heard[heard:], "another reading")
            assert {command for _, command in dmm.heard[heard:]} == {"READ?"}
    assert (result.returncode, "is in use" in result.stdout) == (3, True)

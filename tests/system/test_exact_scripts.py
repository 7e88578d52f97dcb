"""Waits as the virtual adapter's pins make them."""

import os
import signal
import time
from itertools import pairwise

import pytest

import ledbench
from tests.system.programs import holding, is_dark, run, typical
from tests.terminal import BENCH, EXAMPLES, until

FLASHES = "set keys=100%\nwait 250us\nset keys=off\nwait 3ms\nset keys=100%\nwait 20ms\n"


def spans(rig, pin="AD5"):
    return [end - start for (start, _), (end, _) in pairwise(rig.scope().edges(pin))]


def exactly(*seconds):
    return pytest.approx(list(seconds), rel=0.001, abs=5e-6)


def test_run_ends_its_last_wait_on_time(rig):
    result = run(rig, "run", "--board", BENCH, "-", text=f"set panel=40%\n{FLASHES}")
    assert (result.returncode, "longer than written" in result.stderr) == (0, False)
    assert spans(rig) == exactly(250e-6, 3e-3, 20e-3)


def test_set_for_is_exact_and_reports_what_was_lit(rig):
    result = run(rig, "set", "--board", BENCH, "keys=100%", "--for", "1.5ms")
    assert "20.0 mA" in result.stdout
    assert spans(rig) == exactly(1.5e-3)


def test_a_hold_is_told_of_before_the_run(rig):
    script = "say starting\nset status=L1\nwait 100us\nset status=off\n"
    told = run(rig, "run", "--board", BENCH, "-", text=script).stderr
    assert 0 < told.index("stdin:3: this wait will be longer") < told.index("starting")
    assert spans(rig, "AD6") == exactly(1e-3)


def test_a_program_runs_a_script_exactly(rig, folder, monkeypatch):
    for name, value in rig.env.items():
        monkeypatch.setenv(name, value)
    with ledbench.open(BENCH) as bench:
        bench.run("set keys=100%\nwait 1ms\nset keys=off")
        assert spans(rig) == exactly(1e-3)


def test_a_suspended_set_still_ends_on_time(rig):
    with holding(
        rig, "set", "--board", BENCH, "panel=40%", "keys=100%", "--for", "2s", forked=True
    ) as process:
        os.kill(process.pid, signal.SIGSTOP)
        until(lambda: spans(rig), "the end of the flash")
        time.sleep(0.3)
        assert is_dark(rig)
        os.kill(process.pid, signal.SIGCONT)
        assert process.wait() == 0
    gaps_s = sum(rig.scope().stalls(*(at for at, _ in rig.scope().edges("AD5"))))
    assert spans(rig) == exactly(2 + gaps_s)


def test_the_camera_flash_example(rig):
    board, script = (EXAMPLES / f"xc9116-flash.{kind}" for kind in ("toml", "led"))
    assert run(rig, "run", "--board", board, script).returncode == 0
    assert spans(rig)[:4] == exactly(2e-3, 0.2, 33.3e-3, 0.2)
    dim_from, _ = rig.scope().edges("AD5")[4]
    assert typical(rig.scope(), "AD5", dim_from) == pytest.approx((1e3, 0.1), rel=0.01)

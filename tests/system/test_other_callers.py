"""The API and --attach: a caller that goes away, a silent meter, and a script's name."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import ledbench
from tests.dmm import Dmm
from tests.system.forked import ForkedTerminal
from tests.system.programs import is_dark, serving, write_board
from tests.terminal import LEDBENCH, until

ATTACHED = [LEDBENCH, "run", "--attach", "a.led"]
PROGRAM = [sys.executable, "-c", "import ledbench; ledbench.attach()['keys'].fade(1, 60)"]


@pytest.mark.parametrize(
    ("command", "ending"),
    [(ATTACHED, signal.SIGINT), (ATTACHED, signal.SIGKILL), (PROGRAM, signal.SIGINT)],
)
def test_a_fade_stays_where_it_is_when_its_caller_goes(folder, command, ending):
    (folder / "a.led").write_text("fade keys=100% 60s\nset keys=90%")
    with serving("--sim", "--log", "a.jsonl"), ledbench.attach() as bench:
        bench.set({"keys": "20%", "panel": "20%"})
        other = [*PROGRAM[:2], PROGRAM[2].replace("keys", "panel")]
        with subprocess.Popen(other) as stays, subprocess.Popen(command) as goes:
            try:
                until(lambda: min(bench[name].status().duty for name in ("keys", "panel")) > 0.205)
                goes.send_signal(ending)
                until(lambda: (folder / "a.jsonl").read_text().count('"step": "set keys=') == 2)
                bench.wait(0.1)
                keys, panel = bench["keys"].status().duty, bench["panel"].status().duty
                until(lambda: bench["panel"].status().duty > panel + 0.003)
                assert bench["keys"].status().duty == pytest.approx(keys, abs=1e-4)
                assert 0.2 < keys < 0.8
            finally:
                stays.kill()
                goes.kill()


@pytest.fixture
def dmm(rig, folder, monkeypatch):
    """The meter of `status`, in the folder's ledbench.toml, on the rig."""
    for name, value in rig.env.items():
        monkeypatch.setenv(name, value)
    with Dmm() as dmm:
        write_board(folder, "status", dmm.resource, 'timeout = "500 ms"')
        yield dmm


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_nothing_lights_with_a_meter_that_has_never_answered(rig, dmm, cli):
    dmm.is_silent = True
    with ledbench.open() as bench:
        for call in (
            lambda: bench.set({"panel": "40%", "status": "L7"}),
            lambda: bench["status"].fade("L7", 0.1),
            lambda: bench.run("set status=L7"),
        ):
            with pytest.raises(ledbench.MeterError, match="status: The meter"):
                call()
        assert cli("set", "--attach", "status=L7").status == 3
        assert cli("set", "--attach", "status=L7", "--for", "1s").status == 3
        bench["status"].set("off")
        assert is_dark(rig)
        assert not len(rig.scope().edges("AD6"))
        bench["panel"].set("40%")
        assert bench["panel"].status().state == "on"


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_program_goes_on_when_its_meter_fails_later(dmm, cli):
    with ledbench.open() as bench:
        dmm.is_silent = True
        until(lambda: "The meter" in cli("status").out)
        bench["status"].set("L7")
        until(lambda: cli("status", "--json").json["channels"]["status"]["level"] == 7)


def test_run_tells_a_files_name_from_a_step(folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    names = ("my drill.led", "fade test.LED", "drill #2.led", "drill.txt")
    for name in (*names, "off"):
        (folder / name).write_text("expect panel state off")
    with ledbench.open(sim=True) as bench:
        assert [bench.run(name).passed for name in (*names, "~/drill.txt")] == [1] * 5
        steps = ("off", "say see my drill.led", "off # as in my drill.led", "wait 0.5s")
        assert [bench.run(step).passed for step in steps] == [0] * 4
        with pytest.raises(ledbench.InputError, match=r"no drill\.led: No such file"):
            bench.run("no drill.led")


def test_a_timed_set_of_a_frequency_alone_leaves_a_recording_that_plays(cli, folder):
    with ForkedTerminal([LEDBENCH, "--sim", "--record", "a.led"]) as terminal:
        terminal.expect("SIMULATED")
        result = cli("set", "--attach", "panel.frequency=1kHz", "--for", "10ms")
        assert (result.status, "Now off" in result.out) == (0, False)
        terminal.send("q")
        assert terminal.wait() == 0
    assert (folder / "a.led").read_text().splitlines()[1:] == ["off", "set panel.frequency=1kHz"]
    assert cli("run", "--sim", "a.led").status == 0


def test_a_fade_during_another_fade_starts_where_the_channel_is(folder):
    with serving("--sim"), ledbench.attach() as bench, ThreadPoolExecutor() as pool:
        keys, duties = bench["keys"], []
        keys.set("20%")
        pool.submit(keys.fade, "100%", 600)
        until(lambda: keys.status().duty > 0.2002)
        dimming = pool.submit(keys.fade, "10%", 0.5)
        while not dimming.done():
            duties.append(keys.status().duty)
        assert keys.status().duty == pytest.approx(0.1, abs=1e-3)
        bench.off()
    assert max(duties) < 0.3

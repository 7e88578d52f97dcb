"""A pass means that nothing went wrong, on the virtual adapter."""

import json
import os
import re
import signal
import time
from pathlib import Path
from subprocess import PIPE, Popen
from xml.etree import ElementTree

import pytest

import ledbench
from tests.dmm import IDENTITY, Dmm
from tests.system.forked import ForkedTerminal
from tests.system.programs import holding, is_dark, run, write_board
from tests.terminal import BENCH, LEDBENCH, streamer_of, until

RUN = ("run", "--board", BENCH, "a.led", "--junit", "a.xml", "--log", "a.jsonl")
BURN_IN = "set panel=40%\nwait 3s\nexpect panel fault none"


def suite():
    return ElementTree.parse("a.xml").find("testsuite")


def log():
    return [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()]


def ending():
    last = log()[-1]
    return last["event"], last["verdict"], last["status"]


def short_briefly(rig):
    rig.force("AD3", 0)
    time.sleep(0.3)
    rig.force("AD3", None)


@pytest.mark.parametrize("is_suspended", [False, True])
def test_a_short_that_has_cleared_fails_the_run(rig, folder, is_suspended):
    (folder / "a.led").write_text(BURN_IN)
    with holding(rig, *RUN, forked=True) as process:
        process.send_signal(signal.SIGSTOP if is_suspended else signal.SIGCONT)
        short_briefly(rig)
        time.sleep(0.2)
        process.send_signal(signal.SIGCONT)
        result = json.loads(process.communicate()[0])
    [short] = [each for each in result["incidents"] if each["severity"] == "error"]
    assert (process.returncode, result["passed"], result["observed_errors"]) == (1, 1, 1)
    assert (short["kind"], short["source"]) == ("readback", "observed")
    assert 0 < short["time_s"] < short["cleared_s"] < result["expectations"][0]["time_s"]
    said = re.search(r"at ([\d.]+) s", suite().find("testcase/failure").get("message"))
    assert float(said[1]) == pytest.approx(short["time_s"], abs=0.001)
    assert '"kind": "readback"' in (folder / "a.jsonl").read_text()


def test_a_short_fails_a_script_in_the_app(rig, folder):
    (folder / "a.led").write_text("set panel=40%\nwait 300ms\nsay over\nwait 100ms\npress q")
    rig.force("AD3", 0)
    with ForkedTerminal([LEDBENCH, "--board", BENCH, "--script", "a.led"], rig.env) as terminal:
        assert terminal.wait() == 1


def test_a_short_fails_set_is_told_once_and_keeps_nothing_on(rig):
    rig.force("AD3", 0)
    result = run(rig, "set", "--board", BENCH, "panel=100%", "--for", "300ms", "--keep")
    assert (result.returncode, (result.stdout + result.stderr).count("reads low")) == (1, 1)
    assert (result.stdout.splitlines()[-1], is_dark(rig)) == ("All outputs are now low.", True)


@pytest.mark.parametrize(("wanted", "status"), [("readback", 0), ("none", 1), ("fault-input", 1)])
def test_only_the_fault_that_is_expected_is_excused(rig, folder, wanted, status):
    (folder / "a.led").write_text(f"set panel=40%\nwait 200ms\nexpect panel fault {wanted}")
    rig.force("AD3", 0)
    result = run(rig, *RUN, "--json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["observed_errors"]) == (status, status)
    assert report["expectations"][0]["source"] == "observed"


def test_a_prediction_is_not_called_a_measurement(rig, folder):
    (folder / "a.led").write_text("set panel=40%\nexpect panel current 8mA")
    assert "1 met, 0 not met; 0 measured, 1 only predicted" in run(rig, *RUN).stdout
    properties = {each.get("name"): each.get("value") for each in suite().iter("property")}
    assert (properties["measured"], properties["predicted"]) == ("0", "1")


def test_an_underrun_is_reported_with_its_time_and_fails_nothing(rig, folder):
    (folder / "a.led").write_text("set panel=40%\nwait 2s")
    with holding(rig, *RUN) as process:
        streamer = streamer_of(process.pid)
        streamer.suspend()
        time.sleep(0.6)
        streamer.resume()
        incidents = json.loads(process.communicate()[0])["incidents"]
    underruns = [each for each in incidents if each["kind"] == "underrun"]
    assert (process.returncode, underruns[0]["severity"]) == (0, "warning")
    assert underruns[0]["time_s"] > 0
    assert "underrun" in suite().find("system-err").text


def test_an_unplug_has_its_real_time(rig, folder):
    (folder / "a.led").write_text("set panel=40%\nwait 20s")
    with holding(rig, *RUN, forked=True) as process:
        time.sleep(0.5)
        rig.unplug()
        assert process.wait() == 3
    assert (0.5 < float(suite().get("time")) < 20, suite().get("errors")) == (True, "1")


def test_a_killed_run_leaves_no_old_report(rig, folder):
    (folder / "a.led").write_text(BURN_IN)
    (folder / "a.xml").write_text("an old pass")
    with holding(rig, *RUN, forked=True):
        pass
    assert suite().get("errors") == "1"


def test_a_refusal_that_needs_the_calibration_comes_after_opening(rig):
    run(rig, "set", "--board", BENCH, "panel=100%", "--keep")
    assert (run(rig, "set", "--board", BENCH, "panel=101%").returncode, is_dark(rig)) == (2, False)
    refused = run(rig, "set", "--board", BENCH, "panel=1%", "panel.frequency=300k")
    assert (refused.returncode, is_dark(rig)) == (2, True)


@pytest.mark.parametrize(("options", "status"), [((), 0), (("--strict",), 1)])
def test_a_prediction_leaves_the_run_unchecked(rig, folder, options, status):
    (folder / "a.led").write_text("expect panel state off")
    result = run(rig, *RUN, *options)
    assert "verdict: unchecked: 1 expectation rested on a prediction" in result.stdout
    assert (result.returncode, ending()) == (status, ("end", "unchecked", status))
    assert (suite().get("skipped"), suite().get("failures")) == ("1", str(status))


def test_a_second_shell_that_changes_the_scripts_channel_is_named(rig, folder):
    (folder / "a.led").write_text("set panel=40%\nwait 1h")
    with holding(rig, *RUN) as process:
        run(rig, "set", "--attach", "keys=10%")
        attached = run(rig, "set", "--attach", "panel=off", "--label", "by=me", "--json")
        so_far = json.loads(run(rig, "status", "--json").stdout)
        process.send_signal(signal.SIGINT)
        process.communicate()
    assert json.loads(attached.stdout)["record"]["labels"] == {"by": "me"}
    changed = [reason for reason in so_far["reasons"] if "changed by" in reason]
    assert so_far["verdict"] == "unchecked"
    assert changed == ["panel: changed by another shell while the script drove it"]
    origins = [each["origin"] for each in log() if each["event"] == "action"]
    assert (origins, ending()) == (["script", "shell", "shell"], ("end", "failed", 130))


def test_the_shipped_burn_in_fails_if_a_second_shell_turns_a_channel_off(rig, folder, cli):
    burn_in = (Path(BENCH).parent / "burn-in.led").read_text()
    for long, short in (("repeat 10", "repeat 1"), ("wait 55s", "wait 3s"), ("wait 5s", "")):
        burn_in = burn_in.replace(long, short)
    (folder / "a.led").write_text(burn_in)
    with Popen([LEDBENCH, *RUN, "--json"], env=rig.env, stdout=PIPE) as process:
        until(lambda: Path("a.jsonl").exists() and "panel=100%" in Path("a.jsonl").read_text())
        assert cli("set", "--attach", "panel=off").status == 0
        result = json.loads(process.communicate()[0])
    unmet = [
        (each["channel"], each["subject"]) for each in result["expectations"] if not each["passed"]
    ]
    assert (unmet, ending()) == ([("panel", "state")], ("end", "failed", 1))


@pytest.mark.parametrize(("options", "status"), [((), 130), (("--strict",), 1)])
def test_ctrl_c_is_the_usual_end_of_set(rig, folder, options, status):
    words = ("set", "--board", BENCH, "panel=40%", "--log", "a.jsonl", *options)
    with holding(rig, *words) as process:
        attached = run(rig, "set", "--attach", "panel=20%", *options)
        process.send_signal(signal.SIGINT)
        verdict = json.loads(process.communicate()[0])["verdict"]
    assert (process.returncode, verdict) == (status, "unchecked")
    assert ending() == ("end", "unchecked", status)
    assert (attached.returncode, "verdict: unchecked" in attached.stdout) == (len(options), True)


def test_a_run_that_finds_no_adapter_ends_its_log_too(rig, folder):
    (folder / "a.led").write_text("wait 1s")
    result = run(rig, *RUN, "--url", "ftdi://ftdi:232h:ABSENT/1", "--label", "serial=7")
    assert (result.returncode, ending()) == (3, ("end", "failed", 3))
    assert log()[0]["record"]["labels"] == {"serial": "7"}
    assert suite().find("properties/property[@name='label.serial']").get("value") == "7"


def test_the_app_tells_the_users_keys_from_the_scripts(folder):
    (folder / "a.led").write_text("press space\nsay ready\nwait 1h")
    command = [LEDBENCH, "--sim", "--script", "a.led", "--log", "a.jsonl"]
    with ForkedTerminal(command, dict(os.environ)) as terminal:
        terminal.expect("ready")
        terminal.send(" ")
        until(lambda: any(each["event"] == "interference" for each in log()), "the key's action")
        terminal.send("q")
        assert terminal.wait() == 0
    origins = [each["origin"] for each in log() if each["event"] == "action"]
    assert (origins[:2], ending()) == (["script", "key"], ("end", "unchecked", 0))


def test_closing_the_api_concludes_a_dead_board_and_records_its_meter(rig, folder, monkeypatch):
    for name, value in rig.env.items():
        monkeypatch.setenv(name, value)
    with Dmm(lambda *_: 0) as dmm:
        write_board(folder, "status", dmm.resource)
        bench = ledbench.open(log="a.jsonl")
        bench["status"].set("L7")
        until(lambda: any(each.get("predicted_a") for each in log()), "a lit reading")
        with pytest.warns(RuntimeWarning, match="no-current"):
            bench.close()
    assert (log()[0]["record"]["meters"], ending()) == ({"status": IDENTITY}, ("end", "failed", 1))

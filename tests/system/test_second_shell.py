"""serve, status, off and --attach."""

import json
import os
import signal
import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import pytest

from ledbench.remote import client, registry
from tests.system.forked import ForkedTerminal
from tests.system.programs import LIGHT, holding, is_dark, lit_app, run, serving, typical, until_lit
from tests.terminal import BENCH, EXAMPLES, LEDBENCH, until


@pytest.fixture
def served(folder):
    with serving("--sim") as process:
        yield process


def duty(cli, *options):
    return cli("status", "--json", *options).json["channels"]["panel"]["duty"]


def test_serve_takes_changes_and_refuses_a_second_instance(rig):
    with serving("--board", BENCH, env=rig.env) as server:
        assert is_dark(rig)
        assert run(rig, "set", "--attach", "panel=30%").returncode == 0
        since = rig.now()
        second = run(rig, *LIGHT)
        assert (second.returncode, f"process {server.pid}" in second.stderr) == (3, True)
        assert "--attach" in second.stderr
        assert typical(rig.scope(), "AD1", since) == pytest.approx((20e3, 0.3), rel=2e-3)
        status = run(rig, "status", "--json", "--url", "ftdi://ftdi:232h/1")
        assert json.loads(status.stdout)["backend"] == "ftdi"
        assert run(rig, "status", "--url", "ftdi://ftdi:2232/1").returncode == 3
        assert run(rig, "off").returncode == 0
        assert (is_dark(rig), server.poll()) == (True, None)


@pytest.mark.parametrize("first", ["", "press tab"])  # with a key, it plays in the app
def test_off_ends_a_script_which_does_not_pass(rig, folder, first):
    (folder / "a.led").write_text(f"{first}\nrepeat 1000\nset panel=40%\nwait 50ms\nend")
    with holding(rig, "run", "--board", BENCH, "a.led", "--junit", "a.xml", forked=True) as process:
        assert run(rig, "off").returncode == 0
        assert is_dark(rig)
        assert process.wait() == 1
    assert "all-off" in (folder / "a.xml").read_text()


def test_each_of_two_stops_waits_for_the_pins(rig):
    """The first stop ends the bench. So both are sent while the bench is suspended."""

    def is_dark_when_answered(replies):
        return json.loads(replies.read(30)) == {"result": []} and is_dark(rig)

    with holding(rig, forked=True) as process, ExitStack() as stack, ThreadPoolExecutor() as pool:
        [bench] = registry.running()
        callers = [stack.enter_context(client._connect(bench, 30)) for _ in range(2)]
        process.send_signal(signal.SIGSTOP)
        for connection, _ in callers:
            connection.sendall(b'{"ask": "stop"}\n')
        process.send_signal(signal.SIGCONT)
        answered = pool.map(is_dark_when_answered, [replies for _, replies in callers])
        assert list(answered) == [True, True]


def test_a_stop_that_never_reaches_the_adapter_is_an_error(rig):
    with serving("--board", BENCH, env=rig.env):
        assert run(rig, "set", "--attach", "panel=100%").returncode == 0
        [bench] = registry.running()
        rig.bus(hiccup_ms=1e6, every_ms=1e6)
        with pytest.raises(client.errors.AdapterError, match="answer"):
            client.ask(bench, {"ask": "stop"})


@pytest.mark.parametrize(("level", "status"), [(1, 1), (0, 0)])
def test_off_fails_while_a_pin_reads_high(rig, level, status):
    with serving("--board", BENCH, env=rig.env):
        assert run(rig, "set", "--attach", "keys=100%").returncode == 0
        rig.force("AD5", level)
        results = [run(rig, "off")]
    results.append(run(rig, "off", "--board", BENCH))
    for result in results:
        assert (result.returncode, "All off" in result.stdout) == (status, not status)
        assert ("keys: AD5 (ce) reads high" in result.stderr) == bool(status)


def test_off_ends_a_suspended_bench(rig):
    with holding(rig, forked=True) as process:
        process.send_signal(signal.SIGSTOP)
        assert run(rig, "off").returncode == 0
        until(lambda: is_dark(rig), "dark")


def test_off_with_nothing_running_drives_the_adapter_low(rig, folder):
    assert run(rig, "set", "--board", BENCH, "panel=100%", "--keep").returncode == 0
    assert (run(rig, "off").returncode, is_dark(rig)) == (3, False)  # it cannot know the pins
    assert (run(rig, "off", "--board", BENCH).returncode, is_dark(rig)) == (0, True)
    rig.unplug()
    assert run(rig, "off", "--board", BENCH).returncode == 3


def test_off_finds_the_bench_that_has_the_adapter_with_another_board(rig):
    with lit_app(rig, forked=True):
        assert run(rig, "off", "--board", EXAMPLES / "r1214z.toml").returncode == 0
        assert is_dark(rig)


def test_off_puts_real_pins_before_a_simulation_and_says_when_it_touched_none(rig, served):
    with holding(rig, forked=True) as process:
        assert (run(rig, "off").returncode, process.wait(), is_dark(rig)) == (0, 1, True)
    assert "No adapter was touched" in run(rig, "off").stderr


def test_off_with_a_bad_board_says_that_nothing_was_turned_off(rig, folder):
    (folder / "ledbench.toml").write_text("[channels.panel]")
    result = run(rig, "off")
    assert (result.returncode, "nothing was turned off" in result.stderr) == (2, True)


def test_a_short_during_the_last_millisecond_fails_an_attached_run(rig):
    with serving("--board", BENCH, env=rig.env):
        rig.force("AD5", 0)
        assert run(rig, "set", "--attach", "keys=100%", "--for", "1ms").returncode == 1


def test_the_app_shows_and_records_what_another_shell_does(cli, folder):
    with ForkedTerminal([LEDBENCH, "--sim", "--record", "a.led"], size=(140, 40)) as terminal:
        terminal.expect("SIMULATED")
        assert cli("set", "--attach", "keys=35%").status == 0
        terminal.expect("7.00 mA", "keys=35%")
        terminal.send("q")
        assert terminal.wait() == 0
    assert "set keys=35%" in (folder / "a.led").read_text()


@pytest.mark.parametrize(
    ("last_step", "is_stopped", "status"),
    [("off", True, 1), ("off", False, 0), ("expect panel state on", False, 1)],
)
def test_a_script_in_the_app_that_is_cut_short(cli, folder, last_step, is_stopped, status):
    (folder / "a.led").write_text(f"set panel=40%\nwait 1h\n{last_step}")
    with ForkedTerminal([LEDBENCH, "--sim", "--script", "a.led"]) as terminal:
        terminal.expect("8.00 mA")
        assert not is_stopped or cli("off").status == 0
        terminal.send("q")
        assert terminal.wait() == status


def test_an_attached_script_is_judged_like_any_other(served, cli, folder):
    (folder / "a.led").write_text("set panel=40%\nsay hello\nexpect panel current 9mA")
    result = cli("run", "--attach", "a.led", "--json", "--junit", "a.xml")
    assert (result.status, result.json["failed"], "hello" in result.err) == (1, 1, True)
    assert 'failures="1"' in (folder / "a.xml").read_text()
    assert cli("set", "--attach", "panel=101%").status == 2
    assert cli("set", "--attach", "panel=1%", "--force").status == 2
    assert duty(cli) == 0.4
    assert cli("set", "--attach", "keys=50%", "--for", "100ms").status == 0
    until(lambda: cli("status", "--json").json["channels"]["keys"]["state"] == "off")
    assert duty(cli) == 0.4


def test_several_benches_are_listed_or_chosen_between(served, cli):
    with serving("--sim", "--board", BENCH) as other:
        listed = cli("set", "--attach", "panel=10%")
        assert listed.status == 3
        assert all(f"process {each.pid}" in listed.err for each in (served, other))
        assert cli("set", "--attach", "--board", os.path.relpath(BENCH), "panel=10%").status == 0
        assert duty(cli, "--board", BENCH) == 0.1
    assert duty(cli) == 0


def test_a_killed_bench_leaves_nothing_in_the_way(served, cli):
    served.kill()
    served.wait()
    assert cli("status").status == cli("set", "--attach", "panel=1%").status == 3
    assert list(Path(os.environ["LEDBENCH_RUN_DIR"]).iterdir()) == []


def test_a_folder_that_others_own_or_could_write_is_ignored(served, monkeypatch):
    [bench] = registry.running()
    assert bench.folder.stat().st_mode & 0o777 == 0o700
    bench.folder.chmod(0o777)
    assert registry.running() == []
    bench.folder.chmod(0o700)
    another = os.getuid() + 1
    monkeypatch.setattr(os, "getuid", lambda: another)
    assert registry.read_entry(bench.folder) is None


def test_another_version_says_why_not(served, cli, monkeypatch):
    [bench] = registry.running()
    with pytest.raises(client.errors.InputError, match="does not know this request"):
        client.ask(bench, {"ask": "something newer"})
    monkeypatch.setattr(client, "PROTOCOL", 2)
    result = cli("status")
    assert (result.status, "use the same version" in result.err) == (3, True)


def test_bad_clients_disturb_nobody(served, cli):
    cli("set", "--attach", "panel=40%")
    [bench] = registry.running()
    chatter = "repeat 20000\nsay " + "x" * 200 + "\nend\nwait 1h"
    with ExitStack() as stack:
        for data in (
            *(b"\xff\x00\n", b"[" * 100_000 + b"\n", b"null\n", b'{"ask": "set", "values": 1}\n'),
            *(b'{"ask": "set", "val', b"x" * (26 << 20)),
            json.dumps({"ask": "run", "name": "deaf", "script": chatter}).encode() + b"\n",
            *[b""] * 100,
        ):
            connection = stack.enter_context(socket.socket(socket.AF_UNIX))
            connection.connect(bench.socket)
            try:
                connection.sendall(data)
            except ConnectionError:
                assert len(data) > 4 << 20
        assert duty(cli) == 0.4
        assert cli("off").status == 0
    assert served.poll() is None


def test_a_killed_client_takes_its_script_with_it_and_leaves_the_pins(rig, folder):
    (folder / "a.led").write_text("set panel=40%\nwait 2s\nset panel=90%")
    with serving("--board", BENCH, env=rig.env):
        with subprocess.Popen([LEDBENCH, "run", "--attach", "a.led"]) as process:
            until(lambda: rig.scope().pwm("AD1"), "PWM")
            process.kill()
        time.sleep(2)
        since = rig.now()
        until_lit(rig)
        assert typical(rig.scope(), "AD1", since)[1] == pytest.approx(0.4, abs=1e-3)

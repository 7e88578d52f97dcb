"""Through a real OpenSSH server on loopback, with throw-away keys, and inside tmux."""

import shlex
import shutil
import subprocess

import pytest

from tests.system.programs import KEYS_TO_LIGHT, LIGHT, is_dark, typical, until_lit
from tests.terminal import BENCH, LEDBENCH, Terminal, until


def remote(rig, *words):
    names = ("RIG_DIR", "LD_LIBRARY_PATH")
    return shlex.join(["env", "LC_ALL=C.UTF-8", *(f"{n}={rig.env[n]}" for n in names), *words])


def test_keys_mouse_resize_and_a_killed_client(ssh, rig):
    with Terminal([*ssh, "-t", remote(rig, LEDBENCH, "--board", BENCH)]) as terminal:
        terminal.expect("HARDWARE")
        terminal.send(KEYS_TO_LIGHT)
        terminal.expect("8.00 mA", "7.00 mA")
        terminal.send("\x1b[<0;3;3M\x1b[<0;3;3m")  # a click on the left end of the first slider
        terminal.expect("0.4 %")
        terminal.resize(140, 40)
        terminal.expect("Events")
        until_lit(rig)
        terminal.process.kill()
        until(lambda: is_dark(rig), "dark")


def test_a_killed_client_with_no_terminal(ssh, rig):
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        [*ssh, remote(rig, LEDBENCH, *LIGHT)], stdin=quiet, stderr=quiet
    ) as client:
        try:
            until_lit(rig)
        finally:
            client.kill()
    until(lambda: is_dark(rig), "dark")


def test_a_script_from_standard_input(ssh, rig):
    command = [*ssh, remote(rig, LEDBENCH, "run", "--board", BENCH, "-")]
    text = "press space right*15\nexpect panel duty 40%\n"
    result = subprocess.run(command, input=text, capture_output=True, text=True)
    assert (result.returncode, "1 met" in result.stdout) == (0, True), result.stderr
    assert is_dark(rig)


def test_pwm_runs_on_in_tmux_through_a_dropped_link(ssh, rig, lacking):
    lacking(not shutil.which("tmux") and "tmux is not installed")
    tmux = ["tmux", "-f", "/dev/null", "-S", str(rig.folder / "tmux")]
    try:
        with Terminal([*ssh, "-t", remote(rig, *tmux, "new", LEDBENCH, "--board", BENCH)]) as first:
            first.expect("HARDWARE")
            first.send(KEYS_TO_LIGHT)
            first.expect("7.00 mA")
        until(lambda: not subprocess.check_output([*tmux, "list-clients"]), "the client to go")
        since = rig.now()
        until_lit(rig)
        assert typical(rig.scope(), "AD1", since) == pytest.approx((20e3, 0.4), rel=0.01)
        with Terminal([*ssh, "-t", remote(rig, *tmux, "attach")]) as second:
            second.expect("HARDWARE", "8.00 mA")
            second.send("q")
            assert second.wait() == 0
        assert is_dark(rig)
    finally:
        subprocess.run([*tmux, "kill-server"], stderr=subprocess.DEVNULL)

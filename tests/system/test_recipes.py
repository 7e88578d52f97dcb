"""The code in docs/recipes.md, as it stands there."""

import os
import re
import shlex
import signal
import socketserver
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from ledbench.remote.registry import running
from tests.system.programs import is_dark, typical
from tests.terminal import BENCH, EXAMPLES, LEDBENCH

PAGE = (EXAMPLES.parent / "docs/recipes.md").read_text()
PATH = f"{Path(LEDBENCH).parent}:{os.environ['PATH']}"


@pytest.fixture(autouse=True)
def _recipes(folder):
    for code, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", PAGE, re.S):
        (folder / name).write_text(code)
    (folder / "ledbench.toml").write_text(Path(BENCH).read_text())


def output_of(*command, env=None):
    return subprocess.check_output(command, env=env, text=True, timeout=120)


def test_a_sweep_against_an_instrument(rig):
    class Photodiode(socketserver.StreamRequestHandler):
        """One volt at full brightness."""

        def handle(self):
            for _ in self.rfile:
                scope, since = rig.scope(), rig.now() - 0.09
                volts = typical(scope, "AD1", since)[1] if scope.pwm("AD1", since) else 1
                self.wfile.write(b"%.2f\n" % volts)

    with socketserver.TCPServer(("127.0.0.1", 0), Photodiode) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        resource = f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        rows = output_of(sys.executable, "brightness.py", resource, env=rig.env).split()
    assert rows[1:] == [f"{share},{share}" for share in (0.01, 0.03, 0.1, 0.3, 1.0)]
    assert is_dark(rig)


def test_a_pytest_suite():
    assert "4 passed" in output_of(sys.executable, "-m", "pytest", "--ledbench-sim")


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


def test_an_overnight_run_and_the_morning_after(rig, folder):
    rig.unplug()  # so that it is simulated, and the night is short
    script = "set panel=100%\nwait 1min\ninject panel open-led\nexpect panel fault none"
    (folder / "burn-in.led").write_text(script)
    assert output_of("sh", "night.sh", env=rig.env | {"PATH": PATH}).endswith("exit status 1\n")
    morning = output_of(sys.executable, "morning.py")
    assert re.search(r"^\d{4}-\S+ panel Lx over-voltage", morning, re.M)
    assert "burn-in.led:4: FAILED" in morning

"""Runs a Python command in a process of its own that has already imported what it needs.

Importing is half of what a short command costs, and the tests run hundreds of them. So a server
imports once, and forks for each command. That command forks in turn for its streamer.

Nothing is mocked, but no interpreter starts or ends. So a test of the start, of the locale, of a
way out or of the manual's commands runs the installed command instead.
"""

import gc
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from functools import partial
from importlib import import_module
from itertools import pairwise
from multiprocessing import forkserver
from pathlib import Path
from unittest.mock import patch

from tests.rig.build import library_path, missing
from tests.terminal import LEDBENCH, Terminal

_STREAMS = ("stdin", "stdout", "stderr")
_COMMANDS = ("app", "attach", "doctor", "off", "run", "selftest", "serve", "set", "status", "sweep")
_PRELOADED = [
    *(
        __name__,
        "pytest",
        "pyvisa",
        "tui.app",
        "ledbench.main",
    ),
    *(f"ledbench.cli.commands.{name}" for name in _COMMANDS),
    *(f"bridge.ftdi.streamer.{name}" for name in ("calibration", "loop")),
]


class Forked:
    """As much of `subprocess.Popen` as the tests use, for `ledbench`, `python -m` or `-c`.

    The process leads a session of its own. It reads `text`, and writes to files. With `tty`, the
    path of a terminal, it uses that for all three.
    """

    def __init__(self, command, env=None, text="", cwd=None, tty=None):
        self.args, env = [str(word) for word in command], dict(env or os.environ)
        self._folder = tempfile.TemporaryDirectory()
        self._paths = [Path(self._folder.name, name) for name in _STREAMS]
        for path, content in zip(self._paths, (text, "", ""), strict=True):
            path.write_text(content)
        paths = [tty] * 3 if tty else self._paths
        self._process = _server().Process(target=_command, args=(self.args, env, cwd, paths))
        self._process.start()
        self.pid = self._process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.wait()
        self._folder.cleanup()

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def printed(self):
        """Its output and its errors so far."""
        return self._paths[1].read_text(), self._paths[2].read_text()

    def communicate(self, timeout=None):
        self.wait(timeout)
        return self.printed()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def kill(self):
        self._process.kill()


class ForkedTerminal(Terminal):
    def _start(self, command, env, controlling, cwd):
        assert controlling
        return Forked(command, env, cwd=cwd, tty=os.ttyname(self._slave))


def run_forked(command, env, timeout, **options):
    with Forked(command, env, **options) as process:
        out, err = process.communicate(timeout)
        return subprocess.CompletedProcess(command, process.returncode, out, err)


def _server():
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    # These are read only as the server starts. Without the path, the real libusb would be found.
    libusb = {} if missing() else {"LD_LIBRARY_PATH": library_path()}
    with patch.dict(os.environ, libusb, LC_ALL="C.UTF-8"):
        forkserver.ensure_running()
    return context


def _command(command, env, cwd, paths):
    for name in _PRELOADED:
        import_module(name)  # the server would not complain of a wrong name
    os.setsid()  # so a terminal that is opened next becomes the controlling one
    for number, path in enumerate(paths):
        descriptor = os.open(path, os.O_RDWR | os.O_APPEND)
        os.dup2(descriptor, number)
    subprocess.Popen = _ForkingPopen
    _interpret(command, env, cwd)


def _interpret(command, env, cwd=None):
    """Does what a new interpreter would do with this command line."""
    gc.freeze()
    gc.enable()
    os.chdir(cwd or ".")
    env = dict(env)
    os.environ.clear()
    os.environ.update(env)
    for number, name in enumerate(_STREAMS):
        stream = os.fdopen(number, "w" if number else "r", 1, "utf-8", closefd=False)
        setattr(sys, name, stream)
        setattr(sys, f"__{name}__", stream)
    match [word for word in command if word != "-P"]:
        case [sys.executable, "-m", module, *words]:
            sys.argv = [module, *words]
            runpy.run_module(module, run_name="__main__")
        case [sys.executable, "-c", program, *words]:
            sys.argv = ["-c", *words]
            exec(program, {"__name__": "__main__"})
        case _:
            assert command[0] == LEDBENCH
            sys.argv = command
            runpy.run_path(LEDBENCH, run_name="__main__")


class _ForkingPopen(subprocess.Popen):
    """Starts the streamer with a fork that is followed by no exec."""

    def __init__(self, command, **options):
        if command[:3] == [sys.executable, "-P", "-m"] and _is_safe_to_fork():
            env, kept = options.get("env", os.environ), options.get("pass_fds", ())
            options["preexec_fn"] = partial(_instead_of_exec, command, env, kept)
        super().__init__(command, **options)


def _is_safe_to_fork():
    """Neither libusb, which pyvisa-py loads, nor the locks of other threads survive a fork."""
    return threading.active_count() == 1 and "libusb" not in Path("/proc/self/maps").read_text()


def _instead_of_exec(command, env, kept):
    """Like an exec, it drops the parent's files and signal handlers, and never returns."""
    try:
        signal.set_wakeup_fd(-1)
        for number in signal.valid_signals():
            if callable(signal.getsignal(number)):
                signal.signal(number, signal.SIG_DFL)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        for low, high in pairwise([2, *sorted(kept), os.sysconf("SC_OPEN_MAX")]):
            os.closerange(low + 1, high)
        _interpret(command, env)
        os._exit(0)
    except SystemExit as ending:
        if not isinstance(ending.code, str):
            os._exit(ending.code or 0)
        print(ending.code, file=sys.stderr, flush=True)
    except BaseException:  # noqa: BLE001 - as the interpreter would
        traceback.print_exc()
    finally:
        os._exit(1)

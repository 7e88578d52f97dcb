"""Runs a command in a process of its own that has already imported ledbench.

Importing is half of what a short command costs, and the tests run hundreds of them. So a server
imports once, and forks for each command. A test of start-up or of signals runs the installed one.
"""

import multiprocessing
import os
import sys
import tempfile
from multiprocessing import forkserver
from pathlib import Path
from subprocess import CompletedProcess, TimeoutExpired
from unittest.mock import patch

from ledbench.main import main

_STREAMS = ("stdin", "stdout", "stderr")
_COMMANDS = ("attach", "doctor", "off", "run", "selftest", "set", "status", "sweep")
_PRELOADED = [__name__, "pyvisa", *(f"ledbench.cli.commands.{name}" for name in _COMMANDS)]


def run_forked(words, env, text, timeout):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(_PRELOADED)
    # The loader reads this only as the server starts. Without it, the real libusb would be found.
    with patch.dict(os.environ, LD_LIBRARY_PATH=env["LD_LIBRARY_PATH"]):
        forkserver.ensure_running()
    with tempfile.TemporaryDirectory() as folder:
        stdin, stdout, stderr = paths = [Path(folder, name) for name in _STREAMS]
        stdin.write_text(text)
        process = context.Process(target=_command, args=(words, env, paths))
        process.start()
        try:
            process.join(timeout)
            if process.exitcode is None:
                raise TimeoutExpired(words, timeout)
        finally:
            process.kill()
        return CompletedProcess(words, process.exitcode, stdout.read_text(), stderr.read_text())


def _command(words, env, paths):
    os.environ.clear()
    os.environ.update(env)
    for number, (name, path) in enumerate(zip(_STREAMS, paths, strict=True)):
        mode = "w" if number else "r"
        with path.open(mode) as file:
            os.dup2(file.fileno(), number)
        stream = os.fdopen(number, mode, buffering=1, closefd=False)
        setattr(sys, name, stream)
        setattr(sys, f"__{name}__", stream)
    sys.exit(main(words))

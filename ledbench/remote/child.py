"""A bench in a process of its own, which lives only as long as the process that started it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from ledbench.errors import AdapterError, Error, hide_from_pytest
from ledbench.remote.client import result_of
from ledbench.remote.lines import LineReader
from ledbench.remote.registry import BenchInfo, Running

__tracebackhide__ = hide_from_pytest

_ANSWER_S = 60.0
"""For the process to open the adapter and the meters, or to close them and finish its files."""
_SAVE_S = 300.0
"""For the process that saves a curve. The first picture waits for a list of all fonts."""
_EXIT_S = 3.0
_ROOT = str(Path(__file__).parents[2])


def _command(module: str) -> list[str]:
    """With -P, and our own folder first, a user's protocol.py is never found in place of ours."""
    program = (
        f"import sys; sys.path.insert(0, {_ROOT!r})\n"
        "from ledbench.imports import lasting_imports\n"
        f"with lasting_imports(): from {module} import main\n"
        "main()"
    )
    return [sys.executable, "-P", "-c", program]


def save_curve(name: str, details: dict[str, Any]) -> Any:
    """Saves it in a new process, which needs no bench. Returns the warnings."""
    command = _command("ledbench.host.save_process")
    data = json.dumps({"name": name, **details}).encode()
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, check=False, timeout=_SAVE_S
        )
    except subprocess.TimeoutExpired:
        raise Error(f"{name}: could not save this file in {_SAVE_S:g} s") from None
    if done.returncode:
        raise Error(f"ledbench's process ended ({_last_line(done.stderr)})")
    return result_of(json.loads(done.stdout))


def _last_line(errors: bytes) -> str:
    return errors.decode(errors="replace").strip().rpartition("\n")[2] or "it was killed"


def _present_error() -> BaseException | None:
    """The error that is leaving a `with` or a `try` block, or that has ended the program.

    At a prompt, an error that was printed has ended nothing.
    """
    if threading.main_thread().is_alive() or hasattr(sys, "ps1"):
        return sys.exception()
    return sys.exception() or getattr(sys, "last_value", None)


class Child:
    """The process answers twice on stdout: when it is ready, and after a line on stdin ends it.

    That line is empty, or it names the error that ended the user's work.
    """

    def __init__(self, options: dict[str, object]) -> None:
        self._owner = os.getpid()
        self._earlier_error = _present_error()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - open until `_end_process`
        # A session of its own, so that Ctrl-C at the user's prompt or debugger does not end it.
        self._process = subprocess.Popen(
            [*_command("ledbench.host.api_process"), json.dumps(options), str(self._owner)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        assert self._process.stdout is not None
        self._answers = LineReader(self._process.stdout.fileno())
        try:
            ready = self._answer()
        except BaseException:
            self._end_process()
            raise
        self.bench = Running(Path(ready["folder"]), BenchInfo(*ready["info"]))
        self.warnings: list[str] = ready["warnings"]

    def close(self) -> list[str]:
        """Returns once the outputs are low, with what the user should still be warned of."""
        if os.getpid() != self._owner:  # a fork, such as multiprocessing's, is on its way out
            return []
        assert self._process.stdin is not None
        try:
            self._process.send_signal(signal.SIGCONT)  # in case it is suspended
            with suppress(OSError):
                os.write(self._process.stdin.fileno(), f"{self._ended_by()}\n".encode())
            return list(self._answer())
        finally:
            self._end_process()

    def _ended_by(self) -> str:
        error = _present_error()
        is_clean_exit = isinstance(error, SystemExit) and not error.code
        if error is None or error is self._earlier_error or is_clean_exit:
            return ""
        return type(error).__name__

    def _answer(self) -> Any:
        try:
            line = self._answers.read(_ANSWER_S)
        except TimeoutError:
            raise AdapterError(
                f"the bench's process did not answer for {_ANSWER_S:g} s, and was ended"
            ) from None
        if line:
            return result_of(json.loads(line))
        self._errors.seek(0)
        raise AdapterError(f"the bench's process ended ({_last_line(self._errors.read())})")

    def _end_process(self) -> None:
        """Closing the pipes asks it to end. The outputs go low after either signal too."""
        for file in (self._process.stdin, self._process.stdout, self._errors):
            assert file is not None
            file.close()
        for insist in (self._process.terminate, self._process.kill):
            try:
                self._process.wait(_EXIT_S)
            except subprocess.TimeoutExpired:
                insist()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_S)

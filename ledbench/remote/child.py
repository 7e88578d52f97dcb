"""A bench in a process of its own, which lives only as long as the process that started it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from ledbench.errors import AdapterError
from ledbench.remote.client import result_of
from ledbench.remote.lines import LineReader
from ledbench.remote.registry import BenchInfo, Running

_ANSWER_S = 60.0
"""For the process to open the adapter and the meters, or to close them and finish its files."""
_EXIT_S = 3.0
_ROOT = str(Path(__file__).parents[2])
# With -P, and our own folder first, a user's protocol.py is never found in place of ours.
_PROGRAM = (
    f"import sys; sys.path.insert(0, {_ROOT!r}); import ledbench.host.api_process as o; o.main()"
)


class Child:
    """The process answers twice on stdout: when it is ready, and after a line on stdin ends it."""

    def __init__(self, options: dict[str, object]) -> None:
        self._owner = os.getpid()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - open until `_end_process`
        # A session of its own, so that Ctrl-C at the user's prompt or debugger does not end it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, json.dumps(options), str(self._owner)],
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
                os.write(self._process.stdin.fileno(), b"\n")
            return list(self._answer())
        finally:
            self._end_process()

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
        last_line = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise AdapterError(f"the bench's process ended ({last_line or 'it was killed'})")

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

"""A bench in a process of its own, which lives only as long as the process that started it."""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from ledbench.errors import AdapterError
from ledbench.remote.client import result_of
from ledbench.remote.registry import BenchInfo, Running

_ROOT = str(Path(__file__).parents[2])
# With -P, and our own folder first, a user's protocol.py is never found in place of ours.
_PROGRAM = (
    f"import sys; sys.path.insert(0, {_ROOT!r}); import ledbench.host.api_process as o; o.main()"
)


class Child:
    """It answers twice on stdout: when it is ready, and when a line on stdin has ended it."""

    def __init__(self, options: dict[str, object]) -> None:
        self._owner = os.getpid()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - open until `_reap`
        # A session of its own, so that Ctrl-C at the user's prompt or debugger does not end it.
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, json.dumps(options), str(self._owner)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
        )
        try:
            ready = self._answer()
        except BaseException:
            self._reap()
            raise
        self.bench = Running(Path(ready["folder"]), BenchInfo(*ready["card"]))
        self.warnings: list[str] = ready["warnings"]

    def close(self) -> list[str]:
        """Returns once the outputs are low, with what the user should still be warned of."""
        if os.getpid() != self._owner:  # a fork, such as multiprocessing's, is on its way out
            return []
        assert self._process.stdin is not None
        try:
            with suppress(OSError):
                os.write(self._process.stdin.fileno(), b"\n")
            return list(self._answer())
        finally:
            self._reap()

    def _answer(self) -> Any:
        assert self._process.stdout is not None
        if line := self._process.stdout.readline():
            return result_of(json.loads(line))
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise AdapterError(f"the bench's process ended ({last_words or 'it was killed'})")

    def _reap(self) -> None:
        with self._errors, self._process:  # closes the pipes, which ends it, and waits
            pass

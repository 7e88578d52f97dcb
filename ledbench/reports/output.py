"""Results go to stdout, and everything else to stderr.

Notes go to `sys.__stderr__`, because Textual replaces `sys.stderr` while the app runs.
They never block: a terminal that has stopped reading must not keep a timed run lit.
"""

import json
import os
import select
import sys
import time
from collections import deque
from contextlib import AbstractContextManager, suppress
from typing import TextIO

from protocol.text import printable

_CLEAR_LINE = "\r\x1b[K"
_PROGRESS_AFTER_S, _PROGRESS_EVERY_S = 1.0, 0.25
_BAR_WIDTH = 24

_notes: deque[str] = deque(maxlen=10_000)


def result(text: str) -> None:
    _flush_notes(timeout=0)
    _write(sys.stdout, printable(text) + "\n")


def result_json(value: object) -> None:
    result(json.dumps(value, indent=2, allow_nan=False))


def note(text: str) -> None:
    _notes.append(_CLEAR_LINE * _is_terminal(sys.__stderr__) + printable(text) + "\n")
    _flush_notes(timeout=0)


def warn(*texts: str) -> None:
    for text in texts:
        note(f"warning: {text}")


def finish() -> None:
    _flush_notes(timeout=2)


def has_terminal() -> bool:
    """Whether a person can see a question and type the answer."""
    return _is_terminal(sys.stdin) and _is_terminal(sys.stderr)


def _is_terminal(stream: TextIO | None) -> bool:
    return stream is not None and stream.isatty()


class ProgressBar(AbstractContextManager["ProgressBar"]):
    """A bar on a terminal, which appears only once the work has taken a while."""

    def __init__(self) -> None:
        self._due = time.monotonic() + _PROGRESS_AFTER_S
        self._shown = False

    def __exit__(self, *_: object) -> None:
        if self._shown:
            _notes.append(_CLEAR_LINE)
            _flush_notes(timeout=0)

    def show(self, share: float | None, text: str) -> None:
        if time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _PROGRESS_EVERY_S
        if _is_terminal(sys.__stderr__) and not _notes:
            if share is not None:
                filled = "#" * round(min(share, 1) * _BAR_WIDTH)
                text = f"[{filled:.<{_BAR_WIDTH}}] {min(share, 1):4.0%}  {text}"
            _notes.append(_CLEAR_LINE + text)
            self._shown = True
        _flush_notes(timeout=0)


def _flush_notes(timeout: float) -> None:
    while _notes and _is_writable(sys.__stderr__, timeout):
        _write(sys.__stderr__, _notes.popleft())


def _is_writable(stream: TextIO | None, timeout: float) -> bool:
    try:
        return stream is None or bool(select.select([], [stream], [], timeout)[1])
    except (OSError, ValueError):  # not a real file
        return True


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text.encode(stream.encoding, "backslashreplace").decode(stream.encoding))
        stream.flush()
    except OSError:  # the reader has gone; keep Python from complaining about it at exit
        with suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

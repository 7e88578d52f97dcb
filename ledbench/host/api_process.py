"""The process behind `ledbench.open`. `ledbench.remote.child` is its other end."""

import asyncio
import json
import os
import select
import signal
import sys
from collections.abc import Mapping
from contextlib import suppress

from bridge import files
from bridge.signals import Interrupted
from ledbench.host.session import Options, Session
from ledbench.reports.exits import FORESEEN, as_reply
from protocol.errors import InputError

_PIPES_APART_S = 1.0
"""The maximum time between the closing of two pipes, when the parent dies."""


def main() -> None:
    given, parent_pid = json.loads(sys.argv[1]), int(sys.argv[2])
    warnings: list[str] = []
    try:
        options = Options.of(given)
        if options.sim and options.url is not None:
            raise InputError("sim and url contradict each other; give one")
        session = Session("ledbench.open", options, files.load_board(given["board"]))
        session.warn = warnings.append
        with (
            session.concluding(),
            session.open(session.connect(interactive=True, virtual_time=True)) as bench,
        ):
            entry = session.require_registration()
            warnings += session.startup_notes()
            ready = {"folder": str(entry.folder), "info": session.info, "warnings": warnings}
            _answer({"result": ready})
            warnings.clear()
            session.run(_idle(session, parent_pid))
        tests = session.requests.tests
        unchecked = [] if tests.has_begun else bench.meters.unchecked()  # each test was warned
        _answer({"result": [*warnings, *tests.new_errors(), *unchecked]})
    except FORESEEN as error:
        _answer(as_reply(error))


async def _idle(session: Session, parent_pid: int) -> None:
    """The parent is watched as well as the pipe, because a fork may keep the pipe open."""
    closed = asyncio.Event()
    asyncio.get_running_loop().add_reader(0, closed.set)
    try:
        await session.idle(until=lambda: closed.is_set() or os.getppid() != parent_pid)
    except Interrupted:
        # A parent that dies closes stdout too. That counts as a hang-up, and may be seen first.
        is_hang_up = session.signals.signal == signal.SIGHUP
        if not (is_hang_up and select.select([0], [], [], _PIPES_APART_S)[0]):
            raise
    line = os.read(0, 256).decode(errors="replace") if closed.is_set() else ""
    if not line:
        session.verdict.fail("the program ended without closing the bench")
    elif error := line.strip():
        session.verdict.fail(f"the program's work ended with {error}")


def _answer(message: Mapping[str, object]) -> None:
    with suppress(OSError):
        os.write(1, json.dumps(message).encode() + b"\n")

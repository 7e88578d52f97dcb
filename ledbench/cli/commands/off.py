"""ledbench off: the emergency stop."""

import argparse
import os
import signal
import time
from contextlib import closing, suppress

from ledbench.errors import AdapterError, Error
from ledbench.remote import client
from ledbench.remote.registry import Running, running
from ledbench.reports import output

_ANSWER_S = 1.5
_CONFIRM_S = 10.0
"""Longer than a bench takes to find that its adapter does not answer, and to say so."""
_BUSY_S, _RETRY_S = 3.0, 0.05
"""A bench that is starting or ending has the adapter for a moment, but does not answer."""


def main(args: argparse.Namespace) -> None:
    with suppress(client.Absent):
        bench = client.find(args.board, args.url, args.sim, real_first=True)
        _stop(bench)
        if bench.info.url is None and not args.sim:
            output.note("No adapter was touched. To drive one low, give its --url.")
        return
    if args.sim:
        raise AdapterError("no simulated bench is running")
    _drive_low(args)


def _stop(bench: Running) -> None:
    try:
        request = {"ask": "stop", "emergency": True}
        _fail_if_lit(client.ask(bench, request, silence_s=_ANSWER_S, limit_s=_CONFIRM_S))
        output.result(f"All off in {bench.info}")
    except client.Absent:
        output.note(f"ledbench: {bench.info} ended without confirming the stop")
        raise
    except client.Unreachable as error:
        output.note(f"ledbench: {error}")
        _end(bench)
        output.result(f"All off, by ending {bench.info}")


def _fail_if_lit(obstacles: list[str]) -> None:
    if obstacles:
        raise Error("\n  ".join(["the outputs are driven low, but LEDs may be lit:", *obstacles]))


def _end(bench: Running) -> None:
    """Ends a bench that does not answer. The outputs go low however its process ends."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        with suppress(ProcessLookupError):
            os.kill(bench.info.pid, number)
            os.kill(bench.info.pid, signal.SIGCONT)
        deadline = time.monotonic() + _ANSWER_S
        while time.monotonic() < deadline:
            if bench not in running():
                return
            time.sleep(_RETRY_S)
    raise AdapterError(f"{bench.info} could not be ended, so its outputs are unknown")


def _drive_low(args: argparse.Namespace) -> None:
    from bridge import files
    from bridge.faults import why_not_off
    from bridge.ftdi.adapters import Busy
    from bridge.ftdi.connect import Connector, Undecided, wanted_url
    from bridge.playback.clock import SETTLE_S
    from ledbench.host.busy_port import bench_using
    from protocol.errors import at

    with at("nothing was turned off"):
        board, deadline = files.load_board(args.board), time.monotonic() + _BUSY_S
    url, is_demo = wanted_url(board, args.url), board.name == files.DEMO_BOARD
    while True:
        try:
            backend = Connector(board, url, is_demo).connect(True, True, lambda: None)
            break
        except Undecided:
            if not is_demo:
                raise
            raise AdapterError(
                "no bench is running; to drive an adapter low, give --board"
            ) from None
        except Busy as busy:
            with suppress(client.Absent):
                if other := bench_using(busy):  # it has another board file
                    return _stop(other)
            if time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_S)
    if backend.url is None:
        raise AdapterError(f"nothing was turned off: no bench is running, and {backend.title}")
    with closing(backend):  # the pins went low as it opened, and are now read back
        backend.wait_until_ready()
        time.sleep(SETTLE_S)
    _fail_if_lit(why_not_off(backend.faults()))
    pins = ", ".join(board.pin_name(pin) for _, _, pin in board.outputs)
    if is_demo:
        output.note("These are the demo board's pins. For your own, give --board.")
    output.result(f"All off: {pins} are driven low on {backend.title}")

"""ledbench doctor: adapters, libusb and permissions, and the commands that mend them."""

import argparse
from typing import Any

from bridge import files
from bridge.ftdi import udev
from bridge.ftdi.adapters import SUPPORTED_NAMES, Adapter
from bridge.ftdi.choice import choose, list_adapters, measure, wanted_url
from bridge.ftdi.messages import Found
from bridge.mpsse.commands import Timing
from ledbench.cli import output
from ledbench.cli.exits import Exit
from ledbench.cli.report import rounded


def main(args: argparse.Namespace) -> int:
    # A broken board file is no reason not to look at the adapters.
    board = files.load_board(args.board) if args.calibrate or args.board else files.demo_board()
    url = wanted_url(board, args.url)
    found = list_adapters(url, try_ports=True)
    problem, commands = _diagnose(found)
    timing = None
    if args.calibrate and not problem:
        port = (url and url.port) or board.port
        adapter = choose(found, url, port, is_demo=False)
        assert isinstance(adapter, Adapter)
        timing = measure(adapter, port, None if board.name == files.DEMO_BOARD else board)
        problem = None if timing else "The link is too slow or too erratic to calibrate over."
    if args.json:
        output.result_json(_as_json(found, timing, problem, commands))
    else:
        output.result("\n".join(_as_lines(found, timing, problem, commands)))
    return Exit.ADAPTER if problem else Exit.DONE


def _diagnose(found: Found) -> tuple[str | None, list[str]]:
    usable = [adapter for adapter in found.adapters if adapter.model.mpsse_ports]
    if not found.has_libusb:
        return "libusb is missing, or cannot reach USB. To install it:", [udev.install_libusb()]
    if not usable:
        return (
            f"No suitable adapter ({SUPPORTED_NAMES}) is plugged in. The simulator needs none.",
            [],
        )
    if denied := [adapter for adapter in usable if adapter.denied]:
        problem = "An adapter cannot be opened. Run these, and over SSH log in again:"
        return problem, udev.commands(denied)
    if len(found.busy) == sum(len(adapter.model.mpsse_ports) for adapter in usable):
        return "Another program has the adapter open. Close it, or wait for it to end.", []
    return None, []


def _urls(adapter: Adapter) -> list[str]:
    return [adapter.url(port) for port in adapter.model.mpsse_ports]


def _as_json(
    found: Found, timing: Timing | None, problem: str | None, commands: list[str]
) -> dict[str, Any]:
    return {
        "libusb": found.has_libusb,
        "adapters": [
            {"model": a.model.name, "serial": a.serial, "urls": _urls(a), "permitted": not a.denied}
            for a in found.adapters
        ],
        "calibration": timing
        and {"set_s": rounded(timing.set_ns[0] / 1e9), "delay_s": rounded(timing.bits_ns / 1e9)},
        "problem": problem,
        "commands": commands,
    }


def _as_lines(
    found: Found, timing: Timing | None, problem: str | None, commands: list[str]
) -> list[str]:
    lines = [f"libusb: {'ok' if found.has_libusb else 'missing'}"]
    for adapter in found.adapters:
        state = "no permission" if adapter.denied else "ok"
        lines.append(f"{adapter.name}: {state if _urls(adapter) else 'no suitable MPSSE'}")
        busy = {b.port: f"  (busy) {b.holder or ''}" for b in found.busy if b.adapter == adapter}
        lines += [
            f"  {adapter.url(port)}{busy.get(port, '')}".rstrip()
            for port in adapter.model.mpsse_ports
        ]
    if timing:
        lines.append(
            f"calibration: setting the pins takes {timing.set_ns[0]:.0f} ns, "
            f"and a delay {timing.bits_ns:.0f} ns more than its clocks"
        )
    return [*lines, "", problem or "Nothing to mend.", *commands]

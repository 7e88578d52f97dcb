"""ledbench doctor: adapters, meters, libusb and permissions, and the commands that fix them."""

import argparse
import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from bridge import files
from bridge.ftdi import udev
from bridge.ftdi.adapters import SUPPORTED_NAMES, Adapter
from bridge.ftdi.connect import choose, list_adapters, measure, wanted_url
from bridge.ftdi.messages import Found
from bridge.ftdi.streamer import port_users, priority
from bridge.link import Link
from bridge.records.exit_status import Exit
from ledbench.cli.commands.doctor_meters import MeterFindings
from ledbench.host.busy_port import bench_using
from ledbench.reports import output
from ledbench.reports.calibration import calibration_json, calibration_text
from protocol.errors import InputError
from protocol.units import HERTZ, show


class Fix(NamedTuple):
    text: str
    commands: list[str]


@dataclass
class Findings:
    found: Found
    meters: MeterFindings
    has_priority: bool
    problem: Fix | None
    advice: list[Fix]
    """What could be better, though ledbench works without it."""
    link: Link | None = None


def main(args: argparse.Namespace) -> int:
    try:
        board = files.load_board(args.board)
        url = wanted_url(board, args.url)
    except InputError:
        if args.calibrate or args.board:
            raise
        board = files.demo_board()  # a broken board file is no reason not to look at the adapters
        url = wanted_url(board, args.url)
    found = list_adapters(url, try_ports=True)
    has_priority = priority.is_allowed()
    advice = _advise(found, has_priority)
    findings = Findings(found, MeterFindings(board), has_priority, _diagnose(found), advice)
    if args.calibrate and not findings.problem:
        port = (url and url.port) or board.port
        adapter = choose(found, url, port, is_demo=False)
        assert isinstance(adapter, Adapter)
        link = measure(adapter, port, None if board.name == files.DEMO_BOARD else board)
        if not link.calibrated:
            findings.problem = Fix("The link is too slow or too erratic to calibrate over.", [])
        else:
            findings.link = link
            if link.warning:
                findings.advice.append(Fix(f"{link.warning}.", []))
    if not findings.problem and findings.meters.problem:
        findings.problem = Fix(findings.meters.problem, findings.meters.commands)
    if args.json:
        output.result_json(_as_json(findings))
    else:
        output.result("\n".join(_as_lines(findings)))
    return Exit.ADAPTER if findings.problem else Exit.DONE


def _usable(found: Found) -> list[Adapter]:
    return [adapter for adapter in found.adapters if adapter.model.mpsse_ports]


def _diagnose(found: Found) -> Fix | None:
    if not found.has_libusb:
        text = "libusb is missing, or cannot reach USB. To install it:"
        return Fix(text, [udev.install_libusb()])
    if not (usable := _usable(found)):
        text = f"No suitable adapter ({SUPPORTED_NAMES}) is plugged in. The simulator needs none."
        return Fix(text, [])
    if denied := [adapter for adapter in usable if adapter.denied]:
        text = "An adapter cannot be opened. Run these, and over SSH log in again:"
        return Fix(text, udev.commands(denied))
    if len(found.busy) == sum(len(adapter.model.mpsse_ports) for adapter in usable):
        if bench := next(filter(None, map(bench_using, found.busy)), None):
            text = f"Your {bench.info} has the adapter open. To see what it is doing:"
            return Fix(text, ["ledbench status"])
        return Fix("Another program has the adapter open. Close it, or wait for it to end.", [])
    return None


def _advise(found: Found, has_priority: bool) -> list[Fix]:
    advice, usable = [], _usable(found)
    if may_suspend := [each for each in usable if not each.denied and port_users.may_suspend(each)]:
        text = "Linux may suspend the adapter after `set --keep`. To keep it awake:"
        advice.append(Fix(text, udev.commands(may_suspend)))
    if usable and not has_priority:
        text = "With real-time priority, keys act sooner and a busy host makes no gaps."
        if priority.is_limited():
            text += " Run this and log in again; in a container, give --ulimit rtprio=1:"
            advice.append(Fix(text, [priority.ALLOW]))
        else:
            text += " Here the system, or this container, forbids it to everyone."
            advice.append(Fix(text, []))
    return advice


def _as_json(findings: Findings) -> dict[str, Any]:
    found, link, problem = findings.found, findings.link, findings.problem
    return {
        "libusb": found.has_libusb,
        "priority": findings.has_priority,
        "adapters": [
            {
                "model": adapter.model.name,
                "serial": adapter.serial,
                "urls": [adapter.url(port) for port in adapter.model.mpsse_ports],
                "permitted": not adapter.denied,
            }
            for adapter in found.adapters
        ],
        "meters": findings.meters.as_json(),
        "calibration": link and calibration_json(link),
        "problem": problem and problem.text,
        "commands": problem.commands if problem else [],
        "advice": [fix._asdict() for fix in findings.advice],
    }


def _as_lines(findings: Findings) -> list[str]:
    found = findings.found
    lines = [
        f"libusb: {'ok' if found.has_libusb else 'missing'}",
        f"real-time priority: {'ok' if findings.has_priority else 'not allowed'}",
    ]
    for adapter in found.adapters:
        ports, state = adapter.model.mpsse_ports, "no permission" if adapter.denied else "ok"
        busy = {b.port: f"  (busy) {b.user or ''}" for b in found.busy if b.adapter == adapter}
        lines.append(f"{adapter.name}: {state if ports else 'no suitable MPSSE'}")
        lines += [f"  {adapter.url(port)}{busy.get(port, '')}".rstrip() for port in ports]
    if link := findings.link:
        within = f"to within {link.uncertainty_ns:.1f} ns"
        lines.append(f"calibration: {calibration_text(link)}, {within}")
        if math.isfinite(link.max_pwm_hz):
            lines.append(f"link: carries {show(link.max_pwm_hz, HERTZ)} of PWM in all")
    lines += findings.meters.as_lines()
    for fix in (findings.problem or Fix("Nothing to fix.", []), *findings.advice):
        lines += ["", fix.text, *fix.commands]
    return lines

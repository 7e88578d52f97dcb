"""The self-test's report, as text to paste into a bug report and as JSON."""

import os
import platform
import shlex
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from bridge.ftdi.streamer import priority
from bridge.link import Link
from bridge.records.verdict import Verdict
from bridge.selftest.checks import Check
from ledbench.reports.calibration import calibration_json, calibration_text
from ledbench.reports.record import Record

_WORDS = {True: "passed", False: "FAILED", None: "unchecked"}
_USB_PACKAGES = ("pyftdi", "pyusb", "libusb1")


@dataclass(frozen=True)
class SelfTestReport:
    pin: str
    record: Record
    link: Link
    checks: list[Check]
    verdict: Verdict
    vcd: str | None
    """The file of --vcd."""

    def as_json(self) -> dict[str, Any]:
        return {
            "verdict": self.verdict.word,
            "record": self.record.as_json(),
            "host": self._host(),
            "calibration": calibration_json(self.link),
            "checks": [check._asdict() for check in self.checks],
        }

    def as_text(self) -> str:
        host, record = self._host(), self.record
        packages = ", ".join(f"{name} {host[name]}" for name in ("python", *_USB_PACKAGES))
        lines = [
            f"ledbench {record.ledbench} selftest {self.pin}, {record.time}",
            f"versions: {packages}",
            f"host: {host['system']}, {host['cores']} cores, real-time priority "
            + ("allowed" if host["priority"] else "not allowed"),
            f"adapter: {record.adapter}",
            f"USB: {host['usb_speed']} speed",
            *(f"label: {key}={value}" for key, value in record.labels.items()),
            f"commands: {calibration_text(self.link)}",
            "",
            *(f"{_WORDS[c.passed]:<9}  {c.name:<11}  {c.message}" for c in self.checks),
            "",
            self.verdict.line,
        ]
        return "\n".join([*lines, "", self.probe_advice()])

    def probe_advice(self) -> str:
        lines = [
            "Only a probe can show the voltages, the duty, the width of each pulse, shorter gaps,",
            "and that the signal reaches the header.",
        ]
        if self.vcd is None:
            lines += [
                f"Capture {self.pin} with a logic analyser during the first command:",
                f"  ledbench selftest {self.pin} --vcd commanded.vcd",
            ]
        else:
            lines.append(f"If a logic analyser captured {self.pin} during this run:")
        commanded = shlex.quote(self.vcd or "commanded.vcd")
        return "\n".join([*lines, f"  ledbench verify capture.sr --against {commanded}"])

    def _host(self) -> dict[str, Any]:
        return {
            "system": platform.platform(),
            "cores": os.cpu_count(),
            "priority": priority.is_allowed(),
            "usb_speed": "full" if self.link.full_speed else "high",
            "python": platform.python_version(),
            **{name: version(name) for name in _USB_PACKAGES},
        }

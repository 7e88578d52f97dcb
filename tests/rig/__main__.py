"""Runs a command with a virtual FTDI adapter behind libusb, then reports what its pins did."""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from .adapter import CHIPS, Rig
from .scope import PINS, Scope

VIOLATIONS_SHOWN = 5


def describe_pwm(scope: Scope, pin: str) -> str:
    edges = scope.edges(pin) or [(0.0, 0)]
    first, last = edges[0][0], edges[-1][0]
    margin = (last - first) / 10  # starting and stopping are not the steady state
    start, end = first + margin, last - margin
    pwm = scope.pwm(pin, start, end)
    if not pwm:
        return f"{pin}: no PWM"
    stalls = scope.stalls(start, end)
    return (
        f"{pin}: {pwm.frequency:.2f} Hz, duty {pwm.duty:.3%}, "
        f"worst period off by {pwm.worst_period:.2%}, {len(stalls)} underruns "
        f"(longest {max(stalls, default=0) * 1e3:.3f} ms) in {end - start:.1f} s"
    )


def report(scope: Scope, pwm_pins: list[str], pcc_pins: list[str]) -> Iterator[str]:
    for pin in pwm_pins:
        yield describe_pwm(scope, pin)
    for pin in pcc_pins:
        pcc = scope.pcc(pin)
        levels = [level for _, level in pcc.levels]
        yield f"{pin}: levels {levels}, {len(pcc.violations)} violations"
        yield from (f"  {violation}" for violation in pcc.violations[:VIOLATIONS_SHOWN])
    if scope.events:
        yield " ".join(["left driven low:", *filter(scope.driven_low, PINS)])
    for (kind, arg), count in scope.faults().items():
        yield f"{kind.name} {arg:#04x}: {count} times"


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m tests.rig", description=__doc__)
    add = parser.add_argument
    add("--chip", choices=CHIPS, default="ft232h")
    add("--set-ns", type=float, default=200, help="time that a set-pins command takes")
    add("--idle-ns", type=float, default=200, help="overhead of a clock or shift command")
    add("--read-ns", type=float, help="time that a read-pins or send-immediate command takes")
    add("--pace", type=float, default=1, help="every command and clock takes this times as long")
    add("--port", type=int, default=1, help="the port to model: 1 for A, 2 for B")
    add("--full-speed", action="store_true", help="use 64-byte packets")
    add("--copies", type=int, default=1, help="2 lists a second, inert adapter")
    add("--bus", type=float, default=40, metavar="MB/S", help="what the link carries")
    text = "other traffic takes the bus for so long, so often"
    add("--hiccup", type=float, nargs=2, default=[0, 0], metavar=("MS", "EVERY_MS"), help=text)
    add("--jitter", type=float, default=0, metavar="MS", help="the most that an answer is late")
    add("--deaf", type=float, default=0, metavar="MS", help="how long the chip takes to wake")
    for name in ("pwm", "pcc"):
        text = f"report this pin as {name.upper()}"
        add(f"--{name}", action="append", default=[], choices=PINS, metavar="PIN", help=text)
    add("--vcd", type=Path, help="write the named pins' waveforms here")
    add("command", nargs="+")
    return parser


def main() -> int:
    parser = make_parser()
    args = parser.parse_args()
    try:
        rig = Rig(args.chip, args.set_ns, args.idle_ns, args.port, args.full_speed, args.copies)
        with rig:
            rig.silicon(args.read_ns, args.pace)
            rig.bus(args.bus, *args.hiccup, args.jitter)
            rig.deaf(args.deaf)
            status = subprocess.run(args.command, env=rig.env, check=False).returncode
            scope = rig.scope()
        for line in report(scope, args.pwm, args.pcc):
            print(line)
        if args.vcd:
            with args.vcd.open("w") as out:
                scope.write_vcd(out, args.pwm + args.pcc)
    except (OSError, RuntimeError, ValueError) as error:
        parser.error(str(error))
    return status


if __name__ == "__main__":
    sys.exit(main())

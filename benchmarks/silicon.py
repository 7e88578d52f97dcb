"""What reaches the pins from a chip that is unlike the assumed one."""

import json
import subprocess
from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.harness import Row
from tests.rig import Rig
from tests.terminal import BENCH, LEDBENCH


class Case(NamedTuple):
    chip: str
    hertz: float
    read_ns: float | None = None
    pace: float = 1
    max_mean_error: float = 1e-3
    max_period_error: float = 0.02


CASES = (
    Case("read-backs of 600 ns", 200e3, 600, max_mean_error=0.01, max_period_error=0.05),
    Case("read-backs of 2 us", 20e3, 2000),
    Case("a chip that is 1 % slow", 20e3, pace=1.01),
    Case("a chip that is five times slower", 20e3, pace=5),
    Case("a chip that is 1.5 % fast", 20e3, pace=0.985),
)


def other_chips(scale: float) -> Iterator[Row]:
    """The figures leave out the first second. The underruns are those that ledbench reports."""
    for case in CASES:
        values = ("panel=40%", f"panel.frequency={case.hertz}", "--for", f"{1.5 + 1.5 * scale}s")
        with Rig() as rig:
            rig.silicon(case.read_ns, case.pace)
            command = [LEDBENCH, "set", "--board", BENCH, *values, "--json"]
            report = subprocess.run(command, env=rig.env, check=True, capture_output=True).stdout
            scope = rig.scope()
        underruns = sum(each["kind"] == "underrun" for each in json.loads(report)["incidents"])
        pwm = scope.pwm("AD1", next(scope.periods("AD1")).start + 1)
        error = abs(pwm.frequency / case.hertz - 1)
        yield Row(
            f"{case.hertz / 1e3:g} kHz with {case.chip}: mean, worst period, underruns",
            f"{error:.3%}, {pwm.worst_period:.2%}, {underruns}",
            f"{case.max_mean_error:.1%}, {case.max_period_error:.0%}, 0",
            error <= case.max_mean_error
            and pwm.worst_period <= case.max_period_error
            and not underruns,
        )

"""The Python API and a second shell, at 20 kHz."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from statistics import median, quantiles
from unittest.mock import patch

import ledbench
from benchmarks.harness import Row
from tests.rig import Rig
from tests.terminal import BENCH, LEDBENCH

PERIOD_S = 50e-6


def changes(scale: float) -> Iterator[Row]:
    shares = [0.1 + 0.08 * (count * 3 % 10) for count in range(max(20, round(1000 * scale)))]
    calls = []
    with Rig() as rig:
        with patch.dict(os.environ, rig.env), ledbench.open(BENCH) as bench:
            panel = bench["panel"]
            panel.set(0.95)
            for share in shares:
                began = rig.now()
                panel.set(share)
                calls.append((began, rig.now()))
            bench.wait(0.01)
        scope = rig.scope()
        periods = scope.periods("AD1", calls[0][0], calls[-1][1])
        gaps = sum(period.length > 1.5 * PERIOD_S for period in periods)
        gaps += sum(calls[0][0] < at < calls[-1][1] for at, _ in scope.edges("AD3"))
        early = sum(
            abs(next(scope.periods("AD1", returned)).high / PERIOD_S - share) > 0.02
            for share, (_, returned) in zip(shares, calls, strict=True)
        )
    took_ms = 1e3 * quantiles([returned - began for began, returned in calls], n=20)[-1]
    yield Row(
        "`channel.set()` from call to return, 95th percentile",
        f"{took_ms:.0f} ms; {early} returned before the pin had changed",
        "50 ms",
        took_ms <= 50 and not early,
    )
    yield Row(
        f"Gaps or dark moments in {len(shares):,} changes through the API", f"{gaps}", "0", not gaps
    )


def attach(scale: float) -> Iterator[Row]:
    launches = []
    with Rig() as rig:
        serve = [LEDBENCH, "serve", "--board", BENCH]
        quiet = {"env": rig.env, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(serve, **quiet) as server:
            server.stdout.readline()
            for count in range(max(5, round(40 * scale))):
                launches.append((rig.now(), percent := 20 + 40 * (count % 2)))
                subprocess.run(
                    [LEDBENCH, "set", "--attach", f"panel={percent}%"], check=True, **quiet
                )
            server.terminate()
        scope = rig.scope()
        delays = []
        for at, percent in launches:
            periods = scope.periods("AD1", at)
            first = next(each for each in periods if abs(100 * each.high / PERIOD_S - percent) < 1)
            delays.append(1e3 * (first[0] - at))
    took_ms = quantiles(delays, n=20)[-1]
    yield Row(
        "`ledbench set --attach`, from launch to the pin, 95th percentile",
        f"{took_ms:.0f} ms",
        "250 ms",
        took_ms <= 250,
    )


def importing(scale: float) -> Iterator[Row]:
    times: dict[str, list[float]] = {
        "pass": [],
        "import ledbench": [],
        "from ledbench import open": [],
    }
    for program in list(times) * 21:  # in turns, so that a change in the machine's load hits all
        began = time.perf_counter()
        subprocess.run([sys.executable, "-c", program], check=True)
        times[program].append(time.perf_counter() - began)
    bare_ms, import_ms, open_ms = (1e3 * median(each) for each in times.values())
    extra_ms, whole_ms = import_ms - bare_ms, open_ms - bare_ms
    yield Row(
        "`import ledbench`, beyond bare Python",
        f"{extra_ms:.0f} ms, and {whole_ms:.0f} ms with the first use of `open`",
        "30 ms",
        extra_ms <= 30,
    )

"""What reaches the pins on a crowded host and over a poor link."""

import os
import random
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

from benchmarks.harness import ALL_ON, Row, app, busy_core, paced
from benchmarks.pins import OVERHEADS_NS, errors_of, key_delays, level_script, wrong_levels
from bridge.ftdi.streamer import priority
from tests.rig import Rig
from tests.system.programs import LIGHT, holding
from tests.terminal import BENCH, LEDBENCH, LEFT, RIGHT, streamer_of

STALL_S = 0.2
FLASH_S = 1.0


def _stall(pids: list[int]) -> None:
    with suppress(ProcessLookupError):
        try:
            for pid in pids:
                os.kill(pid, signal.SIGSTOP)
            time.sleep(STALL_S)
        finally:
            for pid in pids:
                os.kill(pid, signal.SIGCONT)


def stalls(scale: float) -> Iterator[Row]:
    """The script flashes AD5 for a known time, beside 20 kHz on AD1."""
    chance, rounds = random.Random(3), max(2, round(6 * scale))
    flashes = [f"set keys=100%\nwait {FLASH_S}s\nset keys=off\nwait 100ms"] * rounds
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder, "flashes.led")
        script.write_text("\n".join(["set panel=40% keys=100%", "wait 500ms", *flashes]))
        for words in (("run", "--board", BENCH, str(script)), (*LIGHT, "--for", f"{rounds + 1}s")):
            with Rig() as rig:
                with holding(rig, *words) as process:
                    pids, start = [process.pid, streamer_of(process.pid).pid], rig.now()
                    for _ in range(rounds):
                        _stall(pids)
                        time.sleep(chance.uniform(0.3, 0.6))
                    end = rig.now()
                    process.wait()
                scope = rig.scope()
            gaps = len(scope.stalls(start, end))
            what = f"`{words[0]}`, with every process stopped {rounds} times for 200 ms"
            yield Row(f"Gaps in {what}", f"{gaps}", "0", gaps == 0)
            if words[0] == "run":
                edges = [at for at, _ in scope.edges("AD5")][2:]
                highs = [fall - rise for rise, fall in zip(edges[::2], edges[1::2], strict=True)]
                worst = max(abs(high / FLASH_S - 1) for high in highs)
                yield Row(
                    "Worst wait of 1 s in that run", f"{worst:.3%} off", "0.1%", worst <= 1e-3
                )


def with_priority(scale: float) -> Iterator[Row]:
    latency = "Key to new duty at 20 kHz, 95th percentile, with real-time priority"
    crowd = f"Gaps in {60 * scale:g} s in the app, beside 24 busy programs, with real-time priority"
    if not priority.is_allowed():
        for what in (latency, crowd):
            yield Row(what, "not measured: priority is not allowed here", met=False)
        return
    delays = key_delays("ft232h", 20_000, max(20, round(100 * scale)), 0.1)
    seconds = delays[int(len(delays) * 0.95)]
    yield Row(latency, f"{seconds * 1e3:.0f} ms", "25 ms", seconds <= 0.025)
    with Rig() as rig:
        with app(ALL_ON, rig) as terminal, ExitStack() as programs:
            start = rig.now()
            for _ in range(24):
                programs.enter_context(busy_core())
            for count in paced(2, 60 * scale):
                terminal.send(RIGHT if count % 2 else LEFT)
            end = rig.now()
        gaps = len(rig.scope().stalls(start, end))
    yield Row(crowd, f"{gaps}", "0", gaps == 0)


def slow_beside_fast(scale: float) -> Iterator[Row]:
    worst = (0.0, 0)
    for overheads in OVERHEADS_NS:
        for duty in (0.4, 0.15):
            (_, slow), gaps = errors_of(overheads, 0.5, panel=(300e3, duty), keys=(1e3, 0.25))
            worst = max(worst, (slow[0], gaps))
    result = "{:.3%}, with {} underruns in that run".format(*worst)
    yield Row("Worst frequency of 1 kHz beside 300 kHz", result, "0.1%", worst[0] <= 1e-3)


def hiccups(scale: float) -> Iterator[Row]:
    with Rig() as rig, level_script("panel=40% panel.frequency=100k", scale) as (script, wanted):
        rig.bus(hiccup_ms=2, every_ms=37)
        command = [LEDBENCH, "run", "--board", BENCH, str(script)]
        subprocess.run(command, env=rig.env, check=True, capture_output=True)
        pcc = rig.scope().pcc("AD6")
    wrong = wrong_levels(pcc, wanted)
    yield Row(
        f"PCC violations and wrong levels in {len(wanted):,} changes beside 100 kHz, "
        "with the bus taken for 2 ms in every 37",
        f"{len(pcc.violations)} and {wrong}",
        "0",
        not pcc.violations and not wrong,
    )

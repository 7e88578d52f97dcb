"""Prints the figures as a Markdown table, and exits with 1 if one misses its target."""

import argparse
import compileall
import os
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    api,
    captures,
    host,
    links,
    pins,
    safety,
    silicon,
    simulator,
    tables,
    timeline,
    wrapping,
)
from benchmarks.harness import forbid_priority
from tests.rig import missing

MEASUREMENTS = {
    f"{measure.__module__.rpartition('.')[2]}.{measure.__name__}": measure
    for measure in (
        links.with_priority,  # first, since the others give the right to it up
        *(pins.baselines, pins.underruns, pins.bursts, pins.accuracy, pins.latency),
        *(host.idle, host.all_off, host.start, host.memory, host.virtual_time, safety.ways_out),
        *(simulator.long_scripts, tables.evenness),
        *(api.changes, api.attach, api.importing, captures.captures),
        *(links.stalls, links.slow_beside_fast, links.hiccups, silicon.other_chips),
        *(wrapping.changes, wrapping.busy_bus),
        *(timeline.waits, timeline.stalls, timeline.fade_periods, timeline.fade_cost),
    )
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", action="append", choices=MEASUREMENTS)
    parser.add_argument("--scale", type=float, default=1, help="shorten the runs, as in 0.1")
    args = parser.parse_args()
    if reason := missing():
        parser.error(reason)
    for package in ("protocol", "bridge", "tui", "ledbench"):  # as an install does
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print("All figures come from a virtual adapter, not from hardware.\n")
    print("| What | Result | Target |\n|---|---|---|")
    missed = 0
    for name, measure in MEASUREMENTS.items():
        if args.only and name not in args.only:
            continue
        if measure is not links.with_priority:
            forbid_priority()
        for row in measure(args.scale):
            missed += row.met is False
            result = row.result + " **missed**" * (row.met is False)
            print(f"| {row.what} | {result} | {row.target} |", flush=True)
    return int(bool(missed))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(dir="/tmp") as registry:  # out of reach of any bench in use
        os.environ["LEDBENCH_RUN_DIR"] = registry
        sys.exit(main())

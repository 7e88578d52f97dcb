"""The long set: python -m tests.generated [--seed N] [--seconds S], or --case N to see one."""

import argparse
import os
import random
import sys
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.generated.cases import make_case
from tests.generated.oracle import judge
from tests.generated.ways import WAYS, in_virtual_time

_CASES_PER_SEED = 1_000_000


def play(number):
    """The verdict of a case, and what is wrong with its runs."""
    case = make_case(number)
    try:
        runs = [in_virtual_time(case, way) for way in WAYS]
    except Exception:  # noqa: BLE001 - a crash is a finding, and the other cases must still run
        return "crashed", [traceback.format_exc()]
    return "refused" if runs[0].refusal else runs[0].verdict, judge(case, runs)


def play_until(deadline, step, number):
    counts = Counter()
    while time.time() < deadline:
        verdict, problems = play(number)
        counts.update({verdict: 1, "wrong": bool(problems)})
        if problems:
            print(f"case {number}:", *problems, sep="\n  ", flush=True)
        number += step
    return counts


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.generated")
    parser.add_argument("--seed", type=int, default=random.randrange(1, 1000))
    parser.add_argument("--seconds", type=float, default=180)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--case", type=int, help="show and play only this case")
    args = parser.parse_args()
    if args.case is not None:
        print(make_case(args.case))
        verdict, problems = play(args.case)
        print(verdict, *problems, sep="\n")
        return bool(problems)
    print(f"seed {args.seed}", flush=True)
    first, work = (
        args.seed * _CASES_PER_SEED,
        partial(play_until, time.time() + args.seconds, args.jobs),
    )
    with ProcessPoolExecutor(args.jobs) as pool:
        counts = sum(pool.map(work, range(first, first + args.jobs)), Counter())
    wrong = counts.pop("wrong", 0)
    print(
        f"{counts.total()} cases, each through {len(WAYS)} ways in: {dict(counts)}; {wrong} wrong"
    )
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main())

"""ledbench plot: saved sweeps in one picture."""

import argparse

from bridge.outputs import OutputGuard
from bridge.sweep.saved import load_sweep
from ledbench.reports import output
from ledbench.reports.sweep_files import allow_picture, write_picture
from protocol.errors import InputError


def main(args: argparse.Namespace) -> None:
    if args.out is None:
        raise InputError("name the picture with --out, such as --out curves.svg")
    sweeps = [load_sweep(name) for name in args.files]
    picture = allow_picture(OutputGuard(*args.files), args.out)
    output.warn(*write_picture(sweeps, picture))

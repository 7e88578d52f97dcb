"""`set --attach` and `run --attach`. The running bench does the work, so this imports little."""

import argparse
from typing import Any

from ledbench.remote import client
from ledbench.reports import output
from ledbench.reports.record import parse_labels
from protocol.errors import InputError

_OF_THE_BENCH = ("vcd", "log", "force")


def main(args: argparse.Namespace) -> int:
    if args.command == "set":
        request = {"ask": "hold", "values": " ".join(args.values), "time": vars(args)["for"]}
        return int(_ask(args, request)["status"])
    from bridge import files
    from ledbench.reports.junit import reporting

    name = "stdin" if args.file == "-" else args.file
    with reporting(args, name) as junit:
        script = files.read(args.file).decode("latin-1")
        ending = _ask(args, {"ask": "run", "name": name, "script": script})
        junit.xml = ending["junit"]
    return int(ending["status"])


def _ask(args: argparse.Namespace, request: dict[str, object]) -> Any:
    for name in _OF_THE_BENCH:
        if vars(args)[name] is not None:
            raise InputError(f"--{name} does not go with --attach; give it to the running bench")
    request |= {"strict": bool(args.strict), "labels": parse_labels(args.label or [])}
    bench = client.find(args.board, args.url, args.sim)
    if bench.info.url is None and not args.sim:
        output.note("SIMULATED: the running bench moves no real pin")
    ending = client.ask(bench, request, output.note)
    if args.json:
        output.result_json(ending["json"])
    else:
        output.result(ending["text"])
    if "error" in ending["outcome"]:
        output.note(f"ledbench: {ending['outcome']['message']}")
    return ending

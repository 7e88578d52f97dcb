"""ledbench status: the running bench's channels and faults."""

import argparse

from ledbench.remote import client
from ledbench.reports import output


def main(args: argparse.Namespace) -> None:
    bench = client.find(args.board, args.url, args.sim)
    report = client.ask(bench, {"ask": "report"})
    if args.json:
        output.result_json(report["json"])
    else:
        output.result(f"{bench.info}\n{report['text']}")

"""ledbench serve: a bench with no screen, for other shells and programs."""

import argparse

from bridge import files
from bridge.records.verdict import Verdict
from ledbench.host.session import Options, Session
from ledbench.reports import output
from ledbench.reports.exits import Exit
from ledbench.reports.run_report import incident_line


def main(args: argparse.Namespace) -> int:
    session = Session("ledbench serve", Options.of(vars(args)), files.load_board(args.board))
    with session.open_headless(virtual_time=False, interactive=True) as bench:
        session.require_registration()
        teller = Verdict(
            bench.journal, bench.lit_warnings, lambda incident: output.note(incident_line(incident))
        )
        bench.journal.listeners.append(teller.hear)
        output.result("ready")
        session.run(session.idle())
    return Exit.DONE

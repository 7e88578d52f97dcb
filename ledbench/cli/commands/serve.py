"""ledbench serve: a bench with no screen, for other shells and programs."""

import argparse

from bridge import files
from bridge.records.verdict import Purpose
from ledbench.host.session import Options, Session
from ledbench.reports import output
from ledbench.reports.run_report import incident_line


def main(args: argparse.Namespace) -> int:
    session = Session("ledbench serve", Options.of(vars(args)), files.load_board(args.board))
    session.verdict.purpose = Purpose.MANUAL
    with session.open_headless(virtual_time=False, interactive=True):
        session.require_registration()
        session.verdict.faults.announce_to(lambda incident: output.note(incident_line(incident)))
        output.result("ready")
        session.run(session.idle())
    return session.verdict.status

"""ledbench selftest: proves an adapter on one pin, with no board."""

import argparse
from dataclasses import replace

from bridge.faults import AdapterError
from bridge.ftdi.backend import Hardware
from bridge.records.verdict import Purpose
from bridge.selftest.checks import judge
from bridge.selftest.run import SelfTest, probe_board
from ledbench.host.session import Options, Session
from ledbench.reports import output
from ledbench.reports.selftest_report import SelfTestReport
from protocol.errors import InputError


def main(args: argparse.Namespace) -> int:
    board = probe_board(args.pin)
    ((_, _, pin),) = board.outputs
    try:
        session, test = Session("ledbench selftest", Options.of(vars(args)), board), None
        session.verdict.purpose = Purpose.OWN_CHECKS
        output.note(
            f"Nothing but a probe should be on {board.pin_name(pin)}: the test drives it high."
        )
        backend = session.connect(interactive=False)
    except InputError as error:  # the user wrote no board file, so its keys mean nothing to them
        raise InputError(str(error).rpartition("pins.pwm: ")[2]) from None
    if not isinstance(backend, Hardware):
        raise AdapterError(f"{backend.title}, and a self-test needs one; try `ledbench doctor`")

    def on_tick() -> None:
        session.signals.check()
        progress.show(test and test.progress, "self-test")

    try:
        with session.open(backend) as bench, output.ProgressBar() as progress:
            output.note(f"Driving {bench.title}")
            test = SelfTest(bench, backend, on_tick)
            session.run(test.run(output.note))
    finally:
        if test:
            _report(test, session, args)
    return session.verdict.status


def _report(test: SelfTest, session: Session, args: argparse.Namespace) -> None:
    checks, verdict = list(judge(test.seen)), session.verdict
    if failed := [check.name for check in checks if check.passed is False]:
        verdict.fail(", ".join(failed))
    if unchecked := [check.name for check in checks if check.passed is None]:
        verdict.leave_unchecked(f"{', '.join(unchecked)} could not be judged")
    record = replace(session.record, board=None, board_sha256=None)
    report = SelfTestReport(test.seen.pin, record, test.seen.link, checks, verdict, args.vcd)
    if args.json:
        output.result_json(report.as_json())
        output.note(report.probe_advice())
    else:
        output.result(report.as_text())
    output.note(session.ending)

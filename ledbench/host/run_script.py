"""What `set` and `run` share: open the bench, play the lines, turn off, and report."""

from bridge.actions import AllOff
from bridge.origin import Actor
from ledbench.host.headless import Headless
from ledbench.host.session import Session
from ledbench.reports import exits, output
from ledbench.reports.junit import JunitContent


def play(
    session: Session,
    junit: JunitContent | None = None,
    *,
    as_json: bool,
    virtual_time: bool = True,
    keep: bool = False,
    size: tuple[int, int] = (80, 24),
) -> int:
    """`junit` is given for a script, whose expectations are then in the JSON too."""
    report, verdict = None, session.verdict
    actor = Actor("script" if junit else "command")
    with session.concluding():
        try:
            with session.open_headless(virtual_time) as bench:
                final_action = None if keep else AllOff()
                headless = Headless(
                    session.script,
                    bench,
                    verdict,
                    output.note,
                    session.signals,
                    final_action,
                    actor,
                )
                if junit:
                    session.requests.follow(headless.player, verdict)
                report = session.run(headless.play(session.record, size))
                session.keep = keep and not verdict.status and not bench.stops
        finally:
            if junit:
                junit.report, junit.record = report, session.record
            if report and as_json:
                output.result_json(report.as_json(with_expectations=junit is not None))
            elif report:
                is_kept = session.keep and not report.is_simulated
                output.result(report.as_text(session.ending, is_past=not is_kept))
    exits.tell(verdict.error)
    return verdict.status

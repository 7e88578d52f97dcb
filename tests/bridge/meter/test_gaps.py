from bridge.faults import MeterError
from bridge.meter.gaps import Gaps
from bridge.meter.sample import Sample
from bridge.meter.transport import Outage

SILENT = Outage("does not answer; raise `timeout`")


def sampled(gaps, at):
    gaps.note(Sample(at - 0.1, at, 0.007), at)
    return gaps


def test_a_meter_that_never_worked_has_no_gap_and_no_second_chance():
    gaps = Gaps(2)
    gaps.note(SILENT, 2)
    assert (gaps.is_retrying(2), sampled(gaps, 3).report(3)) == (False, None)


def test_silence_is_tried_again_for_ten_seconds_or_five_timeouts():
    for timeout_s, retry_s in ((0.1, 10), (2, 10), (5, 25)):
        gaps = sampled(Gaps(timeout_s), 0)
        gaps.note(SILENT, 5)
        gaps.note(SILENT, 9)
        assert [gaps.is_retrying(5 + retry_s + each) for each in (-0.1, 0.1)] == [True, False]


def test_a_bad_answer_is_not_waited_out():
    gaps = sampled(Gaps(2), 0)
    gaps.note(MeterError("answers 'OL'"), 1)
    assert not gaps.is_retrying(1)


def test_gaps_are_added_up_from_the_start_of_a_run():
    gaps = sampled(Gaps(2), 0)
    gaps.note(SILENT, 2)
    assert (
        sampled(gaps, 3).report(9) == "its readings have a gap of 3 s (the meter does not answer)"
    )
    gaps.note(SILENT, 5)
    assert "2 gaps, of 7 s in all" in gaps.report(7)
    assert sampled(gaps, 8).report(9, since=8.5) is None

from types import SimpleNamespace

from bridge import time_limit


def checks(monkeypatch, seconds, times):
    monkeypatch.setattr(time_limit, "time", SimpleNamespace(monotonic=iter([0, *times]).__next__))
    limit = time_limit.TimeLimit(seconds)
    return [limit.has_passed() for _ in times]


def test_a_limit_passes_and_stays_passed(monkeypatch):
    assert checks(monkeypatch, 0.12, [0.05, 0.1, 0.15, 0.15]) == [False, False, True, True]


def test_an_hour_of_suspension_does_not_use_the_limit_up(monkeypatch):
    assert checks(monkeypatch, 0.22, [0.05, 3600, 3600.05, 3600.1]) == [False, False, False, True]

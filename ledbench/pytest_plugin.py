"""The pytest fixture `led_bench`. Until a test asks for it, this only adds its options."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pytest

import ledbench
from ledbench.errors import hide_from_pytest

__tracebackhide__ = hide_from_pytest

_BOARD_FILE = "ledbench.toml"
_SIMULATED = "simulated"
_NO_BOARD = f"no {_BOARD_FILE} was found; give --ledbench-board=FILE, or ledbench_board in the ini"


class _BenchOptions(NamedTuple):
    board: Path | None
    """None for the demo board."""
    url: str | None
    sim: bool


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ledbench")
    group.addoption("--ledbench-board", metavar="FILE", help="the board for the led_bench fixture")
    group.addoption("--ledbench-url", metavar="URL", help="its adapter; never the simulator")
    group.addoption("--ledbench-sim", action="store_true", help="use the simulator for it")
    group.addoption("--ledbench-strict", action="store_true", help="fail a test that is unchecked")
    parser.addini("ledbench_board", "the board for the led_bench fixture, from the rootdir")
    parser.addini("ledbench_url", "the adapter for the led_bench fixture")


def pytest_report_collectionfinish(config: pytest.Config, items: list[pytest.Item]) -> list[str]:
    """The last line of the header. Only now is it known whether any test uses the bench."""
    if not any("led_bench" in getattr(item, "fixturenames", ()) for item in items):
        return []
    board, url, sim = _choose(config)
    adapter = url or (_SIMULATED if sim or not board else "on the adapter that is found")
    return [f"ledbench: {board or 'demo board'}, {adapter}"]


def pytest_terminal_summary(terminalreporter: Any) -> None:
    reports = [report for group in terminalreporter.stats.values() for report in group]
    tests = [report.ledbench for report in reports if hasattr(report, "ledbench")]
    for url, count in Counter(test["url"] for test in tests).items():
        line = f"ledbench: {count} {'test' if count == 1 else 'tests'}"
        line += f" on {url}" if url else f" {_SIMULATED}; no real pin moved"
        if unchecked := sum(test["url"] == url and test["unchecked"] for test in tests):
            line += f"; {unchecked} unchecked"
        terminalreporter.write_line(line, yellow=bool(unchecked) or not url)


def _choose(config: pytest.Config) -> _BenchOptions:
    """The command line comes first, then the ini file, then the nearest board file."""
    option, here = config.option, config.invocation_params.dir
    url = option.ledbench_url
    if url is None and not option.ledbench_sim:
        url = config.getini("ledbench_url") or None
    board: Path | None
    if option.ledbench_board:
        board = here / Path(option.ledbench_board).expanduser()
    elif named := config.getini("ledbench_board"):
        board = config.rootpath / Path(named).expanduser()
    else:
        board = _nearest_board(here) or _nearest_board(config.rootpath)
    return _BenchOptions(board, url, option.ledbench_sim)


def _nearest_board(start: Path) -> Path | None:
    for folder in (start, *start.parents):
        if (folder / _BOARD_FILE).exists():
            return folder / _BOARD_FILE
        if (folder / ".git").exists():  # a board file above this is another project's
            break
    return None


def _open(config: pytest.Config) -> ledbench.Bench:
    """The demo board's pins mean nothing on the user's wiring, so it is always simulated."""
    board, url, sim = _choose(config)
    if board is None and url is not None:
        pytest.fail(f"the demo board does not drive {url}, and {_NO_BOARD}", pytrace=False)
    if board is None and not sim:
        warnings.warn(f"SIMULATED: the demo board; {_NO_BOARD}", RuntimeWarning, stacklevel=1)
    bench = ledbench.open(board, sim=sim or board is None, url=url)
    if board and not sim and bench._running.info.url is None:  # the header could not know this
        _write_at_once(config, f"ledbench: no adapter was found, so the tests are {_SIMULATED}")
    return bench


def _source(bench: ledbench.Bench) -> str:
    return "hardware" if bench._running.info.url else _SIMULATED


def _write_at_once(config: pytest.Config, line: str) -> None:
    terminal, capture = map(config.pluginmanager.get_plugin, ("terminalreporter", "capturemanager"))
    if terminal:
        with capture.global_and_fixture_disabled() if capture else nullcontext():
            terminal.write_line(line, yellow=True)


@pytest.fixture(scope="session")
def _ledbench_session(request: pytest.FixtureRequest) -> Iterator[ledbench.Bench]:
    with _open(request.config) as bench:
        with suppress(pytest.FixtureLookupError):  # pytest's JUnit plugin may be turned off
            add_property = request.getfixturevalue("record_testsuite_property")
            add_property("ledbench.source", _source(bench))
            for name, text in bench._ask("facts"):
                add_property(name, text)
        yield bench
        if request.session.exitstatus == pytest.ExitCode.INTERRUPTED:
            bench._finish()  # with -W error, the warnings of `close` would replace the interrupt


@pytest.fixture
def led_bench(
    _ledbench_session: ledbench.Bench, request: pytest.FixtureRequest
) -> Iterator[ledbench.Bench]:
    """An LED bench that is off, with no injected fault. An observed error fails the test."""
    from ledbench.pytest_judge import Judge

    session, plugins = _ledbench_session, request.config.pluginmanager
    session._ask("reset")
    if hasattr(request.config, "workerinput"):  # pytest-xdist drops the suite's properties
        request.node.user_properties.append(("ledbench.source", _source(session)))
    judge = Judge(session, request.config.option.ledbench_strict)
    plugins.register(judge)
    try:
        with judge.bench as bench:  # closing it leaves the adapter open
            yield bench
        judge.conclude()  # errors seen while other fixtures were torn down
    finally:
        plugins.unregister(judge)
        session.off()

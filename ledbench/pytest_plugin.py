"""The pytest fixture `led_bench`. Until a test asks for it, this only adds its three options."""

from __future__ import annotations

from collections.abc import Iterator

import pytest

import ledbench


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ledbench")
    group.addoption("--ledbench-board", metavar="FILE", help="the board for the led_bench fixture")
    group.addoption("--ledbench-url", metavar="URL", help="its adapter; never the simulator")
    group.addoption("--ledbench-sim", action="store_true", help="use the simulator for it")


@pytest.fixture(scope="session")
def _ledbench_session(pytestconfig: pytest.Config) -> Iterator[ledbench.Bench]:
    given = pytestconfig.option.ledbench_board
    board = given and pytestconfig.invocation_params.dir / given
    url, sim = pytestconfig.option.ledbench_url, pytestconfig.option.ledbench_sim
    with ledbench.open(board, sim=sim, url=url) as bench:
        yield bench


@pytest.fixture
def led_bench(
    _ledbench_session: ledbench.Bench, request: pytest.FixtureRequest
) -> Iterator[ledbench.Bench]:
    """An LED bench that is off, with no injected fault. An observed error fails the test."""
    from ledbench.pytest_judge import Judge, JudgedBench

    session = _ledbench_session
    session._ask("reset")
    bench = JudgedBench(session._running)
    judge, plugins = Judge(session, bench), request.config.pluginmanager
    plugins.register(judge)
    try:
        with bench:  # closing it leaves the adapter open
            yield bench
        judge.conclude()  # errors seen while other fixtures were torn down
    finally:
        plugins.unregister(judge)
        session.off()

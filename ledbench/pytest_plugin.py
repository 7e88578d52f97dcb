"""The pytest fixture `led_bench`. Until a test asks for it, this only adds its three options."""

from collections.abc import Generator, Iterator

import pytest

import ledbench

_BENCH: "pytest.StashKey[ledbench.Bench]" = pytest.StashKey()


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("ledbench")
    group.addoption("--ledbench-board", metavar="FILE", help="the board for the led_bench fixture")
    group.addoption("--ledbench-url", metavar="URL", help="its adapter; never the simulator")
    group.addoption("--ledbench-sim", action="store_true", help="use the simulator for it")


@pytest.fixture(scope="session")
def _ledbench_session(pytestconfig: pytest.Config) -> "Iterator[ledbench.Bench]":
    given = pytestconfig.option.ledbench_board
    board = given and pytestconfig.invocation_params.dir / given
    url, sim = pytestconfig.option.ledbench_url, pytestconfig.option.ledbench_sim
    with ledbench.open(board, sim=sim, url=url) as bench:
        yield bench


@pytest.fixture
def led_bench(
    _ledbench_session: "ledbench.Bench", request: pytest.FixtureRequest
) -> "Iterator[ledbench.Bench]":
    """An LED bench that is off, with no injected fault. An observed error fails the test."""
    session = _ledbench_session
    session._ask("reset")
    request.node.stash[_BENCH] = session
    with ledbench.Bench(session._running) as bench:  # closing it leaves the adapter open
        yield bench
    try:
        _fail_on_errors(session)  # those that came while other fixtures were torn down
    finally:
        session.off()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: pytest.Item) -> Generator[None, object, object]:
    """Here, and not in the fixture, so that the test itself fails."""
    __tracebackhide__ = True
    try:
        result = yield
    except BaseException as error:
        for message in _errors(item.stash[_BENCH]) if _BENCH in item.stash else ():
            error.add_note(message)
        raise
    if _BENCH in item.stash:
        _fail_on_errors(item.stash[_BENCH])
    return result


def _errors(bench: "ledbench.Bench") -> list[str]:
    try:
        return list(bench._ask("errors"))
    except ledbench.Error as error:
        return [str(error)]


def _fail_on_errors(bench: "ledbench.Bench") -> None:
    if messages := _errors(bench):
        pytest.fail("\n".join(messages), pytrace=False)

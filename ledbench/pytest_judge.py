"""A pytest plugin that lasts for one test, and reports the test's verdict. Internal."""

import warnings
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import pytest

from ledbench.api import Bench, Result, _Path
from ledbench.errors import Error, hide_from_pytest

__tracebackhide__ = hide_from_pytest

_BEFORE_THE_TEST = ("channel", "wait", "stop", "status", "measure")
"""These requests light nothing, so a fixture can use them while it swaps the board."""


@dataclass(frozen=True)
class FailedResult(Result):
    on_access: Callable[[], None] = field(repr=False, kw_only=True)

    def __getattribute__(self, name: str) -> Any:
        object.__getattribute__(self, "on_access")()
        return super().__getattribute__(name)


class JudgedBench(Bench):
    """Remembers the failures of each script until the test reads the result."""

    def __init__(self, session: Bench) -> None:
        super().__init__(session._running)
        self.unread_failures: list[list[str]] = []
        self._session, self._has_begun = session, False

    def begin(self) -> None:
        """From now on, faults count against this test."""
        if not self._has_begun:
            self._session._ask("begin")
            self._has_begun = True

    def run(self, script: _Path) -> Result:
        if result := super().run(script):
            return result
        self.unread_failures.append(unseen := list(result.failures))
        return FailedResult(
            result.passed, result.failed, result.failures, result.verdict, on_access=unseen.clear
        )

    def _ask(self, what: str, **details: object) -> Any:
        if what not in _BEFORE_THE_TEST:
            self.begin()
        return super()._ask(what, **details)


class Judge:
    def __init__(self, session: Bench, is_strict: bool) -> None:
        self.bench = JudgedBench(session)
        self._is_unchecked = False
        self._session, self._is_strict = session, is_strict
        self._warned: set[str] = set()
        self._is_interrupted = False

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_call(self) -> None:
        self.bench.begin()

    def pytest_runtest_makereport(self, call: "pytest.CallInfo[None]") -> None:
        """Not a wrapper, which would run before pytest puts a TestCase's outcome into `call`."""
        if call.when == "call":
            self._amend(call)

    # pluggy 1.0 has no `wrapper`
    @pytest.hookimpl(hookwrapper=True, specname="pytest_runtest_makereport")
    def pytest_mark_report(self, call: "pytest.CallInfo[None]") -> Generator[None, Any, None]:
        report = (yield).get_result()
        if call.when == "call":  # for the summary, which pytest-xdist makes in another process
            report.ledbench = {
                "url": self._session._running.info.url,
                "unchecked": self._is_unchecked,
            }

    def _amend(self, call: "pytest.CallInfo[None]") -> None:
        """Errors are checked here too, so that pytest fails the test and not its teardown."""
        raised = call.excinfo.value if call.excinfo else None
        self._is_strict &= raised is None  # only a pass can be a false pass
        try:
            self.conclude()
        except (pytest.fail.Exception, RuntimeWarning) as failure:
            is_skipped = isinstance(raised, pytest.skip.Exception)
            if raised is None or (is_skipped and not isinstance(failure, RuntimeWarning)):
                call.excinfo = pytest.ExceptionInfo.from_current()
            else:
                raised.add_note(str(failure))
            self._is_strict = False  # the teardown must not fail the test again

    def pytest_keyboard_interrupt(self) -> None:
        """The board goes dark at once, and no warning or failure replaces the interrupt."""
        self._is_interrupted = True
        with suppress(Error):
            self._session.off()

    def conclude(self) -> None:
        __tracebackhide__ = True
        if self._is_interrupted:
            return
        try:
            self.bench.begin()
            found = self._session._ask("errors")
        except Error as error:
            found = {"errors": [str(error)], "unchecked": [], "why_unchecked": []}
        self._is_unchecked = found.get("verdict") == "unchecked"
        unread_failures = [text for texts in self.bench.unread_failures for text in texts]
        self.bench.unread_failures.clear()
        messages = list(dict.fromkeys([*unread_failures, *found["errors"]]))
        if self._is_strict and found["why_unchecked"] and not messages:
            messages = [f"unchecked, with --ledbench-strict: {'; '.join(found['why_unchecked'])}"]
        fresh = [text for text in found["unchecked"] if text not in self._warned]
        self._warned.update(fresh)
        if messages:
            pytest.fail("\n".join(messages), pytrace=False)
        for text in fresh:
            warnings.warn(text, RuntimeWarning, stacklevel=1)

"""A pytest plugin that lasts for one test, and fails it for errors that it ignored. Internal."""

import warnings
from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from typing import Any

import pytest

from ledbench.api import Bench, Result, _Path
from ledbench.errors import Error
from ledbench.remote.registry import Running


@dataclass(frozen=True)
class FailedResult(Result):
    on_access: Callable[[], None] = field(repr=False)

    def __getattribute__(self, name: str) -> Any:
        object.__getattribute__(self, "on_access")()
        return super().__getattribute__(name)


class JudgedBench(Bench):
    """Remembers the failures of each script until the test reads the result."""

    def __init__(self, running: Running) -> None:
        super().__init__(running)
        self.unread_failures: list[list[str]] = []

    def run(self, script: _Path) -> Result:
        if result := super().run(script):
            return result
        self.unread_failures.append(unseen := list(result.failures))
        return FailedResult(result.passed, result.failed, result.failures, unseen.clear)


class Judge:
    def __init__(self, session: Bench, bench: JudgedBench) -> None:
        self._session, self._bench = session, bench
        self._warned: set[str] = set()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None, object, object]:
        """Errors are checked here too, so that pytest fails the test and not its teardown."""
        __tracebackhide__ = True
        try:
            result = yield
        except BaseException as error:
            for message in self._errors():
                error.add_note(message)
            raise
        self.conclude()
        return result

    def conclude(self) -> None:
        if messages := self._errors():
            pytest.fail("\n".join(messages), pytrace=False)

    def _errors(self) -> list[str]:
        try:
            found = self._session._ask("errors")
        except Error as error:
            return [str(error)]
        for message in set(found["unchecked"]) - self._warned:
            self._warned.add(message)
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        unread_failures = [text for texts in self._bench.unread_failures for text in texts]
        self._bench.unread_failures.clear()
        return list(dict.fromkeys([*unread_failures, *found["errors"]]))

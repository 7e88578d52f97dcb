"""A pytest plugin that lasts for one test, and fails it for an observed error. Internal."""

import warnings
from collections.abc import Generator

import pytest

from ledbench.api import Bench
from ledbench.errors import Error


class Judge:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._warned: set[str] = set()

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self) -> Generator[None, object, object]:
        """Here, and not only in the fixture, so that the test itself fails."""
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
            found = self._bench._ask("errors")
        except Error as error:
            return [str(error)]
        for message in set(found["unchecked"]) - self._warned:
            self._warned.add(message)
            warnings.warn(message, RuntimeWarning, stacklevel=1)
        return list(found["errors"])

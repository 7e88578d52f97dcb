"""The file of --vcd."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bridge.files import file_errors
from bridge.outputs import Output
from bridge.records.vcd_writer import VcdWriter
from protocol.errors import InputError


@contextmanager
def capturing(output: Output, has_result: Callable[[], bool]) -> Iterator[VcdWriter]:
    """A full disk does not end the run: the error comes afterwards.

    An earlier file is replaced only at the end, and only if the command `has_result`.
    """
    failures: list[OSError] = []

    def write(text: str) -> None:
        try:
            if not failures:
                file.write(text)
        except OSError as error:
            failures.append(error)

    with output.draft() as draft:
        with file_errors(output.name):
            file = draft.open()
        vcd = VcdWriter(write)
        try:
            yield vcd
        finally:
            vcd.end()
            try:
                file.close()
            except OSError as error:
                failures.append(error)
            draft.is_complete = has_result() and not failures
    if failures:
        raise InputError(f"{output.name}: {failures[0].strerror}; it could not be written whole")

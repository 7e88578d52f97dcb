"""The file of --vcd."""

from collections.abc import Iterator
from contextlib import contextmanager

from bridge import files
from bridge.records.vcd import VcdWriter
from protocol.errors import InputError


@contextmanager
def capturing(name: str | None) -> Iterator[VcdWriter | None]:
    """A full disk spoils the capture, but does not end the run: the error comes afterwards."""
    if name is None:
        yield None
        return
    file = files.create(name, overwrite=True)
    failures: list[OSError] = []

    def write(text: str) -> None:
        try:
            if not failures:
                file.write(text)
        except OSError as error:
            failures.append(error)

    vcd = VcdWriter(write)
    try:
        yield vcd
    finally:
        vcd.end()
        try:
            file.close()
        except OSError as error:
            failures.append(error)
    if failures:
        raise InputError(f"{name}: {failures[0].strerror}; it is incomplete")

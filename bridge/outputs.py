"""The guard for output files: an output never destroys an input or an earlier result.

Every writer gets its `Output` from `OutputGuard.allow`, before any pin moves. Three rules follow:

1. An output is not an input of the command, nor another of its outputs, by any name or link.
2. An existing file is replaced, or appended to, only if its name or its first bytes show that it
   is of the output's own kind. So `--vcd mine.toml` is refused. The name is not enough if the first
   bytes show another program's data, as in an oscilloscope's `scope.csv`.
3. An existing file stays as it is until the new one is complete.
"""

import io
import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TextIO

from bridge import pipes
from bridge.files import file_errors, path_of
from protocol.errors import InputError

_HEAD_BYTES = 512
_DESCRIPTOR_FOLDERS = (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))


@dataclass(frozen=True)
class FileKind:
    title: str
    suffixes: tuple[str, ...] = ()
    start: bytes = b""
    """A regular expression for the first bytes of such a file."""
    foreign_start: bytes | None = None
    """The same for other programs' files that have one of the suffixes. `start` goes first."""
    needs_overwrite: bool = False
    """Users edit these files, so only --overwrite replaces one."""


BOARD = FileKind("a board", needs_overwrite=True)
SCRIPT = FileKind("a script", needs_overwrite=True)
VCD = FileKind("a VCD file from ledbench", (".vcd",), rb"\$comment \w+ by ledbench", rb"(?s:.*)\$")
LOG = FileKind("a log", (".jsonl", ".ndjson", ".log"), rb'\{"time"')
JUNIT = FileKind(
    "a JUnit report", (".xml",), rb"\s*(<\?xml[^>]*>\s*)?<testsuites?\b", rb"\s*<\?xml"
)
SWEEP_CSV = FileKind("a sweep's CSV", (".csv",), rb"share,duty,", rb"(?s:.*)[,;\t]")
SWEEP_JSON = FileKind(
    "a sweep's JSON", (".json",), rb'\s*\{\s*"channel"(?!(?s:.*)"steps": \[)', rb"\s*[{\[]"
)
"""A table's JSON starts with the channel too, but has steps."""
PICTURE = FileKind("a picture", (".svg", ".png", ".pdf"), rb"\x89PNG|%PDF|(?s:.*)<svg\b")


class OutputGuard:
    """Knows the inputs and the outputs of one command."""

    def __init__(self, *inputs: str | None) -> None:
        self._inputs = [Path("/dev/stdin") if n == "-" else path_of(n) for n in inputs if n]
        self._outputs: list[Output] = []

    def allow(self, name: str, kind: FileKind, overwrite: bool = False) -> "Output":
        """Raises InputError if the file must not or cannot be written. Changes no file."""
        output = Output(name, path_of(name), kind, overwrite)
        if output in self._outputs:
            return output
        with file_errors(name):
            if any(_is_same_file(output.path, path) for path in self._inputs):
                raise InputError(
                    f"{name}: this is also an input or another output, and would be lost"
                )
            if any(o.kind != kind and _is_same_file(output.path, o.path) for o in self._outputs):
                raise InputError(f"{name}: given for two different files")
            output.check_earlier_file()
            _check_writable(output.path)
        self._outputs.append(output)
        return output


@dataclass(frozen=True)
class Output:
    """A file that the guard has allowed."""

    name: str
    """As the user gave it."""
    path: Path
    kind: FileKind
    overwrite: bool

    def write(self, content: str | bytes) -> None:
        if isinstance(content, str):  # a label from a terminal that is not UTF-8 has surrogates
            content = content.encode(errors="backslashreplace")
        with self.draft() as draft, file_errors(self.name):
            with pipes.open_to_write(draft.path, "w") as file:
                file.write(content)
            draft.is_complete = True

    @contextmanager
    def draft(self) -> Iterator["Draft"]:
        """For a long write. The draft replaces an earlier file only if it is marked complete."""
        with file_errors(self.name):
            self.check_earlier_file()  # again, because a file may have appeared since `allow`
            target = Path(os.path.realpath(self.path))
            is_beside = self.has_content and os.access(target.parent, os.W_OK)
            draft = Draft(_new_file_beside(target) if is_beside else self.path)
        try:
            yield draft
        finally:
            with file_errors(self.name):
                if is_beside and draft.is_complete:
                    draft.path.replace(target)
                elif is_beside:
                    draft.path.unlink(missing_ok=True)

    def begin(self, first_part: str) -> TextIO:
        """For a file that is complete after each part. Returns the file, open for the next part."""
        with file_errors(self.name):
            if self.has_content:
                self.write(first_part)
                return _open_text(self.path, "a")
            file = _open_text(self.path, "w" if self.overwrite else "x")
            file.write(first_part)
            file.flush()
            return file

    def copy_earlier(self) -> Path | None:
        """Before an incomplete result replaces a file. Returns the copy, if there was a file."""
        if not self.has_content:
            return None
        names = (self.path.with_stem(f"{self.path.stem}.earlier-{n}") for n in itertools.count(1))
        copy = next(name for name in names if not os.path.lexists(name))
        with file_errors(self.name):
            shutil.copy2(self.path, copy)
        return copy

    @property
    def has_content(self) -> bool:
        """A device, a pipe or a redirected /dev/stdout has nothing to lose."""
        path = self.path
        return path.is_file() and path.parent not in _DESCRIPTOR_FOLDERS and path.stat().st_size > 0

    def starts_like_its_kind(self) -> bool:
        return self._starts_with(self.kind.start)

    def check_earlier_file(self) -> None:
        """Raises if a file of this name exists and must not be replaced."""
        if self.kind.needs_overwrite and not self.overwrite and self.path.exists():
            raise FileExistsError
        if not self.has_content or self.starts_like_its_kind():
            return
        has_suffix = self.path.resolve().suffix.lower() in self.kind.suffixes
        if not has_suffix or self._starts_with(self.kind.foreign_start):
            raise InputError(
                f"{self.name}: this file exists and is not {self.kind.title}, so it would be "
                "lost; check the order of the names, or choose another name"
            )

    def _starts_with(self, pattern: bytes | None) -> bool:
        with self.path.open("rb") as file:
            return pattern is not None and re.match(pattern, file.read(_HEAD_BYTES)) is not None


@dataclass
class Draft:
    path: Path
    is_complete: bool = False

    def open(self) -> TextIO:
        return _open_text(self.path, "w")


def _open_text(path: Path, mode: str) -> TextIO:
    return io.TextIOWrapper(pipes.open_to_write(path, mode), "utf-8")


def _is_same_file(path: Path, other: Path) -> bool:
    """By any name or link, whether or not the file exists yet. A device may be shared."""
    if path.exists() and other.exists():
        return path.samefile(other) and not path.is_char_device()
    return os.path.realpath(path) == os.path.realpath(other)


def _check_writable(path: Path) -> None:
    if not path.exists():
        target = Path(os.path.realpath(path))
        target.touch(exist_ok=False)
        target.unlink()
    elif not path.is_fifo():  # closing a pipe would tell its reader that the file has ended
        pipes.open_to_write(path, "a").close()


def _new_file_beside(target: Path) -> Path:
    descriptor, name = tempfile.mkstemp(".partial", f"{target.name[:50]}.", target.parent)
    os.close(descriptor)
    with suppress(OSError):  # some file systems have no permissions
        shutil.copymode(target, name)
    return Path(name)

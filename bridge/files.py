"""Reading and writing users' files, with errors that name them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from protocol.board.board_file import Board, parse_board
from protocol.errors import InputError
from protocol.text import LARGEST_FILE

_DEMO_FILE = Path(__file__).with_name("data") / "demo.toml"
DEFAULT_BOARD = "ledbench.toml"
DEMO_BOARD = "demo board"


@contextmanager
def file_errors(name: str) -> Iterator[None]:
    try:
        yield
    except FileExistsError:
        raise InputError(f"{name}: already exists; --overwrite replaces it") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


def open_input(name: str) -> BinaryIO:
    with file_errors(name):
        return sys.stdin.buffer if name == "-" else Path(name).expanduser().open("rb")


def read(name: str) -> bytes:
    """At most one byte more than any parser takes, so that an endless file is refused quickly."""
    with file_errors(name), open_input(name) as file:
        return file.read(LARGEST_FILE + 1)


def create(name: str, overwrite: bool) -> TextIO:
    with file_errors(name):
        return Path(name).expanduser().open("w" if overwrite else "x", encoding="utf-8")


def write(name: str, text: str, overwrite: bool) -> None:
    with file_errors(name), create(name, overwrite) as file:
        file.write(text)


def check_output(name: str, overwrite: bool = True, inputs: tuple[str | None, ...] = ()) -> None:
    """Finds what would stop a file being written, without touching it."""
    path = Path(name).expanduser()
    with file_errors(name):
        if any(other and _is_same_file(path, other) for other in inputs):
            raise InputError(f"{name}: this is also an input or another output, and would be lost")
        if not path.exists():
            create(name, overwrite=False).close()
            path.unlink()
        elif not overwrite:
            raise FileExistsError
        elif not path.is_fifo():
            path.open("a").close()


def _is_same_file(path: Path, name: str) -> bool:
    """By any name or link, whether or not it exists yet. A device has nothing to lose."""
    other = Path("/dev/stdin" if name == "-" else name).expanduser()
    if path.exists() and other.exists():
        return path.samefile(other) and not path.is_char_device()
    return os.path.realpath(path) == os.path.realpath(other)


def check_outputs(outputs: list[tuple[str | None, bool]], inputs: tuple[str | None, ...]) -> None:
    """Each comes with whether it may exist already."""
    seen: set[Path] = set()
    for name, overwrite in outputs:
        if name is not None:
            check_output(name, overwrite, inputs)
            if (path := Path(name).expanduser().resolve()) in seen and not path.is_char_device():
                raise InputError(f"{name}: given for two different files")
            seen.add(path)


def load_board(name: str | None) -> Board:
    if name is None and not Path(DEFAULT_BOARD).exists():
        return demo_board()
    name = DEFAULT_BOARD if name is None else name
    return parse_board(read(name), name)


def demo_board() -> Board:
    return parse_board(_DEMO_FILE.read_bytes(), DEMO_BOARD)

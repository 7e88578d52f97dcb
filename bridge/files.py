"""Reads users' files, with errors that name the file. `bridge.outputs` writes them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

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


def path_of(name: str) -> Path:
    return Path(os.path.expanduser(name)).absolute()  # noqa: PTH111 - pathlib raises on ~unknown


def open_input(name: str) -> BinaryIO:
    """Call it inside `file_errors`."""
    return sys.stdin.buffer if name == "-" else path_of(name).open("rb")


def read(name: str) -> bytes:
    """Stops one byte past the size limit, so that an endless file is refused quickly."""
    with file_errors(name), open_input(name) as file:
        return file.read(LARGEST_FILE + 1)


def load_board(name: str | None) -> Board:
    if name is None and not Path(DEFAULT_BOARD).exists():
        return demo_board()
    name = DEFAULT_BOARD if name is None else name
    return parse_board(read(name), name)


def demo_board() -> Board:
    return parse_board(_DEMO_FILE.read_bytes(), DEMO_BOARD)

"""The benches that this user has running.

Each has a folder that only its user can enter, with its socket and a file that describes it. The
folder is in /tmp, because every login sees /tmp and no logout removes it. The name is random, so
nobody can take the name first. A folder of another owner is never read.

A bench locks its folder. The lock shows whether the bench was killed, and keeps systemd from
deleting the folder of a bench that has run for weeks.
"""

import fcntl
import json
import os
import shutil
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_INFO, _SOCKET = "card.json", "socket"


class BenchInfo(NamedTuple):
    pid: int
    command: str
    board: str
    """The real path of the board file, or "demo board"."""
    url: str | None
    """None for a simulated bench."""

    def __str__(self) -> str:
        return f"process {self.pid} ({self.command}; {self.board}; {self.url or 'simulated'})"


class Running(NamedTuple):
    folder: Path
    info: BenchInfo

    @property
    def socket(self) -> str:
        return str(self.folder / _SOCKET)


class Registration:
    """The entry of the bench in this process."""

    def __init__(self) -> None:
        self.folder = _root() / f"{_prefix()}{os.urandom(6).hex()}"
        self.folder.mkdir(0o700, parents=True)
        self.socket = str(self.folder / _SOCKET)
        self._lock = os.open(self.folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def publish(self, info: BenchInfo) -> None:
        draft = self.folder / "draft"
        draft.write_text(json.dumps(info._asdict()))
        draft.replace(self.folder / _INFO)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        os.close(self._lock)


def running() -> list[Running]:
    """Lists the benches, and deletes the folders that killed benches have left."""
    found = []
    for folder in _root().glob(f"{_prefix()}*"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            if bench := read_entry(folder):
                found.append(bench)
    return sorted(found, key=lambda bench: bench.info.pid)


def read_entry(folder: Path) -> Running | None:
    facts = folder.lstat()
    if not stat.S_ISDIR(facts.st_mode) or facts.st_uid != os.getuid() or facts.st_mode & 0o077:
        return None
    info = json.loads((folder / _INFO).read_bytes())  # written only once the lock is held
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return Running(folder, BenchInfo(*(info[key] for key in BenchInfo._fields)))
    finally:
        os.close(descriptor)
    shutil.rmtree(folder, ignore_errors=True)
    return None


def _root() -> Path:
    return Path(os.environ.get("LEDBENCH_RUN_DIR") or "/tmp").absolute()


def _prefix() -> str:
    return f"ledbench-{os.getuid()}-"

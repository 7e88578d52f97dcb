"""The benches that this user has running.

Each has a folder that only its user can enter, with its socket and a card that describes it. The
folder is in /tmp, since every login sees that, and none takes it away when it ends. Its name is
random, so nobody can take it first, and a folder of another owner is never looked into.

A bench holds a lock on its folder. So one that was killed is known to be gone, and systemd does not
clean up after one that has run for weeks.
"""

import fcntl
import json
import os
import stat
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_CARD, _SOCKET = "card.json", "socket"


class BenchInfo(NamedTuple):
    pid: int
    command: str
    board: str
    """Its real path, unless it is the demo board."""
    url: str | None
    """None if it is simulated."""

    def __str__(self) -> str:
        return f"process {self.pid} ({self.command}; {self.board}; {self.url or 'simulated'})"


class Running(NamedTuple):
    folder: Path
    card: BenchInfo

    @property
    def socket(self) -> str:
        return str(self.folder / _SOCKET)


class Registration:
    """A bench's own place in the registry."""

    def __init__(self) -> None:
        self.folder = _root() / f"{_prefix()}{os.urandom(6).hex()}"
        self.folder.mkdir(0o700)
        self.socket = str(self.folder / _SOCKET)
        self._lock = os.open(self.folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)

    def publish(self, card: BenchInfo) -> None:
        draft = self.folder / "draft"
        draft.write_text(json.dumps(card._asdict()))
        draft.replace(self.folder / _CARD)

    def close(self) -> None:
        _remove(self.folder)
        os.close(self._lock)


def running() -> list[Running]:
    """It also clears away what killed benches have left."""
    found = []
    for folder in _root().glob(f"{_prefix()}*"):
        with suppress(OSError, ValueError, KeyError, TypeError):
            if bench := look_into(folder):
                found.append(bench)
    return sorted(found, key=lambda bench: bench.card.pid)


def look_into(folder: Path) -> Running | None:
    facts = folder.lstat()
    if not stat.S_ISDIR(facts.st_mode) or facts.st_uid != os.getuid() or facts.st_mode & 0o077:
        return None
    card = json.loads((folder / _CARD).read_bytes())  # written only once the lock is held
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return Running(folder, BenchInfo(*(card[key] for key in BenchInfo._fields)))
    finally:
        os.close(descriptor)
    _remove(folder)
    return None


def _root() -> Path:
    return Path(os.environ.get("LEDBENCH_RUN_DIR") or "/tmp").absolute()


def _prefix() -> str:
    return f"ledbench-{os.getuid()}-"


def _remove(folder: Path) -> None:
    with suppress(OSError):
        for path in list(folder.iterdir()):
            path.unlink()
        folder.rmdir()

"""Notices when the board file is saved, and loads it again."""

from pathlib import Path

from bridge import files
from bridge.bench import Bench
from protocol.errors import InputError


class BoardWatcher:
    def __init__(self, name: str) -> None:
        self._name, self._path = name, Path(name).expanduser()
        self.title = self._path.name
        self.exists = name not in (files.DEMO_BOARD, "-") and self._path.is_file()
        """False for the built-in board, and for one that came through a pipe."""
        self.has_changed = False
        self._seen = self._stamp()

    def poll(self) -> bool:
        """Returns whether the file has been saved since the last call."""
        stamp = self._stamp()
        if stamp in (None, self._seen):  # an editor may remove the file while it saves
            return False
        self._seen, self.has_changed = stamp, True
        return True

    def load_into(self, bench: Bench) -> None:
        """Raises, and changes nothing, if the file has a mistake."""
        if not self.exists:
            raise InputError("this board has no file to reload")
        self.poll()
        bench.reload(files.load_board(self._name))
        self.has_changed = False

    def _stamp(self) -> tuple[int, int, int] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return (status.st_ino, status.st_size, status.st_mtime_ns) if self.exists else None

"""Runs ledbench on a pseudo-terminal, as a person's terminal would."""

import fcntl
import os
import re
import select
import struct
import subprocess
import sys
import tempfile
import termios
import threading
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil
import pyte
from pyte.screens import Char, wcwidth

LEDBENCH = str(Path(sys.executable).with_name("ledbench"))
EXAMPLES = Path(__file__).parents[1] / "examples"
BENCH = str(EXAMPLES / "bench.toml")
RIGHT, LEFT, HOME, END = "\x1b[C", "\x1b[D", "\x1b[H", "\x1b[F"
DOWN, ESCAPE = "\x1b[B", "\x1b"
PATIENCE_S = 30
_STYLES = re.compile(rb"\x1b\[[\d;]*m")


def until(condition, what="the condition"):
    """Waits for something that must happen, however slow the machine."""
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up on {what() if callable(what) else what}"
        time.sleep(0.02)
    return result


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def streamer_of(pid):
    def find():
        for child in psutil.Process(pid).children(recursive=True):
            with suppress(psutil.Error):
                if "bridge.ftdi.streamer" in child.cmdline():
                    return child
        return None

    return until(find, "a streamer")


@cache
def _narrow_cell(character):
    return Char(character) if wcwidth(character) == 1 else None


class _Screen(pyte.Screen):
    """Keeps only the text. pyte's own `draw` and `display` are several times slower."""

    def draw(self, data):
        cells, cursor = list(map(_narrow_cell, data)), self.cursor
        if not all(cells) or cursor.x + len(cells) > self.columns or pyte.modes.IRM in self.mode:
            super().draw(data)
            return
        self.buffer[cursor.y].update(enumerate(cells, cursor.x))
        self.dirty.add(cursor.y)
        cursor.x += len(cells)

    @property
    def display(self):
        lines = (self.buffer[y] for y in range(self.lines))
        return ["".join([line[x].data for x in range(self.columns)]) for line in lines]

    def report_device_status(self, *args, **keywords):
        """pyte trips over the private form of this query."""


class Terminal:
    """With `controlling` false, closing the terminal sends the program no signal."""

    def __init__(self, command, env=None, size=(80, 24), controlling=True, cwd=None):
        self._master, self._slave = os.openpty()
        self.raw = bytearray()
        self.reading = True
        self._screen = _Screen(*size)
        self._stream, self._fed = pyte.ByteStream(self._screen), 0
        self.resize(*size)
        self._modes = termios.tcgetattr(self._slave)
        self._config = tempfile.TemporaryDirectory()
        plain = {
            "TERM": "xterm-256color",
            "LC_ALL": "",
            "LANG": "C.UTF-8",
            "XDG_CONFIG_HOME": self._config.name,
        }
        inherited = {k: v for k, v in (env or os.environ).items() if k not in ("COLUMNS", "LINES")}
        self.started_at = time.monotonic()
        self.process = self._start(command, inherited | plain, controlling, cwd)
        self._open = True
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _start(self, command, env, controlling, cwd):
        return subprocess.Popen(
            ["setsid", *["--ctty"] * controlling, "env", *command],
            stdin=self._slave,
            stdout=self._slave,
            stderr=self._slave,
            env=env,
            cwd=cwd,
        )

    def __enter__(self):
        return self

    def __exit__(self, _kind, error, _trace):
        if error:
            error.add_note(f"The terminal's last bytes: {bytes(self.raw[-2000:])}")
        with self.process:  # which waits for it
            self.process.kill()
        self.close()

    def send(self, keys):
        os.write(self._master, keys if isinstance(keys, bytes) else keys.encode())

    def resize(self, columns, rows):
        fcntl.ioctl(self._master, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))
        self._screen.resize(rows, columns)

    @property
    def text(self):
        fresh = bytes(self.raw[self._fed :])
        self._fed += len(fresh)
        self._stream.feed(_STYLES.sub(b"", fresh))
        if self._screen.dirty:  # pyte is slow to make the text, and tests poll it
            self._screen.dirty.clear()
            self._text = "\n".join(self._screen.display)
        return self._text

    def expect(self, *texts):
        until(lambda: all(t in self.text for t in texts), lambda: f"{texts} in\n{self.text}")

    def wait(self):
        return self.process.wait(PATIENCE_S)

    @property
    def is_restored(self):
        """Line editing is back, and so are the main screen and the cursor."""
        raw = bytes(self.raw)
        pairs = ((b"?1049l", b"?1049h"), (b"?25h", b"?25l"), (b"?1003l", b"?1003h"))
        is_reset = all(raw.rfind(off) > raw.rfind(on) for off, on in pairs)
        return is_reset and termios.tcgetattr(self._slave) == self._modes

    def close(self):
        if self._open:
            self._open = False
            self._reader.join()
            os.close(self._master)
            os.close(self._slave)
            self._config.cleanup()

    def _read(self):
        while self._open:
            if not self.reading:
                time.sleep(0.02)
            elif select.select([self._master], [], [], 0.02)[0]:
                self.raw += os.read(self._master, 1 << 16)

"""What a reader copies from the manual: files, and commands with their output."""

import os
import re
from pathlib import Path

from tests.terminal import EXAMPLES, LEDBENCH

ROOT = EXAMPLES.parent
PATH = f"{Path(LEDBENCH).parent}:{os.environ['PATH']}"


def page(name):
    return (ROOT / "docs" / f"{name}.md").read_text()


def save_files(text, folder):
    """Each block that starts with a comment that is a file's name."""
    for code, name in re.findall(r"```\w+\n(# (\S+)\n.*?)```", text, re.S):
        (folder / name).write_text(code)


def commands(text):
    """Each `$` line of the console blocks, with the output that is shown below it."""
    blocks = "".join(re.findall(r"```console\n(.*?)```", text, re.S))
    return re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", blocks, re.M)


def looks_like(printed, shown):
    """An ellipsis stands for any text. Underruns are left out, since a busy machine makes them."""
    printed = re.sub(r"^warning: .*\(underrun, .*\n", "", printed, flags=re.M)
    parts = re.split(r"\n?…\n?", shown.strip())
    return bool(re.fullmatch(".*".join(map(re.escape, parts)), printed.strip(), re.S))

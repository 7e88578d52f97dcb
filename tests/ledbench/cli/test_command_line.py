"""Help, completion, and the hosts that ledbench does or does not run on."""

import os
import re
import select
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from bridge.script.parser import _STEPS
from bridge.signals import StopSignals
from ledbench.cli.arguments import parse_arguments
from ledbench.cli.grammar import APP, COMMANDS
from tests.terminal import LEDBENCH

ROOT = Path(__file__).parents[3]


def test_a_misspelt_option_is_named(cli):
    result = cli("--bord", "x")
    assert (result.status, "'--bord'; did you mean --board?" in result.err) == (2, True)


def test_help_lists_the_steps_and_the_parts(cli):
    assert all(f"\n  {step} " in cli("help", "run").out for step in [*_STEPS, "repeat"])
    assert "ZLED7012" in cli("help", "init").out
    assert all(f"    {name} " in cli("help").out for name in COMMANDS)
    assert "did you mean sweep?" in cli("help", "swep").err


@pytest.mark.parametrize("name", [None, *COMMANDS])
def test_each_help_has_examples_that_parse(cli, name):
    text = cli("help", *filter(None, [name])).out.partition("examples:\n")[2].partition("\n\n")[0]
    examples = re.findall(r"ledbench (.*?)(?:  |[&|)]|$)", text, re.M)
    assert len(examples) == len((COMMANDS[name] if name else APP).examples.splitlines())
    assert name in [parse_arguments(shlex.split(example)).command for example in examples]


@pytest.mark.parametrize(
    ("shell", "program"),
    [
        (
            "bash",
            'eval "$(ledbench completion bash)"; COMP_WORDS=(ledbench set --att); COMP_CWORD=2;'
            '_shtab_ledbench; echo "${COMPREPLY[@]}"',
        ),
        ("zsh", "ledbench completion zsh > _it && zsh -n _it && cat _it"),
        ("fish", 'ledbench completion fish | source; complete -C "ledbench set --att"'),
    ],
)
def test_completion(folder, lacking, shell, program):
    lacking(not shutil.which(shell) and f"{shell} is not installed")
    env = os.environ | {
        "PATH": f"{Path(LEDBENCH).parent}:{os.environ['PATH']}",
        "HOME": str(folder),
    }
    assert "--attach" in subprocess.check_output([shell, "-c", program], env=env, text=True)


def test_a_script_with_no_keys_runs_without_the_app(folder):
    program = (
        "import sys, ledbench.main; status = ledbench.main.main(['run', '--sim', '-'])\n"
        "sys.exit(status or [n for n in ('tui', 'textual', 'pyvisa') if n in sys.modules] or 0)"
    )
    subprocess.run([sys.executable, "-c", program], input=b"set panel=1%", check=True)


def test_no_face_reaches_into_the_backend():
    faces = [path for name in ("tui", "ledbench") for path in (ROOT / name).rglob("*.py")]
    assert [path.name for path in faces if "bench.backend" in path.read_text()] == []
    assert faces


def test_without_sighup_it_says_what_is_supported():
    program = "import signal, sys; del signal.SIGHUP; import ledbench.main as m; sys.exit(m.main())"
    result = subprocess.run([sys.executable, "-c", program, "--version"], capture_output=True)
    assert (result.returncode, result.stderr.count(b"\n")) == (2, 1)
    assert b"Linux" in result.stderr


def test_the_watch_ends_where_poll_ignores_a_descriptor_with_no_events(monkeypatch):
    real, woke = select.poll, []

    class AsOnMacos:
        def __init__(self):
            self._real = real()

        def register(self, descriptor, events):
            if events:
                self._real.register(descriptor, events)

        def poll(self):
            woke.append(self._real.poll(10_000))
            return woke[-1] or sys.exit()

    monkeypatch.setattr(select, "poll", AsOnMacos)
    with StopSignals().guarding(lambda: None):
        pass
    assert woke[-1]


def test_make_recovers_from_an_old_python(folder, lacking):
    lacking(not shutil.which("make") and "make is not installed")
    (folder / ".venv/bin").mkdir(parents=True)
    (folder / ".venv/bin/python").write_text("left by another version")
    for name, line in (
        ("old", f'exec {sys.executable} -c "import sys; sys.version_info = (3, 10); $2"'),
        ("new", f'[ "$1" = -m ] && set -- "$@" --without-pip; exec {sys.executable} "$@"'),
    ):
        (folder / name).write_text(f"#!/bin/sh\n{line}\n")
        (folder / name).chmod(0o755)
    make = ["make", "-f", ROOT / "Makefile", ".venv/made.stamp"]
    refused = subprocess.run([*make, "PYTHON=./old"], capture_output=True, text=True)
    assert (refused.returncode, "3.11 or later" in refused.stderr) == (2, True)
    subprocess.run([*make, "PYTHON=./new"], check=True, capture_output=True)
    subprocess.run([folder / ".venv/bin/python", "-c", "import tomllib"], check=True)

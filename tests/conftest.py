import gc
import json
import os
import signal
import tempfile
from contextlib import ExitStack
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from ledbench.main import main
from tests.rig import Rig, missing

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("long", settings.get_profile("seeded"), max_examples=20_000)
settings.load_profile("seeded")

# For the hundreds of processes that the tests start. In each, numpy's idle threads would spin for
# 0.1 s, and a container that forbids byte code would have it compile every changed module again.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:  # under nohup, which children would inherit
    signal.signal(signal.SIGHUP, lambda *_: None)
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:  # likewise, in a script's background job
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """What collection makes lives to the end, so the garbage collector need never look at it."""
    gc.disable()
    try:
        return (yield)
    finally:
        gc.freeze()
        gc.set_threshold(20_000)
        gc.enable()


def pytest_collection_modifyitems(items):
    """The system tests are the long ones. If they go first, no worker ends long after the rest."""
    items.sort(key=lambda item: not item.nodeid.startswith("tests/system/"))


@pytest.fixture
def lacking():
    """Skips for want of a tool, except in CI."""

    def give_up(reason):
        if reason:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return give_up


@pytest.fixture
def make_rig(lacking):
    lacking(missing())
    with ExitStack() as stack:
        yield lambda *args, **kwargs: stack.enter_context(Rig(*args, **kwargs))


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture(autouse=True)
def _plain_environment(monkeypatch):
    """With a registry of its own, a test can never stop a bench that somebody is using."""
    monkeypatch.delenv("NO_COLOR", raising=False)
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:  # short, as a socket's path must be
        monkeypatch.setenv("LEDBENCH_RUN_DIR", folder)
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(folder, capfd):
    """Runs a command in this process. Only for those that cannot reach an adapter."""

    def run(*words):
        status = main([str(word) for word in words])
        return Result(status, *capfd.readouterr())

    return run


@pytest.fixture
def script(cli, folder):
    def run(text, *options):
        (folder / "test.led").write_text(text, encoding="utf-8")
        return cli("run", "--sim", "test.led", *options)

    return run

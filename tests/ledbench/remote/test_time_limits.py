"""No call waits for ever, and a long call to a healthy bench is not cut short."""

import asyncio
import os
import signal
import threading
from contextlib import contextmanager

import pytest

import ledbench
from ledbench.cli.commands import off
from ledbench.host.server import Server
from ledbench.remote import child, client, registry


@pytest.fixture(autouse=True)
def _quick_probes(monkeypatch):
    monkeypatch.setattr(client, "_PROBE_EVERY_S", 0.02)


@contextmanager
def bench_that(answer):
    """The real server, in a thread."""
    entry, done = registry.Registration(), threading.Event()
    server = Server(entry.socket, answer)
    entry.publish(registry.BenchInfo(os.getpid(), "test", "a.toml", None))

    async def serve():
        async with server.serving():
            await asyncio.to_thread(done.wait)

    thread = threading.Thread(target=asyncio.run, args=[serve()])
    thread.start()
    try:
        yield registry.running()[0]
    finally:
        done.set()
        thread.join()
        entry.close()


def test_a_request_may_take_longer_than_the_limit_on_silence():
    async def answer(request, tell):
        await asyncio.sleep(2)
        return "done"

    with bench_that(answer) as bench:
        assert client.ask(bench, {"ask": "wait"}, silence_s=1.5) == "done"


def test_a_bench_that_hangs_during_a_request_is_an_error():
    released = threading.Event()

    async def answer(request, tell):
        released.wait(30)

    with bench_that(answer) as bench:
        with pytest.raises(client.Unreachable, match="does not answer"):
            client.ask(bench, {"ask": "wait"}, silence_s=0.5)
        released.set()


async def never(request, tell):
    await asyncio.Event().wait()


def test_a_quick_request_that_never_finishes_is_an_error(monkeypatch):
    monkeypatch.setattr(client, "_QUICK_REQUEST_S", 0.1)
    with bench_that(never) as bench, pytest.raises(client.Unreachable, match="did not finish"):
        client.ask(bench, {"ask": "set"})


def test_off_ends_a_bench_that_never_confirms(cli, monkeypatch):
    ended = []
    monkeypatch.setattr(off, "_CONFIRM_S", 0.1)
    monkeypatch.setattr(off, "_end", ended.append)
    with bench_that(never) as bench:
        assert (cli("off").status, ended) == (0, [bench])


def test_a_suspended_bench_fails_the_call_and_still_closes(folder, monkeypatch):
    with ledbench.open(sim=True) as bench:
        pid = registry.running()[0].info.pid
        monkeypatch.setattr(client, "_SILENCE_S", 0.5)
        threading.Timer(0.2, os.kill, [pid, signal.SIGSTOP]).start()
        with pytest.raises(ledbench.AdapterError, match="suspended"):
            bench.run("repeat 100000000\nset panel=1%\nset panel=2%\nend")
    assert registry.running() == []


def test_a_process_that_never_starts_is_ended(monkeypatch):
    monkeypatch.setattr(child, "_command", lambda _: ["sh", "-c", "exec sleep 600"])
    monkeypatch.setattr(child, "_ANSWER_S", 0.1)
    monkeypatch.setattr(child, "_EXIT_S", 0.2)
    with pytest.raises(ledbench.AdapterError, match="did not answer"):
        ledbench.open(sim=True)


@pytest.mark.parametrize(("failed", "verdict"), [(0, "unchecked"), (1, "failed")])
def test_a_bench_of_release_0_2_gives_no_verdict_and_never_a_pass(cli, failed, verdict):
    async def answer(request, tell):
        result = {"passed": 1, "failed": failed, "failures": ["x"] * failed}
        return {"status": failed, "json": {"unchecked": []}, "outcome": {"result": result}}

    with bench_that(answer):
        assert ledbench.attach().run("off").verdict == verdict
        strict = cli("set", "--attach", "--strict", "panel=1%")
    assert (strict.status, "too old for --strict" in strict.err) == (3, True)

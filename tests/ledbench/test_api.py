"""The Python API, on the simulator."""

import asyncio
import json
import os
import re
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import pytest

import ledbench
from tests.terminal import BENCH, until

ROOT = Path(__file__).parents[2]


@pytest.fixture
def bench(folder):
    with ledbench.open(BENCH, sim=True, log="log.jsonl") as bench:
        yield bench


def events():
    return [json.loads(line) for line in Path("log.jsonl").read_text().splitlines()]


def python(program):
    Path("program.py").write_text(program)
    return subprocess.run(
        [sys.executable, "program.py"], capture_output=True, text=True, timeout=60
    )


def test_a_script_that_is_still_being_read_does_not_start_after_an_all_off(bench):
    script = "".join(f"set panel={1 + n / 1000}%\n" for n in range(50_000))
    with ThreadPoolExecutor() as pool:
        running = pool.submit(bench.run, script)
        until(lambda: bench.off() or running.done())
    assert "all-off" in str(running.exception())
    assert not [event for event in events() if "panel=" in event["message"]]


def test_a_bench_is_no_sequence(bench):
    with pytest.raises(TypeError):
        list(bench)


def test_values_in_every_spelling(bench):
    panel = bench["PANEL"]
    for value, milliamps in (("40%", 8), (0.25, 5), ("12mA", 12), (1, 20), ("off", 0), (0, 0)):
        panel.set(value)
        assert panel.status().current_a == pytest.approx(milliamps / 1000, rel=2e-3)
    panel.set(0.5, frequency=50e3)
    bench["status"].set("L7")
    assert (panel.status().frequency_hz, bench["status"].status().current_a) == (50e3, 7e-3)


def test_a_refused_change_changes_nothing_and_is_logged(bench):
    bench["panel"].set("10%")
    for value in (40, -0.1, float("nan"), True, "40", "101%", "1% status=L1", "L7", [1]):
        with pytest.raises(ledbench.InputError):
            bench.set({"panel": "20%", "keys": value})
    with pytest.raises(ledbench.InputError, match="did you mean panel"):
        bench["pnael"]
    assert (bench["panel"].status().duty, bench["keys"].status().state) == (0.1, "off")
    assert [event["step"] for event in events() if event["event"] == "action"] == ["set panel=10%"]
    assert any(e["event"] == "refused" and "101 %" in e["message"] for e in events())


def test_a_fault_drill(bench):
    panel = bench["panel"]
    panel.fade("100%", "2s")
    assert panel.measure() == pytest.approx(20e-3, rel=2e-3)
    panel.inject("open-led")
    assert (panel.status().state, panel.status().faults[0].kind) == ("latched", "lx-ovp")
    assert panel.measure() == 0
    panel.repair()
    assert panel.status().state == "latched"
    panel.recover()
    assert (panel.status().state, panel.status().faults) == ("on", [])


def test_run_counts_and_is_false_on_a_failure(bench, folder):
    result = bench.run("set keys=50%\nexpect keys current 10mA\nexpect keys state off")
    assert (result.passed, result.failed, bool(result)) == (1, 1, False)
    assert "script:3" in result.failures[0]
    (folder / "a.led").write_bytes("expect keys duty 50% # é".encode("utf-16"))
    assert bench.run("a.led").passed == bench.run(folder / "a.led").passed == 1
    for script, message in (
        ("off\nwiat 1s", "script:2"),
        ("press x", "keys"),
        ("no.led", "No such"),
    ):
        with pytest.raises(ledbench.InputError, match=message):
            bench.run(script)
    assert bench["keys"].status().state == "on"


def test_time_is_virtual_and_every_run_is_the_same(folder):
    def once():
        with ledbench.open(BENCH, sim=True, vcd="a.vcd") as bench:
            bench["keys"].fade(1, 0.2)
            bench["panel"].set(1)
            bench.wait("1ms")
            inside_soft_start = bench["panel"].status().current_a
            threading.Event().wait(0.12)
            assert bench["panel"].status().current_a == inside_soft_start < 19e-3
        return inside_soft_start, (folder / "a.vcd").read_text()

    assert once() == once()


def test_the_log_has_the_time_of_day_and_survives_sigkill(folder):
    bench = ledbench.open(BENCH, sim=True, log="log.jsonl")
    bench.run("set panel=40%\nwait 10s\nexpect panel current 8mA")
    bench["panel"].measure()
    os.kill(bench._running.info.pid, signal.SIGKILL)
    with pytest.raises(ledbench.AdapterError, match="killed"):
        bench.close()
    by_kind = {event["event"]: event for event in events()}
    assert by_kind["action"]["values"] == [{"channel": "panel", "share": 0.4}]
    assert by_kind["expectation"]["elapsed_s"] == pytest.approx(10, abs=0.1)
    assert by_kind["reading"]["measured_a"] == pytest.approx(8e-3, rel=1e-3)
    assert all(datetime.fromisoformat(event["time"]).tzinfo for event in events())


def test_off_from_another_thread_ends_a_script(bench):
    with ThreadPoolExecutor() as pool:
        script = "set panel=40%\nrepeat 1000000\nwait 1000h\nend\nset keys=100%"
        running = pool.submit(bench.run, script)
        until(lambda: any(event["event"] == "action" for event in events()))
        bench.off()
        with pytest.raises(ledbench.Error, match="all-off"):
            running.result()
    assert bench["panel"].status().state == bench["keys"].status().state == "off"


def test_it_works_in_a_thread_and_a_running_loop_and_leaves_signals_alone(folder):
    def use():
        with ledbench.open(BENCH, sim=True) as bench:
            bench["keys"].set(0.5)
            return bench["keys"].status().duty, signal.getsignal(signal.SIGINT)

    async def in_a_loop():
        return use(), await asyncio.to_thread(use), signal.getsignal(signal.SIGINT)

    direct, threaded, handler = asyncio.run(in_a_loop())
    assert direct == threaded == (0.5, handler)


def test_the_users_own_modules_are_not_taken_for_ours(folder, monkeypatch):
    for name in ("protocol", "bridge", "tui"):
        (folder / f"{name}.py").write_text("MINE = True")
    monkeypatch.setenv("PYTHONPATH", str(folder))
    result = python(
        "import protocol, ledbench\n"
        "bench = ledbench.open(sim=True)\n"
        "bench['status'].set('L7')\n"
        "import bridge, tui\n"
        "print(bench['status'].status().level, protocol.MINE, bridge.MINE, tui.MINE)"
    )
    assert (result.stdout, result.stderr) == ("7 True True True\n", "")


def test_importing_it_loads_next_to_nothing(folder):
    result = python(
        "import sys; before = set(sys.modules); import ledbench\n"
        "print(*sorted(set(sys.modules) - before))"
    )
    assert result.stdout == "ledbench ledbench.errors\n"


def test_errors_in_opening(folder):
    with pytest.raises(ledbench.InputError, match=r"none\.toml: No such file"):
        ledbench.open("none.toml", sim=True)
    with pytest.raises(ledbench.AdapterError, match="no bench is running"):
        ledbench.attach()


def test_leaving_an_attached_bench_changes_nothing(bench):
    with ledbench.attach() as other:
        other["keys"].set("30%")
    with pytest.raises(ledbench.AdapterError, match="closed"):
        other.off()
    bench.wait(0.1)
    assert bench["keys"].status().duty == 0.3


def test_the_manuals_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)[1])
    assert float(capsys.readouterr().out.split()[-1]) > 1e-3


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/released/*/*.py")), ids=str)
def test_released_programs_still_run(folder, path):
    subprocess.run([sys.executable, path], check=True, timeout=60)


OPEN = "bench = ledbench.open(sim=True, log='a.log')"


@pytest.mark.parametrize(
    ("program", "reasons"),
    [
        (f"{OPEN}\n1 / 0", ["the program's work ended with ZeroDivisionError"]),
        (
            f"{OPEN}\ntry: sys.exit(1)\nfinally: bench.close()",
            ["the program's work ended with SystemExit"],
        ),
        (f"{OPEN}\nos.kill(os.getpid(), 9)", ["the program ended without closing the bench"]),
        (f"try: 1 / 0\nexcept ArithmeticError: {OPEN}; bench.close()", []),
        (f"{OPEN}\ntry: 1 / 0\nexcept ArithmeticError: pass", []),
    ],
)
def test_the_log_of_a_program_that_crashes_does_not_say_passed(folder, program, reasons):
    subprocess.run([sys.executable, "-c", f"import ledbench, os, sys\n{program}"], check=False)
    until(lambda: '"event": "end"' in (folder / "a.log").read_text())
    end = json.loads((folder / "a.log").read_text().splitlines()[-1])
    assert (end["verdict"], end["reasons"]) == ("failed" if reasons else "passed", reasons)


def test_pytest_shows_only_the_users_line_of_a_refused_call(bench):
    def shown(call):
        with pytest.raises((ledbench.InputError, AttributeError)) as raised:
            call()
        return {Path(entry.path).name for entry in raised.traceback.filter(raised)}

    assert shown(lambda: bench["panel"].set("400%")) == {"test_api.py"}
    assert shown(lambda: ledbench.open("absent.toml", sim=True)) == {"test_api.py"}
    assert "api.py" in shown(lambda: bench.set(None))  # not one of ledbench's own errors

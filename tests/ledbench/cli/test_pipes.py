"""An output pipe whose reader is absent or has stalled is an error. An input may take any time."""

import os
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import ledbench
from bridge import pipes
from bridge.outputs import SCRIPT, OutputGuard
from ledbench.remote import child

SET = "set --sim panel=40% --for 0.5s"  # as a VCD, several times what a pipe holds


@pytest.fixture
def pipe(folder):
    os.mkfifo(folder / "pipe.svg")
    (folder / "test.led").write_text("off")
    return folder / "pipe.svg"


@pytest.fixture
def _short_limit(monkeypatch):
    monkeypatch.setattr(pipes, "SILENCE_S", 0.05)


@pytest.fixture
def stalled_pipe(pipe, _short_limit):
    """Both ends are open, and neither does anything."""
    descriptor = os.open(pipe, os.O_RDWR)
    yield pipe
    os.close(descriptor)


@pytest.fixture
def meanwhile():
    with ThreadPoolExecutor() as pool:
        yield pool.submit


@pytest.mark.usefixtures("_short_limit")
@pytest.mark.parametrize(
    "words",
    [
        f"{SET} --vcd",
        "run --sim test.led --junit",
        "sweep status --sim --points 2 --csv",
    ],
)
def test_an_output_that_nobody_opens(cli, pipe, words):
    result = cli(*words.split(), pipe.name)
    assert result.status == 2
    assert "pipe.svg: no program opened this pipe to read it for 0.05 s" in result.err


def test_a_vcd_whose_reader_stalls_fails_the_run_with_everything_off(cli, stalled_pipe):
    result = cli(*SET.split(), "--vcd", stalled_pipe.name)
    assert result.status == 2
    assert "pipe.svg: its reader took nothing for 0.05 s" in result.err
    assert ("verdict: failed" in result.out, "everything is off" in result.out) == (True, True)


def test_a_stalled_reader_is_waited_for_only_once(stalled_pipe, monkeypatch):
    file = OutputGuard().allow(stalled_pipe.name, SCRIPT, overwrite=True).begin("")
    with pytest.raises(TimeoutError):
        file.write("off\n" * 100_000)
    monkeypatch.setattr(pipes.select, "select", lambda *_: pytest.fail("it waited again"))
    file.write("off\n")
    with pytest.raises(TimeoutError):
        file.close()


@pytest.mark.usefixtures("_short_limit")
def test_a_script_in_a_named_pipe_has_no_limit(cli, pipe, meanwhile):
    def write():
        time.sleep(0.3)
        pipe.write_text("expect panel state off\n")

    meanwhile(write)
    assert cli("run", "--sim", "--json", pipe.name).json["passed"] == 1


def test_a_reader_that_comes_late_gets_the_whole_file(cli, folder, pipe, meanwhile):
    def read():
        time.sleep(0.1)
        return pipe.read_text()

    vcd = meanwhile(read)
    assert cli(*SET.split(), "--vcd", pipe.name).status == 0
    cli(*SET.split(), "--vcd", "plain.vcd")
    assert vcd.result() == (folder / "plain.vcd").read_text()


def test_a_log_whose_pipe_was_made_again_does_not_block_a_lit_bench(pipe):
    reader = os.open(pipe, os.O_RDWR)
    bench = ledbench.open(sim=True, log=pipe)
    bench["panel"].set("40%")
    pipe.unlink()
    os.mkfifo(pipe)
    bench.off()
    assert bench["panel"].status().current_a == 0
    with pytest.warns(RuntimeWarning, match="events missing from the log"):
        bench.close()
    os.close(reader)


def test_saving_a_curve_has_a_limit(pipe, monkeypatch):
    with ledbench.open(sim=True) as bench:
        curve = bench["status"].sweep(points=2)
    monkeypatch.setattr(child, "_SAVE_S", 0.05)
    with pytest.raises(ledbench.Error, match=r"pipe\.svg: could not save this file in"):
        curve.save(pipe)

"""The rig itself. Other tests trust its timing and its alarms, so these check both."""

import io
import os
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path
from textwrap import dedent
from threading import Timer

import numpy as np
import pytest

from tests.rig import Kind, Rig, Scope, missing
from tests.rig.scope import EVENT
from tests.system.forked import run_forked
from tests.terminal import PATIENCE_S, until

ROOT = Path(__file__).parents[2]
CLOCK_NS = 100 / 3

PYFTDI = """
import time
from pyftdi.ftdi import Ftdi

def connect(url="ftdi:///1"):
    ftdi = Ftdi()
    ftdi.open_mpsse_from_url(url, direction=0x02, initial=0, frequency=30e6)
    return ftdi

def play(ftdi, commands):
    ftdi.write_data(bytes.fromhex(commands + "81 87"))
    return ftdi.read_data_bytes(1, attempt=100)[0]

HIGH, LOW = "80 02 02 ", "80 00 02 "
"""

USB1 = """
import usb1

context = usb1.USBContext().open()
devices = context.getDeviceList()
"""


def command(*parts):
    return [sys.executable, "-c", "\n".join(map(dedent, parts))]


def run(rig, *parts):
    """Runs a Python program on the rig and returns the words that it printed."""
    done = run_forked(command(*parts), rig.env, 60, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def play(rig, commands, url="ftdi:///1"):
    """Runs MPSSE commands at 30 MHz with AD1 as the only output, and leaves the pins be."""
    run(rig, PYFTDI, f"ftdi = connect({url!r}); play(ftdi, {commands}); ftdi.close(freeze=True)")
    return rig.scope()


def gaps_ns(scope):
    return [(b - a) * 1e9 for (a, _), (b, _) in pairwise(scope.edges("AD1"))]


@pytest.mark.parametrize(
    ("commands", "expected"),
    [
        pytest.param("HIGH + LOW", [200], id="set pins"),
        pytest.param("'86 1d 00' + HIGH + LOW", [200], id="set pins ignores the divisor"),
        pytest.param("'8b' + HIGH + LOW", [1000], id="divide-by-5"),
        pytest.param("HIGH + '8e 05' + LOW", [400 + 6 * CLOCK_NS], id="clock bits"),
        pytest.param("HIGH + '8f ff ff' + LOW", [400 + 524_288 * CLOCK_NS], id="clock bytes"),
        pytest.param("'86 1d 00 11 01 00 ff 00'", [8000 + CLOCK_NS], id="a byte at 1 MHz"),
        pytest.param("'86 1d 00 11 00 00 ff 11 00 00 00'", [8200 + CLOCK_NS], id="two shifts"),
    ],
)
def test_command_times(make_rig, commands, expected):
    assert gaps_ns(play(make_rig(), commands)) == pytest.approx(expected, abs=0.1)


def test_overheads_can_be_changed(make_rig):
    scope = play(make_rig("ft232h", 150, 400), "HIGH + LOW + HIGH + '8e 02' + LOW")
    assert gaps_ns(scope) == pytest.approx([150, 150, 650], abs=0.1)


def test_an_underrun_freezes_the_pins(make_rig):
    rig = make_rig()
    run(rig, PYFTDI, "ftdi = connect(); play(ftdi, HIGH); time.sleep(0.05); play(ftdi, LOW)")
    scope = rig.scope()
    (rise, _), (fall, _) = scope.edges("AD1")
    (stall,) = scope.stalls(rise, fall)
    assert stall > 0.05
    assert stall == pytest.approx(fall - rise, abs=1e-6)


def test_pcc_counts_good_pulses(make_rig):
    pcc = play(make_rig(), "HIGH + (LOW + LOW + HIGH) * 6").pcc("AD1")
    assert [level for _, level in pcc.levels] == [7]
    assert pcc.violations == []


def test_pcc_flags_a_short_pulse(make_rig):
    (violation,) = play(make_rig(), "HIGH + LOW + HIGH").pcc("AD1").violations
    assert "low for 0.200 us" in violation


def test_a_bad_opcode_is_a_fault(make_rig):
    assert play(make_rig(), "'aa'").faults() == {(Kind.BAD_OPCODE, 0xAA): 1}


def test_a_forced_pin_reads_back(make_rig):
    rig = make_rig()
    rig.force("AD1", 0)
    assert run(rig, PYFTDI, "print(play(connect(), HIGH))") == [str(0xFD)]


def test_a_reset_drops_what_is_still_in_the_fifo(make_rig):
    rig = make_rig()
    program = """
        ftdi = connect()
        ftdi.write_data(bytes.fromhex(HIGH + "86 ff ff 8f ff ff" + LOW + HIGH))
        ftdi.close()
    """
    run(rig, PYFTDI, program)
    scope = rig.scope()
    assert [level for _, level in scope.edges("AD1")] == [1, 0]
    assert scope.last_edge("AD1") < rig.now()
    assert not scope.driven_low("AD1")


STALLS = """
    import os
    handle = devices[0].open()
    handle.detachKernelDriver(0)
    handle.controlWrite(0x40, 0x0B, 0x0202, 1, b"")  # MPSSE mode
    transfer = handle.getTransfer()
    transfer.setBulk(0x02, bytes.fromhex("80 02 02 80 00 02"))
    transfer.submit()
    open(os.environ["RIG_DIR"] + "/queued", "w").close()
    while not os.path.exists(os.environ["RIG_DIR"] + "/go"):
        time.sleep(0.01)
    context.handleEventsTimeout(1)
"""


def test_catching_up_waits_for_the_edges_of_a_stalled_program(rig, monkeypatch):
    monkeypatch.setattr("tests.rig.adapter.LONGEST_STALL_S", PATIENCE_S)
    with ThreadPoolExecutor() as pool:
        program = pool.submit(run, rig, "import time", USB1, STALLS)
        until((rig.folder / "queued").exists)
        before = rig.scope().edges("AD1")
        Timer(0.1, (rig.folder / "go").touch).start()
        rig.catch_up()
        assert (before, len(rig.scope().edges("AD1"))) == ([], 2)
        program.result()


def test_port_b_leaves_port_a_untouched(make_rig):
    rig = make_rig("ft2232h", port=2)
    scope = play(rig, "HIGH + LOW", "ftdi:///2")
    assert gaps_ns(scope) == pytest.approx([200], abs=0.1)
    assert scope.driven_low("AD1")
    used = {port: count > 0 for port, count in rig.requests().items()}
    assert used == {1: False, 2: True, 3: False, 4: False}


@pytest.mark.parametrize(("full_speed", "packet"), [(False, "512"), (True, "64")])
def test_packet_size(make_rig, full_speed, packet):
    rig = make_rig(full_speed=full_speed)
    assert run(rig, USB1, "print(devices[0][0][0][0][0].getMaxPacketSize())") == [packet]
    assert len(play(rig, "(HIGH + LOW) * 100").edges("AD1")) == 200


def test_a_second_adapter_is_listed_and_inert(make_rig):
    rig = make_rig(copies=2)
    listing = "for d in devices: print(d.getSerialNumber(), d.getDeviceAddress())"
    assert run(rig, USB1, listing) == ["RIG00001", "2", "RIG00002", "127"]

    play(rig, "HIGH", "ftdi://::RIG00001/1")
    assert not any(rig.requests(2).values())

    before = rig.requests(), rig.calls, len(rig.scope().events)
    run(rig, USB1, "devices[1].open().controlWrite(0x40, 0x0B, 0, 1, b'')")
    assert (rig.requests(), rig.calls, len(rig.scope().events)) == before
    assert rig.requests(2) == {1: 1, 2: 0, 3: 0, 4: 0}

    rig.unplug()
    assert run(rig, USB1, listing) == ["RIG00002", "127"]


SIX_CALLS = """
    done = 0
    try:
        handle = devices[0].open()
        for call in (
            lambda: handle.kernelDriverActive(0),
            lambda: handle.detachKernelDriver(0),
            lambda: handle.claimInterface(0),
            lambda: handle.controlWrite(0x40, 0x0B, 0x0200, 1, b""),
            lambda: handle.bulkWrite(0x02, bytes.fromhex("80 00 02")),
        ):
            done += 1
            call()
        done += 1
    except usb1.USBErrorNoDevice:
        pass
    print(done)
"""


@pytest.mark.parametrize("n", range(1, 8))
def test_unplug_at_call(make_rig, n):
    rig = make_rig()
    run(rig, USB1, "devices[0].open()")
    assert rig.calls == 1
    rig.unplug_at_call(n)
    assert run(rig, USB1, SIX_CALLS) == [str(n - 1)]
    assert rig.calls == 1 + min(n, 6)
    assert rig.plugged == (n > 6)
    assert bool(rig.scope().events[-1].direction) == rig.plugged


def test_a_process_that_only_opens_cannot_wipe_the_record(make_rig):
    rig = make_rig()
    program = command(USB1, "handle = devices[0].open(); print(flush=True); input()")
    pipe = subprocess.PIPE
    with subprocess.Popen(program, env=rig.env, stdin=pipe, stdout=pipe) as lister:
        lister.stdout.readline()
        assert rig.scope().events
        play(rig, "HIGH + LOW")
        lister.communicate(b"\n", timeout=60)
    assert len(rig.scope().edges("AD1")) == 2


def test_a_long_record_takes_little_memory(tmp_path):
    count, path = 100_000, tmp_path / "events"
    events = ((i * 25e3, 0, 0 if i % 2 else 2, 2, Kind.PINS) for i in range(count))
    path.write_bytes(np.fromiter(events, EVENT).tobytes() + b"half an event")
    tracemalloc.start()
    try:
        scope = Scope(path)
        last = scope.last_edge("AD1")
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 40 * count
    assert last == pytest.approx((count - 1) * 25e-6)
    assert scope.last_edge("AD5") is None
    pwm = scope.pwm("AD1", 1.00001, 1.10001)
    assert (pwm.periods, pwm.frequency, pwm.duty) == pytest.approx((1999, 20e3, 0.5))


def test_vcd(make_rig):
    out = io.StringIO()
    play(make_rig(), "HIGH + LOW").write_vcd(out, ["AD1"])
    assert out.getvalue().endswith("#0\n0A\n#1000000\n1A\n#1000200\n0A\n#2000200\n")


def test_leaving_removes_the_folder(make_rig):
    with make_rig() as rig:
        assert rig.folder.is_dir()
    assert not rig.folder.exists()


@pytest.mark.parametrize("options", [{"port": 2}, {"chip": "ft4232h", "port": 3}, {"copies": 3}])
def test_impossible_rigs_are_refused(options):
    with pytest.raises(ValueError, match=r"port|copies"):
        Rig(**options)


def test_missing_gives_a_reason(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert missing().startswith("the rig needs")


def test_two_command_lines_can_build_at_once(make_rig, tmp_path):
    make_rig()  # skips where the rig cannot be built
    program = command(PYFTDI, "play(connect(), (HIGH + LOW * 4) * 30); raise SystemExit(3)")

    def launch(_):
        return subprocess.run(
            [sys.executable, "-m", "tests.rig", "--pwm", "AD1", "--", *program],
            env={**os.environ, "TMPDIR": str(tmp_path)},
            cwd=ROOT,
            capture_output=True,
            text=True,
            timeout=120,
        )

    with ThreadPoolExecutor() as pool:
        for done in pool.map(launch, range(2)):
            assert (done.returncode, done.stderr) == (3, "")
            assert done.stdout.startswith("AD1: 1000000.00 Hz, duty 20.000%")
    assert len(list(tmp_path.iterdir())) == 1


def test_a_slow_bus_starves_the_engine_between_packets(rig):
    rig.bus(mb_per_s=1)
    program = "ftdi = connect(); ftdi.write_data_set_chunksize(1 << 20)"
    run(rig, PYFTDI, program, "play(ftdi, (HIGH + LOW) * 2000); ftdi.close(freeze=True)")
    assert rig.scope().pwm("AD1").frequency == pytest.approx(1e6 / 6, rel=0.06)


def test_a_hiccup_holds_the_bus(rig):
    rig.bus(hiccup_ms=3, every_ms=5)
    program = "ftdi = connect(); ftdi.write_data_set_chunksize(1 << 20)"
    run(rig, PYFTDI, program, "play(ftdi, (HIGH + LOW) * 30_000); ftdi.close(freeze=True)")
    lengths = [period.length for period in rig.scope().periods("AD1")]
    assert sum(2.8e-3 < length < 3.1e-3 for length in lengths) >= 4


def test_jitter_makes_answers_late(rig):
    rig.bus(jitter_ms=20)
    program = """
        ftdi, began = connect(), time.monotonic()
        for _ in range(20):
            play(ftdi, "")
        print(time.monotonic() - began)
    """
    assert float(run(rig, PYFTDI, program)[0]) > 0.1


def test_a_deaf_chip_drops_what_comes_first(rig):
    rig.deaf(500)
    program = """
        ftdi = Ftdi()
        ftdi.open_from_url("ftdi:///1")
        ftdi.set_bitmode(0, Ftdi.BitMode.MPSSE)
        ftdi.write_data(bytes.fromhex("80 08 08"))
        time.sleep(0.6)
        play(ftdi, HIGH)
        ftdi.close(freeze=True)
    """
    run(rig, PYFTDI, program)
    assert (rig.scope().edges("AD3"), len(rig.scope().edges("AD1"))) == ([], 1)

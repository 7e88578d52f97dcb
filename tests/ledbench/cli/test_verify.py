"""verify as a command: on ledbench's own recordings, on sigrok's files, and through a pipe."""

import shutil
import subprocess
import tomllib

import pytest

from tests.boards import R1214Z, toml
from tests.captures import capture, session, square
from tests.terminal import EXAMPLES, LEDBENCH

SAMPLES = square(120_000, 1200, 480).tobytes()
SESSION = session(
    "capturefile=logic-1\ntotal probes=8\nunitsize=1\nprobe1=Red\nprobe2=Idle",
    {"logic-1-1": SAMPLES},
    rate="24 MHz",
)


@pytest.fixture
def panel(folder):
    (folder / "ledbench.toml").write_text(toml(panel=R1214Z))


@pytest.mark.parametrize(
    "text",
    [
        "fade panel=100% keys=100% status=L1 200ms\nfade panel=off keys=off status=off 200ms",
        "set panel=0.4% keys=1% keys.frequency=10k\nwait 20ms\n"
        "set panel=40% panel.frequency=300k keys.frequency=100\nwait 40ms\n"
        "set panel.frequency=200 keys.frequency=9973\nwait 40ms",
        "repeat 4\nset panel=40% keys=25%\nwait 12ms\nset panel=off keys=off\nwait 20ms\nend",
        "repeat 4\nset panel=100% keys=100%\nwait 200ms\nset panel=off keys=off\nwait 200ms\nend",
        "set panel=40% keys=25%\nwait 10ms\nset panel=100% keys=100%\nwait 20ms\n"
        "set panel=off keys=off\nwait 13ms\nset panel=100% keys=100%\nwait 60ms\n"
        "set panel=5% keys=5%\nwait 10ms",
        "repeat 5\nset panel=40% keys=50%\nwait 2ms\nset panel=off keys=off\nwait 30ms\nend",
        "set panel=40% keys=25%\nwait 60us\nset panel=off keys=off",
    ],
    ids=["fades", "frequencies", "pauses", "blinks", "holds", "flashes", "one flash"],
)
def test_what_ledbench_makes_passes(cli, script, text):
    played = script(text, "--vcd", "a.vcd")
    assert played.status == 0, played.err
    result = cli("verify", "a.vcd", "--json")
    assert [f["message"] for f in result.json["findings"] if f["time_s"] is not None] == []
    assert result.status == 0


def test_stretches_are_listed(cli, script):
    script(
        "set panel=40%\nwait 20ms\nset panel=10% panel.frequency=50k\nwait 50ms", "--vcd", "a.vcd"
    )
    text = cli("verify", "a.vcd").out
    assert "panel: 50 kHz at 10 %" in text
    assert " s: 20 kHz at 40 %" in text
    stretches = cli("verify", "a.vcd", "--json").json["channels"]["panel"]["stretches"]
    assert [(each["frequency_hz"], each["duty"]) for each in stretches] == [
        (20e3, 0.4),
        (50e3, 0.1),
    ]


def test_a_flash_has_its_widths_whoever_recorded_it(cli, folder):
    board = ("--board", EXAMPLES / "xc9116-flash.toml")
    cli("run", EXAMPLES / "xc9116-flash.led", "--sim", *board, "--vcd", "a.vcd")
    (folder / "a.csv").write_text("Time [s],AD5\n0,0\n0.01,1\n0.012,0\n0.212,1\n0.2453,0\n0.3,0\n")
    for name in ("a.vcd", "a.csv"):
        result = cli("verify", name, *board, "--json")
        widths = [pulse["width_s"] for pulse in result.json["channels"]["keys"]["pulses"]]
        assert (result.status, widths) == (0, pytest.approx([2e-3, 33.3e-3], abs=1e-6))
    assert "  at 0.212000 s: AD5 high for 33.3 ms\n" in cli("verify", "a.csv", *board).out


@pytest.mark.parametrize("example", ["r1214z", "xc9116", "xc9116-step", "xc9116-fb-dc"])
def test_plain_on_and_off_is_measured_with_or_without_a_pwm_pin(cli, script, example):
    path = EXAMPLES / f"{example}.toml"
    [name] = tomllib.loads(path.read_text())["channels"]
    flashes = f"repeat 5\nset {name}=100%\nwait 30ms\noff\nwait 170ms\nend"
    assert script(flashes, "--board", path, "--vcd", "a.vcd").status == 0
    result = cli("verify", "a.vcd", "--board", path, "--json")
    widths = [pulse["width_s"] for pulse in result.json["channels"][name]["pulses"]]
    assert (result.status, widths) == (0, pytest.approx([0.030] * 5, abs=0.005))


def test_flashes_between_which_the_chip_is_disabled_are_single(cli, script):
    script("repeat 5\nset panel=100%\nwait 10ms\noff\nwait 30ms\nend", "--vcd", "a.vcd")
    assert "panel: 5 single pulses" in cli("verify", "a.vcd").out


def test_a_loose_probe_fails(cli, folder):
    (folder / "a.vcd").write_text(capture("AD1", [1e6]))
    result = cli("verify", "a.vcd")
    assert (result.status, result.out.splitlines()[-1]) == (1, "FAILED")


@pytest.mark.parametrize(
    "output",
    ["srzip", "vcd", "csv", "csv:time=true", "csv:time=true:label=channel", "csv:label=off"],
)
def test_what_sigrok_writes(cli, folder, panel, lacking, output):
    lacking(not shutil.which("sigrok-cli") and "sigrok-cli is not installed")
    (folder / "a.sr").write_bytes(SESSION)
    subprocess.run(["sigrok-cli", "-i", "a.sr", "-O", output, "-o", "b"], check=True)
    result = cli("verify", "b", "--json")
    measured = result.json["channels"]["panel"]
    assert (measured["frequency_hz"], measured["duty"]) == pytest.approx((20e3, 0.4), rel=1e-4)
    assert result.json["sample_s"] == pytest.approx(1 / 24e6, rel=1e-4)
    assert "matched Red to AD1" in result.err


@pytest.mark.parametrize(
    "data", [SESSION, capture("Red", [30, 20] * 9000).encode()], ids=["sr", "vcd"]
)
def test_a_pipe(panel, data):
    result = subprocess.run([LEDBENCH, "verify", "-"], input=data, capture_output=True, check=True)
    assert b"panel: 20 kHz at 40 %" in result.stdout

"""Commands, through the real pyftdi, pyusb and python-libusb1, on the virtual adapter."""

import json
import random
import signal
import subprocess
import sys
import time

import pytest

from tests.boards import R1214Z, XC9116, ZLED7012, toml
from tests.rig import Kind
from tests.system.programs import LIGHT, holding, is_dark, run, typical, until_lit
from tests.terminal import BENCH, LEDBENCH, streamer_of

UNTOUCHED = {1: 0, 2: 0, 3: 0, 4: 0}
BRIEF = (*LIGHT, "--url", "ftdi:///1", "--for", "50ms")
OPENING_CALLS = 32


def assert_pwm(scope, pin, hz, duty):
    assert typical(scope, pin) == (pytest.approx(hz, rel=0.01), pytest.approx(duty, abs=0.005))


def levels(scope, pin="AD6"):
    pcc = scope.pcc(pin)
    assert pcc.violations == []
    return [level for _, level in pcc.levels]


@pytest.mark.parametrize(
    ("chip", "port"),
    [("ft232h", 1), ("ft2232h", 1), ("ft2232h", 2), ("ft4232h", 1), ("ft4232h", 2)],
)
def test_all_three_chips_light_and_end_low(make_rig, chip, port):
    rig = make_rig(chip, port=port)
    result = run(rig, *LIGHT, "--for", "400ms", "--json", *["--url", "ftdi:///2"] * (port == 2))
    scope = rig.scope()
    assert (result.returncode, json.loads(result.stdout)["backend"]) == (0, "ftdi"), result.stderr
    assert_pwm(scope, "AD1", 20e3, 0.4)
    assert_pwm(scope, "AD5", 1e3, 0.25)
    assert levels(scope) == [7, 0]
    assert scope.edges("AD1")[0] < scope.edges("AD3")[0]
    assert is_dark(rig)
    assert not scope.faults()
    assert [number for number, count in rig.requests().items() if count] == [port]


def test_ac_pins_and_port_b_by_name(make_rig, folder):
    rig = make_rig("ft2232h", port=2)
    pins = ({"ce": "BC7", "pwm": "BC0"}, {"ce": "BD2"}, {"en": "BC3"})
    a, b, c = (
        keys | {"pins": own} for keys, own in zip((R1214Z, XC9116, ZLED7012), pins, strict=True)
    )
    (folder / "ledbench.toml").write_text(toml(a=a, b=b, c=c))
    assert run(rig, "set", "a=40%", "b=25%", "c=L14", "--for", "300ms").returncode == 0
    assert_pwm(rig.scope(), "AC0", 20e3, 0.4)
    assert_pwm(rig.scope(), "AD2", 1e3, 0.25)
    assert levels(rig.scope(), "AC3") == [14, 0]
    assert is_dark(rig, ("AC0", "AC3", "AC7", "AD2"))


@pytest.mark.parametrize(("set_ns", "idle_ns"), [(100, 400), (400, 100)])
def test_it_calibrates_itself(make_rig, set_ns, idle_ns):
    rig = make_rig("ft232h", set_ns, idle_ns)
    run(rig, *LIGHT, "panel.frequency=100k", "--for", "200ms")
    assert_pwm(rig.scope(), "AD1", 100e3, 0.4)


def test_a_mode_left_by_another_tool_does_not_matter(rig):
    program = (
        "from pyftdi.ftdi import Ftdi; f = Ftdi();"
        "f.open_mpsse_from_url('ftdi:///1', frequency=1e5);"
        "f.enable_3phase_clock(True); f.write_data(bytes([0x80])); f.close(freeze=True)"
    )
    subprocess.run([sys.executable, "-c", program], env=rig.env, check=True)
    run(rig, *LIGHT, "--for", "200ms")
    assert_pwm(rig.scope(), "AD1", 20e3, 0.4)


def test_stalls_split_no_burst_and_are_reported(rig, folder):
    chance = random.Random(1)
    wanted = [1 + (5 * n) % 14 for n in range(400)]
    steps = "".join(f"set status=L{n}\nwait 8ms\n" for n in wanted)
    (folder / "a.led").write_text(f"set panel=40%\n{steps}")
    with holding(rig, "run", "--board", BENCH, "a.led") as process:
        streamer = streamer_of(process.pid)
        for _ in range(4):
            streamer.suspend()
            time.sleep(0.35)
            streamer.resume()
            time.sleep(chance.uniform(0.01, 0.04))
        faults = json.loads(process.communicate()[0])["channels"]["panel"]["faults"]
    scope = rig.scope()
    assert levels(scope) == [*wanted, 0]
    assert [(fault["kind"], fault["source"]) for fault in faults] == [("underrun", "observed")]
    assert max(period.high for period in scope.periods("AD1")) < 21e-6


@pytest.mark.parametrize(
    ("pin", "level", "kind"),
    [
        ("AD1", 0, "readback"),
        ("AD1", 1, "readback"),
        ("AD3", 0, "readback"),
        ("AC0", 0, "fault-input"),
        ("AC0", 1, "none"),
    ],
)
def test_observed_faults(rig, folder, pin, level, kind):
    (folder / "ledbench.toml").write_text(
        toml(led=R1214Z | {"pins": {"ce": "AD3", "pwm": "AD1", "fault": "AC0"}})
    )
    rig.force(pin, level)
    result = run(rig, "run", "-", "--json", text="set led=40%\nwait 500ms")
    faults = json.loads(result.stdout)["channels"]["led"]["faults"]
    assert ([f["kind"] for f in faults if f["kind"] != "underrun"] or ["none"]) == [kind]
    assert_pwm(rig.scope(), "AD1", 20e3, 0.4)


def test_on_hardware_results_say_that_they_are_not_measured(rig, folder):
    text = "set panel=40% status=L7\nexpect panel duty 40%\nexpect panel current 8mA\n"
    result = run(rig, "run", "--board", BENCH, "-", "--json", "--vcd", "a.vcd", text=text)
    expectations = json.loads(result.stdout)["expectations"]
    assert [(e["passed"], e["source"]) for e in expectations] == [
        (True, "commanded"),
        (True, "predicted"),
    ]
    assert "not measured" in result.stderr
    capture = (folder / "a.vcd").read_text()
    assert "Commanded" in capture
    assert capture.count("\n1B\n") == len(rig.scope().edges("AD1")[::2])


@pytest.mark.parametrize(
    ("options", "words", "status", "message"),
    [
        ({"chip": "ft232r"}, LIGHT, 3, "the FT232R has no suitable MPSSE"),
        ({"chip": "ft2232d"}, LIGHT, 3, "the FT2232D has no suitable MPSSE"),
        (
            {"chip": "ft4232h"},
            (*LIGHT, "--url", "ftdi:///3"),
            3,
            "the FT4232H has no MPSSE on port C",
        ),
        ({}, (*LIGHT, "--url", "ftdi:///2"), 3, "the FT232H has no port B"),
        ({}, (*LIGHT, "--url", "ftdi://::OTHER/1"), 3, "no adapter matches"),
        ({"copies": 2}, LIGHT, 3, "--url ftdi://ftdi:232h:RIG00002/1"),
        ({}, ("set", "panel=1%"), 3, "--url ftdi://ftdi:232h:RIG00001/1"),
        ({}, (*LIGHT, "keys.frequency=1M"), 2, "outside"),
        ({}, ("run", "--board", BENCH, "-"), 2, "stdin:2: inject and repair need the simulator"),
        ({}, (*LIGHT, "--sim", "--for", "1s"), 0, ""),
        ({}, ("sweep", "status", "--board", BENCH), 2, "no meter, and there is no terminal"),
    ],
    ids=range(11),
)
def test_refusals_leave_the_adapter_untouched(make_rig, folder, options, words, status, message):
    rig = make_rig(**options)
    result = run(rig, *words, text="set panel=40%\ninject panel open-led")
    assert (result.returncode, rig.requests()) == (status, UNTOUCHED)
    assert message in result.stderr


def test_with_no_adapter_it_simulates_and_says_so(rig):
    rig.unplug()
    result = run(rig, *LIGHT, "--for", "1s", "--json")
    assert json.loads(result.stdout)["backend"] == "sim"
    assert "SIMULATED: no adapter found" in result.stderr


def test_with_no_libusb_it_simulates_and_doctor_has_the_cure(rig):
    del rig.env["RIG_DIR"]  # so that libusb fails to start
    assert "SIMULATED: libusb" in run(rig, *LIGHT, "--for", "1s").stderr
    assert "apt install libusb" in run(rig, "doctor").stdout


def test_a_full_speed_link_carries_pwm_but_no_burst(make_rig):
    rig = make_rig(full_speed=True)
    assert "could split a burst" in run(rig, *LIGHT, "--for", "200ms").stderr
    assert rig.scope().edges("AD1") == []
    assert "Could not calibrate" in run(rig, *LIGHT[:-1], "--for", "200ms").stderr
    assert_pwm(rig.scope(), "AD1", 20e3, 0.4)


def test_no_permission_gives_the_commands_and_a_retry_works(rig):
    rig.deny()
    for words in (LIGHT, (*LIGHT, "--url", "ftdi://::RIG00001/1"), ("doctor",)):
        result = run(rig, *words)
        assert result.returncode == 3
        assert "sudo tee /etc/udev/rules.d/60-ledbench.rules" in result.stderr + result.stdout
    rig.deny(False)
    assert run(rig, *LIGHT, "--for", "0s").returncode == 0


def test_doctor_touches_nothing_unless_it_calibrates(make_rig):
    rig = make_rig("ft2232h", 300, 150)
    result = run(rig, "doctor")
    assert (result.returncode, rig.requests()) == (0, UNTOUCHED)
    assert "ftdi://ftdi:2232:RIG00001/2" in result.stdout
    measured = json.loads(run(rig, "doctor", "--calibrate", "--json").stdout)["calibration"]
    within = pytest.approx((300e-9, 150e-9), abs=max(10e-9, 2 * measured["doubt_s"]))
    assert (measured["set_s"], measured["delay_s"]) == within


def test_a_second_instance_is_refused_before_it_sends_anything(rig):
    with holding(rig) as first:
        requests, since = rig.requests(), rig.now()
        second = run(rig, *LIGHT)
        until_lit(rig)
        assert (second.returncode, "is busy" in second.stderr) == (3, True)
        findings = run(rig, "doctor").stdout
        assert ("(busy)" in findings, f"Your process {first.pid} " in findings) == (True, True)
        assert rig.requests() == requests
        first.send_signal(signal.SIGINT)
        first.wait()
    assert not [each for each in rig.scope().events.of_kind(Kind.RESET) if each.t > since]


def test_keep_leaves_steady_states_on(rig):
    assert run(rig, "set", "--board", BENCH, "panel=100%", "status=L3", "--keep").returncode == 0
    scope = rig.scope()
    assert [scope.edges(pin)[-1][1] for pin in ("AD1", "AD3")] == [1, 1]
    assert levels(scope) == [3]
    run(rig, "set", "--board", BENCH, "panel=off", "--keep")
    assert is_dark(rig)


def assert_one_clear_message(rig, call):
    rig.unplug_at_call(call)
    result = run(rig, *BRIEF)
    complaints = [line for line in result.stderr.splitlines() if line.startswith("ledbench:")]
    expected = (0, 0) if rig.plugged else (3, 1)
    assert (result.returncode, len(complaints)) == expected, (call, result.stderr)
    assert "Traceback" not in result.stderr
    assert "streamer" not in result.stderr


@pytest.mark.parametrize("call", range(1, OPENING_CALLS))
def test_an_unplug_at_any_usb_call_of_the_opening_is_one_clear_message(rig, call):
    assert_one_clear_message(rig, call)


def test_an_unplug_in_the_calibration_or_the_stream_is_one_clear_message(rig, make_rig):
    run(rig, *BRIEF)
    for call in range(OPENING_CALLS, rig.calls - 10, rig.calls // 6):
        assert_one_clear_message(make_rig(), call)


def test_a_users_own_modules_do_not_get_into_the_streamer(rig, folder):
    (folder / "protocol.py").write_text("raise SystemExit(9)")
    assert subprocess.run([LEDBENCH, "doctor"], env=rig.env, capture_output=True).returncode == 0

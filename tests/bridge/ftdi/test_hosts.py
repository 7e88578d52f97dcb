"""Who else has a port, the cures for a host, and real-time priority."""

import fcntl
import os
import pickle
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from types import SimpleNamespace

import pytest

from bridge.ftdi import udev
from bridge.ftdi.adapters import Adapter, Busy
from bridge.ftdi.streamer import port_users, priority
from bridge.ftdi.streamer.discovery import claim

FT2232H = Adapter(0x0403, 0x6010, 0x0700, 3, 17, (1, 4), "FT1")


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"{text}\n")


@pytest.fixture
def terminal(tmp_path):
    """A pseudo-terminal that the sysfs under `tmp_path` calls ttyUSB1, on port B."""
    ours, theirs = os.openpty()
    number = os.fstat(theirs).st_rdev
    folder = tmp_path / "sys/bus/usb/devices/3-1.4"
    write(folder / "devnum", 17)
    write(folder / "3-1.4:1.1/ttyUSB1/tty/ttyUSB1/dev", f"{os.major(number)}:{os.minor(number)}")
    yield theirs
    os.close(ours)
    os.close(theirs)


@contextmanager
def cat(stdin):
    with subprocess.Popen(["cat"], stdin=stdin) as process:
        yield process
        process.kill()


def test_a_serial_port_is_in_use_only_while_somebody_has_it_open(tmp_path, terminal):
    assert port_users.serial_user(FT2232H, "B", tmp_path) is None
    with cat(terminal) as reader:
        user = port_users.serial_user(FT2232H, "B", tmp_path)
        assert user == f"cat (pid {reader.pid}) on /dev/ttyUSB1"
        assert port_users.serial_user(FT2232H, "A", tmp_path) is None
        assert port_users.serial_user(replace(FT2232H, address=18), "B", tmp_path) is None


def test_a_lock_file_counts_unless_it_is_stale(tmp_path, terminal):
    with cat(subprocess.PIPE) as owner:
        write(tmp_path / "run/lock/LCK..ttyUSB1", f"{owner.pid:10}")
        assert f"(pid {owner.pid})" in port_users.serial_user(FT2232H, "B", tmp_path)
    assert port_users.serial_user(FT2232H, "B", tmp_path) is None


def test_a_flock_counts(tmp_path, terminal):
    (tmp_path / "dev").mkdir()
    (tmp_path / "dev/ttyUSB1").symlink_to(os.ttyname(terminal))
    fcntl.flock(terminal, fcntl.LOCK_EX)
    assert f"(pid {os.getpid()})" in port_users.serial_user(FT2232H, "B", tmp_path)


def test_a_console_in_use_is_refused_before_its_driver_is_detached(monkeypatch):
    monkeypatch.setattr("bridge.ftdi.streamer.discovery.serial_user", lambda *_: "minicom (pid 7)")
    can_only_be_asked = SimpleNamespace(kernelDriverActive=lambda interface: interface == 1)
    with pytest.raises(Busy) as caught:
        claim(can_only_be_asked, FT2232H, "B")
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.adapter, error.port) == (FT2232H, "B")
    assert str(error) == "the FT2232H FT1 is busy: port B is in use by minicom (pid 7)"


@pytest.mark.parametrize(
    ("control", "delay_ms", "may"), [("auto", 2000, True), ("auto", -1, False), ("on", 2000, False)]
)
def test_autosuspend(tmp_path, terminal, control, delay_ms, may):
    write(tmp_path / "sys/bus/usb/devices/3-1.4/power/control", control)
    write(tmp_path / "sys/bus/usb/devices/3-1.4/power/autosuspend_delay_ms", delay_ms)
    assert port_users.may_suspend(FT2232H, tmp_path) is may


def test_the_cure_writes_a_rule_for_an_adapters_own_ids(tmp_path):
    own = replace(FT2232H, vendor=0x15BA, product=0x002A)
    (command,) = (each for each in udev.commands([own]) if "sudo tee" in each)
    command = command.replace("sudo tee /etc/udev/rules.d", f"tee {tmp_path}")
    subprocess.run(["sh", "-c", command], check=True, capture_output=True)
    rules = (tmp_path / "60-ledbench-15ba-002a.rules").read_text().splitlines()
    assert len(rules) == 3
    assert all('ATTR{idVendor}=="15ba", ATTR{idProduct}=="002a"' in rule for rule in rules)


@pytest.mark.parametrize(
    ("groups", "group"),
    [({}, "plugdev"), ({"plugdev": 46}, "plugdev"), ({"plugdev": 1001}, "ledbench")],
)
def test_the_cure_names_only_a_system_group(monkeypatch, groups, group):
    monkeypatch.setattr("grp.getgrnam", lambda name: SimpleNamespace(gr_gid=groups[name]))
    fix = "\n".join(udev.commands([FT2232H]))
    assert f"groupadd --force --system {group}\n" in fix
    assert f"--groups {group} " in fix
    assert f'GROUP="{group}"' in fix


def test_without_udev_the_cure_begins_with_the_device_itself(monkeypatch, tmp_path):
    denied = [replace(FT2232H, denied=True)]
    monkeypatch.setattr(udev, "_DAEMON", tmp_path / "absent")
    assert udev.commands(denied)[0].startswith('sudo chown "$USER" /dev/bus/usb/003/017')
    monkeypatch.setattr(udev, "_DAEMON", tmp_path)
    assert "chown" not in "".join(udev.commands(denied))


def test_libusb_comes_from_this_systems_package_manager(monkeypatch):
    monkeypatch.setattr("shutil.which", lambda name: name == "dnf")
    assert udev.install_libusb() == "sudo dnf install libusb1"


@pytest.mark.parametrize(
    "work",
    [
        "while os.sched_getscheduler(0) & os.SCHED_FIFO: pass",
        "while own.is_real_time: sum(range(500_000)); time.sleep(1e-4); "
        "own.review(time.monotonic())",
    ],
    ids=["spinning", "greedy"],
)
@pytest.mark.parametrize("limit_us", [-1, 900_000])
def test_priority_is_given_back_by_a_streamer_that_would_take_a_core(work, limit_us):
    if not priority.is_allowed():
        pytest.skip("real-time priority is not allowed here")
    program = (
        "import os, resource, time; from bridge.ftdi.streamer.priority import Priority\n"
        f"resource.setrlimit(resource.RLIMIT_RTTIME, ({limit_us}, {limit_us}))\n"
        f"own = Priority(time.monotonic()); assert own.is_real_time\n{work}\n"
        f"assert {limit_us} < 0 or resource.getrlimit(resource.RLIMIT_RTTIME)[1] == {limit_us}\n"
        "assert not os.sched_getscheduler(0) & os.SCHED_FIFO"
    )
    assert subprocess.run([sys.executable, "-c", program], timeout=20).returncode == 0

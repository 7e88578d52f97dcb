"""The parts of the FTDI backend that need no USB."""

import itertools
import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from bridge import time_limit
from bridge.faults import AdapterError
from bridge.ftdi import backend, udev
from bridge.ftdi.adapters import Adapter, Url
from bridge.ftdi.connect import Undecided, choose
from bridge.ftdi.messages import Found, Open, Opened, Ready
from bridge.link import wiring_of
from bridge.mpsse.commands import Timing
from protocol.errors import InputError
from tests.bridge.bare import BOARD

FT232H = Adapter(0x0403, 0x6014, 0x0900, 1, 10, (2,), "FT1")
FT2232H = Adapter(0x0403, 0x6010, 0x0700, 1, 11, (3,), None)
CABLE = Adapter(0x0403, 0x6001, 0x0600, 1, 12, (4,), None, denied=True)


def chosen(*adapters, url=None, is_demo=False, has_libusb=True):
    return choose(Found(list(adapters), has_libusb), url and Url.parse(url), "A", is_demo)


def test_the_table_of_what_drives_the_pins():
    assert chosen() == "no adapter found"
    assert chosen(has_libusb=False) == "libusb is not installed"
    assert chosen(FT232H) == chosen(CABLE, FT232H) == FT232H
    assert chosen(FT232H, url="ftdi:///1", is_demo=True) == FT232H
    for adapters, is_demo in (([FT232H], True), ([FT232H, FT2232H], False)):
        with pytest.raises(Undecided, match="--url ftdi://ftdi:232h:FT1/1"):
            chosen(*adapters, is_demo=is_demo)
    for has_libusb in (True, False):
        with pytest.raises(AdapterError):
            chosen(url="ftdi:///1", has_libusb=has_libusb)


@pytest.mark.parametrize(
    ("url", "adapter"),
    [
        (FT232H.url(), FT232H),
        (FT2232H.url("B"), FT2232H),
        ("ftdi://::FT1/1", FT232H),
        ("ftdi://ftdi:ft2232h/2", FT2232H),
        ("ftdi://0x403:0x6014/1", FT232H),
        ("ftdi://ftdi::2/1", FT2232H),
    ],
)
def test_urls_are_not_broken_by_a_cable_without_permission(url, adapter):
    assert chosen(FT232H, FT2232H, CABLE, url=url) == adapter


@pytest.mark.parametrize(
    "url", ["", "ftdi:///?", "/dev/ttyUSB0", "ftdi://ftdi:232x/1", "ftdi:///5"]
)
def test_bad_urls(url):
    with pytest.raises(InputError, match="not an adapter URL"):
        Url.parse(url)


def test_a_replugged_adapter_is_known_by_its_serial_or_else_its_socket():
    assert replace(FT232H, address=20, socket=(9,)).is_same(FT232H)
    assert not replace(FT232H, serial="FT2").is_same(FT232H)
    assert replace(FT2232H, address=20).is_same(FT2232H)
    assert not replace(FT2232H, address=20, socket=(9,)).is_same(FT2232H)


def test_the_udev_file_is_what_doctor_prints_and_is_not_world_writable():
    text = (Path(__file__).parents[3] / "udev" / udev.FILE_NAME).read_text()
    rules = [line for line in text.splitlines() if not line.startswith("#")]
    assert rules == udev.rules(0x0403, udev.STOCK_PRODUCTS)
    ids = "6010|6011|6014|6040|6041|6042|6043|6044|6045|6048"
    assert [rule.partition(f'=="{ids}", ')[2] for rule in rules] == [
        'MODE="0660", GROUP="plugdev"',
        'TAG+="uaccess"',
        'ATTR{power/control}="on", ATTR{power/autosuspend_delay_ms}="-1"',
    ]


@pytest.mark.parametrize(
    ("name", "product", "release", "ports"),
    [
        ("2233hp", 0x6040, 0x2800, "AB"),
        ("4233hp", 0x6041, 0x2900, "AB"),
        ("2232hp", 0x6042, 0x3000, "AB"),
        ("4232hp", 0x6043, 0x3100, "AB"),
        ("233hp", 0x6044, 0x3200, "A"),
        ("232hp", 0x6045, 0x3300, "A"),
        ("4232ha", 0x6048, 0x3600, "AB"),
    ],
)
def test_the_successors_are_known_by_name(name, product, release, ports):
    adapter = replace(FT232H, product=product, release=release)
    assert (adapter.model.name, adapter.model.mpsse_ports) == (f"FT{name.upper()}", ports)
    assert adapter.url() == f"ftdi://ftdi:{name}:FT1/1"
    assert chosen(FT232H, adapter, url=f"ftdi://ftdi:ft{name}/1") == adapter


@pytest.mark.parametrize(
    ("messages", "limit_s"),
    [([], 15), ([Opened(False)], 15), ([Ready(Timing(), True, 1, math.inf, 0)], 5)],
    ids=["calibrating", "opened again", "streaming"],
)
def test_a_silent_streamer_is_ended_but_may_finish_a_slow_calibration(
    monkeypatch, messages, limit_s
):
    unread, ticks = iter([messages]), itertools.count(step=0.05)
    streamer = SimpleNamespace(
        wire=SimpleNamespace(send=[].append, ended=False),
        expect=lambda _: Opened(False),
        receive=lambda _: next(unread, []),
        end=lambda: "it was ended",
    )
    monkeypatch.setattr(backend, "StreamerProcess", lambda: streamer)
    monkeypatch.setattr(time_limit, "time", SimpleNamespace(monotonic=ticks.__next__))
    hardware = backend.Hardware(BOARD, Open(FT232H, "A", wiring_of(BOARD)), streamer)
    for _ in range(1000):
        if hardware.trouble is None:
            hardware.poll()
    assert (hardware.trouble, next(ticks)) == ("it was ended", pytest.approx(limit_s, abs=0.3))

"""The parts of the FTDI backend that need no USB."""

from dataclasses import replace
from pathlib import Path

import pytest

from bridge.faults import AdapterError
from bridge.ftdi import udev
from bridge.ftdi.adapters import Adapter, Url
from bridge.ftdi.calibration import lower_slope
from bridge.ftdi.choice import Undecided, choose
from bridge.ftdi.messages import Found
from bridge.ftdi.pacer import Pacer
from protocol.errors import InputError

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
    text = (Path(__file__).parents[2] / "udev" / udev.FILE_NAME).read_text()
    rules = [line for line in text.splitlines() if not line.startswith("#")]
    assert rules == udev.rules(0x0403, udev.STOCK_PRODUCTS)
    ids = "6010|6011|6014|6040|6041|6042|6043|6044|6045|6048"
    assert [rule.partition(f'=="{ids}", ')[2] for rule in rules] == [
        'MODE="0660", GROUP="plugdev"',
        'TAG+="uaccess"',
        'ATTR{power/control}="on", ATTR{power/autosuspend_delay_ms}="-1"',
    ]


def test_calibration_ignores_late_answers():
    late = {1: 3e-3, 2: 1e-3, 7: 4e-4, 20: 5e-4, 23: 1e-3, 24: 9e-3}
    assert lower_slope([(n, n * 1e-3 + late.get(n, 0)) for n in range(1, 25)]) == pytest.approx(
        1e-3
    )


def test_the_pacer_counts_only_gaps_in_pwm_and_trusts_the_earliest_answer():
    pacer = Pacer(now=0)
    pacer.sent(1.0, 0.03, in_pwm=False)
    pacer.heard(1.02, position_s=0, in_pwm=True)
    pacer.sent(1.02, 0.005, in_pwm=True)
    assert (pacer.underruns, pacer.queued_s(1.02)) == (0, pytest.approx(0.015, abs=1e-3))
    pacer.sent(1.085, 0.005, in_pwm=True)
    assert (pacer.underruns, pacer.longest_underrun_s) == (1, pytest.approx(0.05, abs=1e-3))


@pytest.mark.parametrize(
    ("late_s", "gaps_s"),
    [
        (lambda n: 0.04 * (n >= 100), [0.04]),
        (lambda n: 0.04 * (100 <= n < 120), []),
        (lambda n: n * 1e-4, []),
    ],
    ids=["the bus stalls", "only the answers are held up", "the clocks drift"],
)
def test_the_pacer_finds_a_gap_that_the_host_did_not_make(late_s, gaps_s):
    pacer = Pacer(now=0)
    for n in range(300):
        pacer.heard(n * 0.005 + late_s(n), position_s=n * 0.005, in_pwm=True)
    assert [pacer.longest_underrun_s] * pacer.underruns == pytest.approx(gaps_s)

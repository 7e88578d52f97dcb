"""sigrok's sessions, the formats that are only named, and damage to any of them."""

import gc
import io
import tracemalloc
import warnings
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.capture.formats import open_capture
from protocol.capture.verify import verify
from protocol.errors import InputError
from tests.captures import PANEL, archive, capture, check, reading, said, scope, session, square
from tests.protocol.capture.test_csv import LAYOUTS
from tests.protocol.capture.test_verify import SCOPES, bus
from tests.test_fuzz import mutations

BITS = square().tobytes()
VOLTS = (square() * 3.3).astype("<f4").tobytes()
ONE_PROBE = "capturefile=logic-1\nunitsize=1\nprobe1=AD1"
GOOD = session(ONE_PROBE, {"logic-1-1": BITS})


@pytest.mark.parametrize(
    ("keys", "members"),
    [
        ("capturefile = logic-1\nunitsize = 1\nprobe1 = AD1", {"logic-1": BITS}),
        (ONE_PROBE, {f"logic-1-{n + 1}": BITS[n * 77 :][:77] for n in reversed(range(13))}),
        ("unitsize=2\nprobe10=AD1", {"logic-1-1": (square().astype("<u2") << 9).tobytes()}),
        ("analog1=AD1", {"analog-1-1-1": VOLTS[:400], "analog-1-1-2": VOLTS[400:]}),
        ("unitsize=1\nprobe2=AD3\nanalog9=AD1", {"logic-1-1": b"\2" * 1000, "analog-1-9-1": VOLTS}),
        (ONE_PROBE + "".join(f"\nprobe{n}=D{n}" for n in range(2, 17)), {"logic-1": BITS}),
    ],
    ids=["one member", "chunks", "second byte", "analogue", "mixed", "probes with no data"],
)
def test_sessions(keys, members):
    verdict = check(session(keys, members))
    assert reading(verdict) == pytest.approx((20e3, 0.4))
    assert (verdict.passed, verdict.sample_s) == (True, 1e-6)


def test_a_gap_while_the_chip_is_disabled_is_no_period():
    flashes = square(100_000, 10_000, 20)

    def verdict(enable):
        keys = ONE_PROBE + "\nprobe2=AD3"
        samples = np.concatenate((square() | 2, flashes | enable << 1))
        return check(session(keys, {"logic-1": samples.tobytes()}))

    assert verdict(enable=flashes).passed
    assert "PWM at 100 Hz" in said(verdict(enable=np.ones_like(flashes)), "error")


def claiming(size):
    """An archive whose index gives its samples this size."""
    place = GOOD.rindex(b"PK\1\2") + 24
    return GOOD[:place] + size.to_bytes(4, "little") + GOOD[place + 4 :]


STORED = session(ONE_PROBE, {"logic-1-1": BITS}, compression=zipfile.ZIP_STORED)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (GOOD[:-30], "cut off or damaged"),
        (STORED.replace(b"\0\1\1\1", b"\1\1\1\1", 1), "Bad CRC"),
        (claiming(0xF000_0000), "unpacks to 3.8 GiB"),
        (claiming(2000), "ends early"),
        (claiming(500), "Bad CRC"),
        (session(ONE_PROBE + "\n" * 100_000, {}), "metadata is far too large"),
        (session(ONE_PROBE, {"logic-1": BITS}, compression=zipfile.ZIP_BZIP2), "not packed as"),
        (session(ONE_PROBE, {"logic-1-1": BITS, "logic-1-3": BITS}), "logic-1-2 are missing"),
        (session(ONE_PROBE, {}), "logic-1-1 are missing"),
        (session("unitsize=2\nprobe1=AD1", {"logic-1": b"123"}), "middle of a sample"),
        (session("unitsize=1\nprobe9=AD1", {"logic-1": BITS}), "none of its probes fits"),
        (session(ONE_PROBE, {"logic-1": BITS}, rate="0 Hz"), "no sample rate"),
        (archive({"meta.json": "{}"}), "Saleae Logic 2 session.*Export Raw Data"),
        (archive({"[Content_Types].xml": ""}), "spreadsheet; save it as CSV"),
        (b"<SALEAE>\0\0\0\0", "Saleae's binary export.*choose CSV"),
        (b"\x0f\x0f:WFM#003", "Tektronix .wfm"),
        (b"\x1f\x8b\x08\0", "unpack it first"),
        (bytes(range(1, 256)) + b"\0", "binary file of an unknown kind"),
    ],
    ids=range(18),
)
def test_refusals(data, message):
    with pytest.raises(InputError, match=message):
        check(data)


@pytest.mark.parametrize(
    "make",
    [
        lambda size: capture("AD1", [30, 20] * 1000 * size).encode(),
        lambda size: scope(3.3 * square(5000 * size)).encode(),
        lambda size: session(ONE_PROBE, {"logic-1": square(50_000 * size).tobytes()}),
    ],
    ids=["vcd", "csv", "sr"],
)
def test_memory_does_not_grow_with_the_file(make, monkeypatch):
    monkeypatch.setattr("protocol.capture.base.BLOCK_BYTES", 1 << 12)
    monkeypatch.setattr("protocol.capture.sigrok._BLOCK_BYTES", 1 << 14)
    monkeypatch.setattr("protocol.capture.vcd._CHANGES_IN_BLOCK", 256)

    def peak(size):
        file = io.BytesIO(make(size))
        tracemalloc.start()
        verdict = verify(PANEL, open_capture(file), [])
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert reading(verdict) == pytest.approx((20e3, 0.4))
        return most

    small = peak(2)
    assert peak(16) < small + 150_000


def survives(data):
    """Either a verdict that JSON can hold comes out, or an InputError."""
    with suppress(InputError):
        verdict = check(data, on=PANEL)
        figures = [verdict.sample_s, *(remark.time_s or 0 for remark in verdict.remarks)]
        for stretch in verdict.channels["panel"].stretches:
            figures += [stretch.start, stretch.frequency, stretch.duty]
        assert np.isfinite(figures).all()


@pytest.fixture(scope="module", autouse=True)
def _no_earlier_garbage():
    """An earlier test's garbage may warn as it is collected, and a fuzz test would be blamed."""
    with warnings.catch_warnings(action="ignore"):
        gc.collect()


fuzz = pytest.mark.filterwarnings("error")
REAL = "$timescale 1 us $end $var real 1 ! AD1 $end $enddefinitions $end #0 r3.3 ! #9 r0 ! #20 "


@fuzz
@given(mutations([capture("AD1", [20, 30] * 6), SCOPES, bus("p[7:0]", "10"), REAL]))
def test_fuzzed_vcd(text):
    survives(text.encode(errors="replace"))


@fuzz
@given(
    mutations(
        [
            "".join(text.splitlines(True)[:lines])
            for _, text in LAYOUTS.values()
            for lines in (9, 170)
        ]
    )
)
def test_fuzzed_tables(text):
    survives(text.encode(errors="replace"))


@fuzz
@given(mutations([ONE_PROBE, "samplerate=2 kHz\nanalog1=AD1"]), st.binary(max_size=64))
def test_fuzzed_metadata_and_samples(keys, samples):
    keys = keys.encode(errors="replace").decode()
    survives(session(keys, {"logic-1": samples, "analog-1-1-1": samples * 4}))


@fuzz
@given(st.lists(st.tuples(st.integers(0, len(GOOD) - 1), st.integers(0, 255)), max_size=4))
def test_fuzzed_archives(changes):
    data = bytearray(GOOD)
    for place, byte in changes:
        data[place] = byte
    survives(bytes(data))


@fuzz
@given(st.lists(st.sampled_from([0, 0.001, 1, 20, 30, 3000, 7000, 2e5]), min_size=1, max_size=80))
def test_any_edges(widths):
    survives(capture("AD1", widths))

"""The two obvious ways to make 20 kHz at 40 % on AD1 with pyftdi alone.

Usage: python -m benchmarks.baselines per-edge|thread SECONDS
"""

import sys
import threading
import time

from pyftdi.ftdi import Ftdi

from bridge.mpsse.commands import Timing, delay, set_pins

PIN = 1 << 1
HIGH_NS, LOW_NS = 20_000, 30_000
PERIODS_PER_WRITE = 200


def per_edge(ftdi: Ftdi, until: float) -> None:
    while time.monotonic() < until:
        for levels, width_ns in ((PIN, HIGH_NS), (0, LOW_NS)):
            ftdi.write_data(set_pins(0, levels, PIN))
            time.sleep(width_ns / 1e9)


def thread(ftdi: Ftdi, until: float) -> None:
    """The adapter times the edges, but the writer shares its interpreter with a busy app."""
    timing = Timing()
    period = b"".join(
        set_pins(0, levels, PIN) + delay(timing, round(width_ns - timing.set_ns[0]))[0]
        for levels, width_ns in ((PIN, HIGH_NS), (0, LOW_NS))
    )
    data = period * PERIODS_PER_WRITE
    ftdi.write_data_set_chunksize(len(data))

    def write() -> None:
        while time.monotonic() < until:
            ftdi.write_data(data)

    writer = threading.Thread(target=write)
    writer.start()
    while writer.is_alive():
        sum(range(1000))


if __name__ == "__main__":
    adapter = Ftdi()
    adapter.open_mpsse_from_url("ftdi:///1", direction=PIN, frequency=30e6)
    {"per-edge": per_edge, "thread": thread}[sys.argv[1]](
        adapter, time.monotonic() + float(sys.argv[2])
    )
    adapter.close(freeze=True)

"""Makes captures in each format, and verifies them."""

import io
import zipfile
from itertools import accumulate

import numpy as np

from protocol.capture.formats import open_capture
from protocol.capture.verify import verify
from tests.boards import R1214Z, XC9116, ZLED7012, board

BOARD = board(panel=R1214Z, keys=XC9116, status=ZLED7012)
PANEL = board(panel=R1214Z)


def header(name, timescale="1 ns", rate=None):
    comment = f"$comment\n  Acquisition with 2/8 channels at {rate}\n$end\n" if rate else ""
    return (
        f"$date today $end\n{comment}$timescale {timescale} $end\n$scope module libsigrok $end\n"
        f'$var wire 1 ! {name} $end\n$var wire 1 # other $end\n$var wire 8 " bus $end\n'
        "$upscope $end\n$enddefinitions $end\n"
    )


def capture(name, widths_us, first=0, ticks_per_us=1000, sample_us=None, **options):
    """A VCD file. The signal holds each level for the next of the widths."""
    times = np.array(list(accumulate(widths_us, initial=0)))
    if sample_us:
        times = np.ceil(times / sample_us) * sample_us
    ticks = [round(time * ticks_per_us) for time in times]
    changes = [f'#{t} {(first + n) % 2}! 1# b101 "\n' for n, t in enumerate(ticks[:-1])]
    return header(name, **options) + "".join(changes) + f"#{ticks[-1]}\n"


def burst(count, low=5, high=5, latch=600):
    return [high, low] * (count - 1) + [latch]


def square(count=1000, period=50, high=20):
    """Samples of 0 and 1. At 1 MS/s, the default is 20 kHz at 40 %."""
    return ((np.arange(count) + period - 7) % period < high).astype(np.uint8)


def scope(volts, sample_s=1e-6):
    rows = (f"{n * sample_s:.9e},{value:.3f}\n" for n, value in enumerate(volts))
    return "Second,Volt\n" + "".join(rows)


def archive(members, compression=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", compression) as file:
        for name, content in members.items():
            file.writestr(zipfile.ZipInfo(name), content, compression)
    return data.getvalue()


def session(keys, members, rate="1 MHz", **options):
    metadata = f"[global]\nsigrok version=0.5.2\n\n[device 1]\nsamplerate={rate}\n{keys}\n"
    return archive({"version": "2", "metadata": metadata, **members}, **options)


def check(data, *maps, on=BOARD):
    file = io.BytesIO(data.encode() if isinstance(data, str) else data)
    return verify(on, open_capture(file), list(maps))


def said(verdict, severity):
    return "\n".join(r.message for r in verdict.remarks if r.severity == severity)


def reading(verdict, channel="panel"):
    pwm = verdict.channels[channel].pwm
    return pwm.frequency, pwm.duty

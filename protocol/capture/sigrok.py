"""Reads a session file (.sr) of sigrok and PulseView: a zip of settings and raw samples."""

import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import zip_longest
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import numpy as np

from protocol.capture import preamble
from protocol.capture.base import Capture, Floats, Indices, Signal, Trace
from protocol.errors import InputError

_BLOCK_BYTES = 1 << 20
_LARGEST_METADATA = 1 << 16
_WIDEST_SAMPLE = 64
_VOLTS = np.dtype("<f4")
# Real samples compress as well as a zip bomb does, so only a huge archive is refused for that.
_HUGE_BYTES, _TIGHTEST_PACKING = 2 << 30, 500
_OTHER_ARCHIVES = {
    "meta.json": "a Saleae Logic 2 session; in Logic, use Export Raw Data and choose CSV",
    "header": "a DSView session; in DSView, export it as CSV or VCD",
    "[Content_Types].xml": "a spreadsheet; save it as CSV",
    "mimetype": "a spreadsheet; save it as CSV",
}


class SigrokSession(Capture):
    def __init__(self, file: BinaryIO) -> None:
        super().__init__()
        with _damage():
            self._zip = ZipFile(file)
            self._check_archive(size=file.seek(0, 2))
            text = self._zip.read("metadata").decode(errors="replace")
        if len(re.findall(r"^\[device ", text, re.MULTILINE)) > 1:
            raise InputError("this session has several devices; save one at a time")
        keys = {
            key.strip(): value.strip()
            for key, _, value in (line.partition("=") for line in text.splitlines())
        }
        if not (period := preamble.sample_period(f"samplerate {keys.get('samplerate')}")):
            raise InputError("this session gives no sample rate, so its samples have no times")
        self.sample_s = self.tick_s = period
        self._widths: dict[str, int] = {}
        """The bytes in one sample of each stream."""
        for key, name in keys.items():
            if match := re.fullmatch(r"(probe|analog)([1-9][0-9]{0,3})", key):
                self._declare(keys, match[1], int(match[2]), name.replace("\\s", " "))
        if not self.signals and "unitsize" in keys:
            raise _damaged("none of its probes fits its unitsize")
        self._chunks = {stream: self._find_chunks(stream) for stream in self._widths}

    def _check_archive(self, size: int) -> None:
        names, members = self._zip.namelist(), self._zip.infolist()
        if "metadata" not in names:
            known = (what for name, what in _OTHER_ARCHIVES.items() if name in names)
            what = next(known, "a zip archive, and not a sigrok session; unpack it first")
            raise InputError(f"ledbench does not read this file. It is {what}")
        if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in members):
            raise BadZipFile("it is not packed as sigrok packs it")
        if len(set(names)) < len(names) or sum(each.compress_size for each in members) > size:
            raise BadZipFile("its parts overlap")
        if self._zip.getinfo("metadata").file_size > _LARGEST_METADATA:
            raise BadZipFile("its metadata is far too large")
        unpacked = sum(member.file_size for member in members)
        if unpacked > max(_HUGE_BYTES, size * _TIGHTEST_PACKING):
            raise InputError(
                f"this archive of {size >> 10} KiB unpacks to {unpacked / 2**30:.1f} GiB, which is "
                "too much to trust; if it is a real capture, export it as VCD"
            )

    def _declare(self, keys: dict[str, str], kind: str, number: int, name: str) -> None:
        if kind == "analog":
            stream, width = f"analog-1-{number}", _VOLTS.itemsize
            self.signals.append(Signal(name, stream, is_volts=True))
        else:
            stream, size = keys.get("capturefile", "logic-1"), keys.get("unitsize", "")
            width = int(size) if re.fullmatch(r"[0-9]{1,3}", size) else 0
            if not 0 < width <= _WIDEST_SAMPLE:
                raise _damaged(f"probe{number} does not fit its unitsize")
            if number > 8 * width:  # older libsigrok also lists the probes that it did not save
                return
            self.signals.append(Signal(name, stream, bit=number - 1))
        if self._widths.setdefault(stream, width) != width:
            raise _damaged("its logic and analogue samples are in one place")

    def _find_chunks(self, stream: str) -> list[ZipInfo]:
        pattern = re.compile(re.escape(stream) + r"(?:-([0-9]{1,9}))?")
        numbered = {
            int(match[1] or 1): member
            for member in self._zip.infolist()
            if (match := pattern.fullmatch(member.filename))
        }
        numbers = range(1, max(len(numbered), 1) + 1)
        if missing := [number for number in numbers if number not in numbered]:
            raise _damaged(f"the samples in {stream}-{missing[0]} are missing")
        if sum(member.file_size for member in numbered.values()) % self._widths[stream]:
            raise _damaged(f"{stream} ends in the middle of a sample")
        return [numbered[number] for number in numbers]

    def read(self, signals: Sequence[Signal]) -> Iterator[list[Trace]]:
        streams = list({str(signal.key) for signal in signals})
        samples = _BLOCK_BYTES // sum(self._widths[stream] for stream in streams)
        first = 0
        for blocks in zip_longest(
            *(self._blocks(each, samples) for each in streams), fillvalue=b""
        ):
            traces: dict[Signal, Trace] = {}
            lengths = set()
            for stream, block in zip(streams, blocks, strict=True):
                wanted = [signal for signal in signals if signal.key == stream]
                traces |= self._traces(wanted, block, first)
                lengths.add(len(block) // self._widths[stream])
            if len(lengths) > 1:
                self.damage_warning = "some channels end before the others"
            first += max(lengths)
            self.end = first * self.tick_s
            yield [traces[signal] for signal in signals]

    def _traces(self, signals: list[Signal], block: bytes, first: int) -> dict[Signal, Trace]:
        if signals[0].is_volts:
            with np.errstate(invalid="ignore"):
                volts = np.frombuffer(block, _VOLTS).astype(float)
            places = np.arange(len(volts))
            return {signals[0]: Trace(self._times(first, places), volts)}
        samples = np.frombuffer(block, np.uint8).reshape(-1, self._widths[str(signals[0].key)])
        traces = {}
        for byte in {signal.bit // 8 for signal in signals}:
            wanted = [signal for signal in signals if signal.bit // 8 == byte]
            bits = samples[:, byte] & sum({1 << signal.bit % 8 for signal in wanted})
            is_new = np.ones(len(bits), bool)
            np.not_equal(bits[1:], bits[:-1], out=is_new[1:])
            places = np.flatnonzero(is_new)
            times, values = self._times(first, places), bits[places]
            for signal in wanted:
                traces[signal] = Trace(times, (values >> signal.bit % 8 & 1).astype(float))
        return traces

    def _times(self, first: int, places: Indices) -> Floats:
        return ((first + places) * self.tick_s).astype(float, copy=False)

    def _blocks(self, stream: str, samples: int) -> Iterator[bytes]:
        """Yields blocks of equal length, except the last, so that the streams stay aligned."""
        size, block = samples * self._widths[stream], b""
        with _damage():
            for member in self._chunks[stream]:
                with self._zip.open(member) as chunk:
                    while len(block := block + chunk.read(size - len(block))) == size:
                        yield block
                        block = b""
                    if chunk.tell() != member.file_size:
                        raise BadZipFile(f"{member.filename} ends early")
        yield block


def _damaged(cause: str) -> InputError:
    return InputError(f"this archive is cut off or damaged: {cause}")


@contextmanager
def _damage() -> Iterator[None]:
    """Turns each exception that zipfile raises for a bad archive into an InputError."""
    try:
        yield
    except (BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as error:
        cause = "it has no index" if "not a zip" in str(error) else str(error) or "it ends early"
        raise _damaged(cause[:200]) from None

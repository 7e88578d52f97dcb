"""Detects the format of a capture from its content."""

import re
from typing import BinaryIO

from protocol.capture.base import Capture, text_blocks
from protocol.capture.csv.reader import CsvCapture
from protocol.capture.sigrok import SigrokSession
from protocol.capture.vcd import Vcd
from protocol.errors import InputError

_CSV = "save the waveform as CSV"
_SALEAE = "in Logic, use Export Raw Data and choose CSV"
_UNSUPPORTED = {
    rb"<SALEAE>": ("Saleae's binary export", _SALEAE),
    rb"\x7f.{0,16}Data save": ("a Saleae Logic 1 session", _SALEAE),
    rb"..:WFM#": ("a Tektronix .wfm file", _CSV),
    rb":WFMP|:WFMO": ("a Tektronix .isf file", _CSV),
    rb".{0,32}WAVEDESC": ("a LeCroy .trc file", _CSV),
    rb"AG\d\d": ("a Keysight .bin file", _CSV),
    rb"RG\d\d|\xa5\xa5.\x00|\x01\xff\xff\xff": ("a Rigol binary waveform", _CSV),
    rb"SPB[A-Z]": ("an Owon .bin file", _CSV),
    rb"MATLAB \d|\x89HDF": ("a MATLAB or HDF5 file", _CSV),
    rb"GHDLwave": ("GHDL's own waveform", "run it with --vcd"),
    rb"\x00{7}\x01\x49": ("an FST waveform", "convert it with fst2vcd"),
    rb"\xd0\xcf\x11\xe0": ("a spreadsheet", "save it as CSV"),
    rb"\x89PNG|\xff\xd8\xff|BM....\x00{4}": ("a picture", _CSV),
    rb"\x1f\x8b|BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf": ("compressed", "unpack it first"),
}
_VCD = re.compile(r"(?<!\S)\$(?:date|version|timescale|comment|scope|var|enddefinitions)\s")


def open_capture(file: BinaryIO) -> Capture:
    """Returns the reader for the file's format. The file must be seekable."""
    start = file.read(64)
    if not start:
        raise InputError("the file is empty")
    if start.startswith((b"PK\3\4", b"PK\5\6")):
        return SigrokSession(file)
    for signature, (name, remedy) in _UNSUPPORTED.items():
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"this is {name}, which ledbench does not read; {remedy}")
    text = next(text_blocks(file))[:4096]
    if _VCD.search(text):
        return Vcd(file)
    if "\0" in text:
        raise InputError(
            "this is a binary file of an unknown kind; export VCD, CSV or sigrok's .sr"
        )
    return CsvCapture(file)

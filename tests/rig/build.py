"""Compiles the stand-in for libusb."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

SOURCES = Path(__file__).with_name("libusb")
HEADERS = [Path(prefix, "include/libusb-1.0/libusb.h") for prefix in ("/usr/local", "/usr")]
LIBRARY = "libusb-1.0.so.0"
FLAGS = ["-O2", "-Wall", "-shared", "-fPIC", "-pthread", "-Wl,-Bsymbolic", f"-Wl,-soname,{LIBRARY}"]
NOT_SUPPORTED = -12


def missing() -> str | None:
    """Why the rig cannot be built here, or None if it can."""
    if sys.platform != "linux":
        return "the rig needs Linux"
    if not shutil.which("cc"):
        return "the rig needs a C compiler named cc"
    if not any(header.exists() for header in HEADERS):
        return "the rig needs libusb's header (Debian package libusb-1.0-0-dev)"
    return None


def build() -> Path:
    """The folder that holds the library, which is compiled once for each state of its sources."""
    if reason := missing():
        raise RuntimeError(reason)
    header = next(header for header in HEADERS if header.exists())
    inputs = [Path(__file__), header, *sorted(SOURCES.glob("*.[ch]"))]
    digest = hashlib.sha256(b"\0".join(path.read_bytes() for path in inputs)).hexdigest()
    folder = Path(tempfile.gettempdir(), f"ledbench-rig-{os.getuid()}-{digest[:16]}")
    if not (folder / LIBRARY).exists():
        folder.mkdir(mode=0o700, exist_ok=True)
        # Each process renames finished files into place, so none can load half a library.
        with tempfile.TemporaryDirectory(dir=folder) as drafts:
            library, link = Path(drafts, LIBRARY), Path(drafts, LIBRARY).with_suffix("")
            _compile(header, library)
            link.symlink_to(LIBRARY)
            link.replace(folder / link.name)
            library.replace(folder / LIBRARY)
    return folder


def library_path() -> str:
    """For LD_LIBRARY_PATH. The interpreter itself may need the folders that are on it already."""
    return ":".join(filter(None, [str(build()), os.environ.get("LD_LIBRARY_PATH")]))


def _compile(header: Path, library: Path) -> None:
    # Bindings look up every function as they load, so each one needs at least a stub.
    names = sorted(set(re.findall(r"LIBUSB_CALLV? (libusb_\w+)\(", header.read_text())))
    stubs = "".join(
        f"__attribute__((weak)) int {name}(void) {{ return {NOT_SUPPORTED}; }}\n" for name in names
    )
    command = ["cc", *FLAGS, "-o", library, *sorted(SOURCES.glob("*.c")), "-xc", "-", "-lm"]
    subprocess.run(command, input=stubs, text=True, check=True)

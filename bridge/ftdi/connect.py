"""Decides what drives the pins. docs/commands.md has the same rules as a table."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace

from bridge.backend import Backend
from bridge.faults import AdapterError
from bridge.ftdi import udev
from bridge.ftdi.adapters import FTDI_VENDOR, SUPPORTED, Adapter, AdapterType, Url
from bridge.ftdi.backend import Hardware
from bridge.ftdi.launcher import StreamerProcess
from bridge.ftdi.lead import LONG_LEAD_S, SHORT_LEAD_S
from bridge.ftdi.messages import Found, Open, Scan
from bridge.link import Link, check_wiring, wiring_of
from bridge.simulator import Simulator
from protocol.board.board_file import Board
from protocol.errors import InputError, at


class Undecided(AdapterError):
    """There are adapters, but any of them could be somebody's JTAG probe."""

    def __init__(self, reason: str, adapters: list[Adapter], port: str) -> None:
        lines = [f"  --url {adapter.url(port)}    {adapter.name}" for adapter in adapters]
        super().__init__("\n".join([f"{reason}; choose with one of:", *lines, "  --sim"]))


def wanted_url(board: Board, flag: str | None) -> Url | None:
    text = board.url if flag is None else flag
    with at(f"{board.name}: adapter.url" if flag is None else "--url"):
        url = None if text is None else Url.parse(text)
        # AD names serve for either port, as they do in pyftdi, but BD can only mean port B.
        if url and url.port == "A" and board.port == "B":
            raise InputError("it names port A, but the board's pins are on port B")
    return url


def choose(found: Found, url: Url | None, port: str, is_demo: bool) -> Adapter | str:
    """The adapter to use, or the reason to simulate."""
    if url is not None:
        if not found.has_libusb:
            raise AdapterError(f"libusb is not installed; try: {udev.install_libusb()}")
        adapters = url.select(found.adapters)
        if not adapters:
            raise AdapterError(f"no adapter matches {url.text}; `ledbench doctor` lists them")
    elif not found.adapters:
        return "no adapter found" if found.has_libusb else "libusb is not installed"
    else:
        adapters = found.adapters
    usable = [adapter for adapter in adapters if adapter.model.mpsse_ports]
    if is_demo and url is None:
        if not usable:
            return f"the {adapters[0].model.name} has no suitable MPSSE"
        raise Undecided("the demo board's wiring is not yours", usable, port)
    if len(usable) > 1:
        raise Undecided("there are several adapters", usable, port)
    return (usable or adapters)[0]


def open_adapter(
    board: Board,
    adapter: Adapter,
    port: str,
    streamer: StreamerProcess,
    lead_s: float = SHORT_LEAD_S,
) -> Hardware:
    with ExitStack() as on_error:
        on_error.callback(streamer.end, grace_s=0.5)  # not between a reset and the outputs low
        adapter.check_port(port)
        if adapter.denied:
            raise AdapterError(udev.denied(adapter))
        check_wiring(replace(board, port=port), adapter.model.pin_count)
        hardware = Hardware(board, Open(adapter, port, wiring_of(board), lead_s), streamer)
        on_error.pop_all()
    return hardware


def list_adapters(url: Url | None, try_ports: bool = False) -> Found:
    streamer = StreamerProcess()
    try:
        streamer.wire.send(Scan(url.vendor if url else FTDI_VENDOR, try_ports))
        return streamer.expect(Found)
    finally:
        streamer.end()


def likely_model(url: Url | None) -> AdapterType | None:
    """The kind of adapter that would be used, if that can be told without opening it."""
    if named := [model for model in SUPPORTED if url and model.product == url.product]:
        return named[0]
    adapters = list_adapters(url).adapters
    models = {a.model for a in (url.select(adapters) if url else adapters) if a.model.mpsse_ports}
    return models.pop() if len(models) == 1 else None


def measure(adapter: Adapter, port: str, board: Board | None) -> Link:
    """Opens an adapter just to calibrate it. The board's outputs are driven low."""
    board = board or Board("no board", {})
    with closing(open_adapter(board, adapter, port, StreamerProcess())) as hardware:
        hardware.wait_until_ready()
        return hardware.link


class Connector:
    """Starts the scan at once, so that the caller can do something else meanwhile."""

    def __init__(self, board: Board, url: Url | None, is_demo: bool) -> None:
        self._board, self._url, self._is_demo = board, url, is_demo
        self._streamer = StreamerProcess()
        self._streamer.wire.send(Scan(url.vendor if url else FTDI_VENDOR))

    def connect(
        self, interactive: bool, virtual_time: bool, before_opening: Callable[[], object]
    ) -> Backend:
        """`before_opening` is the last chance to refuse a real adapter untouched."""
        port = (self._url and self._url.port) or self._board.port
        with ExitStack() as unless_opened:
            unless_opened.callback(self._streamer.end)
            choice = choose(self._streamer.expect(Found), self._url, port, self._is_demo)
            if isinstance(choice, str):
                return Simulator(self._board, choice, virtual_time)
            before_opening()
            unless_opened.pop_all()
        lead_s = SHORT_LEAD_S if interactive else LONG_LEAD_S
        return open_adapter(self._board, choice, port, self._streamer, lead_s)


class AdapterWatcher:
    """Keeps a list of the adapters that are plugged in, without ever blocking."""

    def __init__(self, is_allowed: bool = True) -> None:
        self.is_allowed = is_allowed
        self.found: Found | None = None
        self._streamer: StreamerProcess | None = None
        self._asked = False

    def poll(self) -> None:
        """Takes the result of the last scan, and starts another scan."""
        if self._streamer is None:
            self._streamer, self._asked = StreamerProcess(), False
        for message in self._streamer.receive():
            if isinstance(message, Found):
                self.found, self._asked = message, False
        if self._streamer.wire.ended:
            self.close()
        elif not self._asked:
            self._streamer.wire.send(Scan(FTDI_VENDOR))
            self._asked = True

    def take_streamer(self) -> StreamerProcess:
        streamer, self._streamer = self._streamer or StreamerProcess(), None
        return streamer

    def close(self) -> None:
        if self._streamer is not None:
            self.take_streamer().end()

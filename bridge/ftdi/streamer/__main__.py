"""The process that owns USB. It lists adapters, then opens one and keeps it fed until told to stop.

It has a session of its own, so nothing that happens to the terminal or the app can stall it. When
the app's end of the socket closes, for whatever reason, it drives every output low.
"""

import gc
import signal
import socket
import sys
import time
from contextlib import suppress

from bridge.faults import AdapterError
from bridge.ftdi.adapters import Busy
from bridge.ftdi.drift import steady_time
from bridge.ftdi.messages import Closed, Failed, Message, Open, Opened, Scan, Wire
from bridge.ftdi.streamer.calibration import calibrate
from bridge.ftdi.streamer.discovery import Scanner
from bridge.ftdi.streamer.loop import StreamLoop
from bridge.ftdi.streamer.port import Port
from bridge.ftdi.streamer.priority import Priority

_RETRY_S = 0.25
_LAST_MESSAGES_S = 600.0
"""How long the last messages wait for a suspended app. The port is closed by then."""
_STOP_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)


def serve(wire: Wire) -> None:
    scanner = Scanner()
    while not wire.ended:
        messages = wire.receive(_RETRY_S)
        for index, message in enumerate(messages):
            if isinstance(message, Scan):
                wire.send(scanner.scan(*message))
            elif isinstance(message, Open):
                _drive(wire, scanner, message, messages[index + 1 :])
                return


def _drive(wire: Wire, scanner: Scanner, request: Open, backlog: list[Message]) -> None:
    port = _open(wire, scanner, request)
    try:
        wire.send(Opened(port.full_speed))
        backlog += wire.receive()
        if not wire.ended:
            gc.freeze()
            priority = Priority(steady_time())
            ready = calibrate(port, request.wiring)
            wire.send(ready)
            StreamLoop(wire, port, request, ready, priority).run(backlog + wire.receive())
    finally:
        port.close()
    wire.send(Closed())


def _open(wire: Wire, scanner: Scanner, request: Open) -> Port:
    if not request.persist:
        return Port(request.adapter, request.port, request.wiring)
    while True:
        for adapter in scanner.scan(request.adapter.vendor).adapters:
            if adapter.is_same(request.adapter) and not adapter.denied:
                # Any other failure is left to a new streamer: this one's pyusb would miss a replug.
                with suppress(Busy):
                    return Port(adapter, request.port, request.wiring)
        wire.receive(_RETRY_S)
        if wire.ended:
            raise AdapterError(f"the {request.adapter.name} could not be opened again")


def main() -> None:
    wire = Wire(socket.socket(fileno=int(sys.argv[1])))
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: wire.stop_listening())
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    try:
        serve(wire)
    except AdapterError as error:
        wire.send(Failed(error, time.monotonic()))
    wire.flush(_LAST_MESSAGES_S)
    if wire.is_backed_up:  # the app reports this text as an adapter fault, so the run cannot pass
        sys.exit("ledbench was suspended for too long, and lost the adapter's last messages")


if __name__ == "__main__":
    main()

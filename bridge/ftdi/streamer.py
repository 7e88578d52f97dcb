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
from bridge.ftdi.calibration import calibrate
from bridge.ftdi.discovery import Scanner
from bridge.ftdi.feed import Feed
from bridge.ftdi.messages import (
    Closed,
    Failed,
    Keep,
    Message,
    Open,
    Opened,
    Play,
    Progress,
    Ready,
    Scan,
    Wire,
)
from bridge.ftdi.pacer import Pacer
from bridge.ftdi.port import Port
from bridge.ftdi.readback import Readback
from bridge.mpsse.commands import Timing
from bridge.mpsse.compiler import Chunk

_RETRY_S = 0.25
_TIME_ONE_IN = 7
_MOST_UNANSWERED_S = 1.0
# Waking is most of this process's cost. So while nothing changes, the queue may swing this far to
# each side of the lead, which takes two chunks at a time.
_RESTS_AFTER_S, _RESTING_SWING_S = 2.0, 2.6e-3
_STOP_SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM)


class Stream:
    def __init__(self, wire: Wire, port: Port, request: Open, timing: Timing) -> None:
        self._wire, self._port, self._lead_s = wire, port, request.lead_s
        self._feed = Feed(timing, request.wiring)
        self._readback = Readback(request.wiring)
        self._pacer = Pacer(time.monotonic())
        self._chunks = 0
        self._swing_s = 0.0
        self._in_pwm = self._keep = False

    def run(self, backlog: list[Message]) -> None:
        try:
            self._take(backlog)
            while not self._wire.ended:
                self._fill()
                self._listen()
                self._take(self._wire.receive())
            self._report()
        finally:
            if not self._keep:
                for chunk in self._feed.stop():
                    self._send(chunk)
            self._port.run(b"", len(self._readback.unanswered))

    def _take(self, messages: list[Message]) -> None:
        for message in messages:
            if isinstance(message, Play):
                self._feed.take(message.order)
            self._keep |= isinstance(message, Keep)

    def _fill(self) -> None:
        position = self._feed.position
        is_resting = position.idle and position.now - position.last_step_at > _RESTS_AFTER_S
        self._swing_s = _RESTING_SWING_S if is_resting else 0
        # Bounded, so that a host too slow to keep up still listens to the app.
        until_s = self._pacer.sent_s + self._lead_s
        while self._spare_s() <= 2 * self._swing_s and self._pacer.sent_s <= until_s:
            self._send(self._feed.next_chunk())
            self._chunks += 1
        if not self._wire.is_backed_up:
            self._report()

    def _send(self, chunk: Chunk) -> None:
        self._port.write(chunk.data)
        self._readback.expect(self._pacer.sent_s, chunk.probes)
        self._pacer.sent(time.monotonic(), chunk.length_ns / 1e9, self._in_pwm)
        self._in_pwm = bool(chunk.after.phases)

    def _listen(self) -> None:
        """Takes the adapter's answers until it is time for another chunk."""
        # Waking for each transfer is only worth it now and then, to see just when an answer comes.
        if self._chunks % _TIME_ONE_IN:
            time.sleep(max(0, self._spare_s()))
        while True:
            if (position_s := self._readback.answer(self._port.read(self._spare_s()))) is not None:
                self._pacer.heard(time.monotonic(), position_s, self._in_pwm)
            if self._spare_s() <= 0:
                break
        waiting = self._readback.unanswered
        if waiting and self._pacer.sent_s - waiting[0][0] > _MOST_UNANSWERED_S:
            raise AdapterError("the adapter has stopped answering")

    def _spare_s(self) -> float:
        return self._pacer.queued_s(time.monotonic()) - self._lead_s + self._swing_s

    def _report(self) -> None:
        pacer, readback = self._pacer, self._readback
        masks = readback.stuck_high.mask, readback.stuck_low.mask, readback.inputs_low.mask
        self._wire.send(
            Progress(
                self._feed.digest(),
                pacer.underruns,
                pacer.longest_underrun_s,
                *masks,
            )
        )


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
            timing = calibrate(port, request.wiring)
            gc.freeze()
            wire.send(Ready(timing or Timing(), timing is not None))
            Stream(wire, port, request, timing or Timing()).run(backlog + wire.receive())
    finally:
        port.close()
    wire.send(Closed())


def _open(wire: Wire, scanner: Scanner, request: Open) -> Port:
    if not request.persist:
        return Port(request.adapter, request.port, request.wiring)
    while True:
        for adapter in scanner.scan(request.adapter.vendor).adapters:
            if adapter.is_same(request.adapter):
                with suppress(AdapterError):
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
        wire.send(Failed(error))
    wire.flush(timeout=0.1)


if __name__ == "__main__":
    main()

"""The streamer does not wait for ever for an app that takes no messages."""

import socket
import sys

import pytest

from bridge.ftdi.messages import Closed
from bridge.ftdi.streamer import __main__ as streamer


def test_the_streamer_leaves_a_suspended_app_and_says_why(monkeypatch):
    def fill_the_socket(wire):
        while not wire.is_backed_up:
            wire.send(Closed())

    app, own = socket.socketpair()
    wire = streamer.Wire(own)
    monkeypatch.setattr(streamer, "Wire", lambda connection: connection.close() or wire)
    monkeypatch.setattr(sys, "argv", ["streamer", str(own.dup().detach())])
    monkeypatch.setattr(streamer.signal, "signal", lambda *_: None)
    monkeypatch.setattr(streamer, "serve", fill_the_socket)
    monkeypatch.setattr(streamer, "_LAST_MESSAGES_S", 0.01)
    with app, own, pytest.raises(SystemExit, match="suspended for too long"):
        streamer.main()

"""Lets the user's other processes reach this bench. See `ledbench.remote` for the protocol.

A client that misbehaves loses its own connection, and disturbs nothing else.
"""

import asyncio
import json
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from ledbench import __version__
from ledbench.remote import PROTOCOL
from ledbench.remote.client import LARGEST_SCRIPT
from ledbench.reports.exits import FORESEEN, as_reply
from protocol.errors import InputError

_MAX_REQUEST_BYTES = 6 * LARGEST_SCRIPT + 4096  # JSON may spell a byte as \u00e9
_MAX_CLIENTS, _MAX_SILENT = 64, 16
_REQUEST_S, _REPLY_S, _LAST_STOP_S = 10.0, 10.0, 1.0
_MAX_UNREAD_BYTES = 1 << 20

Answer = Callable[[Any, Callable[[str], None]], Awaitable[object]]
"""Takes a request and a way to send notes, and gives the result."""


class Server:
    def __init__(self, path: str, answer: Answer) -> None:
        self._answer = answer
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.bind(path)
            self._socket.listen()
        except OSError:
            self.close()
            raise
        self._clients: dict[asyncio.Task[None], object] = {}
        """Each client's request, or None until the request has arrived."""

    def close(self) -> None:
        self._socket.close()

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[None]:
        server = await asyncio.start_unix_server(
            self._accept, sock=self._socket, limit=_MAX_REQUEST_BYTES
        )
        try:
            yield
        finally:
            server.close()
            # A stop may be why the bench is ending, and its sender waits to hear that it worked.
            for task, request in self._clients.items():
                if not _is_stop(request):
                    task.cancel()
            if self._clients:
                await asyncio.wait(self._clients, timeout=_LAST_STOP_S)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        silent = [t for t, request in self._clients.items() if not request and not t.cancelling()]
        if len(silent) >= _MAX_SILENT and len(self._clients) >= _MAX_CLIENTS:
            silent[0].cancel()  # idle connections must not block an emergency stop
        task = asyncio.create_task(self._handle_client(reader, writer))
        self._clients[task] = None

        def forget(task: asyncio.Task[None]) -> None:
            del self._clients[task]
            writer.transport.abort()

        task.add_done_callback(forget)

    async def _handle_client(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        def send(message: Mapping[str, object]) -> None:
            if not writer.is_closing():
                writer.write(json.dumps(message).encode() + b"\n")

        def tell(text: str) -> None:
            if writer.transport.get_write_buffer_size() < _MAX_UNREAD_BYTES:
                send({"note": text})

        with suppress(OSError):  # the client has gone or stalled
            send({"protocol": PROTOCOL, "version": __version__})
            try:
                send({"result": await self._serve(await _read_request(reader), reader, tell)})
            except FORESEEN as error:
                send(as_reply(error))
            writer.close()
            await asyncio.wait_for(writer.wait_closed(), _REPLY_S)

    async def _serve(
        self, request: object, reader: asyncio.StreamReader, tell: Callable[[str], None]
    ) -> object:
        task = asyncio.current_task()
        assert task is not None
        if sum(map(bool, self._clients.values())) >= _MAX_CLIENTS and not _is_stop(request):
            raise InputError(f"the bench is already busy with {_MAX_CLIENTS} other requests")
        self._clients[task] = request
        watcher = asyncio.create_task(_cancel_on_hang_up(reader, task))
        try:
            return await self._answer(request, tell)
        finally:
            watcher.cancel()


def _is_stop(request: object) -> bool:
    return isinstance(request, dict) and request.get("ask") == "stop"


async def _read_request(reader: asyncio.StreamReader) -> object:
    try:
        return json.loads(await asyncio.wait_for(reader.readline(), _REQUEST_S))
    except (ValueError, RecursionError):
        raise InputError("the request is too long, or is not a line of JSON") from None


async def _cancel_on_hang_up(reader: asyncio.StreamReader, task: asyncio.Task[None]) -> None:
    """A client sends nothing after its request, so extra data counts as a hang-up too."""
    with suppress(OSError):
        await reader.read(1)
    task.cancel()

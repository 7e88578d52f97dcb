"""Chooses a running bench, and asks things of it."""

import json
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ledbench import __version__, errors
from ledbench.remote import PROTOCOL
from ledbench.remote.registry import Running, running

LARGEST_SCRIPT = 4 << 20
_GREETING_S = 5.0


class Absent(errors.AdapterError):
    """There is no such bench, or no longer."""


class Unreachable(errors.AdapterError):
    """It is there, but is suspended or hung, or speaks another protocol."""


def find(
    board: str | None = None, url: str | None = None, sim: bool = False, real_first: bool = False
) -> Running:
    """With `real_first`, simulations count only if no bench on an adapter matches."""
    everything = running()
    path = board and str(Path(board).expanduser().resolve())
    matches = [
        bench
        for bench in everything
        if path in (None, bench.card.board)
        and not (sim and bench.card.url)
        and (url is None or _uses(bench, url))
    ]
    if real_first:
        matches = [bench for bench in matches if bench.card.url] or matches
    if len(matches) == 1:
        return matches[0]
    listing = "".join(f"\n  {bench.card}" for bench in matches or everything)
    if matches:
        raise errors.AdapterError(f"several benches are running; choose by board or URL:{listing}")
    if everything:
        raise Absent(f"no running bench matches; these are running:{listing}")
    raise Absent("no bench is running; start one with `ledbench` or `ledbench serve`")


def _uses(bench: Running, url: str) -> bool:
    if bench.card.url in (None, url):
        return bench.card.url == url
    try:
        return bool(ask(bench, {"ask": "uses", "url": url}, greeting_s=1))
    except errors.AdapterError:
        return False


def ask(
    bench: Running,
    request: dict[str, object],
    tell: Callable[[str], object] = lambda _: None,
    greeting_s: float = _GREETING_S,
) -> Any:
    """Returns the result, however long it takes."""
    with socket.socket(socket.AF_UNIX) as connection, connection.makefile("rb") as replies:
        try:
            connection.settimeout(greeting_s)
            connection.connect(bench.socket)
            _check_greeting(bench, json.loads(replies.readline()))
            connection.settimeout(None)
            connection.sendall(json.dumps(request).encode() + b"\n")
            while "note" in (reply := json.loads(replies.readline())):
                tell(reply["note"])
        except (TimeoutError, BlockingIOError):
            raise Unreachable(f"{bench.card} does not answer; is it suspended?") from None
        except (OSError, ValueError):
            raise Absent(f"the bench has ended: {bench.card}") from None
    return result_of(reply)


def result_of(reply: dict[str, Any]) -> Any:
    if "error" in reply:
        raise getattr(errors, reply["error"], errors.Error)(reply["message"])
    return reply["result"]


def _check_greeting(bench: Running, greeting: dict[str, object]) -> None:
    if greeting.get("protocol") != PROTOCOL:
        raise Unreachable(
            f"{bench.card} is ledbench {greeting.get('version')}, which cannot work with this "
            f"one, {__version__}; use the same version for both"
        )

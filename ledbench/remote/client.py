"""Chooses a running bench, and sends requests to it."""

import json
import math
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar, cast

from ledbench import __version__, errors
from ledbench.remote import PROTOCOL
from ledbench.remote.lines import LineReader
from ledbench.remote.registry import Running, running

__tracebackhide__ = errors.hide_from_pytest

LARGEST_SCRIPT = 4 << 20
_GREETING_S = 5.0
_SILENCE_S = 15.0
"""A bench that shows no sign of life for this long, during a request, is suspended or hung."""
_PROBE_EVERY_S = 1.0
_QUICK_REQUEST_S = 60.0
_LONG_REQUESTS = ("wait", "fade", "run", "hold", "sweep", "measure", "status", "begin", "errors")
"""These may take any time. The last four wait for a meter, and so for a fade to end."""

DataclassT = TypeVar("DataclassT")


class Absent(errors.AdapterError):
    """There is no such bench, or no longer."""


class Unreachable(errors.AdapterError):
    """The bench exists, but is suspended or hung, or uses another protocol."""


def find(
    board: str | None = None, url: str | None = None, sim: bool = False, real_first: bool = False
) -> Running:
    """With `real_first`, simulations count only if no bench on an adapter matches."""
    everything = running()
    path = board and str(Path(board).expanduser().resolve())
    matches = [
        bench
        for bench in everything
        if path in (None, bench.info.board)
        and not (sim and bench.info.url)
        and (url is None or _uses(bench, url))
    ]
    if real_first:
        matches = [bench for bench in matches if bench.info.url] or matches
    if len(matches) == 1:
        return matches[0]
    listing = "".join(f"\n  {bench.info}" for bench in matches or everything)
    if matches:
        raise errors.AdapterError(f"several benches are running; choose by board or URL:{listing}")
    if everything:
        raise Absent(f"no running bench matches; these are running:{listing}")
    raise Absent("no bench is running; start one with `ledbench` or `ledbench serve`")


def _uses(bench: Running, url: str) -> bool:
    if bench.info.url in (None, url):
        return bench.info.url == url
    try:
        return bool(ask(bench, {"ask": "uses", "url": url}, silence_s=1))
    except errors.AdapterError:
        return False


def ask(
    bench: Running,
    request: dict[str, object],
    tell: Callable[[str], object] = lambda _: None,
    silence_s: float | None = None,
    limit_s: float | None = None,
) -> Any:
    """Returns the result. `silence_s` limits the bench's silence, and `limit_s` the whole call."""
    silence_s = silence_s or _SILENCE_S
    limit_s = limit_s or (math.inf if request["ask"] in _LONG_REQUESTS else _QUICK_REQUEST_S)
    deadline = time.monotonic() + limit_s
    try:
        with _connect(bench, min(_GREETING_S, silence_s)) as (connection, replies):
            connection.settimeout(silence_s)
            connection.sendall(json.dumps(request).encode() + b"\n")
            while "note" in (reply := _next_reply(bench, replies, silence_s, deadline)):
                tell(reply["note"])
    except (TimeoutError, BlockingIOError):
        raise Unreachable(f"{bench.info} does not answer; is it suspended?") from None
    except (OSError, ValueError):
        raise Absent(f"the bench has ended: {bench.info}") from None
    result = result_of(reply)
    return _with_verdict(result, request) if request["ask"] in ("run", "hold") else result


@contextmanager
def _connect(bench: Running, timeout_s: float) -> Iterator[tuple[socket.socket, LineReader]]:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(timeout_s)
        connection.connect(bench.socket)
        replies = LineReader(connection.fileno())
        _check_greeting(bench, json.loads(replies.read(timeout_s)))
        yield connection, replies


def _next_reply(bench: Running, replies: LineReader, silence_s: float, deadline: float) -> Any:
    """A bench that is only busy still greets a new connection. A hung bench does not."""
    while True:
        with suppress(TimeoutError):
            return json.loads(replies.read(_PROBE_EVERY_S))
        if time.monotonic() > deadline:
            raise Unreachable(f"{bench.info} took the request, but did not finish it in time")
        try:
            with _connect(bench, silence_s):
                pass
        except TimeoutError:
            return json.loads(replies.read(0))
        except (OSError, ValueError):  # the bench is closing, and may still send its reply
            return json.loads(replies.read(silence_s))


def result_of(reply: dict[str, Any]) -> Any:
    if "error" in reply:
        raise getattr(errors, reply["error"], errors.Error)(reply["message"])
    return reply["result"]


def _with_verdict(ending: dict[str, Any], request: dict[str, object]) -> dict[str, Any]:
    """Adapts the answer to a run. A bench of release 0.2 gives an exit status, but no verdict."""
    verdict = ending["json"].get("verdict")
    if not verdict and (request.get("strict") or request.get("labels")):
        raise errors.AdapterError(
            "the running bench is too old for --strict and --label; start it again"
        )
    return ending | {"verdict": verdict or ("failed" if ending["status"] else "unchecked")}


def from_json(kind: type[DataclassT], values: dict[str, Any]) -> DataclassT:
    """Makes a dataclass, and ignores keys that only a newer bench sends."""
    return kind(**{each.name: values.get(each.name) for each in fields(cast(Any, kind))})


def _check_greeting(bench: Running, greeting: dict[str, object]) -> None:
    if greeting.get("protocol") != PROTOCOL:
        raise Unreachable(
            f"{bench.info} is ledbench {greeting.get('version')}, which cannot work with this "
            f"one, {__version__}; use the same version for both"
        )

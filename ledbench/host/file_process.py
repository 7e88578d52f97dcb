"""Saves a curve or reads a pipe for the API, because a user's process cannot import `bridge`."""

import json
import sys
from typing import Any

from bridge import files
from bridge.outputs import OutputGuard
from bridge.sweep.curves import Sweep
from ledbench.reports.exits import FORESEEN, as_reply
from ledbench.reports.sweep_files import save


def main() -> None:
    try:
        print(json.dumps({"result": _answer(json.load(sys.stdin))}))
    except FORESEEN as error:
        print(json.dumps(as_reply(error)))


def _answer(request: dict[str, Any]) -> object:
    if request["ask"] == "read":
        return files.read(request["name"]).decode("latin-1")
    sweep, guard = Sweep.from_message(request["sweep"]), OutputGuard(*request["in_use"])
    return save(sweep, request["name"], guard)

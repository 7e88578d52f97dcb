"""The process behind `Curve.save`, because a user's process cannot import the output guard."""

import json
import sys

from bridge.outputs import OutputGuard
from bridge.sweep.curves import Sweep
from ledbench.reports.exits import FORESEEN, as_reply
from ledbench.reports.sweep_files import save


def main() -> None:
    request = json.load(sys.stdin)
    sweep, guard = Sweep.from_message(request["sweep"]), OutputGuard(*request["in_use"])
    try:
        print(json.dumps({"result": save(sweep, request["name"], guard)}))
    except FORESEEN as error:
        print(json.dumps(as_reply(error)))

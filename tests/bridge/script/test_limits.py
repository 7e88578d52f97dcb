"""Each limit in docs/scripts.md is accepted, and one more is refused."""

import pytest

from bridge.script.parser import parse_script
from protocol.errors import InputError
from tests.bridge.bare import BOARD

MIB = 1 << 20
LIMITS = {
    "lines": (100_000, lambda n: "#\n" * (n - 1) + "off\n"),
    "lines, with no last newline": (100_000, lambda n: "#\n" * (n - 1) + "off"),
    "lines from Windows": (100_000, lambda n: "#\r\n" * (n - 1) + "off\r\n"),
    "bytes": (4 * MIB, lambda n: ("off\n" + ("#" * 999 + "\n") * 5000)[:n]),
    "characters": (2000, lambda n: "say ".ljust(n, "é") + "\r\n"),
    "depth": (16, lambda n: "repeat 1\n" * n + "off\n" + "end\n" * n),
    "steps": (10**9, lambda n: f"repeat {n}\noff\nend"),
    "nested steps": (10**8, lambda n: f"repeat {n}\nrepeat 10\noff\nend\nend"),
    "presses": (100_000, lambda n: f"press right*{n}"),
    "hours": (1000, lambda n: f"wait {n}h"),
    "minutes": (60_000, lambda n: f"fade keys=1% {n}min"),
    "milliseconds": (3_600_000_000, lambda n: f"wait {n}ms"),
}


@pytest.mark.parametrize(("limit", "text"), LIMITS.values(), ids=LIMITS)
def test_a_limit_is_exact(limit, text):
    assert parse_script(text(limit).encode(), "a.led", BOARD)
    with pytest.raises(InputError, match=r"limit|outside|from 1 to"):
        parse_script(text(limit + 1).encode(), "a.led", BOARD)

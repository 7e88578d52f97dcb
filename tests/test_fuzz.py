"""Whatever goes into a parser, either a result or an InputError comes out.

For a longer search: pytest tests/test_fuzz.py --hypothesis-profile long
"""

import math
from contextlib import suppress

from hypothesis import example, given
from hypothesis import strategies as st

from bridge.files import demo_board
from bridge.ftdi.adapters import Url
from bridge.link import Link
from bridge.script.check import check_script
from bridge.script.parser import parse_script
from bridge.settings import Rules
from protocol import units
from protocol.board.board_file import parse_board
from protocol.design.wiring import review_channel
from protocol.errors import InputError
from tests.terminal import EXAMPLES

BOARD = demo_board()
SNIPPETS = st.sampled_from(
    [
        *"=#*%+-.,\"'[]{}$ \n\t\0\x1b",
        *("0", "9" * 30, "1e99", "1e-99", "-1", "nan", "inf", "µ", "²", "\u0663", "\u0130", "ß"),
        *("L", "off", "end", "repeat 2\n", "$end", "x!", "#0", "linear", "+-", "0x", "true"),
    ]
)

# The same characters as Hypothesis's default, which it finds by trying to encode each one.
CHARACTERS = st.characters(exclude_categories=["Cs"])
PATCHES = SNIPPETS | st.text(CHARACTERS, max_size=3) | st.just("")


@st.composite
def mutations(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 4))):
        start = draw(st.integers(0, len(text)))
        patch = draw(PATCHES)
        text = text[:start] + patch + text[start + draw(st.integers(0, 6)) :]
    return text


def examples(pattern):
    return [path.read_text() for path in sorted(EXAMPLES.glob(pattern))]


@given(mutations(["30k1", "3,6 V", "10 uH", "20kHz", "5min"]), st.data())
def test_quantities(text, data):
    unit = data.draw(st.sampled_from([units.OHM, units.VOLT, units.HENRY, units.SECOND]))
    with suppress(InputError):
        value = units.parse(text, unit)
        assert math.isfinite(value)
        assert units.show(value, unit).endswith(unit.symbol)


@given(mutations(examples("*.toml")))
@example("[channels.a]\npart = 0x" + "f" * 4000)  # too large for str()
def test_boards(text):
    with suppress(InputError):
        board = parse_board(text.encode(), "fuzz")
        for chip in board.channels.values():
            assert 0 < review_channel(board, chip, chip.frequency).full_scale_a < 10


@given(mutations([*examples("*.led"), "press space right*5\ntype 12mA\nexpect keys duty 5% +-2%"]))
def test_scripts(text):
    with suppress(InputError):
        lines = parse_script(text.encode(), "fuzz", BOARD)
        assert check_script(lines, Rules(BOARD, Link())).end.keys() == BOARD.channels.keys()


@given(mutations(["ftdi://ftdi:232h:FT1/1", "ftdi://0x403:0x6010:1:a/2"]))
def test_urls(text):
    with suppress(InputError):
        assert Url.parse(text).select([]) == []

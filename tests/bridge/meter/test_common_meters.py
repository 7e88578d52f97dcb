"""Each line of the table in docs/meters.md, against a test meter with that model's habits."""

import re
import tomllib
from pathlib import Path

import pytest

from ledbench.cli.commands.doctor_meters import MeterFindings
from tests.boards import ZLED7012, board
from tests.instruments import Meter, Vxi11Meter
from tests.terminal import until

PAGE = Path(__file__).parents[3] / "docs/meters.md"
CRLF = {"reply_ending": "\r\n"}
MODELS = {
    "Keysight 34461A": lambda: Meter(nplc=10, window_s=0.2, also_knows="SYST:LOC"),
    "Siglent SDM3055": lambda: Vxi11Meter(nplc=10, window_s=0.2, also_knows=""),
    "HP 34401A, serial": lambda: Meter(
        serial=True,
        nplc=10,
        window_s=0.2,
        needs_first="SYST:REM",
        always_knows=r"\*IDN\?|SYST:ERR\?",
        **CRLF,
    ),
    "Fluke 8845A": lambda: Meter(needs_first="SYST:REM", echoes=True, prompt="12>", **CRLF),
    "Rigol DM3058, DM3068": lambda: Vxi11Meter(
        needs_first="CMDSET AGILENT", always_knows=r"\*IDN\?|\*CLS|SYST:ERR\?"
    ),
    "Owon XDM1041": lambda: Meter(
        serial=True,
        query="MEAS1?",
        select="CONF:(CURR):DC (?:50|500)E-3",
        has_queue=False,
        nplc=None,
        **CRLF,
    ),
    "GW Instek GDM-8251A, GDM-9061": lambda: Meter(
        serial=True, query="VAL1?", needs_first="SYST:REM", nplc=None, tells_function=False, **CRLF
    ),
    "Keithley 2000, DMM6500": lambda: Meter(
        select='SENS:FUNC "(CURR):DC"',
        also_knows=r"SENS:CURR:DC:RANG \S+",
        form="{:+.6E}ADC,+1.0SECS,+1RDNG#",
    ),
}


def table():
    """The board keys of each line, by its first cell."""
    section = PAGE.read_text().partition("### Common meters")[2].partition("\n#")[0]
    rows = [line.split(" | ") for line in section.splitlines() if line.startswith("| ")][1:]
    return {
        model[2:]: tomllib.loads("\n".join(re.findall(r"`(\w+ = .*?)`", keys)))
        for model, keys, *_ in rows
    }


def test_each_line_has_a_test_meter():
    assert list(table()) == list(MODELS)


@pytest.mark.parametrize("model", MODELS)
def test_a_line_gives_a_reading(model):
    with MODELS[model]() as dmm:
        meter = {"resource": dmm.resource} | table()[model]
        [found] = MeterFindings(board(led=ZLED7012 | {"meter": meter})).as_json()
        assert (found["problem"], found["measured_a"]) == (None, 0.007)
        until(lambda: not dmm.is_remote)

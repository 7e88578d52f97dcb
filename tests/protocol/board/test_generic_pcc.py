import pytest

from protocol.errors import InputError
from tests.boards import chip
from tests.pcc import ABSOLUTE, WRAP_16

LISTED = WRAP_16 | {"full_scale": None}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (WRAP_16 | {"counting": None}, "counting: missing"),
        (ABSOLUTE | {"counting": "latched"}, "counting: .*absolute"),
        (WRAP_16 | {"levels": None}, "levels: missing"),
        (WRAP_16 | {"levels": 1}, "levels: .* from 2 to 256"),
        (WRAP_16 | {"full_scale": None}, "full_scale: missing"),
        (WRAP_16 | {"levels": ["20 mA", "10 mA"]}, "full_scale: .*remove this line"),
        (LISTED | {"levels": ["20 mA", "5 mA", "10 mA"]}, "L3 is 10 mA, .* below L2's 5 mA"),
        (LISTED | {"levels": ["20 mA", "20 mA"]}, "levels: L2 is 20 mA"),
        (LISTED | {"levels": ["20 mA", "0 mA"]}, "levels: L2: 0 A is outside"),
        (LISTED | {"levels": [20, 10]}, "levels: L1: .*needs a unit"),
        (LISTED | {"levels": []}, "levels: expected from 2"),
        (WRAP_16 | {"low": None}, "low: missing"),
        (WRAP_16 | {"low": "1 us"}, "low: expected a minimum and a maximum"),
        (WRAP_16 | {"low": ["5 us", "1 us"]}, "low: the minimum comes first"),
        (WRAP_16 | {"low": ["0 us", "1 us"]}, "low: 0 s is outside"),
        (WRAP_16 | {"high": ["1 us", "5 us"]}, "high: .*no maximum"),
        (WRAP_16 | {"latch": "1 ms"}, "latch: .*no latch"),
        (WRAP_16 | {"shutdown": "500 us"}, "shutdown: .*over the maximum of low, 500 us"),
        (WRAP_16 | {"shutdown": 3}, "shutdown: .*needs a unit"),
        (ABSOLUTE | {"latch": None}, "latch: missing"),
        (ABSOLUTE | {"high": "1 us"}, "high: expected a minimum and a maximum"),
        (ABSOLUTE | {"latch": "30 us"}, "latch: .*over the maximum of high, 30 us"),
        (ABSOLUTE | {"ready": "40 us"}, "ready: .*under the maximum of high, 30 us"),
    ],
)
def test_one_mistake_gets_one_message(keys, message):
    with pytest.raises(InputError, match=message) as error:
        chip(keys)
    assert "\n" not in str(error.value)

import csv
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.sweep.saved import load_sweep, parse_sweep
from bridge.sweep.table import make_table
from bridge.sweep.table_text import FORMATS
from protocol.errors import InputError
from tests.curves import RELEASED, saved
from tests.test_fuzz import CHARACTERS

CSV = (RELEASED / "sweep-panel.csv").read_text()
POINTS = load_sweep(str(RELEASED / "sweep-panel.json")).points


@pytest.mark.parametrize(("name", "count"), [("panel", 25), ("levels", 14), ("frequencies", 18)])
def test_the_json_and_the_csv_of_release_0_2_give_the_same_points(name, count):
    from_json, from_csv = (load_sweep(f"{RELEASED}/sweep-{name}.{end}") for end in ("json", "csv"))
    assert (from_json.points, len(from_json.points)) == (from_csv.points, count)
    assert (from_json.source, from_csv.source) == ("simulated", None)


def requoted(text):
    file = io.StringIO()
    rows = [row[::-1] for row in csv.reader(text.splitlines())]
    csv.writer(file, quoting=csv.QUOTE_ALL).writerows(rows)
    return file.getvalue()


GERMAN = CSV.replace(",", ";").replace(".", ",").replace("true", "WAHR").replace("e-0", "E-0")


@pytest.mark.parametrize(
    "data",
    [
        CSV.replace("\n", "\r\n").replace("true", "TRUE").encode("utf-8-sig"),
        CSV.replace(",", "\t").encode("utf-16"),
        CSV.replace("20000.0", '"20,000.00"').replace("0.004,", "0.40%,").encode(),
        f"sep=;\nMessung für Lampe;;\n\n{GERMAN};;;\n".encode("cp1252"),
        GERMAN.replace("20000,0", "20.000").replace("8,003766E", "8.003766e").encode(),
        requoted(CSV).encode(),
    ],
    ids=["Excel", "Unicode text", "formatted", "German", "thousands", "quoted and reordered"],
)
def test_a_spreadsheet_may_have_saved_the_csv(data):
    assert parse_sweep(data, "s.csv").points == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a sweep"),
        ("time,AD1\n0,1\n", "not a sweep"),
        ('{"channels": {}}', "not a sweep"),
        ("[1, 2]", "not a sweep"),
        ('{"a":' * 100_000, "not a sweep"),
        ("\x89PNG\0\0", "not a text file"),
        ('{"points": [\n{', "line 2: this JSON is broken"),
        ('{"points": []}', "no points"),
        (CSV.splitlines()[0], "no points"),
        (CSV[:-40], "line 26: .* is missing"),
        (CSV.replace("0.0001007924", "#VALUE!"), "line 3: measured_a must be a number"),
        (CSV.replace("0.00503471", "#REF!"), "line 3: share must be a number"),
        (CSV.replace("0.00503471", "503471"), "line 3: share must be a number from"),
        (json.dumps(saved(lambda _: float("nan"))), "point 1: measured_a must be a number"),
        (json.dumps(saved(source="guessed")), "unknown source"),
    ],
    ids=lambda text: text[:20],
)
def test_a_file_that_is_not_a_sweep_gets_a_clear_error(text, message):
    with pytest.raises(InputError, match=f"^s: .*{message}"):
        parse_sweep(text.encode(), "s")


SHORT_TEXT = st.text(CHARACTERS, max_size=4)
ANYTHING = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.floats(0, 1) | SHORT_TEXT,
    lambda inner: st.lists(inner) | st.dictionaries(st.sampled_from(["labels", "meters"]), inner),
    max_leaves=3,
)


@settings(max_examples=60)
@given(st.integers(0, 4), st.sampled_from([*saved()["points"][0], *saved(), "record"]), ANYTHING)
def test_any_value_anywhere_gives_a_table_or_an_input_error(place, key, value):
    sweep = saved(points=5)
    (sweep["points"][place] if key in sweep["points"][0] else sweep)[key] = value
    try:
        table = make_table(parse_sweep(json.dumps(sweep).encode(), "s"), 8)
        texts = [as_text(table) for as_text in FORMATS.values()]
    except InputError:
        return
    assert len(json.loads(texts[-1])["steps"]) == 8


@pytest.mark.parametrize(("source", "is_lit"), [("simulated", True), ("observed", False)])
def test_a_current_below_a_meters_noise_is_lit_only_in_the_simulator(source, is_lit):
    text = json.dumps(saved(first=0.0005, source=source))
    assert parse_sweep(text.encode(), "s").points[0].is_lit == is_lit

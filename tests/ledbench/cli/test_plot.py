from xml.etree import ElementTree

import pytest

from ledbench.reports.fonts import families_for
from tests.curves import RELEASED, bent, saved, write


def texts_of(picture):
    return ["".join(each.itertext()) for each in ElementTree.parse(picture).findall(".//{*}text")]


def labelled(name, **labels):
    return write(name, saved(bent, points=5, record={"board": "lamp.toml", "labels": labels}))


def test_curves_are_named_by_their_labels_or_else_their_files(cli):
    files = [
        labelled("a.json", vin="3.0 V"),
        labelled("b.json", _x="$\\frac$ <b>&\x1b"),
        labelled("c.json", vin="4.2 V"),
        labelled("d.json", vin="4.2 V"),
        RELEASED / "sweep-levels.json",
        RELEASED / "sweep-panel.csv",
    ]
    assert cli("plot", *files[:3], "--out", "p.svg", *files[3:]) == (0, "", "")
    assert {
        *("vin=3.0 V", "_x=$\\frac$ <b>&\\x1b", "vin=4.2 V, c.json", "vin=4.2 V, d.json"),
        *("sweep-levels.json (SIMULATED)", "sweep-panel.csv"),
    } <= set(texts_of("p.svg"))


def test_what_all_the_sweeps_share_goes_below_the_plots(cli):
    files = [labelled(f"{n}.json", lot="7", serial=f"SN{n}") for n in range(50)]
    assert cli("plot", *files, "--out", "p.svg").status == 0
    wanted = {"lot=7", "board: lamp.toml", *(f"serial=SN{n}" for n in range(50))}
    assert wanted <= set(texts_of("p.svg"))


def test_a_character_that_no_font_has_gets_a_warning(cli, folder, monkeypatch):
    monkeypatch.setattr("matplotlib.font_manager.findSystemFonts", list)
    result = cli("plot", write("s.json", saved(points=3, channel="背光")), "--out", "p.png")
    assert "p.png: no installed font has the characters '背光'" in result.err
    assert (folder / "p.png").read_bytes().startswith(b"\x89PNG")


def test_an_installed_font_fills_in_for_missing_characters(monkeypatch):
    from matplotlib import font_manager

    stix = font_manager.findfont("STIXGeneral")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: ["/nowhere.ttf", stix])
    assert families_for("a\N{SCRIPT SMALL G}背") == (["DejaVu Sans", "STIXGeneral"], "背")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("s.svg", "name the picture with --out"),
        ("s.svg --out p.doc", "must end in .svg"),
        ("s.svg --out s.svg", "also an input"),
        ("s.svg nothing.csv --out p.svg", "nothing.csv: No such file"),
    ],
)
def test_bad_input_writes_nothing(cli, folder, words, message):
    write("s.svg", saved())
    result = cli("plot", *words.split())
    assert (result.status, [path.name for path in folder.iterdir()]) == (2, ["s.svg"])
    assert message in result.err

"""An output never destroys an input or an earlier result."""

import shutil

import pytest

import ledbench
from bridge import files
from bridge.faults import MeterError
from bridge.outputs import PICTURE, SWEEP_CSV, OutputGuard
from bridge.sweep.measure import SweepRun
from protocol.errors import InputError

SWEEP = "sweep status --sim --points 2"
WRITERS = [
    "set --sim panel=1% --for 1ms --vcd",
    "set --sim panel=1% --for 1ms --log",
    "run --sim test.led --junit",
    f"{SWEEP} --csv",
]
USERS_FILES = {
    "mine.toml": '[channels.a]\npart = "ZLED7012"\n',
    "drill.led": "set panel=40%\n",
    "drill": "set panel=40%\n",
    "curve.json": '{\n  "channel": "panel"\n}\n',
}


@pytest.mark.parametrize("words", WRITERS)
@pytest.mark.parametrize(("name", "text"), USERS_FILES.items())
def test_a_file_of_another_kind_is_refused(cli, folder, words, name, text):
    (folder / "test.led").write_text("off")
    (folder / name).write_text(text)
    result = cli(*words.split(), name)
    assert (result.status, f"{name}: this file exists and is not" in result.err) == (2, True)
    assert (folder / name).read_text() == text


@pytest.mark.parametrize("words", WRITERS)
def test_a_command_can_be_repeated_whatever_its_output_is_called(cli, folder, words):
    (folder / "test.led").write_text("off")
    assert [cli(*words.split(), "out").status for _ in range(2)] == [0, 0]
    assert sorted(path.name for path in folder.iterdir()) == ["out", "test.led"]


def test_the_api_has_the_same_guard(folder):
    (folder / "mine.toml").write_text("mine")
    with pytest.raises(ledbench.InputError, match="is not a log"):
        ledbench.open(sim=True, log="mine.toml")
    assert (folder / "mine.toml").read_text() == "mine"


def test_a_screenshot_replaces_no_script_and_no_other_output(script, folder):
    (folder / "a.svg").symlink_to("test.led")
    assert "test.led:1: a.svg: this is also an input" in script("screenshot a.svg").err
    assert "two different files" in script("screenshot b.svg", "--vcd", "b.svg").err
    assert "two different files" in script("screenshot c.svg", "--junit", "c.svg").err


def test_a_sweep_with_no_point_keeps_the_earlier_files(cli, folder, monkeypatch):
    async def fail(*_):
        raise MeterError("no answer")

    monkeypatch.setattr(SweepRun, "_measure_point", fail)
    earlier = dict.fromkeys(("c.csv", "c.svg", "c.vcd"), "earlier")
    for name, text in earlier.items():
        (folder / name).write_text(text)
    assert cli(*f"{SWEEP} --csv c.csv --plot c.svg --vcd c.vcd".split()).status == 3
    assert {path.name: path.read_text() for path in folder.iterdir()} == earlier


def test_one_lost_folder_does_not_lose_the_other_outputs(cli, folder, monkeypatch):
    async def measure(self, real=SweepRun.measure, **options):
        await real(self, **options)
        shutil.rmtree("gone")

    monkeypatch.setattr(SweepRun, "measure", measure)
    (folder / "gone").mkdir()
    result = cli(*f"{SWEEP} --csv gone/c.csv --plot c.svg --json".split())
    assert (result.status, "gone/c.csv: No such file" in result.err) == (2, True)
    assert (len(result.json["points"]), "<svg" in (folder / "c.svg").read_text()) == (2, True)


def test_an_earlier_file_stays_until_the_new_one_is_complete(folder):
    (earlier := folder / "real.csv").write_text("earlier")
    earlier.chmod(0o640)
    (folder / "link.csv").symlink_to(earlier)
    output = OutputGuard().allow("link.csv", SWEEP_CSV)
    with output.draft() as draft:
        draft.path.write_text("half")
    assert earlier.read_text() == "earlier"
    output.write("new")
    assert (earlier.read_text(), earlier.stat().st_mode & 0o777) == ("new", 0o640)
    assert ((folder / "link.csv").is_symlink(), len(list(folder.iterdir()))) == (True, 2)


def test_a_file_that_appears_after_the_check_is_guarded_too(folder):
    output = OutputGuard(files.DEMO_BOARD).allow("late", PICTURE)
    (folder / "late").write_text("mine")
    with pytest.raises(InputError, match="is not a picture"):
        output.write(b"<svg/>")
    assert (folder / "late").read_text() == "mine"


@pytest.mark.parametrize("is_made_anew", [False, True])
def test_the_log_goes_on_in_a_new_file_after_a_rename(folder, is_made_anew):
    with ledbench.open(sim=True, log="a.jsonl") as bench:
        bench["panel"].set("10%")
        (folder / "a.jsonl").rename("a.jsonl.1")
        if is_made_anew:
            (folder / "a.jsonl").touch()
        bench["panel"].set("20%")
    old, new = ((folder / name).read_text() for name in ("a.jsonl.1", "a.jsonl"))
    assert ["panel=10%" in old, "panel=20%" in old, "panel=20%" in new] == [True, False, True]


@pytest.mark.parametrize(
    ("words", "name", "text"),
    [
        (WRITERS[0], "logic.vcd", "$date today $end\n$version libsigrok $end\n"),
        (WRITERS[0], "logic.vcd", "$comment Acquisition with 8 channels $end\n"),
        (WRITERS[2], "pins.xml", '<?xml version="1.0"?>\n<project/>\n'),
        (WRITERS[3], "scope.csv", "Time [s],AD1\n0,0\n0.01,1\n"),
        (WRITERS[3], "scope.csv", "#Digilent WaveForms\n\nZeit;CH1\n"),
    ],
)
def test_another_programs_file_is_refused_although_its_suffix_fits(cli, folder, words, name, text):
    test_a_file_of_another_kind_is_refused(cli, folder, words, name, text)


@pytest.mark.parametrize("measured", [0, 1])
def test_a_sweep_that_stops_early_loses_no_file_and_blames_no_led(
    cli, folder, monkeypatch, measured
):
    measure_point = SweepRun._measure_point

    async def fail_later(run, *arguments):
        if len(run.sweep.points) == measured:
            raise MeterError("no answer")
        return await measure_point(run, *arguments)

    words = [*SWEEP.split(), "--csv", "a.csv", "--plot", "a.svg"]
    assert cli(*words).status == 0
    earlier = {path.read_text() for path in folder.glob("a.*")}
    monkeypatch.setattr(SweepRun, "_measure_point", fail_later)
    for _ in range(2):
        result = cli(*words)
        assert (result.status, result.out.splitlines()[-1]) == (3, "verdict: failed: no answer")
    assert earlier <= {path.read_text() for path in folder.glob("a.*")}
    assert (folder / "a.csv").read_text().count("simulated") == (measured or 2)

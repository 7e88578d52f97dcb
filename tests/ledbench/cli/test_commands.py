import re
import shutil
import subprocess
from pathlib import Path

import pytest
from vcd.reader import TokenKind, tokenize

from protocol.chips import PARTS
from tests.boards import R1214Z, ZLED7012, toml
from tests.terminal import BENCH, EXAMPLES

LIGHT = ("set", "--sim", "--board", BENCH, "panel=40%", "keys=25%", "status=L7")
RELEASED = Path(__file__).parents[2] / "released"


def test_set_prints_one_json_object(cli):
    result = cli(*LIGHT, "--for", "5s", "--json")
    assert (result.status, result.json["backend"]) == (0, "sim")
    keys = ("part", "state", "current_a", "duty", "frequency_hz", "level", "faults")
    assert [[channel[key] for key in keys] for channel in result.json["channels"].values()] == [
        ["R1214Z221A", "on", pytest.approx(8e-3, rel=1e-3), 0.4, 20e3, None, []],
        ["XC9116B02A", "on", 5e-3, 0.25, 1e3, None, []],
        ["ZLED7012", "on", 7e-3, None, None, 7, []],
    ]


def test_options_may_come_anywhere(cli):
    result = cli("--sim", "set", "panel=1%", "--for", "0s", "keys=2%", "--json")
    assert [channel["duty"] for channel in result.json["channels"].values()] == [0.01, 0.02, None]


def test_audible_pwm_warns_with_the_remedy(cli):
    result = cli(*LIGHT, "panel.frequency=1kHz", "--for", "1s")
    assert (result.status, "fit C3 of 2.2 uF" in result.err) == (0, True)


def test_a_frequency_at_the_end_of_the_range_shows_what_is_achieved(cli):
    result = cli(*LIGHT, "panel.frequency=300kHz", "--for", "1s", "--json")
    assert 297e3 < result.json["channels"]["panel"]["frequency_hz"] < 300e3


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ((*LIGHT, "--keep"), "panel needs PWM, which cannot outlive"),
        ((*LIGHT, "--for", "5"), "--for: '5' needs a unit"),
        ((*LIGHT, "--fro", "5s"), "did you mean --for?"),
        ((*LIGHT, "--url", "ftdi:///1"), "contradict"),
        ((*LIGHT, "--vcd", BENCH), "also an input"),
        ((*LIGHT, "--vcd", "no/such.vcd"), "no/such.vcd: No such file"),
        (("check", "--board", "none.toml"), "none.toml: No such file"),
        (("check", "--board", "."), "Is a directory"),
        (("check", "--board", "/dev/zero"), "larger than the limit"),
        (("init", "--part", "ZLED7021"), "did you mean ZLED7012?"),
        (("--sim",), "use `ledbench run SCRIPT` or `ledbench set"),
        (("--sim", "--keys", "spcae"), "--keys: unknown key"),
        (("--sim", "--record", BENCH), "already exists"),
    ],
    ids=range(13),
)
def test_bad_input_exits_with_2(cli, words, message):
    result = cli(*words)
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_version_and_help(cli, capfd):
    assert re.fullmatch(r"ledbench \d+\.\d+\.\d+\n", cli("--version").out)
    for command in ("set", "run", "check", "verify", "doctor", "init", "demo"):
        with pytest.raises(SystemExit, match="0"):
            cli(command, "--help")
        assert f"usage: ledbench {command}" in capfd.readouterr().out


def test_check(cli, folder):
    assert cli("check", "--sim", "--board", BENCH).status == 0
    (folder / "ledbench.toml").write_text(
        toml(a=R1214Z | {"vin": 7}, b=ZLED7012 | {"pins": {"en": "D1"}})
    )
    result = cli("check", "--sim", "--json")
    errors = [
        (f["channel"], f["kind"]) for f in result.json["findings"] if f["severity"] == "error"
    ]
    assert (result.status, errors) == (1, [("a", "supply"), ("b", "pin-reused")])
    assert result.json["channels"]["b"]["peak_inductor_a"] is None
    assert "AD1 is already a's pins.pwm" in cli("set", "--sim", "--force", "b=L1").err


def test_check_knows_the_adapter_from_its_url(cli, folder):
    (folder / "ledbench.toml").write_text(toml(a=ZLED7012 | {"pins": {"en": "AC1"}}))
    assert cli("check", "--url", "ftdi://ftdi:232h/1").status == 0
    assert "AC1 is absent" in cli("check", "--url", "ftdi://ftdi:4232/1").out


def test_force(cli, folder):
    (folder / "ledbench.toml").write_text(toml(a=ZLED7012 | {"vin": "2.9 V"}))
    words = ("set", "--sim", "a=L1", "--for", "1s", "--json")
    assert cli(*words).status == 2
    channel = cli(*words, "--force").json["channels"]["a"]
    assert (channel["state"], channel["faults"][0]["source"]) == ("on", "predicted")


@pytest.mark.parametrize("part", PARTS)
def test_init_writes_a_board_that_works_with_its_comments_taken_up(cli, folder, part):
    assert cli("init", "--part", part).status == 0
    path = folder / "ledbench.toml"
    path.write_text(re.sub(r"^# (?=(pull_down|zener|c3) =)", "", path.read_text(), flags=re.M))
    assert cli("check", "--sim", "--json").json["findings"] == []
    assert (
        cli("set", "--sim", "panel=50%", "--for", "1s", "--json").json["channels"]["panel"]["state"]
        == "on"
    )


def test_init_overwrites_only_when_asked(cli, folder):
    (folder / "ledbench.toml").write_text("mine")
    assert (cli("init").status, (folder / "ledbench.toml").read_text()) == (2, "mine")
    assert cli("init", "--overwrite").status == 0
    assert len(cli("check", "--sim", "--json").json["channels"]) == 3


@pytest.mark.parametrize(
    "path",
    sorted([*EXAMPLES.glob("*.toml"), *RELEASED.glob("*/*.toml")]),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_example_and_released_boards_light(cli, path):
    checked = cli("check", "--sim", "--json", "--board", path)
    full_scale = {name: each["full_scale_a"] for name, each in checked.json["channels"].items()}
    values = [f"{name}=100%" for name in full_scale]
    result = cli("set", "--sim", "--json", "--for", "1s", "--board", path, *values)
    currents = {name: each["current_a"] for name, each in result.json["channels"].items()}
    assert (checked.status, currents) == (0, pytest.approx(full_scale, rel=1e-3))


@pytest.mark.parametrize("path", sorted(RELEASED.glob("*/*.led")), ids=lambda p: p.parent.name)
def test_released_scripts_still_run(cli, path):
    result = cli("run", "--sim", "--board", path.with_suffix(".toml"), path)
    assert result.status == 0, result.err


def test_verify_reads_its_own_captures(cli, script):
    script(
        "set panel=40% keys=25% status=L7\nwait 50ms\nset status=L3\nwait 50ms", "--vcd", "a.vcd"
    )
    result = cli("verify", "a.vcd", "--json")
    measured = [
        (c["frequency_hz"], c["duty"], c["levels"]) for c in result.json["channels"].values()
    ]
    assert measured == [(20e3, 0.4, None), (1e3, 0.25, None), (None, None, [7, 3, 0])]
    assert (result.status, result.json["findings"]) == (0, [])
    assert cli("verify", "a.vcd", "--map", "AD5=panel_pwm_AD1").status == 1


@pytest.mark.parametrize(
    "values", ["panel.frequency=200 keys.frequency=100", "panel.frequency=300k keys.frequency=10k"]
)
def test_the_ends_of_the_ranges_pass_verify(cli, values):
    cli(*LIGHT, *values.split(), "--for", "100ms", "--vcd", "a.vcd")
    assert cli("verify", "a.vcd", "--json").json["findings"] == []


def test_another_reader_takes_the_vcd(cli, folder):
    cli(*LIGHT, "--for", "20ms", "--vcd", "a.vcd")
    with (folder / "a.vcd").open("rb") as file:
        tokens = list(tokenize(file))
    names = [token.var.reference for token in tokens if token.kind is TokenKind.VAR]
    times = [token.time_change for token in tokens if token.kind is TokenKind.CHANGE_TIME]
    last = {
        t.scalar_change.id_code: t.scalar_change.value
        for t in tokens
        if t.kind is TokenKind.CHANGE_SCALAR
    }
    assert names == [
        "panel_ce_AD3",
        "panel_pwm_AD1",
        "keys_ce_AD5",
        "keys_power_AD7",
        "status_en_AD6",
    ]
    assert times == sorted(set(times))
    assert set(last.values()) == {"0"}


@pytest.mark.parametrize(("signal", "percent"), [("panel_pwm_AD1", 40), ("keys_ce_AD5", 25)])
def test_sigrok_reads_the_same_duty(cli, lacking, signal, percent):
    lacking(not shutil.which("sigrok-cli") and "sigrok-cli is not installed")
    cli(*LIGHT, "--for", "30ms", "--vcd", "a.vcd")
    command = [
        "sigrok-cli",
        "-i",
        "a.vcd",
        "-I",
        "vcd",
        "-P",
        f"pwm:data={signal}",
        "-A",
        "pwm=duty-cycle",
    ]
    duties = re.findall(r"([\d.]+)%", subprocess.check_output(command, text=True))
    assert len(duties) > 25
    assert all(float(duty) == pytest.approx(percent, abs=0.1) for duty in duties)


def test_verify_reads_what_sigrok_writes(cli, lacking):
    lacking(not shutil.which("sigrok-cli") and "sigrok-cli is not installed")
    cli(*LIGHT, "--for", "30ms", "--vcd", "a.vcd")
    subprocess.run(
        ["sigrok-cli", "-i", "a.vcd", "-I", "vcd:downsample=25", "-O", "vcd", "-o", "b.vcd"],
        check=True,
    )
    result = cli("verify", "b.vcd", "--json").json
    assert result["sample_s"] == 250e-9
    assert result["channels"]["panel"]["duty"] == pytest.approx(0.4, abs=0.005)
    assert result["channels"]["status"]["levels"] == [7, 0]

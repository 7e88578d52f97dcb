"""The app on a real pseudo-terminal."""

import re
import signal
import time

import psutil
import pytest

from tests.dmm import Dmm, Leds
from tests.system.forked import ForkedTerminal
from tests.system.programs import is_dark, lit_app, run, typical, until_lit, write_board
from tests.terminal import BENCH, DOWN, ESCAPE, LEDBENCH, RIGHT, Terminal, is_gone, until

SIMULATED = [LEDBENCH, "--sim", "--board", BENCH]


def test_keys_light_all_three_chips(rig):
    with lit_app(rig) as terminal:
        terminal.send("q")
        assert terminal.wait() == 0
    scope = rig.scope()
    assert typical(scope, "AD1") == pytest.approx((20e3, 0.4), rel=0.01)
    assert typical(scope, "AD5") == pytest.approx((1e3, 0.25), rel=0.01)
    assert ([level for _, level in scope.pcc("AD6").levels], scope.pcc("AD6").violations) == (
        [7, 0],
        [],
    )


def test_the_demo_board_asks_before_it_touches_an_adapter(rig, folder):
    with ForkedTerminal([LEDBENCH], rig.env) as terminal:
        terminal.expect("What should drive the pins?", "FT232H RIG00001")
        assert not any(rig.requests().values())
        terminal.send("\x1b[B\r")
        terminal.expect("HARDWARE")
        terminal.send(" ")
        until_lit(rig)
        terminal.send("a")
        terminal.expect("FT232H RIG00001, port A  (in use)")
        terminal.send("\x1b[A\r")
        terminal.expect("SIMULATED")
        assert is_dark(rig)


def test_an_adapter_plugged_in_later_is_offered_and_a_denied_one_can_be_retried(rig):
    rig.unplug()
    rig.deny()
    with ForkedTerminal([LEDBENCH, "--board", BENCH], rig.env) as terminal:
        terminal.expect("SIMULATED", "no adapter found")
        rig.plug()
        terminal.expect("FT232H found: press a")
        terminal.send("a")
        terminal.expect("FT232H on bus 1")
        terminal.send("\x1b[B\r")
        terminal.expect("no permission", "doctor")
        rig.deny(False)
        terminal.expect("FT232H RIG00001")
        terminal.send("\r")
        terminal.expect("HARDWARE")


def test_odd_bytes_and_split_keys_do_no_harm():
    with ForkedTerminal(SIMULATED) as terminal:
        terminal.expect("25.0 %")
        for data in (
            b"\xb5",
            b"\xff\xfe",
            b"\x1b[M \xa1\xa1",
            b"\x1b[M q ",
            b"\x1b",
            b"[",
            b"C",
            b"\xc3",
        ):
            terminal.send(data)
            time.sleep(0.2)
        terminal.send(RIGHT)
        terminal.expect("26.0 %")
        assert " ON " not in terminal.text
        terminal.send(b"\r6000\xb5A\r")
        terminal.expect("6.00 mA")


@pytest.mark.parametrize("locale", ["LC_ALL=C", "LANG=de_DE.ISO-8859-1"])
def test_a_locale_without_utf_8_gets_ascii(locale):
    with Terminal([locale, *SIMULATED]) as terminal:
        terminal.expect("> panel", "Faults")
        terminal.send(" \t\t w")
        terminal.expect("Last burst", "4.00 us", "home fit     x all off")  # the last line too
        assert terminal.raw.isascii()
        assert b"\\u" not in terminal.raw
        assert "?" not in terminal.text


@pytest.mark.parametrize("setting", ["NO_COLOR=1", "TERM=xterm"])
def test_focus_and_faults_need_no_colour(setting):
    with Terminal(["COLORTERM=", setting, *SIMULATED]) as terminal:
        terminal.expect("▶ panel")
        terminal.send("\t i\r")
        terminal.expect("▶ keys", "LATCHED", "✖ keys")
        assert b"[38;2;" not in terminal.raw
        greys = {16, 59, 102, 145, 188, *range(231, 256)}
        assert {int(code) for code in re.findall(rb"[34]8;5;(\d+)", terminal.raw)} <= greys


def test_an_idle_screen_sends_nothing():
    with ForkedTerminal(
        [*SIMULATED, "--keys", "space tab f 9 9 7 enter space"], size=(160, 48)
    ) as terminal:
        terminal.expect("997 Hz", "5.00 mA")

        def is_quiet():
            before = len(terminal.raw)
            time.sleep(1)
            return len(terminal.raw) == before

        until(is_quiet, "a quiet second")


def test_a_drag_that_arrives_all_at_once_does_not_keep_the_mouse():
    with ForkedTerminal(SIMULATED) as terminal:
        terminal.expect("25.0 %")
        terminal.send("\x1b[<0;3;3M\x1b[<32;3;4M\x1b[<0;3;4m")
        terminal.expect("0.4 %")
        terminal.send("\x1b[<0;70;20M\x1b[<0;70;20m ")
        terminal.expect("80.0 uA")


def test_killing_a_suspended_job_ends_it():
    with Terminal(["PS1=ready:", "HISTFILE=/dev/null", "bash", "--norc"]) as shell:
        shell.send(f"{LEDBENCH} --sim\r")
        shell.expect("25.0 %")
        [app] = psutil.Process(shell.process.pid).children()
        shell.send("\x1a")
        shell.expect("Stopped")
        shell.send("kill %1\r")
        until(lambda: is_gone(app), "the job to end")


@pytest.mark.parametrize("wrapper", [[], ["sh", "-c", '"$@"; exit $?', "sh"]])
def test_ctrl_z_does_not_suspend_where_no_shell_could_resume(wrapper):
    with Terminal([*wrapper, *SIMULATED]) as terminal:
        terminal.expect("25.0 %")
        terminal.send("\x1a")
        terminal.expect("Not suspended")
        terminal.send("q")
        assert terminal.wait() == 0


def test_ctrl_z_and_fg_work_through_a_wrapper():
    with Terminal(["PS1=ready:", "HISTFILE=/dev/null", "bash", "--norc"]) as shell:
        shell.send(f"sh -c '{LEDBENCH} --sim; echo status $?'\r")
        shell.expect("25.0 %")
        shell.send("\x1a")
        shell.expect("Stopped")
        shell.send("fg\r")
        until(lambda: shell.raw.count(b"?1049h") == 2, "the app")
        shell.send("q")
        shell.expect("status 0")


def test_stop_and_continue_leave_one_working_app():
    with Terminal(SIMULATED, controlling=False) as terminal:
        terminal.expect("25.0 %")
        terminal.process.send_signal(signal.SIGSTOP)
        time.sleep(0.1)
        terminal.process.send_signal(signal.SIGCONT)
        terminal.send(RIGHT)
        terminal.expect("26.0 %")
        terminal.send("q")
        assert terminal.wait() == 0
        until(lambda: terminal.is_restored)


def test_any_key_takes_over_the_demo():
    with ForkedTerminal([LEDBENCH, "demo"]) as terminal:
        terminal.expect("SIMULATED", "Any key takes over")
        terminal.send("z")
        terminal.expect("The bench is yours")
        terminal.send("\t\t ")
        terminal.expect("▶ status", "5.00 mA")


def test_a_live_script_is_recorded_and_its_failure_is_the_exit_status(folder):
    (folder / "a.led").write_text("set keys=10%\nexpect keys state off\nsay All done\n")
    with ForkedTerminal([*SIMULATED, "--script", "a.led", "--record", "b.led"]) as terminal:
        terminal.expect("All done")
        terminal.send("q")
        assert terminal.wait() == 1
    assert "set keys=10%\n" in (folder / "b.led").read_text()


def test_a_long_run_shows_progress_and_ctrl_c_ends_it(rig, folder):
    (folder / "a.led").write_text("set panel=40%\nwait 1h\n")
    with Terminal([LEDBENCH, "run", "--board", BENCH, "a.led"], rig.env) as terminal:
        terminal.expect("0%", "of 3600 s")
        terminal.send("\x03")
        assert terminal.wait() == 130
    assert is_dark(rig)


def test_all_off_after_a_held_key_and_in_every_spelling(rig):
    with lit_app(rig, forked=True) as terminal:
        assert "inject" not in terminal.text
        terminal.send("\t")
        # With Caps Lock, the same from kitty, and straight after escape.
        for keys in ("X", "\x1b[120;65;88u", f"{ESCAPE}x"):
            terminal.send(keys)
            until(lambda: is_dark(rig), "dark")
            terminal.send(" ")
            until_lit(rig)
        terminal.send(f"{DOWN * 1000} \r90%\rx?")
        terminal.expect("Help")  # the last key, so whatever an earlier key lit would stay lit
        until(lambda: is_dark(rig), "dark")
        terminal.send("Q")
        assert terminal.wait() == 0


@pytest.mark.parametrize(
    "setup", ["stty rows 0 cols 0", "export COLUMNS=200 LINES=60", "export COLUMNS=20 LINES=5"]
)
def test_a_size_that_is_not_true_is_not_believed(setup):
    with Terminal(["sh", "-c", f'{setup}; exec "$@"', "sh", *SIMULATED]) as terminal:
        terminal.expect("▶ panel", "Faults", "q quit")
        assert terminal.text.splitlines()[23].endswith("q quit ")
        terminal.send("q")
        assert terminal.wait() == 0


def test_the_theme_is_remembered(tmp_path):
    command = ["COLORTERM=truecolor", f"XDG_CONFIG_HOME={tmp_path}", *SIMULATED]
    paper = b"48;2;251;251;253"
    with Terminal(command) as terminal:
        terminal.expect("Faults")
        assert paper not in terminal.raw
        terminal.send("\x10theme\rledbench-light\r")
        until(lambda: paper in terminal.raw, "the light theme")
    with Terminal(command) as terminal:
        until(lambda: paper in terminal.raw, "the light theme")


def test_bringing_up_a_board_with_a_meter_and_a_second_shell(rig, folder):
    leds, path = Leds(rig), folder / "ledbench.toml"
    with Dmm() as dmm:
        write_board(folder, "keys", dmm.resource, 'shunt = "10"')
        with ForkedTerminal([LEDBENCH], rig.env, (140, 40)) as terminal:
            terminal.expect("HARDWARE", "meter    0 mA")
            assert "no-current" in run(rig, "set", "--attach", "keys=100%").stderr
            terminal.expect("100.0 %", "keys=100%", "no-current began (observed)", "Press r.")
            dmm.read = lambda *window: 10 * leds.keys(*window)
            terminal.send("r")
            terminal.expect("recover keys", "no-current cleared", "20.0 mA × 1  meter 20.0 mA")
            path.write_text(path.read_text().replace("channels.status", "channels.logo"))
            terminal.expect("ledbench.toml has changed")
            terminal.send("b")
            terminal.expect("logo · ZLED7012", "Reloaded", "100.0 %")
            until(lambda: is_dark(rig), "dark")

import pytest

from protocol.board.board_file import parse_board
from tests.terminal import EXAMPLES
from tests.tui.driving import make_app, many, type_keys

LIT = "space pageup tab space tab space right*2"
SCREENS = {
    "start": ("", (80, 24)),
    "lit": (LIT, (80, 24)),
    "wide": (LIT, (140, 40)),
    "tall": (LIT, (90, 48)),
    "small": ("f 1 enter", (44, 12)),
    "latched": (f"{LIT} up i enter", (80, 24)),
    "audible": ("f 1 k enter space", (80, 24)),
    "entry": ("enter 4 0 enter", (80, 24)),
    "inject": ("i", (80, 24)),
    "waveform": (f"{LIT} w", (80, 24)),
    "zoomed": (f"{LIT} w tab down*4 right", (80, 24)),
    "log": ("space i enter i end enter l", (80, 24)),
    "palette": ("ctrl+p r e", (80, 24)),
    "light": (f"{LIT} ctrl+p t h e m e enter down enter", (80, 24)),
    "curve": ("s", (80, 24)),
    "help": ("?", (80, 24)),
}


@pytest.mark.parametrize("name", SCREENS)
def test_screen(snap_compare, name):
    keys, size = SCREENS[name]
    run = (lambda pilot: type_keys(pilot, keys)) if keys else None
    assert snap_compare(make_app(), terminal_size=size, run_before=run)


def test_swept(snap_compare):
    async def sweep(pilot):
        await type_keys(pilot, "s enter")
        await pilot.app.app_state.until_swept()
        await type_keys(pilot, "space")

    assert snap_compare(make_app(), terminal_size=(80, 24), run_before=sweep)


@pytest.mark.parametrize("size", [(60, 15), (80, 24)], ids=["60x15", "80x24"])
def test_rows(snap_compare, size):
    app = make_app(many(12, pull_down="10k"))
    assert snap_compare(app, terminal_size=size, run_before=lambda p: type_keys(p, f"{LIT} up*3"))


@pytest.mark.parametrize("circuit", ["step", "fb-pwm", "fb-dc"])
def test_circuit(snap_compare, circuit):
    board = parse_board((EXAMPLES / f"xc9116-{circuit}.toml").read_bytes(), circuit)
    assert snap_compare(
        make_app(board),
        terminal_size=(80, 12),
        run_before=lambda pilot: type_keys(pilot, "space pageup"),
    )

"""The app on a simulator in virtual time."""

import asyncio
import io

from rich.console import Console
from rich.segment import Segment
from textual import events

from bridge.bench import Bench
from bridge.files import demo_board
from bridge.script.key_names import parse_keys
from bridge.script.parser import parse_script
from bridge.script.player import Player
from bridge.signals import StopSignals
from bridge.simulator import Simulator
from tests.boards import XC9116, board
from tests.terminal import PATIENCE_S
from tui.app import BenchApp


def make_app(wired=None, script=None, **options):
    """With a script, time is real, so that a test can act while it runs."""
    wired = wired or demo_board()
    bench = Bench(wired, Simulator(wired, virtual_time=not script))
    lines = parse_script(script.encode(), "a.led", wired) if script else None
    return BenchApp(bench, StopSignals(), lines and Player(lines, bench, lambda: None), **options)


async def eventually(pilot, text):
    async with asyncio.timeout(PATIENCE_S):
        while text not in text_of(pilot.app):
            await pilot.pause(0.02)


async def settle(pilot, seconds=0.1):
    pilot.app.bench.backend.pass_time(seconds)
    pilot.app.poll()
    # Not `pilot.pause()`, which takes a process that gets no CPU for one that has finished.
    await pilot.app.keyboard.until_calm()


async def type_keys(pilot, keys):
    for key, times in parse_keys(keys):
        for _ in range(times):
            await pilot.app.keyboard.press(key)
            pilot.app.bench.backend.pass_time(0.1)
            pilot.app.poll()
    await settle(pilot)


def drive(app, act, size=(80, 24)):
    """Runs `act(pilot)`, or presses it if it is keys, and returns each channel's status."""

    async def run():
        async with app.run_test(size=size) as pilot:
            await (type_keys(pilot, act) if isinstance(act, str) else act(pilot))
            await settle(pilot)
            return {name: app.bench.status(name) for name in app.bench.board.channels}

    return asyncio.run(run())


def many(count, **changes):
    """A board of one-pin channels, led0 and so on."""
    pins = ["AD1", "AD3", "AD5", "AD6", "AD7", *(f"AC{n}" for n in range(8)), "AD2", "AD4"]
    return board(**{f"led{n}": XC9116 | {"pins": {"ce": pins[n]}} | changes for n in range(count)})


def type_ahead(app, *keys):
    """A person's keys, all in one packet."""
    for key in keys:
        app.handle_input(events.Key(key, key if len(key) == 1 else None))


async def until_handled(app):
    """Waits until the keyboard has handled all the input in its queue."""
    while unfinished := app.keyboard._unfinished:
        await unfinished[0].over.wait()


def lines_of(app):
    """The screen, as lists of Rich's segments."""
    console = Console(width=app.size.width, force_terminal=True, file=io.StringIO())
    update = app.screen._compositor.render_update(full=True, screen_stack=app._background_screens)
    return list(Segment.split_lines(console.render(update)))


def text_of(app):
    return "\n".join("".join(s.text for s in line if not s.control) for line in lines_of(app))


def screen_after(keys, size=(80, 24), wired=None):
    app, texts = make_app(wired), []

    async def act(pilot):
        await (type_keys(pilot, keys) if keys else settle(pilot))
        await settle(pilot)
        texts.append(text_of(app))

    drive(app, act, size)
    return texts[0]

"""All-off may interrupt Textual's drawing, but never code of ours."""

import signal
import time

import pytest
from textual.widget import Widget

from tests.terminal import PATIENCE_S
from tests.tui.driving import drive, make_app, text_of, type_ahead, type_keys
from tui.symbols import fault_lines


class Probe(Widget):
    """Calls a function once from inside a frame, and once from inside the stylesheet."""

    DEFAULT_CSS = "Probe { dock: top; height: 1; }"
    in_frame = in_stylesheet = None

    def render(self):
        if call := self.__dict__.pop("in_frame", None):
            call()
        return ""

    def notify_style_update(self):
        if call := self.__dict__.pop("in_stylesheet", None):
            call()
        super().notify_style_update()


def in_frame(app, call):
    probe = app.screen.query_one(Probe)
    probe.in_frame = call
    probe.refresh()
    text_of(app)


def in_stylesheet(app, call):
    probe = app.screen.query_one(Probe)
    probe.in_stylesheet = call
    probe.add_class("-changed")
    app.stylesheet.apply(probe)


def in_bench(app, call):
    with app.bench.journal.listening(lambda _: call()):
        app.bench.log("the bench is at work")


def in_screen_code(app, call):
    fault_lines(iter(call, None))


def nested(app, places, call):
    """Calls `call` inside each of `places`, the outermost first."""
    if places:
        places[0](app, lambda: nested(app, places[1:], call))
    else:
        call()


def is_lit(app):
    return app.bench.settings["panel"].on


def actions(app):
    return [event.text for event in app.bench.journal.events if event.action]


def with_lit_app(act):
    app = make_app()

    async def prepare(pilot):
        await app.screen.mount(Probe())
        await type_keys(pilot, "space")
        act(app)

    before = signal.getsignal(signal.SIGALRM)
    app.interrupter.install()
    try:
        drive(app, prepare)
    finally:
        app.interrupter.withdraw()
        signal.signal(signal.SIGALRM, before)


def lit_after_signal(app, *places):
    seen = []

    def interrupt():
        signal.raise_signal(signal.SIGALRM)
        seen.append(is_lit(app))

    nested(app, places, interrupt)
    [lit] = seen
    return lit


@pytest.fixture
def no_timer(monkeypatch):
    """The test sends each signal itself."""
    monkeypatch.setattr(signal, "setitimer", lambda *_: None)


@pytest.mark.parametrize("drawing", [in_frame, in_stylesheet])
def test_it_acts_only_where_textual_draws_and_none_of_our_code_runs(no_timer, drawing):
    def act(app):
        app.interrupter.ask()
        assert lit_after_signal(app)
        assert lit_after_signal(app, in_bench)
        assert lit_after_signal(app, in_bench, drawing)
        assert lit_after_signal(app, drawing, in_bench)
        assert lit_after_signal(app, drawing, in_screen_code)
        assert not lit_after_signal(app, drawing)
        type_ahead(app, "x")
        assert actions(app) == ["panel=25%", "all off"]

    with_lit_app(act)


def test_a_signal_does_nothing_before_the_key_is_seen_or_after_it_is_handled(no_timer):
    def act(app):
        assert lit_after_signal(app, in_frame)
        app.interrupter.ask()
        type_ahead(app, "x")
        assert not is_lit(app)
        app.main.channel.toggle()
        assert lit_after_signal(app, in_frame)

    with_lit_app(act)


def test_the_timer_repeats_until_it_finds_a_frame_and_then_stops():
    def act(app):
        def long_frame():
            deadline = time.monotonic() + PATIENCE_S
            while is_lit(app) and time.monotonic() < deadline:
                time.sleep(0.001)

        app.interrupter.ask()
        in_bench(app, lambda: time.sleep(0.03))
        assert is_lit(app)
        in_frame(app, long_frame)
        assert not is_lit(app)
        assert signal.getitimer(signal.ITIMER_REAL) == (0, 0)

    with_lit_app(act)

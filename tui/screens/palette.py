"""Finds a feature, a channel or a theme by a few of its letters."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar, NamedTuple

from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical
from textual.content import Content
from textual.fuzzy import Matcher
from textual.keys import format_key
from textual.widgets import Input, OptionList
from textual.widgets.option_list import Option

from tui.features import CURVE, EVERYWHERE, PALETTE, PAUSE, TOUR, Feature
from tui.screens.base import Dialog, TextDialog
from tui.screens.main import MainScreen
from tui.state import AppState
from tui.symbols import plain
from tui.widgets.field import TextField


class MenuItem(NamedTuple):
    title: str
    note: str
    run: Callable[[], object]
    words: str = ""
    """More text for the search to match."""


def choices(app: App[None], main: MainScreen) -> list[MenuItem]:
    """Returns the palette's commands. Over a dialog, only those that work on every screen."""

    def of(features: list[Feature], run: Callable[[str], object]) -> list[MenuItem]:
        return [
            MenuItem(
                each.description, _first_key(each.key), partial(run, each.action), feature.help
            )
            for feature in features
            for each in feature.commands
            if each.description
        ]

    async def on_main(action: str) -> None:
        if app.screen is not main:
            await app.pop_screen()
        await app.run_action(action, main)

    everywhere = [each for each in EVERYWHERE if each is not PAUSE or main.app_state.is_playing]
    first, *last = of(everywhere, app.run_action)
    if isinstance(app.screen, Dialog):
        return [first, *last]
    # Scripts choose by a few letters or by counting, so these come after all others.
    offers, late = main.offers(), (CURVE, TOUR)
    features = of([each for each in offers if each not in (PALETTE, *late)], on_main)
    last += of([each for each in offers if each in late], on_main)
    channels = [
        MenuItem(f"Go to {name}", chip.part, partial(on_main, f"go_to({index})"))
        for index, (name, chip) in enumerate(main.bench.board.channels.items())
    ]
    return [first, *features, *channels, *last]


def _first_key(keys: str) -> str:
    key = keys.partition(",")[0]
    return key if key in ("", "enter") else format_key(key)  # the footer has no symbol for enter


def ranked(offers: list[MenuItem], query: str) -> list[MenuItem]:
    """Sorts the matches: first in the title, then in the help text, then by scattered letters."""
    query = query.strip().casefold()
    matcher = Matcher(query)

    def rank(choice: MenuItem) -> tuple[bool, bool, bool, bool, float]:
        title, words = choice.title.casefold(), f"{choice.note} {choice.words}".casefold()
        is_start = title.startswith(query)
        scattered = 0 if query in title else matcher.match(title)
        return title == query, is_start, query in title, query in words, scattered

    return sorted((choice for choice in offers if any(rank(choice))), key=rank, reverse=True)


class Palette(TextDialog):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("down", "list('cursor_down')"),
        Binding("up", "list('cursor_up')"),
        Binding("pagedown", "list('page_down')"),
        Binding("pageup", "list('page_up')"),
    ]

    def __init__(self, app_state: AppState, title: str, offers: list[MenuItem]) -> None:
        super().__init__(app_state)
        self._heading, self._offers, self._found = title, offers, offers
        self._list = OptionList()
        self._list.can_focus = False

    def content(self) -> ComposeResult:
        with self.panel(self._heading, Vertical()):
            yield TextField(placeholder="Type to search. Even here, x is all off.")
            yield self._list

    def on_mount(self) -> None:
        self._search("")

    def on_input_changed(self, event: Input.Changed) -> None:
        self._search(event.value)

    def on_input_submitted(self) -> None:
        self._list.action_select()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.is_active:
            self.dismiss()
            self.app.call_later(self._found[event.option_index].run)

    async def action_list(self, action: str) -> None:
        await self._list.run_action(action)

    def _search(self, query: str) -> None:
        self._found = ranked(self._offers, query)
        width = max(plain(choice.title).cell_length for choice in self._offers) + 2
        self._list.set_options(
            plain(choice.title).truncate(width, pad=True) + Content(choice.note)
            for choice in self._found
        )
        if not self._found:
            self._list.add_option(Option("Nothing matches.", disabled=True))
        self._list.highlighted = 0 if self._found else None

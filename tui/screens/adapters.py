"""Chooses what drives the pins."""

import asyncio

from textual import work
from textual.app import ComposeResult
from textual.containers import VerticalScroll
from textual.widgets import OptionList, Static

from bridge.actions import AllOff
from bridge.backend import Backend
from bridge.faults import AdapterError
from bridge.ftdi.adapters import Adapter
from bridge.ftdi.connect import open_adapter
from bridge.ftdi.messages import Found
from bridge.simulator import Simulator
from protocol.errors import InputError
from tui.screens.base import Dialog
from tui.state import AppState
from tui.symbols import MUTED, plain

_SCAN_S = 0.2


class AdapterDialog(Dialog):
    AUTO_FOCUS = "OptionList"

    def __init__(self, app_state: AppState) -> None:
        if not app_state.watcher.is_allowed:
            raise InputError("the adapter cannot be changed in the demo, or without a screen")
        super().__init__(app_state)
        self._watcher = app_state.watcher
        self._found: Found | None = None
        self._choices: list[tuple[Adapter, str]] = []
        self._is_switching = False

    def content(self) -> ComposeResult:
        board = self.bench.board
        pins = ", ".join(board.pin_name(pin) for _, _, pin in board.outputs)
        with self.panel("What should drive the pins?", VerticalScroll(can_focus=False)):
            yield Static(plain(f"Opening an adapter resets its port and drives {pins} low.", MUTED))
            yield OptionList("Simulator")
            yield Static("Looking for adapters…", id="note")
            yield Static(id="error")

    def on_mount(self) -> None:
        self._watcher.poll()
        self.set_interval(_SCAN_S, self._watcher.poll)

    def show_bench(self) -> None:
        if (found := self._watcher.found) is None or found == self._found:
            return
        self._found = found
        self._choices = [
            (adapter, port)
            for adapter in found.adapters
            for port in adapter.model.mpsse_ports or "A"
        ]
        labels = [f"{adapter.name}, port {port}" for adapter, port in self._choices]
        in_use = [self._is_in_use(choice) for choice in (None, *self._choices)]
        options = self.query_one(OptionList)
        before = options.highlighted or (in_use.index(True) if any(in_use) else 0)
        rows = zip(["Simulator", *labels], in_use, strict=True)
        options.set_options(
            [plain(f"{label}  (in use)" if used else label) for label, used in rows]
        )
        options.highlighted = min(before, len(labels))
        note = "No adapter found." if found.has_libusb else "libusb is not installed."
        self.query_one("#note", Static).update("" if labels else note)

    def action_close(self) -> None:
        if not self._is_switching:
            super().action_close()

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        choice = self._choices[event.option_index - 1] if event.option_index else None
        if self._is_in_use(choice):
            self.action_close()
        elif not self._is_switching:
            self._is_switching = True
            self._switch(choice)

    def _is_in_use(self, choice: tuple[Adapter, str] | None) -> bool:
        bench = self.bench
        return bench.url == choice[0].url(choice[1]) if choice else bench.is_simulated

    @work
    async def _switch(self, choice: tuple[Adapter, str] | None) -> None:
        """The old backend stays if the new one cannot be opened."""
        board = self.bench.board
        try:
            backend: Backend = (
                await asyncio.to_thread(open_adapter, board, *choice, self._watcher.take_streamer())
                if choice
                else Simulator(board)
            )
        except (AdapterError, InputError) as error:
            self.query_one("#error", Static).update(plain(f"✖ {error}".splitlines()[0]))
        else:
            self.bench.perform(AllOff())
            self.bench.switch(backend)
            self.dismiss()
        finally:
            self._is_switching = False

    def on_unmount(self) -> None:
        if not self.bench.is_simulated:
            self._watcher.close()

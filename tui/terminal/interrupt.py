"""Lets all-off interrupt the drawing of a frame.

Textual draws in the thread that runs the bench, and a large window can hold that thread for a tenth
of a second. So when the input thread sees the key, it starts a timer, whose signal Python handles
in the main thread between any two instructions. The handler acts only if it finds Textual drawing,
with none of our own code under way: the bench is then as much at rest as it is between two events.
Otherwise it tries again shortly, until the key has arrived in the ordinary way.
"""

import signal
import traceback
from collections.abc import Callable
from types import FrameType

_RETRY_S = 0.004
_DRAWING = {"textual._compositor", "textual.css.stylesheet"}
_OURS = ("bridge.", "tui.")
_ONLY_WAITING = {"tui.app", "tui.keyboard"}  # these call on Textual, with nothing half done


class Interrupter:
    def __init__(self, act: Callable[[], None]) -> None:
        self._act = act
        self._is_asked = self._has_acted = False

    def install(self) -> None:
        signal.signal(signal.SIGALRM, self._try)

    def ask(self) -> None:
        """From any thread."""
        self._is_asked = True
        signal.setitimer(signal.ITIMER_REAL, _RETRY_S, _RETRY_S)

    def withdraw(self) -> bool:
        """Returns whether it has acted since it was asked."""
        if self._is_asked:
            self._is_asked = False
            signal.setitimer(signal.ITIMER_REAL, 0)
        has_acted, self._has_acted = self._has_acted, False
        return has_acted

    def _try(self, _: int, interrupted: FrameType | None) -> None:
        modules = {
            frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(interrupted)
        } - _ONLY_WAITING
        if not self._is_asked:
            signal.setitimer(signal.ITIMER_REAL, 0)
        elif modules & _DRAWING and not any(name.startswith(_OURS) for name in modules):
            self.withdraw()
            self._act()
            self._has_acted = True

"""Lets all-off interrupt the drawing of a frame.

Textual draws in the thread that runs the bench. With twelve channels in a large window, one frame
can take most of a tenth of a second. Add a full queue to the adapter, and all-off would take more
than its 150 ms.

So when the input thread sees the key, it starts a repeating timer. Python handles the timer's
signal in the main thread, between any two instructions. The handler does all-off only if the call
stack shows that Textual is drawing and none of our code is running. The bench's state is then
consistent, as it is between two events. Otherwise the handler waits for the next signal, until the
key arrives in the normal way.
"""

import signal
import traceback
from collections.abc import Callable
from types import FrameType

_RETRY_S = 0.004
_DRAWING = {"textual._compositor", "textual.css.stylesheet"}
_OURS = ("bridge.", "tui.")
_ONLY_WAITING = {"tui.app", "tui.keyboard"}  # these call Textual only between two changes


class Interrupter:
    def __init__(self, act: Callable[[], None]) -> None:
        self._act = act
        self._is_asked = self._has_acted = False

    def install(self) -> None:
        signal.signal(signal.SIGALRM, self._try)

    def ask(self) -> None:
        """Starts the timer. Any thread may call this."""
        self._is_asked = True
        signal.setitimer(signal.ITIMER_REAL, _RETRY_S, _RETRY_S)

    def withdraw(self) -> bool:
        """Stops the timer. Returns whether the handler has done all-off since `ask`."""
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

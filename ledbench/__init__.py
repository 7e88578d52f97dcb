"""Drives LED backlight chips from an FTDI adapter, or from a simulator.

    with ledbench.open("bench.toml") as bench:
        bench["panel"].set("40%")
        print(bench["panel"].status().current_a)

The names in `__all__` are public. Every module of this package is internal.
"""

from ledbench.errors import AdapterError, Error, InputError, MeterError

__version__ = "0.3.3"
__all__ = [
    "AdapterError",
    "Bench",
    "Channel",
    "Curve",
    "Error",
    "Fault",
    "InputError",
    "MeterError",
    "Result",
    "Status",
    "attach",
    "open",
]

# The rest loads on first use, since pytest imports this package into every test suite.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from ledbench.api import Bench, Channel, Fault, Result, Status, attach, open
    from ledbench.curve import Curve
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'ledbench' has no attribute {name!r}")
        from importlib import import_module

        return getattr(import_module("ledbench.api"), name)

    def __dir__() -> list[str]:
        return __all__

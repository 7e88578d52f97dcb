"""The one error for anything that a user typed or saved."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TypeVar

Choice = TypeVar("Choice", bound=str)

_LONGEST_QUOTE = 60


class InputError(Exception):
    """Bad input. The message gives the place, then the cause."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Puts a place in front of any InputError from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def quote(text: str) -> str:
    """A user's text, cut to a length that fits in a message."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def unknown(what: str, word: str, choices: Iterable[str]) -> InputError:
    """An error that suggests the closest choice, or else lists all the choices."""
    spelled = {choice.casefold(): choice for choice in choices}
    if likely := get_close_matches(word[:_LONGEST_QUOTE].casefold(), spelled, n=1):
        return InputError(f"unknown {what} {quote(word)}; did you mean {spelled[likely[0]]}?")
    return InputError(f"unknown {what} {quote(word)}; use one of {', '.join(spelled.values())}")


def choose(what: str, word: str, choices: Iterable[Choice]) -> Choice:
    """The choice that is equal to `word`, in any letter case."""
    choices = list(choices)
    for choice in choices:
        if choice.casefold() == word.strip().casefold():
            return choice
    raise unknown(what, word, choices)

"""Reads a script: one step a line."""

import re
from collections.abc import Callable

from bridge import actions
from bridge.causes import parse_cause
from bridge.script import steps
from bridge.script.expectations import parse_expect
from bridge.script.key_names import parse_keys
from bridge.script.steps import Line, Repeat, Step, size_of
from protocol.board.board_file import Board
from protocol.errors import InputError, at, choose, quote
from protocol.text import decode
from protocol.units import SECOND, parse, parse_whole, show
from protocol.values import parse_assignments

MAX_LINES = 100_000
MAX_NESTING = 16
MAX_STEPS = 1_000_000_000
MAX_WAIT_S = 1000 * 3600

_FADE = re.compile(r"(.*=.*?\S)\s+([\d.,]\S*(?:\s+(?!linear)[a-z]+)?)(\s+linear)?", re.I)


def parse_script(data: bytes, name: str, board: Board) -> tuple[Line, ...]:
    with at(name):
        texts = decode(data).removesuffix("\n").split("\n")
        if len(texts) > MAX_LINES:
            raise InputError(f"it has more than the limit of {MAX_LINES} lines")
    body: list[Line] = []
    loops: list[tuple[Line, int, list[Line]]] = []
    for number, raw in enumerate(texts, 1):
        if not (text := _without_comment(raw)):
            continue
        place = f"{name}:{number}"
        word, rest = _first_word(text)
        with at(place):
            command = choose("step", word, (*_STEPS, "repeat", "end"))
            if command == "repeat":
                if len(loops) == MAX_NESTING:
                    raise InputError(f"repeats are nested deeper than the limit of {MAX_NESTING}")
                head = Line(place, number, text, Repeat(0, ()))
                loops.append((head, parse_whole(rest, 1, MAX_STEPS), body))
                body = []
            elif command == "end":
                _nothing(rest)
                if not loops:
                    raise InputError("this end has no repeat")
                head, times, outer = loops.pop()
                if not body:
                    raise InputError("this repeat has no steps")
                outer.append(head._replace(step=Repeat(times, tuple(body))))
                body = outer
            else:
                body.append(Line(place, number, text, _STEPS[command](rest, board)))
    if loops:
        raise InputError(f"{loops[-1][0].place}: this repeat has no end")
    if not body:
        raise InputError(f"{name}: the script has no steps")
    for line in body:
        if size_of((line,)).steps > MAX_STEPS:
            raise InputError(f"{line.place}: this repeats past the limit of {MAX_STEPS} steps")
    return tuple(body)


def parse_duration(text: str) -> float:
    seconds = parse(text, SECOND)
    if not 0 <= seconds <= MAX_WAIT_S:
        raise InputError(f"{show(seconds, SECOND)} is outside 0 s to {MAX_WAIT_S // 3600} h")
    return seconds


def _without_comment(line: str) -> str:
    """In a caption, only a # that stands alone starts a comment: `say LED #2` is whole."""
    is_caption = _first_word(line.strip())[0].lower() == "say"
    return re.split(r"\s#(?:\s|$)" if is_caption else "#", line, maxsplit=1)[0].strip()


def _first_word(text: str) -> tuple[str, str]:
    word, rest = [*text.split(maxsplit=1), "", ""][:2]
    return word, rest


def _nothing(rest: str) -> None:
    if rest:
        raise InputError(f"unexpected {quote(rest)} at the end of the line")


def _something(rest: str, what: str) -> str:
    if not rest:
        raise InputError(f"expected {what}")
    return rest


def _channel(rest: str, board: Board) -> str:
    word, extra = _first_word(_something(rest, "a channel"))
    name = board.channel(word).name
    _nothing(extra)
    return name


def _fade(rest: str, board: Board) -> Step:
    if (match := _FADE.fullmatch(rest)) is None:
        raise InputError("expected CHANNEL=VALUE, a time, and perhaps linear: fade panel=100% 2s")
    assignments, seconds = parse_assignments(match[1], board), parse_duration(match[2])
    return actions.fade(assignments, seconds, bool(match[3]))


def _inject(rest: str, board: Board) -> Step:
    channel, cause = _first_word(rest)
    return actions.Inject(_channel(channel, board), parse_cause(cause))


def _off(rest: str, board: Board) -> Step:
    _nothing(rest)
    return actions.AllOff()


def _type(rest: str, board: Board) -> Step:
    text = " ".join(_something(rest, "text to type").split())
    return steps.Press(tuple(("space" if char == " " else char, 1) for char in text))


def _screenshot(rest: str, board: Board) -> Step:
    if not rest.lower().endswith(".svg"):
        raise InputError(f"expected the name of an .svg file, not {quote(rest)}")
    return steps.Screenshot(rest)


_STEPS: dict[str, Callable[[str, Board], Step]] = {
    "press": lambda rest, _: steps.Press(parse_keys(rest)),
    "type": _type,
    "set": lambda rest, board: actions.Set(parse_assignments(rest, board)),
    "fade": _fade,
    "off": _off,
    "wait": lambda rest, _: steps.Wait(parse_duration(rest)),
    "inject": _inject,
    "repair": lambda rest, board: actions.Repair(_channel(rest, board)),
    "recover": lambda rest, board: actions.Recover(_channel(rest, board)),
    "expect": parse_expect,
    "say": lambda rest, _: steps.Say(rest),
    "screenshot": _screenshot,
}

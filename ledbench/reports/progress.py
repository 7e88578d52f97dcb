"""How far a running script has come, for `ledbench status`."""

from datetime import timedelta

from bridge.script.player import Player
from protocol.text import counted


def progress_lines(player: Player) -> list[str]:
    name = player.line.place.removesuffix(f":{player.line.number}")
    place = [name, f"line {player.line.number}"]
    for depth, (now, total) in enumerate(player.rounds):
        place.append(f"{'inner ' if depth else ''}round {now} of {total}")
    if player.is_paused:
        place.append("paused")
    time = f"{_duration(player.elapsed_s)} so far"
    if player.size.seconds:
        time += f", about {_duration(player.expected_s - player.elapsed_s)} to go"
    lines = [f"script: {', '.join(place)}", f"time: {time} ({int(player.share_done * 100)} % done)"]
    if (tally := player.tally).outcomes:
        lines.append(f"expectations: {tally.passed} met, {tally.failed} not met")
    return lines


def _duration(seconds: float) -> str:
    days, rest_s = divmod(round(seconds), 86400)  # a script can last longer than any timedelta
    return (f"{counted(days, 'day')}, " if days else "") + str(timedelta(seconds=rest_s))

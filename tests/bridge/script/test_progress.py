import asyncio
from unittest.mock import Mock

import pytest

from bridge.bench import Bench
from bridge.files import demo_board
from bridge.script.parser import parse_script
from bridge.script.player import Player
from bridge.simulator import Simulator


def test_the_progress_allows_for_steps_that_take_an_unknown_time():
    """Each key takes as long as the wait, as a meter's reading might."""
    board, seen = demo_board(), []
    bench = Bench(board, Simulator(board, virtual_time=True))
    lines = parse_script(b"repeat 10\nwait 1s\npress x\nend", "script", board)
    player = Player(lines, bench, lambda: seen.append((player.elapsed_s, player.share_done)))

    async def press(_):
        bench.backend.pass_time(1)
        bench.poll()

    asyncio.run(player.play(Mock(press=press)))
    later = [(elapsed_s, share) for elapsed_s, share in seen if elapsed_s > 2.5]
    assert [share for _, share in later] == pytest.approx([s / 20 for s, _ in later], abs=0.05)
    assert 0.9 < later[-1][1] < 1

"""What `ledbench status` says of a running script."""

import asyncio

from bridge.bench import Bench
from bridge.files import demo_board
from bridge.records.verdict import Verdict
from bridge.script.parser import parse_script
from bridge.script.player import Player
from bridge.simulator import Simulator
from ledbench.host.requests import Requests
from ledbench.reports.progress import progress_lines
from ledbench.reports.record import Record

BURN_IN = """\
repeat 2
  wait 1s
end
repeat 10
  set panel=100%
  expect panel state off
  repeat 3
    wait 20s
  end
end
"""


def test_status_can_say_how_long_the_longest_script_lasts():
    wired = demo_board()
    lines = parse_script(b"repeat 480000000\nwait 1000h\nend", "long.led", wired)
    player = Player(lines, Bench(wired, Simulator(wired, virtual_time=True)), lambda: None)
    assert "about 20000000000 days, 0:00:00 to go" in progress_lines(player)[1]


def test_status_shows_the_round_the_times_and_the_verdict_until_the_script_ends():
    wired = demo_board()
    bench = Bench(wired, Simulator(wired, virtual_time=True))
    requests = Requests(bench, Verdict(), Record)

    async def status():
        return (await requests.answer({"ask": "report"}, print))["text"]

    async def watch():
        request = {"ask": "run", "name": "a:b.led", "script": BURN_IN}
        run, seen = asyncio.create_task(requests.answer(request, print)), []
        while not run.done():
            await asyncio.sleep(0)
            seen.append(await status())
        return seen, await status()

    seen, after = asyncio.run(watch())
    during = next(text for text in seen if "line 8, round 3 of 10, inner round 2 of 3" in text)
    assert "script: a:b.led, line 8" in during
    assert "time: 0:02:" in during  # 2 s, two rounds of a minute, and 20 to 40 s
    assert "about 0:07:" in during
    assert "expectations: 0 met, 3 not met" in during
    assert "this script so far, verdict: failed" in during
    assert "script:" not in after

import subprocess
import sys
import zipfile
from pathlib import Path

from tests.terminal import Terminal

ROOT = Path(__file__).parents[2]


def test_the_wheel_holds_all_that_it_needs_outside_the_checkout(folder):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    program = (
        "import sys, ledbench.main, tui, bridge, protocol;"
        "assert all('site/' in m.__file__ for m in (ledbench, tui, bridge, protocol));"
        "sys.exit(ledbench.main.main(['demo']))"
    )
    with Terminal([f"PYTHONPATH={folder}/site", sys.executable, "-c", program]) as terminal:
        terminal.expect("demo board", "Any key takes over")
        terminal.send("q")
        assert terminal.wait() == 0

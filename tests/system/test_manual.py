"""The guides' commands, as they are typed, and the manual's links."""

import re
import subprocess
from contextlib import ExitStack

import pytest

import ledbench
from tests.dmm import Dmm, Leds
from tests.system.manual import PATH, ROOT, commands, looks_like, page, save_files
from tests.system.programs import is_dark
from tests.terminal import EXAMPLES, until

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
GUIDES = {  # in the README's order, with what the reader has from the guides before
    "try-it": (),
    "prove-an-adapter": (),
    "first-light": (),
    "curve-and-table": ("board", "meter"),
    "lowest-brightness": ("board", "meter"),
    "burn-in": ("board", "meter"),
    "ci-and-production": ("board", "meter"),
    "firmware-signals": ("board",),
}
SIMULATED = "warning: the sweep's currents: SIMULATED, not measured\n"
SHUNT_OHMS = 10
DARK_BELOW_A = 50e-6


class Reader:
    """Types commands, with an R1214Z board on the virtual adapter."""

    def __init__(self, rig, folder, stack):
        self.rig, self.stack, self.board = rig, stack, folder / "ledbench.toml"
        self.shell = {"shell": True, "env": rig.env | {"PATH": PATH}, "text": True}
        self.job = None

    def type(self, command):
        if command.endswith("&"):
            self.job = subprocess.Popen(f"exec {command[:-1]}", **self.shell)
            self.stack.enter_context(self.job)
            self.stack.callback(self.job.kill)
            until(lambda: " on " in self.type("ledbench status"), "light")
            return ""
        done = subprocess.run(
            f"exec 2>&1; {command}", capture_output=True, timeout=120, **self.shell
        )
        if command == "ledbench off":
            self.job.wait(30)
        if command.startswith("ledbench init"):
            self.board.write_text(self.board.read_text().replace("# pull_down", "pull_down"))
        return done.stdout

    def connect_meter(self):
        leds = Leds(self.rig)

        def volts(*window):
            amperes = leds.panel(*window)
            return amperes * SHUNT_OHMS if amperes > DARK_BELOW_A else 0

        resource = self.stack.enter_context(Dmm(volts)).resource
        keys = re.search(r"```toml\n(.*?)```", page("curve-and-table"), re.S)[1]
        self.board.write_text(self.board.read_text() + re.sub('TCPIP::[^"]*', resource, keys))


@pytest.mark.parametrize("name", GUIDES)
def test_a_guide_prints_what_it_shows(rig, folder, name):
    (folder / "examples").symlink_to(EXAMPLES)
    save_files(page(name), folder)
    with ExitStack() as stack:
        reader = Reader(rig, folder, stack)
        if "board" in GUIDES[name]:
            reader.type("ledbench init --part R1214Z221A")
        if "meter" in GUIDES[name]:
            reader.connect_meter()
        for command, shown in commands(page(name)):
            if name == "curve-and-table":  # test_recipes.py runs this one on the adapter
                printed = reader.type(re.sub(r"--url \S+", "--sim", command))
                printed = printed.replace(SIMULATED, "")
            else:
                printed = reader.type(command)
            assert looks_like(printed, shown), f"$ {command}\n{printed}"
        assert is_dark(rig, [pin for pin in ("AD1", "AD3") if rig.scope().edges(pin)])


def test_the_public_names_are_listed():
    names = re.findall(r"`(\w+)`", page("upgrading").partition("__all__`:")[2].partition(".")[0])
    assert sorted(names) == sorted(ledbench.__all__)


def test_the_readme_lists_every_page_and_the_guides_first():
    manual = PAGES[0].read_text().partition("## Guides")[2]
    listed = re.findall(r"\(docs/([\w-]+)\.md\)", manual)
    assert listed[: len(GUIDES)] == list(GUIDES)
    assert sorted(listed) == sorted(path.stem for path in PAGES[1:])
    assert {name for name in listed if commands(page(name))} == set(GUIDES)


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / name if name else path
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{name}#{anchor}"

"""The README's commands, as they are typed, and the manual's links."""

import re
import shlex

import pytest

from tests.system.programs import run
from tests.terminal import EXAMPLES

ROOT = EXAMPLES.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_readmes_commands_work_in_a_clone_with_no_adapter(rig, folder):
    rig.unplug()
    (folder / "examples").symlink_to(EXAMPLES)
    lines = re.findall(r"^    ledbench (\w.*)", PAGES[0].read_text(), re.M)
    commands = [shlex.split(line, comments=True) for line in lines]
    statuses = {words[0]: run(rig, *words).returncode for words in commands if words != ["demo"]}
    assert statuses == {"doctor": 3, "init": 0, "check": 0, "set": 0, "run": 0, "sweep": 0}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.M)
            slugs = [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]
            assert anchor in slugs, f"{name}#{anchor}"

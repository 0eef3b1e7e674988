"""Every example in the manual is run, as support/pages.py describes; and the manual is held to the code."""

import json
import re
import shutil
from fnmatch import fnmatch

import pytest

from chipdouble import devices, emulator
from chipdouble.devices import kit
from chipdouble.devices.catalog import WITH_A_PAGE, find_part
from chipdouble.emulator import Bench
from chipdouble.emulator.core.rules import BENCH_RULES
from chipdouble.emulator.core.settings import SETTINGS
from chipdouble.emulator.hosts.session import Session
from chipdouble.emulator.reports.part_table import SUMMARIES_FILE, part_table, summaries
from chipdouble.emulator.reports.parts import markdown
from support import ROOT
from support.pages import blocks, run_block, shell
from support.waves import Wave

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "examples" / "README.md", *sorted(DOCS.rglob("*.md"))]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    for language, text in blocks(page):
        run_block(language, text, tmp_path)


def test_the_readmes_two_commands():
    [(_, commands)] = [block for page in PAGES for block in blocks(page) if block[0] == "sh"]
    demo, tests = (line.split()[0] for line in commands.splitlines())
    done = shell(demo, ROOT)
    assert (done.returncode, "6.102 mA" in done.stdout, "low-too-long" in done.stdout) == (0, True, True)
    assert f'/{tests}"' in (ROOT / ".ci" / "run").read_text()


def test_the_workflows_steps(tmp_path):
    repo = shutil.copytree(ROOT / "examples" / "firmware", tmp_path / "firmware")
    (repo / "captures").mkdir()
    Wave(DISPLAY_EN=0).set("DISPLAY_EN", 1, 1000).save(repo / "captures" / "boot.vcd")
    _install, *steps = re.findall(r"- run: (.*)", (DOCS / "ci.md").read_text())
    assert [shell(step, repo).returncode for step in steps] == [0, 0]
    assert sorted(path.name for path in (repo / "chipdouble-reports").iterdir()) == ["captures.xml", "tests.xml"]


@pytest.mark.parametrize("part", WITH_A_PAGE)
def test_a_parts_page_is_not_stale(part):
    page = (DOCS / "parts" / f"{part}.md").read_text()
    assert page.partition("\n")[2] == markdown(find_part(part)), "run ci/part_pages.py"


def test_the_table_of_parts_is_not_stale():
    assert (DOCS / "parts.md").read_text().partition("\n")[2] == part_table(), "run ci/part_pages.py"


def test_the_summaries_that_list_the_parts_are_not_stale():
    stored = json.loads(SUMMARIES_FILE.read_bytes())
    assert list(stored.items()) == list(summaries().items()), "run ci/part_pages.py"


def test_the_tutorial_is_the_built_in_part():
    tutorial = blocks(DOCS / "writing-a-part" / "pin.md")[0][1].partition("\n")[2]
    assert (ROOT / "devices" / "cat4004.py").read_text().endswith(tutorial)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("interface.md", emulator.__all__),
        ("parts.md", devices.__all__),
        ("kit*", kit.__all__),
        ("line-protocol.md", list(Session(Bench()._board).commands)),
        ("bench-files.md", SETTINGS),
        ("rules.md", [rule.name for rule in BENCH_RULES]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_public_name_is_on_its_page(page, names):
    text = "".join(path.read_text() for path in PAGES if fnmatch(path, str(DOCS / page)))
    assert [name for name in names if not re.search(rf"\b{name}\b", text)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_every_page_can_be_reached_from_the_readme():
    reached = {ROOT / "README.md"}
    waiting = list(reached)
    while waiting:
        page = waiting.pop()
        targets = re.findall(r"\]\((?!https?:)([^)#]*\.md)", page.read_text())
        new = {(page.parent / target).resolve() for target in targets} - reached
        reached |= new
        waiting += new
    assert sorted(set(PAGES) - reached) == []


def test_the_readme_names_every_part():
    text = (ROOT / "README.md").read_text()
    assert [part for part in WITH_A_PAGE if part not in text and part != "24C256"] == []

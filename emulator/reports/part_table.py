"""What is generated from all the parts: the manual's table with their evidence, and their summaries."""

import re
from pathlib import Path

from chipdouble.devices.catalog import BUILT_IN, WITH_A_PAGE, find_part, group_of
from chipdouble.emulator.reports.parts import describe

SUMMARIES_FILE = Path(__file__).with_name("part_summaries.json")
"""Holds `summaries()`, so that listing the parts need not load each."""

_OPENING = """\
# Parts

Each part is a class of `chipdouble.devices`, and goes by its name in bench files and with `--chip`. The
24AA025UID is the class `EEPROM24`, and the 24C256 stands here for [all the EEPROMs that have a name](eeproms.md).
For another chip, [write a part](writing-a-part.md).

| evidence | the model has replayed |
|---|---|
| A | a real chip's answers that follow from earlier traffic |
| B | a real chip's answers, most of which it had to learn from the wire |
| C | writes to a real chip, but no answer |
| datasheet | nothing: it has never met a real chip |

Captures exercise only some of a chip; its page says which, and names the real drivers that run against it.

| part | kind | what it is | evidence |
|---|---|---|---|
"""


def summaries() -> dict[str, str]:
    return {name: describe(find_part(name))["summary"] for name in BUILT_IN}


def part_table() -> str:
    return _OPENING + "".join(map(_row, WITH_A_PAGE))


def _row(name: str) -> str:
    page = describe(find_part(name))
    first_sentence = page["summary"].partition(". ")[0].removesuffix(".")
    return (
        f"| [{name}](parts/{name}.md) | {group_of(name)} | {first_sentence} | {_evidence(page['checked_against'])} |\n"
    )


def _evidence(checked_against: str) -> str:
    """A part that has any names it in brackets: "(evidence A ...)"."""
    match = re.search(r"\(evidence ([ABC])\b", checked_against)
    return match[1] if match else "datasheet"

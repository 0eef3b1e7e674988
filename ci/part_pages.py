"""Writes docs/parts/, the table of all parts and their summaries from the models. A test fails while one is stale."""

import json
from pathlib import Path

from chipdouble.devices.catalog import WITH_A_PAGE, find_part
from chipdouble.emulator.reports.part_table import SUMMARIES_FILE, part_table, summaries
from chipdouble.emulator.reports.parts import markdown

NOTICE = "<!-- Generated from the model by ci/part_pages.py -->\n"
DOCS = Path(__file__).resolve().parents[1] / "docs"

if __name__ == "__main__":
    for name in WITH_A_PAGE:
        (DOCS / "parts" / f"{name}.md").write_text(NOTICE + markdown(find_part(name)), encoding="utf-8")
    (DOCS / "parts.md").write_text(NOTICE + part_table(), encoding="utf-8")
    SUMMARIES_FILE.write_text(json.dumps(summaries(), indent=2, ensure_ascii=False) + "\n", encoding="utf-8")

"""List the parts, or describe one: its pins, arguments, rules, figures and assumptions."""

import argparse
import json
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from chipdouble.devices.catalog import find_part, group_of, part_names
from chipdouble.emulator.reports.data import FORMAT
from chipdouble.emulator.reports.part_table import SUMMARIES_FILE
from chipdouble.emulator.reports.parts import describe, tables
from chipdouble.protocols.errors import InputError, printable

EXAMPLE = "chipdouble chips A8434"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("part", nargs="?", metavar="PART", help='a part\'s name, or "module:Class"')
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def _print_wrapped(text: str, lead: str = "") -> None:
    """Piped output keeps an entry to a line, for grep."""
    width = max(shutil.get_terminal_size().columns, len(lead) + 30) if sys.stdout.isatty() else sys.maxsize
    lines = textwrap.wrap(printable(text), width, initial_indent=lead, subsequent_indent=" " * len(lead))
    print("\n".join(lines) or lead.rstrip())


def _print_table(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(len(row[n]) for row in rows) for n in range(len(rows[0]) - 1)]
    for row in rows:
        _print_wrapped(
            row[-1], "".join(f"  {printable(cell):<{width}}" for cell, width in zip(row, widths, strict=False)) + "  "
        )


def _print_page(page: dict[str, Any]) -> None:
    outputs = f"Outputs: {', '.join(page['outputs'])}. " if page["outputs"] else ""
    _print_wrapped(f"{page['part']}: {page['summary']} {page['description']}")
    _print_wrapped(f"{outputs}Checked against {page['checked_against']}.")
    for title, headings, rows in tables(page):
        print(f"\n{title}")
        _print_table([(*row[:2], f"{row[2]} ({row[3]})") for row in rows] if title == "Rules" else [headings, *rows])
    if page["assumptions"]:
        print("\nAssumptions")
    for assumption in page["assumptions"]:
        _print_wrapped(assumption, "  - ")


def _print_groups(summaries: dict[str, str]) -> None:
    width = max(map(len, summaries))
    for number, (group, names) in enumerate(groupby(summaries, group_of)):
        print(f"\n{group}" if number else group)
        _print_table([(name.ljust(width), summaries[name]) for name in names])


def _pages(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    pages = {}
    for name in names:
        try:
            pages[name] = describe(find_part(name))
        except InputError as error:  # one broken plug-in must not hide the other parts
            print(f"chipdouble: {printable(str(error))}", file=sys.stderr)
    return pages


def run(args: argparse.Namespace) -> int:
    if args.part and args.json:
        print(json.dumps({"format": FORMAT, **describe(find_part(args.part))}, default=str))
    elif args.part:
        _print_page(describe(find_part(args.part)))
    elif args.json:
        parts = [page | {"group": group_of(name)} for name, page in _pages(part_names()).items()]
        print(json.dumps({"format": FORMAT, "parts": parts}, default=str))
    else:
        built_in = json.loads(SUMMARIES_FILE.read_bytes())
        others = _pages(name for name in part_names() if name not in built_in)
        _print_groups(built_in | {name: page["summary"] for name, page in others.items()})
    return 0

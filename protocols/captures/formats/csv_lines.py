"""Single lines of a CSV file: their delimiter, their cells, and what kind of line they are."""

import csv
import re

from chipdouble.protocols.captures.formats.text import Text
from chipdouble.protocols.captures.limits import MAX_TITLE_LINES

DELIMITERS = "\t;|,"
"""In this order, since a comma beside any of the others is a decimal comma."""
SPACES = " "
"""As a delimiter, it stands for any run of blanks."""
COMMENT = re.compile(r"#(?![A-Z][A-Z/0]*[!?]|N/A|##+\W\d)|;.*[A-Za-z]{3}|;\s*$|META ")
"""Not a spreadsheet's `#VALUE!` or `####`, nor a row with an empty first cell."""
MAX_HEADING = 1 << 16
"""Characters of a line that are looked at to tell what kind of line it is."""

_NUMBER = r"[-+\N{MINUS SIGN}]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)(e[-+]?[0-9]+)?"
_DATE = r"(\d{4}-\d\d-\d\d[T ])?\d?\d:\d\d:\d\d[.,]\d+(Z|[-+][\d:]+)?|0:00:00"
TIME_WITH_UNIT = re.compile(f"(?i:{_NUMBER}) ?[mµμunpf]?s")
TRUTHS = {"true": "1", "false": "0"}
_CLIPPED = "[-+]?(inf|infinity|∞)"
VALUE = re.compile("|".join([_NUMBER, _DATE, "0x[0-9a-f]+", "[xz]", _CLIPPED, *TRUTHS]), re.IGNORECASE)
PARTED_UNIT = r"(?<=[0-9]) (?=[munpf]?s\b)"
"""The blank in `10 ns`, which parts no cells."""
_HEX = re.compile("[0-9a-f]+", re.IGNORECASE)
_SPACED_CELL = re.compile(
    r"""
    "([^"]*)"
    | ( (?:channel\ \d+ | [^\s(\[]\S*) (?:\ [(\[]\w+[)\]] | \ in\ \w\w?\b)? )  # a name may have its unit after it
    | (\S+)
    """,
    re.IGNORECASE | re.VERBOSE,
)


def top_lines(text: Text) -> list[bytes]:
    return next(text.chunks(), b"").split(b"\n", MAX_TITLE_LINES + 1)[:-1]


def delimiter_of(line: str) -> str:
    return next((delimiter for delimiter in DELIMITERS if delimiter in line), ",")


def is_spaced_row(line: str) -> bool:
    """Whether blanks alone part its values."""
    cells = re.sub(PARTED_UNIT, "", line[:MAX_HEADING]).replace('"', "").split()
    has_inner_blanks = any(" " in part.strip() for part in line[:MAX_HEADING].split("\t"))
    if len(cells) < 2 or not has_inner_blanks or not _is_value(cells[0]):
        return False
    return all((_is_value(cell) or _HEX.fullmatch(cell)) and "," not in (cell[0], cell[-1]) for cell in cells)


def _is_value(cell: str) -> bool:
    return bool(VALUE.fullmatch(cell) or TIME_WITH_UNIT.fullmatch(cell))


def cells_of(line: str, delimiter: str) -> list[str]:
    """Trimmed, and without empty ones at the end."""
    if delimiter == SPACES:
        return ["".join(groups) for groups in _SPACED_CELL.findall(re.sub(PARTED_UNIT, "", line))]
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return [line]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def share_of_values(cells: list[str]) -> float:
    values = [cell for cell in cells if _is_value(cell)]
    return len(values) / len(cells) if any(len(cell) > 1 or cell.isdigit() for cell in values) else 0.0


def is_remark(line: str) -> bool:
    return bool(COMMENT.match(line.lstrip('" '))) or not line.strip(DELIMITERS + '" ')

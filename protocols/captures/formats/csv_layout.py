"""What the top of a CSV file of samples says: where the rows begin, what the columns are, and the rate."""

import re

from chipdouble.protocols.captures.formats import READABLE
from chipdouble.protocols.captures.formats.csv_columns import (
    COUNTERS,
    SECONDS,
    VOLTS,
    Column,
    named_column,
    take_units_from_cells,
)
from chipdouble.protocols.captures.formats.csv_lines import (
    MAX_HEADING,
    SPACES,
    TIME_WITH_UNIT,
    TRUTHS,
    VALUE,
    cells_of,
    delimiter_of,
    is_remark,
    is_spaced_row,
    share_of_values,
    top_lines,
)
from chipdouble.protocols.captures.formats.csv_makers import ILA_COUNTER, makers_preamble
from chipdouble.protocols.captures.formats.text import Text, decoded
from chipdouble.protocols.captures.limits import MAX_COLUMNS, MAX_TITLE_LINES

NO_ROWS = "it is cut short or empty: no row of samples follows the column names"
_TOO_WIDE = f"it has more columns than the limit of {MAX_COLUMNS}"
_MAX_TITLE = 4096
"""Characters of a line above the rows that are searched for a setting."""
_NO_UNIT = {"", "-"}
_UNITS = {*SECONDS, *VOLTS, *COUNTERS, *_NO_UNIT, "logic"}


def _names_samples(cells: list[str]) -> bool:
    columns = map(named_column, cells[: MAX_COLUMNS + 1])
    return any(column.is_time or column.radix or column.name.lower() == "logic" for column in columns)


class Layout:
    def __init__(self, text: Text) -> None:
        self._error = text.source.error
        self.increment: str | None = None  # Rigol's seconds per row
        self.heading = ""
        self.is_nameless = False  # no row names the columns
        self.is_scoped = False  # a slash in a name parts its scopes
        raw = top_lines(text)
        lines = [decoded(line) for line in raw]
        filled = [line for line in lines if not is_remark(line)]
        self._is_spaced = any(map(is_spaced_row, filled[-2:]))
        cells = [self._cells(line[:MAX_HEADING]) for line in lines]

        if preamble := makers_preamble(lines, cells):
            self.lines = preamble.first  # above the first row
            self.delimiter = preamble.delimiter
            self.columns = preamble.columns
            self.is_scoped = True
            settings = (f"{key}: {value}" for key, value in preamble.settings.items())
            self._above = "\n".join(settings).replace(",", ".")
        else:
            self._read_titles(lines, cells)
        if len(self.columns) > MAX_COLUMNS:
            raise self._error(_TOO_WIDE)
        first_row = cells[self.lines] if self.lines < len(cells) else []
        self.has_truths = any(cell.lower() in TRUTHS for cell in first_row)  # levels are True and False
        self._mark_times_with_units(cells[self.lines : self.lines + 2])
        self.size = sum(map(len, raw[: self.lines])) + self.lines  # bytes above the first row

    @property
    def may_skip_samples(self) -> bool:
        """An ILA numbers the samples that it stored, and can be told to store only some."""
        return any(column.name.lower() == ILA_COUNTER for column in self.columns)

    def stated(self, key: str, value: str = r"[-+]?[\d.]+(?:e[-+]?\d+)?") -> str | None:
        """What a line above the rows gives for a key, as in `; Samplerate: 4 MHz` or `Record Length,Analog:1400`."""
        between = r'[:,;|\t "]+(?:(?:CH\d|Analog):)?'
        above = self._above if self.delimiter == "," else re.sub(r"(?<=\d),(?=\d)", ".", self._above)
        match = re.search(rf'^[;#" ]*(?:META )?{key}{between}({value})', above, re.IGNORECASE | re.MULTILINE)
        return match[1].strip() if match else None

    def _mark_times_with_units(self, rows: list[list[str]]) -> None:
        """Beside another column of times, such a cell is a remark."""
        has_times = any(column.is_time and column.unit not in COUNTERS for column in self.columns)
        for row in rows:
            for column, cell in zip(self.columns, row, strict=False):
                if TIME_WITH_UNIT.fullmatch(cell) and (column.is_time or not has_times):
                    take_units_from_cells(column)

    def _cells(self, line: str) -> list[str]:
        return cells_of(line, SPACES if self._is_spaced else delimiter_of(line))

    def _read_titles(self, lines: list[str], cells: list[list[str]]) -> None:
        first = self._first_row(lines, cells)
        titles = lines[:first]
        self._above = "\n".join(line[:_MAX_TITLE] for line in titles)
        self.delimiter = SPACES if self._is_spaced else delimiter_of(lines[first])
        listed = self.stated(r"Channels \(\d+/\d+\)", "[^\n]+") or ""
        names = [name for name in (part.strip('" ') for part in re.split("[,;\t|]", listed)) if name]
        headings = [line for line in titles if not is_remark(line)]
        if len(names) > 1 and cells[first] == names and not headings:
            first += 1  # the channels' names are numbers
            headings = [lines[first - 1]]
        self.lines = first
        width = len(cells[first]) if first < len(lines) else 0
        if not headings and not names:
            headings = self._commented_heading(titles, width)
        self.columns = self._columns(headings, names, width)
        # Tektronix gives the names that the user typed in a row of their own.
        labels = (cells_of(line, self.delimiter) for line in titles if line.lower().lstrip('"').startswith("label"))
        for column, label in zip(self.columns[1:], next(labels, [])[1:], strict=False):
            column.label = label
        if not self.heading and width > len(self.columns):
            self.columns.insert(0, Column("Time"))

    def _first_row(self, lines: list[str], cells: list[list[str]]) -> int:
        """The first line of numbers, or an earlier one under a time column that is a damaged row or has remarks."""
        filled = [n for n, line in enumerate(lines) if cells[n] and not is_remark(line)]
        shares = [share_of_values(cells[n]) for n in filled]
        if shares[:1] == [1] and 0 in shares[1:2]:
            shares[0] = 0  # a title that happens to be a number
        numbers = shares.index(1) if 1 in shares else len(shares)
        for at in reversed(range(1, min(numbers + 1, len(shares)))):
            if shares[at] and _names_samples(cells[filled[at - 1]]):
                return filled[at]
        # Lines that open with a number, under as many names, are rows too.
        at = numbers
        while at > 1 and VALUE.fullmatch(cells[filled[at - 1]][0]):
            at -= 1
        if at < numbers and not shares[at - 1]:
            above = cells[filled[at - 1]]
            has_units = any(cell.lower().strip("()[]") in _UNITS for cell in above)
            if at > 1 and not has_units and _names_samples(cells[filled[at - 2]]):
                return filled[at - 1]  # a row with no number left in it
            if len(above) >= len(cells[filled[at]]):
                return filled[at]
        if numbers < len(shares):
            return filled[numbers]
        last = cells[filled[-1]] if filled and len(lines) <= MAX_TITLE_LINES else []
        if _names_samples(last):
            raise self._error(NO_ROWS)
        raise self._error(
            f"it is text of no known format: no VCD header, and no rows of numbers in the first {MAX_TITLE_LINES} "
            f"lines. Readable are {READABLE}"
        )

    def _commented_heading(self, titles: list[str], width: int) -> list[str]:
        """NumPy and gnuplot put the names behind a `#`. pandas leaves the first empty, so a `;` may open them."""
        marks = ("#", ";") if self.delimiter == ";" else "#"
        comments = [line.lstrip("# ") for line in titles if line.startswith(marks)]
        names = [line for line in comments[-1:] if not re.search("[:=]", line)]  # and no setting
        return [line for line in names if len(cells_of(line, self.delimiter)) == width]

    def _columns(self, headings: list[str], listed: list[str], width: int) -> list[Column]:
        if not headings and not listed:
            self.is_nameless = True
            return [Column(f"column {n + 1}") for n in range(min(width, MAX_COLUMNS + 1))]
        if not headings:
            return [Column(name) for name in listed]
        self.heading = headings[-1].rstrip().lstrip(" " if self.delimiter == "\t" else None)
        last = cells_of(self.heading, self.delimiter)
        if self._is_spaced and len(last) != width:
            last = self._aligned_names(width)
        if len(last) > MAX_COLUMNS:
            raise self._error(_TOO_WIDE)
        above = cells_of(headings[-2], self.delimiter) if len(headings) > 1 else []
        if "increment" in (named := [name.lower() for name in above[: len(last)]]):
            self.increment = last[named.index("increment")].replace(",", ".")
            last = [cell for cell in last if not VALUE.fullmatch(cell)]
        units = [cell.lower().strip("()[]") for cell in last]
        with_remarks = len(above) == len(units) and {"second", "volt"} <= set(units)
        if not with_remarks and not set(units) <= _UNITS:
            return [named_column(name) for name in last]
        # The last line gives units only. The names are in sigrok's comment, or in the line above.
        if not self.increment and not listed:
            units += [""] * (len(above) - len(units))
        columns = [Column("", unit) for unit in units]
        channels = [column for column in columns if not column.is_time]
        names = listed or [name for name, column in zip(above, columns, strict=False) if not column.is_time]
        for n, column in enumerate(channels):
            column.name = names[n] if len(names) >= len(channels) else f"D{n}"
        return [named_column(column.name) if column.unit in _NO_UNIT else column for column in columns]

    def _aligned_names(self, width: int) -> list[str]:
        """Names with blanks in them, which stand further apart than their words."""
        names = re.split(r"\s{2,}|\t", self.heading)
        if len(names) != width:
            raise self._error(f"its rows have {width} values, and its heading does not part into as many names")
        return names

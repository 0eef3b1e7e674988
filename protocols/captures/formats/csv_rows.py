"""The rows of a CSV file of samples, split into cells a chunk at a time."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.formats.csv_columns import VOLTS, Role
from chipdouble.protocols.captures.formats.csv_layout import Layout
from chipdouble.protocols.captures.formats.csv_lines import COMMENT, PARTED_UNIT, SPACES, TRUTHS
from chipdouble.protocols.captures.formats.dates import seconds_of_dates
from chipdouble.protocols.captures.formats.numerals import Decimals, Flags, Numerals, Places, Words
from chipdouble.protocols.captures.formats.text import Text, decoded
from chipdouble.protocols.captures.formats.time_units import seconds_with_units
from chipdouble.protocols.errors import InputError

UNDRIVEN = 2
UNKNOWN = 3
_OTHER = 4
_LEVELS = np.full(256, _OTHER, np.uint8)
_LEVELS[list(b"01xXzZ")] = 0, 1, UNKNOWN, UNKNOWN, UNDRIVEN, UNDRIVEN
_LINE_FEED = ord("\n")
_BLANK = ord(" ")
_CLIPPED = {
    f"{sign}{word}".encode(): float(f"{sign}inf") for sign in ("", "+", "-") for word in ("inf", "infinity", "∞")
}
_QUOTED = 60  # characters of a line in a message


class Rows:
    """A chunk's rows. Each has been checked to have every column; a column's values are checked when read."""

    def __init__(self, text: Text, layout: Layout, chunk: bytes, lines_before: int) -> None:
        self._text = text
        self._layout = layout
        self._chunk = chunk
        self._lines_before = lines_before
        self._delimiter = layout.delimiter.encode()
        self._width = len(layout.columns)
        self._step = 0  # the length of every row, where all cells are single letters
        self._words: dict[tuple[int, int], Words] = {}  # by column and radix, since each bit of a bus asks for them
        plain = self._plain(chunk)
        if self._split(plain, is_tidy=False):
            return
        without_blank_lines = re.sub(rb"\n\n+", b"\n", plain).lstrip(b"\n")
        if self._split(without_blank_lines, is_tidy=False):
            return
        lines = [line + b"\n" for line in self._tidy(plain) if line]
        if not self._split(b"".join(lines), is_tidy=True):
            counts = [line.count(self._delimiter) + 1 for line in lines]
            row = next(row for row, count in enumerate(counts) if count != self._width)
            raise self.fault(row, f"it has {counts[row]} of {self._width} columns")

    def fault(self, row: int, cause: str) -> InputError:
        what = "cut short" if self._text.unterminated else "corrupt"
        return self._text.source.error(f"it is {what} at {self._place(row)}: {cause}")

    def require(self, valid: Flags, cause: str) -> None:
        if not valid.all():
            raise self.fault(int(valid.argmin()), cause)

    def refuse(self, unreadable: Flags, cause: str) -> None:
        """For rows that are no damage."""
        if unreadable.any():
            raise self._text.source.error(f"it cannot be read from {self._place(int(unreadable.argmax()))}: {cause}")

    def numbers(self, column: int, checked: bool = True) -> Decimals:
        numbers = self._cells.decimals(*self._spans(column))
        if checked and not numbers.valid.all():
            raise self._no_number(int(numbers.valid.argmin()), column)
        return numbers

    def floats(self, column: int) -> NDArray[np.float64]:
        whole, rest, _ = self.numbers(column)
        return whole + rest

    def volts(self, column: int) -> NDArray[np.float64]:
        """An oscilloscope writes a sample that is off its scale as infinite."""
        whole, rest, valid = self.numbers(column, checked=False)
        values = whole + rest
        if not valid.all():
            starts, ends = self._spans(column)
            for row in (~valid).nonzero()[0].tolist():
                clipped = _CLIPPED.get(self._cells.text[starts[row] : ends[row]].lower())
                if clipped is None:
                    raise self._no_number(row, column)
                values[row] = clipped
        return values

    def _no_number(self, row: int, column: int) -> InputError:
        starts, ends = self._spans(column)
        return self.fault(row, f"column {column + 1} is {'not a number' if ends[row] > starts[row] else 'empty'}")

    def has_dates(self, column: int) -> bool:
        starts, ends = self._spans(column)
        return self._cells.text.count(b":", starts[0], ends[0]) > 1

    def times(self, column: int, checked: bool = True) -> Decimals:
        """Numbers, or the seconds of dates or of times with units."""
        if self._layout.columns[column].has_units_in_cells:
            seconds = seconds_with_units(self._cells, *self._spans(column))
            if checked:
                self.require(seconds.valid, f"column {column + 1} is not a time with its unit")
            return seconds
        if b":" not in self._cells.text or not self.has_dates(column):
            return self.numbers(column, checked)
        seconds = seconds_of_dates(self._cells, *self._spans(column))
        if checked:
            self.require(seconds.valid, f"column {column + 1} is not an ISO 8601 time")
        return seconds

    def words(self, column: int, radix: int) -> Words:
        """Unchecked."""
        if (column, radix) not in self._words:
            self._words[column, radix] = self._cells.words(*self._spans(column), radix)
        return self._words[column, radix]

    def marked_radix(self, column: int) -> int | None:
        """That of most cells, if they open with `0x` or `0b`."""
        spans = self._spans(column)
        return next((radix for radix in (16, 2) if 2 * self._cells.marked(*spans, radix).sum() > self.count), None)

    def levels(self, column: int, checked: bool = True) -> NDArray[np.uint8]:
        """0, 1, UNDRIVEN or UNKNOWN. Unchecked, anything else is above those."""
        if self._step:
            levels = _LEVELS.take(self._cells.codes[2 * column :: self._step])
        else:
            starts, ends = self._spans(column)
            levels = _LEVELS.take(self._cells.codes.take(starts))
            if len(longer := (ends - starts > 1).nonzero()[0]):  # a spreadsheet's `1.0`
                whole, rest, valid = self._cells.decimals(starts[longer], ends[longer])
                levels[longer] = np.where(valid & (rest == 0) & (whole >> 1 == 0), whole, _OTHER)
        if checked and levels.max(initial=0) > UNKNOWN:
            self.require(levels <= UNKNOWN, f"channel {self._layout.columns[column].name!r} is not 0, 1 or X")
        return levels

    def is_terse(self, column: int) -> bool:
        """Whether the cells are single letters."""
        starts, ends = self._spans(column)
        return bool((ends - starts <= 1).all())

    def _place(self, row: int) -> str:
        filled = [n for n, line in enumerate(self._tidy(self._plain(self._chunk))) if line]
        line = decoded(self._chunk.split(b"\n")[filled[row]][:_QUOTED])
        return f"line {self._lines_before + filled[row] + 1}, {line!r}"

    def _spans(self, column: int) -> tuple[Places, Places]:
        if self._step:
            starts = np.arange(2 * column, len(self._cells.codes), self._step)
            return starts, starts + 1
        before = self._ends[:, column - 1] if column else np.append(-1, self._ends[:, -1])[:-1]
        return before + 1, self._ends[:, column].copy()

    def _plain(self, chunk: bytes) -> bytes:
        """Without quotes, blanks and decimal commas. The lines stay as many."""
        if self._delimiter != b",":
            chunk = chunk.replace(b",", b".")
        if self._layout.delimiter == SPACES:
            chunk = _singly_spaced(chunk)
            if any(column.has_units_in_cells for column in self._layout.columns):
                chunk = re.sub(PARTED_UNIT.encode(), b"", chunk)
        if b'"' in chunk:  # a delimiter within quotes is a decimal comma, or part of a remark
            parts = chunk.split(b'"')
            if len(parts) % 2 and b"\n" not in (quoted := b'"'.join(parts[1::2])):
                parts[1::2] = quoted.replace(self._delimiter, b".").split(b'"')
                chunk = b"".join(parts)
        if self._layout.has_truths:
            chunk = _with_digits(chunk)
        if not chunk.isascii():
            chunk = chunk.replace("\N{MINUS SIGN}".encode(), b"-").replace("\N{NO-BREAK SPACE}".encode(), b"")
        padding = b' "\t'.replace(self._delimiter, b"")
        return chunk.translate(None, padding) if any(letter in chunk for letter in padding) else chunk

    def _tidy(self, plain: bytes) -> list[bytes]:
        """The lines, with comments and rows of nothing emptied, and spare delimiters taken off."""
        lines = []
        for line in plain.split(b"\n"):
            filled = line.rstrip(self._delimiter)
            if not filled or (line[0] in b"#;" and COMMENT.match(decoded(line))):
                lines.append(b"")
            else:
                lines.append(line[: len(filled) + max(self._width - 1 - filled.count(self._delimiter), 0)])
        return lines

    def _split(self, plain: bytes, is_tidy: bool) -> bool:
        """Find the cells, if every line is a full row."""
        if plain.count(self._delimiter, 0, plain.find(b"\n")) == self._width:
            plain = plain.replace(self._delimiter + b"\n", b"\n")  # some tools end every row with a delimiter
        self._cells = Numerals(plain)
        codes = self._cells.codes
        is_line_end = codes == _LINE_FEED
        is_end = is_line_end | (codes == self._delimiter[0])
        self.count = int(np.count_nonzero(is_line_end))
        if np.count_nonzero(is_end) != self.count * self._width:
            return False
        step = 2 * self._width
        if len(codes) == self.count * step and is_end[1::2].all() and is_line_end[step - 1 :: step].all():
            self._step = step
            return True
        self._ends = is_end.nonzero()[0].reshape(self.count, self._width)
        if not is_line_end.take(self._ends[:, -1]).all():
            return False
        openers = codes.take(self._spans(0)[0]).tobytes()
        return is_tidy or not any(letter in openers for letter in b"#;\n" + self._delimiter)


def _with_digits(chunk: bytes) -> bytes:
    """In place of True and False."""
    for word, digit in TRUTHS.items():
        for spelling in (word, word.title(), word.upper()):
            chunk = chunk.replace(spelling.encode(), digit.encode())
    return chunk


def _singly_spaced(chunk: bytes) -> bytes:
    """With one blank between cells, and none around them."""
    codes = np.frombuffer(b"\n" + chunk.replace(b"\t", b" "), np.uint8)
    follows_a_gap = (codes[:-1] == _BLANK) | (codes[:-1] == _LINE_FEED)
    is_spare = (codes[1:] == _BLANK) & follows_a_gap
    return bytes(codes[1:][~is_spare]).replace(b" \n", b"\n")


class _Margins:
    """An oscilloscope's screen may reach past its record. The first and last rows then have a time and no volts."""

    def __init__(self, layout: Layout) -> None:
        self._delimiter = layout.delimiter.encode()
        self._analog = [n for n, column in enumerate(layout.columns) if column.unit in VOLTS]
        self.may_exist = bool(self._analog) and all(column.role is Role.DATA for column in layout.columns)

    def opening(self, chunk: bytes) -> int:
        """The size of such rows at the chunk's start."""
        size = 0
        while size < len(chunk) and self._lacks_volts(chunk[size : (end := chunk.index(b"\n", size))]):
            size = end + 1
        return size

    def closing(self, chunk: bytes) -> int:
        """Where such rows begin at the chunk's end."""
        size = len(chunk)
        while size and self._lacks_volts(chunk[(start := chunk.rfind(b"\n", 0, size - 1) + 1) : size]):
            size = start
        return size

    def _lacks_volts(self, line: bytes) -> bool:
        cells = [cell.strip(b' "\n') for cell in line.split(self._delimiter)]
        return not any(cells) or (len(cells) > self._analog[-1] and not all(cells[n] for n in self._analog))


def row_chunks(text: Text, layout: Layout) -> Iterator[Rows]:
    skip = layout.size
    lines = layout.lines
    margins = _Margins(layout)
    has_begun = False
    held = b""  # rows without volts, which are damage if others follow
    for whole_chunk in text.chunks():
        chunk = whole_chunk[skip:]
        skip = max(skip - len(whole_chunk), 0)
        if margins.may_exist:
            opening = 0 if has_begun else margins.opening(chunk)
            lines += chunk.count(b"\n", 0, opening)
            closing = max(margins.closing(chunk), opening)
            if closing == opening:
                held = held or chunk[closing:]
                continue
            following = chunk[closing:]
            chunk = held + chunk[opening:closing]
            held = following
        rows = Rows(text, layout, chunk, lines)
        if rows.count:
            has_begun = True
            yield rows
        lines += chunk.count(b"\n")

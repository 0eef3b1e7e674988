"""Recognising a table of decoded messages by its column names, and reading its rows by those names."""

import csv
import re
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal, DecimalException
from typing import NamedTuple

from chipdouble.protocols.captures.formats.csv_lines import COMMENT, cells_of, delimiter_of, top_lines
from chipdouble.protocols.captures.formats.text import Text, decoded
from chipdouble.protocols.captures.limits import MAX_TABLE_ROWS, MAX_TIME_NS
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.units import S

FRAMES = ("starttime", "type", "name", "duration", "address", "read", "data", "ack")
"""Logic 2's data table."""
BYTES = ("times", "packetid", "address", "data", "readwrite", "acknak")
"""The I²C analyzer's own export."""
PHRASES = ("times", "analyzername", "decodedprotocolresult")
"""Logic 1's list of decoded protocols."""

_OPTIONAL = {"name", "duration", "packetid", "analyzername"}
_BARE_QUOTE = re.compile(r'(^|[,;\t\[])"([,;\t\]]| [+(])')
_MAX_HEADING = 4096
_DATE = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d)(\.\d{1,30})?(Z|[-+]\d\d:?\d\d)?", re.IGNORECASE)
_MAX_SECONDS = 8 * MAX_TIME_NS // S
_UNREAD = {
    ("index", "starttime", "address", "data"): "a Tektronix bus table, which does not say which bytes had an ACK",
    ("packet", "starttime", "endtime"): "a PicoScope table of decoded messages",
    ("level", "index", "sp", "addr", "record"): "a Total Phase table of decoded messages",
    ("id", "timens"): "a DSView table of decoder output",
    ("times", "packetid", "address", "readwrite", "data"): "a Kingst table of decoded messages without their ACKs",
    ("timestamp", "status", "address8b"): "an Acute table of decoded messages",
    ("type", "starttime", "duration"): "a Saleae data table without the I²C columns address, read, data and ack",
    ("times", "packetid"): "a Saleae export of a protocol other than I²C",
}


class Row(NamedTuple):
    line: int
    time_ns: int
    cells: list[str]  # in the order of the dialect's names, after the time


class TableRows:
    """`dialect` is None if the text is no table of decoded messages."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.dialect: tuple[str, ...] | None = None
        self._last_line = 0  # of those read so far
        for number, raw in enumerate(top_lines(text), 1):
            line = decoded(raw[:_MAX_HEADING])
            self._heading = number
            self._delimiter = delimiter_of(line)
            names = [re.sub(r"[ #_/()\[\]]", "", cell.lower()) for cell in cells_of(line, self._delimiter)]
            if "readwrite" in names:
                names = ["acknak" if name == "ack" else name for name in names]
            if "type" in names and "address" in names and "data" not in names:
                names.append("data")  # a column with nothing in it is left out
            for dialect in (FRAMES, BYTES, PHRASES):
                if set(dialect) - _OPTIONAL <= set(names):
                    self.dialect = dialect
                    self._places = [names.index(name) if name in names else None for name in dialect]
                    return
            for needed, what in _UNREAD.items():
                if set(needed) <= set(names):
                    raise text.source.error(f"it is {what}. Export the waveforms instead")

    def place_of(self, name: str) -> int:
        """Of one of the dialect's columns, among a row's cells."""
        assert self.dialect
        return self.dialect.index(name) - 1

    def fault(self, line: int, cause: str) -> InputError:
        is_last = self.text.unterminated and line == self._last_line
        return self.text.source.error(f"it is {'cut short' if is_last else 'corrupt'} at line {line}: {cause}")

    def nanoseconds(self, line: int, cell: str) -> int:
        """From seconds or an ISO 8601 time, exactly."""
        plain = cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")
        try:
            if ":" in plain and (date := _DATE.fullmatch(plain)):
                whole = datetime.fromisoformat((date[1] + (date[3] or "Z")).upper())
                seconds = int(whole.timestamp()) + Decimal(date[2] or 0)
            else:
                seconds = Decimal(plain)
            if abs(seconds) < _MAX_SECONDS:
                return round(seconds * S)
        except (DecimalException, ValueError):
            pass
        raise self.fault(line, f"{cell[:40]!r} is not a time in seconds or in ISO 8601")

    def __iter__(self) -> Iterator[Row]:
        self._check_size()
        for number, line in self._lines():
            row = self._cells(number, line)
            if "".join(row).strip():
                cells = [row[n] if n is not None and n < len(row) else "" for n in self._places]
                time, *rest = (cell.strip() or cell[:1] for cell in cells)  # a lone blank may be the letter
                yield Row(number, self.nanoseconds(number, time), rest)

    def _check_size(self) -> None:
        """Counting is far quicker than parsing, and holds nothing."""
        rows = -self._heading
        for chunk in self.text.chunks():
            rows += chunk.count(b"\n")
            if rows > MAX_TABLE_ROWS:
                raise self.text.source.error(f"the table has more rows than the limit of {MAX_TABLE_ROWS:,}")

    def _cells(self, number: int, line: str) -> list[str]:
        # The analyzer's export quotes nothing: in its ASCII radix a `"` is a value.
        quotes = line.count('"')
        if not quotes or (self.dialect is not FRAMES and quotes <= 2 and _BARE_QUOTE.search(line)):
            return line.split(self._delimiter)
        try:
            return next(csv.reader([line], delimiter=self._delimiter), [])
        except csv.Error as error:
            raise self.fault(number, str(error)) from None

    def _lines(self) -> Iterator[tuple[int, str]]:
        self._last_line = 0
        for chunk in self.text.chunks():
            for line in decoded(chunk).split("\n")[:-1]:
                self._last_line += 1
                if self._last_line > self._heading and not COMMENT.match(line.lstrip(";")):
                    yield self._last_line, line

"""Saleae's tables of decoded I²C, in their three dialects. They hold messages, and no edges."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from chipdouble.protocols.captures.formats.table_cells import MAX_7_BIT, address_bits, byte_values
from chipdouble.protocols.captures.formats.table_pauses import USUAL_BYTE_NS, Pauses
from chipdouble.protocols.captures.formats.table_rows import BYTES, FRAMES, Row, TableRows
from chipdouble.protocols.captures.formats.text import UNTERMINATED
from chipdouble.protocols.captures.model import Block, Capture, ReadOptions
from chipdouble.protocols.captures.rates import checked_duration
from chipdouble.protocols.captures.ten_bit import TenBitAddresses
from chipdouble.protocols.i2c.message import ACK_CLOCK, DATA_CLOCKS, End, Message

_ACKS = {"ack": True, "true": True, "nak": False, "nack": False, "false": False, "missing ack/nak": None}
_READS = {"read": True, "true": True, "write": False, "false": False}
_PHRASE = re.compile(r"(?:setup (read|write) to \[(.+)\]|(.+)) \+ (ack|nak|missing ack/nak)", re.IGNORECASE)
_NO_START = "an address has no START before it, so rows are missing, and how the message before it ended is not known"


class _Mix(NamedTuple):
    """How to tell the I²C analyzer's rows from others."""

    analyzer: str  # the column of its name
    content: str  # the column that says what a row is
    address: str  # how that opens for an address


_MIXED_FRAMES = _Mix("name", "type", "address")
_MIXED_PHRASES = _Mix("analyzername", "decodedprotocolresult", "setup ")


class _ByteRow(NamedTuple):
    """Of the analyzer's export."""

    row: Row
    packet: str
    address: str
    data: str  # blank for an address that was not acknowledged
    read: bool
    ack: bool | None

    def is_like(self, other: "_ByteRow") -> bool:
        return self.address == other.address and self.read == other.read


class _Habits(NamedTuple):
    numbers_messages: bool
    acks_last_bytes: bool  # the controller does so in reads, so an ACK does not say that more bytes follow


@dataclass(slots=True)
class _Byte:
    row: Row
    cell: str
    ack: bool | None
    duration_ns: int = 0


@dataclass(slots=True)
class _Draft:
    """A message whose cells are still text. The first byte is the address."""

    start_ns: int
    read: bool
    octets: list[_Byte] = field(default_factory=list)
    end: End | None = None  # where the table records it
    end_ns: int | None = None


class Table(Capture):
    def __init__(self, table: TableRows, options: ReadOptions) -> None:
        super().__init__(table.text.name)
        self._table = table
        rows = self._of_i2c(list(table))
        for before, row in pairwise(rows):
            if row.time_ns < before.time_ns:
                raise table.fault(row.line, "its time is earlier than that of the row before")
        self.note("it is a table of decoded messages, so bit timing is not judged")
        self._pauses = Pauses(self, [row.time_ns for row in rows])
        drafts = self._drafts(rows)
        if table.text.unterminated:
            self._check_last_row(rows[-1])
        self.messages = self._messages(drafts, rows[0].time_ns, options.address_bits)
        ends = [rows[-1].time_ns - rows[0].time_ns, *(message.end_ns for message in self.messages[-1:])]
        self._end_ns = checked_duration(self, max(ends))

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        yield Block([], [], self._end_ns, 1.0)

    def _drafts(self, rows: list[Row]) -> list[_Draft]:
        if self._table.dialect is FRAMES:
            return self._from_frames(rows)
        drafts = self._from_bytes(rows) if self._table.dialect is BYTES else self._from_phrases(rows)
        self.note("the table records no STOP; one is assumed, except between a write and a read of one address")
        if self._table.dialect is BYTES:
            self.note("the table leaves out any acknowledged message without data")
        return drafts

    def _check_last_row(self, row: Row) -> None:
        """It has no line end. Only the data table ends its rows with a value, which may have lost a digit."""
        if self._table.dialect is FRAMES:
            data = row.cells[self._table.place_of("data")]
            if re.fullmatch("0[xX].", data):
                raise self._table.fault(row.line, f"{data!r} lacks a digit")
        self.note(UNTERMINATED)

    def _of_i2c(self, rows: list[Row]) -> list[Row]:
        """A table may mix the rows of several analyzers."""
        if not rows:
            raise self.error("it is cut short or empty: no row follows the column names")
        if self._table.dialect is BYTES:
            return rows
        mix = _MIXED_FRAMES if self._table.dialect is FRAMES else _MIXED_PHRASES
        analyzer = self._table.place_of(mix.analyzer)
        content = self._table.place_of(mix.content)
        addresses = (row for row in rows if row.cells[content].lower().startswith(mix.address))
        buses = {row.cells[analyzer].strip().lower() for row in addresses}
        if not buses:
            raise self.error("the table holds no I²C address")
        if len(buses) > 1:
            raise self.error(f"the table holds several I²C analyzers ({', '.join(sorted(buses)[:5])}); export one")
        others = [row for row in rows if row.cells[analyzer].strip().lower() not in buses]
        if others and not (others[-1].cells[analyzer] and others[-1].cells[content]):
            raise self._table.fault(others[-1].line, "columns are missing")
        if others:
            self.note(f"rows of other analyzers, such as {others[0].cells[analyzer][:40]!r}, are ignored")
        return [row for row in rows if row.cells[analyzer].strip().lower() in buses]

    def _word(self, row: Row, cell: str, meanings: dict[str, bool] | dict[str, bool | None]) -> bool | None:
        if cell.lower() not in meanings:
            raise self._table.fault(row.line, f"{cell[:40]!r} is none of {', '.join(meanings)}")
        return meanings[cell.lower()]

    def _skipped(self, is_opening: bool) -> None:
        if is_opening:
            self.opens_inside_a_message = True
            self.note("data with no address before it is skipped: the capture may begin inside a message")
        else:
            self.doubt("data with no address before it is skipped, so a message was lost")

    def _from_frames(self, rows: list[Row]) -> list[_Draft]:
        drafts: list[_Draft] = []
        started: int | None = None
        for row in rows:
            kind, _, duration, address, read, data, ack = row.cells
            kind = kind.lower()
            running = drafts[-1] if drafts and drafts[-1].end == "cut" else None
            if kind not in ("start", "stop", "address", "data"):
                raise self._table.fault(row.line, f"{kind[:40]!r} is none of start, address, data, stop")
            if running and kind != "data":
                running.end = "stop" if kind == "stop" else "restart"
                running.end_ns = row.time_ns
            if kind == "address":
                if started is None and drafts:
                    self.doubt(_NO_START)
                is_read = bool(self._word(row, read, _READS))
                running = _Draft(row.time_ns if started is None else started, is_read, end="cut")
                drafts.append(running)
            started = row.time_ns if kind == "start" else None
            if kind in ("address", "data") and running:
                answer = self._word(row, ack, _ACKS) if ack.strip() else None
                length = max(self._table.nanoseconds(row.line, duration), 0) if duration.strip() else 0
                running.octets.append(_Byte(row, address if kind == "address" else data, answer, length))
            elif kind == "data":
                self._skipped(is_opening=not drafts)
        if drafts[-1].end == "cut":
            self.note("the table ends inside a message")
        return drafts

    def _byte_row(self, row: Row) -> _ByteRow:
        packet, address, data, direction, ack = row.cells
        read = bool(self._word(row, direction, _READS))
        return _ByteRow(row, packet.strip(), address, data.strip(), read, self._word(row, ack, _ACKS))

    def _from_bytes(self, rows: list[Row]) -> list[_Draft]:
        """A row for each data byte, and one for an address that was not acknowledged."""
        entries = [self._byte_row(row) for row in rows]
        last_rows = (before for before, entry in pairwise(entries) if not entry.is_like(before))
        habits = _Habits(
            numbers_messages=len({entry.packet for entry in entries} - {""}) > 1,
            acks_last_bytes=any(last.read and last.ack for last in last_rows),
        )
        drafts: list[_Draft] = []
        for n, entry in enumerate(entries):
            if not (n and self._continues(entries[n - 1], entry, habits)):
                address = _Byte(entry.row, entry.address, True if entry.data else entry.ack)
                drafts.append(_Draft(entry.row.time_ns, entry.read, [address]))
            if entry.data:
                drafts[-1].octets.append(_Byte(entry.row, entry.data, entry.ack))
        return drafts

    def _continues(self, before: _ByteRow, entry: _ByteRow, habits: _Habits) -> bool:
        """Whether a row belongs to the message of the row before it."""
        if not (entry.data and entry.is_like(before)):
            return False
        pause_ns = entry.row.time_ns - before.row.time_ns
        if not before.data:  # the next try after a refused address, or data that is sent or read all the same
            is_answered = entry.ack and not entry.read
            return not is_answered and self._pauses.is_short(pause_ns) and self._pauses.lies_within_a_message(pause_ns)
        if habits.numbers_messages and (entry.packet or before.packet):
            return entry.packet == before.packet
        if entry.read and not before.ack:
            return False
        if entry.read and not (habits.acks_last_bytes or self._pauses.is_a_time_out(pause_ns)):
            return True
        return self._pauses.lies_within_a_message(pause_ns)

    def _from_phrases(self, rows: list[Row]) -> list[_Draft]:
        drafts: list[_Draft] = []
        for row in rows:
            match = _PHRASE.fullmatch(" ".join(row.cells[1].split()))
            if not match:
                raise self._table.fault(row.line, f"{row.cells[1][:40]!r} is not an I²C address or byte")
            if match[1]:
                drafts.append(_Draft(row.time_ns, match[1].lower() == "read"))
            if drafts:
                drafts[-1].octets.append(_Byte(row, match[2] or match[3], _ACKS[match[4].lower()]))
            else:
                self._skipped(is_opening=True)
        return drafts

    def _messages(self, drafts: list[_Draft], origin: int, bits: int | None) -> list[Message]:
        octets = [octet for draft in drafts for octet in draft.octets]
        values = byte_values(self, {octet.cell for octet in octets})
        if unread := next((octet for octet in octets if octet.cell not in values), None):
            raise self._table.fault(unread.row.line, f"{unread.cell[:40]!r} is not a byte")
        seen = {(values[draft.octets[0].cell], draft.read) for draft in drafts}
        if self._table.dialect is FRAMES and max(seen)[0] <= MAX_7_BIT:
            bits = bits or 7  # Logic 2 writes no other
        shift = address_bits(self, seen, bits) - 7
        addresses = [values[draft.octets[0].cell] >> shift for draft in drafts]
        ten_bit = TenBitAddresses()
        messages = []
        for n, draft in enumerate(drafts):
            following = drafts[n + 1] if n + 1 < len(drafts) else None
            turns = following and following.read and not draft.read and addresses[n + 1] == addresses[n]
            assumed_end: End = "restart" if turns and draft.octets[-1].ack else "stop"
            *byte_ns, end_ns = (time - origin for time in self._times(draft, following))
            message = Message(
                start_ns=draft.start_ns - origin,
                address=addresses[n],
                read=draft.read,
                address_ack=draft.octets[0].ack,
                data=bytes(values[octet.cell] for octet in draft.octets[1:]),
                acks=[octet.ack for octet in draft.octets[1:]],
                end=draft.end or assumed_end,
                end_ns=end_ns,
                byte_ns=byte_ns,
            )
            messages.append(ten_bit.resolve(message))
        return messages

    def _times(self, draft: _Draft, following: _Draft | None) -> list[int]:
        """Of each ACK slot, and of the end. A byte's row gives its first clock, about eight before the slot."""
        usual_ns = min(self._pauses.byte_ns, USUAL_BYTE_NS) * DATA_CLOCKS // ACK_CLOCK
        slots = [octet.row.time_ns + (octet.duration_ns or usual_ns) for octet in draft.octets]
        end_ns = slots[-1] + usual_ns // DATA_CLOCKS if draft.end_ns is None else draft.end_ns
        if following:
            end_ns = min(end_ns, following.start_ns)
        limits = [*(octet.row.time_ns for octet in draft.octets[1:]), end_ns]
        return [*map(min, slots, limits), end_ns]

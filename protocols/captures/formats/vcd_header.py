"""The declarations of a value change dump (IEEE 1364, section 18)."""

import re
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple
from urllib.parse import unquote

from chipdouble.protocols.captures.formats.text import Text, decoded
from chipdouble.protocols.captures.limits import MAX_SCOPE_DEPTH, MAX_VCD_HEADER, MAX_VCD_NAME, MAX_VCD_SIGNALS

SPACE = b"\n \t"
_UNITS = {"s": 9, "ms": 6, "us": 3, "µs": 3, "μs": 3, "ns": 0, "ps": -3, "fs": -6}
_REAL = {b"real", b"shortreal"}
_NOT_LOGIC = _REAL | {b"realtime", b"string", b"event", b"parameter", b"time"}
_KEYWORD = re.compile(rb"\$(?<!\S\$)(?!end\s)[a-z]+(?=\s)", re.IGNORECASE)
_END = re.compile(rb"\$(?<!\S\$)end(?=\s)", re.IGNORECASE)
_MOST_WORDS = MAX_VCD_NAME
"""Of a section. So many make a name too long, and a comment is only searched at its start."""
_TIMESCALE = re.compile(r"(?P<number>[0-9]{1,9}(\.[0-9]{1,9})?)(?P<unit>\D+)")
_UNENDED = "the VCD file is cut short or corrupt: its header does not close with `$enddefinitions $end`"
_PICOSECOND = Fraction(1, 1000)
_MAX_WIDTH = 64
_MAX_VECTOR_BITS = 1 << 16
"""Vectors are offered bit by bit until this many bits have been."""


class Signal(NamedTuple):
    code: bytes
    bit: int  # counted from the value's right end


def _shortest_names(declared: dict[Signal, list[tuple[str, str]]]) -> list[str]:
    """Each signal's first name, with its scope only if another signal has that name too."""
    owners = defaultdict(set)
    for signal, names in declared.items():
        for _, name in names:
            owners[name].add(signal)
    firsts = (names[0] for names in declared.values())
    return [name if len(owners[name]) == 1 else scope + name for scope, name in firsts]


class Header:
    """`signals`, `names` and `aliases` go by channel: first the scalars, then the bits of vectors."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._error = text.source.error
        self.size = 0
        self.lines = 0  # of the text up to the first value change
        self.tick_ns: Fraction | None = None
        self.rate: str | None = None
        # A report of our own has every change as it was, percent-encoded names, and remarks on what it lacks.
        self.is_report = False
        self.lead_ticks = 0  # before time 0, so that an edge can be at time 0
        self.omissions: list[str] = []
        self.codes: set[bytes] = set()
        self.reals: list[str] = []  # the names of variables that hold real numbers
        self._scopes: list[str] = []
        self._scalars: dict[Signal, list[tuple[str, str]]] = defaultdict(list)  # to each scope and name
        self._vectors: dict[Signal, list[tuple[str, str]]] = defaultdict(list)
        self._vector_bits = 0
        self._check_size()
        for keyword, words in self._sections():
            self._declare(keyword, words)
        for signal in self._vectors.keys() & self._scalars.keys():
            self._scalars[signal] += self._vectors.pop(signal)
        declared = self._scalars | self._vectors
        self.signals = list(declared)
        self.aliases = [(scope + name, n) for n, names in enumerate(declared.values()) for scope, name in names]
        self.names = _shortest_names(declared)
        self.ila_window = self._ila_window()

    def _ila_window(self) -> Signal | None:
        """The marker of acquisitions, if Vivado's logic analyser wrote the file. That calls each sample 1 ps."""
        if self.tick_ns == _PICOSECOND and {"_TRIGGER", "_WINDOW"}.issubset(self.names):
            return self.signals[self.names.index("_WINDOW")]
        return None

    def _check_size(self) -> None:
        """Searching is far quicker than parsing, so a header without end is refused before that."""
        size = 0
        variables = 0
        for chunk in self._text.chunks(SPACE):
            header, found, _ = chunk.lower().partition(b"$enddefinitions")
            size += len(header)
            variables += header.count(b"$var")
            if size > MAX_VCD_HEADER:
                raise self._error(f"its VCD header is larger than the limit of {MAX_VCD_HEADER >> 20} MiB")
            if variables > MAX_VCD_SIGNALS:
                raise self._error(f"it declares more signals than the limit of {MAX_VCD_SIGNALS:,}")
            if found:
                return
        raise self._error(_UNENDED)

    def _sections(self) -> Iterator[tuple[bytes, list[bytes]]]:
        """Each keyword, with its first words. Words between sections, as sigrok writes them, mean nothing."""
        keyword = b""
        words: list[bytes] = []
        for chunk in self._text.chunks(SPACE):
            at = 0
            while at < len(chunk):
                if not keyword:
                    opening = _KEYWORD.search(chunk, at)
                    if not opening:
                        break
                    keyword = opening[0].lower()
                    words = []
                    at = opening.end()
                end = _END.search(chunk, at)
                room = _MOST_WORDS - len(words)
                words += chunk[at : end.start() if end else None].split(None, room)[:room]
                if not end:
                    break
                at = end.end()
                if keyword == b"$enddefinitions":
                    self.size += at
                    self.lines += chunk.count(b"\n", 0, at)
                    return
                yield keyword, words
                keyword = b""
            self.size += len(chunk)
            self.lines += chunk.count(b"\n")
            if self.size > MAX_VCD_HEADER:
                break
        raise self._error(_UNENDED)

    def _declare(self, keyword: bytes, words: list[bytes]) -> None:
        if keyword == b"$var":
            self._variable(words)
        elif keyword == b"$scope":
            self._scopes.append(decoded(b" ".join(words[1:]))[:MAX_VCD_NAME] + ".")
            if len(self._scopes) > MAX_SCOPE_DEPTH:
                raise self._error(f"its scopes nest deeper than the limit of {MAX_SCOPE_DEPTH}")
        elif keyword == b"$upscope":
            del self._scopes[-1:]
        elif keyword == b"$timescale":
            self.tick_ns = self._tick_ns(decoded(b"".join(words)).lower())
        elif keyword == b"$version":
            self.is_report = words == [b"chipdouble"]
        elif keyword == b"$timezero":
            self.lead_ticks = int(self.is_report and words == [b"-1"])
        elif keyword == b"$comment" and self.is_report and words[:1] == [b"Incomplete:"]:
            self.omissions.append(decoded(b" ".join(words[1:100])))
        elif keyword == b"$comment":
            comment = decoded(b" ".join(words[:100]))
            if match := re.search(r"Acquisition with \d+/\d+ channels at ([\d.]+ ?[kMG]?Hz)", comment, re.IGNORECASE):
                self.rate = match[1]

    def _tick_ns(self, scale: str) -> Fraction:
        match = _TIMESCALE.fullmatch(scale)
        if not match or match["unit"] not in _UNITS or not Fraction(match["number"]):
            raise self._error(f"its $timescale, {scale[:40]!r}, is not a time such as '1 ns'")
        return Fraction(match["number"]) * Fraction(10) ** _UNITS[match["unit"]]

    def _variable(self, words: list[bytes]) -> None:
        if len(words) < 4 or not words[1].isdigit() or len(words[1]) > 9 or b"$var" in words:
            raise self._error(f"the VCD header is corrupt at {decoded(b' '.join([b'$var', *words]))[:60]!r}")
        width = int(words[1])
        code = words[2]
        self.codes.add(code)
        scope = "".join(self._scopes)
        name = decoded(b" ".join(words[3:])).replace(" [", "[").removeprefix("\\")
        if len(scope) + len(name) > MAX_VCD_NAME:
            raise self._error(f"a signal's scoped name is longer than the limit of {MAX_VCD_NAME} characters")
        kind = words[0].lower()
        if kind in _REAL and not self.is_report:
            self.reals.append(name)
        if kind in _NOT_LOGIC or (kind == b"integer" and width > 1):
            return
        left = width - 1
        right = 0
        if match := re.search(r"\[(-?[0-9]{1,9}):(-?[0-9]{1,9})\]$", name):
            name = name[: match.start()]
            left = int(match[1])
            right = int(match[2])
        if width == 1:
            self._scalars[Signal(code, 0)].append((scope, unquote(name) if self.is_report else name))
        elif width <= _MAX_WIDTH and self._vector_bits < _MAX_VECTOR_BITS:
            self._vector_bits += width
            for bit in range(width):
                self._vectors[Signal(code, bit)].append((scope, f"{name}[{right + (bit if left > right else -bit)}]"))

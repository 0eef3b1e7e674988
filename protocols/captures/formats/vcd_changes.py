"""The body of a value change dump, parsed by token and a chunk at a time."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.formats.numerals import Flags, Numerals, Places
from chipdouble.protocols.captures.formats.text import UNTERMINATED, Text, decoded
from chipdouble.protocols.captures.formats.vcd_header import SPACE, Header, Signal
from chipdouble.protocols.captures.limits import MAX_LINE
from chipdouble.protocols.captures.model import Capture
from chipdouble.protocols.errors import InputError

_JUNK = 0
_STAMP = 1
_SCALAR = 2  # a value and its variable's code
_VECTOR = 3  # a value of bits, a real number or a string
_KEYWORD = 4
_CODE = 5  # after a vector's value
_KINDS = np.full(256, _JUNK, np.uint8)
"""Of token, by its first letter."""
_KINDS[list(b"#")] = _STAMP
_KINDS[list(b"01xXzZuUwWlLhH-")] = _SCALAR
_KINDS[list(b"bBrRsS")] = _VECTOR
_KINDS[list(b"$")] = _KEYWORD
_PACKED = 8
"""Letters of a code that fit one word."""
_NO_CODE = (1 << 64) - 1
_TAB = 9
_AFTER_CR = 14
_BLANK = 32
_SECTIONS = {b"$dumpvars", b"$dumpall", b"$dumpon", b"$dumpoff"}
_SKIPPED = re.compile(rb"(?<!\S)\$(comment|dumpoff)\s(?:.*?(?<!\S)(\$end)\s|.*)", re.DOTALL)


class Changes(NamedTuple):
    """A chunk's time stamps, and for each of its value changes, in order, the other fields."""

    stamps: NDArray[np.int64]
    stamps_before: Places
    variables: Places  # by a number for each code
    value_starts: Places
    value_ends: Places
    text: Numerals
    pauses: list[tuple[int, bool]]  # for each $dumpoff and $dumpon, the stamps before it and whether it pauses


class _Tokens(NamedTuple):
    starts: Places
    ends: Places
    kinds: NDArray[np.uint8]


def _key(code: bytes) -> int:
    """As `Numerals.packed` gives it."""
    return int.from_bytes(code, "little")


class Body:
    """One pass over the changes. Every token is checked, whichever variable it belongs to."""

    def __init__(self, capture: Capture, text: Text, header: Header) -> None:
        self._capture = capture
        self._text = text
        self._header = header
        self._chunk = b""
        self._lines = header.lines
        self._in_section = False
        self._paused = False
        self._latest = np.empty(0, np.int64)
        short = sorted((code for code in header.codes if len(code) <= _PACKED), key=_key)
        long = sorted(header.codes.difference(short))
        self._keys = np.array([*map(_key, short), _NO_CODE], np.uint64)
        self._numbers = {code: n for n, code in enumerate(short + long)}
        self._by_letter = np.array([self._numbers.get(bytes([letter]), -1) for letter in range(256)])

    def __iter__(self) -> Iterator[Changes]:
        skip = self._header.size
        rest = b""
        last = b""  # token
        for piece in self._text.chunks(SPACE):
            chunk = rest + piece[skip:]
            skip = max(skip - len(piece), 0)
            self._chunk, rest = self._without_comments(chunk)
            changes, unfinished = self._parse(Numerals(self._chunk))
            rest = unfinished + rest
            last = (chunk[-100:].split() or [last])[-1]
            if len(rest) > MAX_LINE:
                raise self._fault(len(self._chunk), f"a comment or value is over the limit of {MAX_LINE >> 20} MiB")
            yield changes
            self._lines += self._chunk.count(b"\n") - unfinished.count(b"\n")
        if rest or self._in_section:
            raise self._capture.error("the VCD file is cut short: it ends inside a value change or before an `$end`")
        if self._text.unterminated and last.startswith(b"#"):  # had it lost digits, it would have run backwards
            self._capture.note(UNTERMINATED)
        elif self._text.unterminated:
            self._capture.doubt(UNTERMINATED)

    def rows_of(self, signal: Signal, chunk: Changes) -> Places:
        """Which of the chunk's changes are this signal's."""
        return np.flatnonzero(chunk.variables == self._numbers[signal.code])

    def _without_comments(self, chunk: bytes) -> tuple[bytes, bytes]:
        """The chunk less its comments, and the one that it leaves open. `$dumpoff` only says that nothing is known."""
        if b"$" not in chunk:
            return chunk, b""
        unclosed = []

        def blank(match: re.Match[bytes]) -> bytes:
            if match[2]:
                return (b" $dumpoff $end " if match[1] == b"dumpoff" else b" ") + b"\n" * match[0].count(b"\n")
            unclosed.append(match[0])
            return b""

        return _SKIPPED.sub(blank, chunk), b"".join(unclosed)

    def _fault(self, place: int, cause: str) -> InputError:
        line = self._lines + self._chunk.count(b"\n", 0, place) + 1
        at_end = self._text.unterminated and b"\n" not in self._chunk[place:-1]
        return self._capture.error(f"the VCD file is {'cut short' if at_end else 'corrupt'}: line {line}: {cause}")

    def _require(self, valid: Flags, starts: Places, cause: str) -> None:
        if not valid.all():
            place = int(starts[valid.argmin()])
            token = decoded(self._chunk[place : place + 40].split()[0])
            raise self._fault(place, f"{token!r} {cause}")

    def _parse(self, text: Numerals) -> tuple[Changes, bytes]:
        """Also gives a vector's value whose code is in the next chunk."""
        tokens, unfinished = self._tokens(text)
        starts, ends, kinds = tokens
        self._require(kinds != _JUNK, starts, "is neither a time nor a value change")
        is_stamp = kinds == _STAMP
        stamps_before = is_stamp.cumsum()
        pauses = self._keywords(text, tokens, stamps_before)
        stamps = self._stamps(text, starts[is_stamp], ends[is_stamp])

        changed = ((kinds == _SCALAR) | (kinds == _VECTOR)).nonzero()[0]
        value_starts = starts[changed]
        value_ends = value_starts + 1
        code_starts = value_ends
        code_ends = ends[changed]
        is_wide = kinds[changed] == _VECTOR
        if is_wide.any():  # `b101 !` has a letter before its value, and its code is the next token
            value_starts = value_starts + is_wide
            value_ends = np.where(is_wide, code_ends, value_ends)
            code_starts = np.where(is_wide, starts[changed + is_wide], code_starts)
            code_ends = ends[changed + is_wide]
        variables = self._variables(text, code_starts, code_ends)
        self._require(variables >= 0, starts[changed], "changes no declared variable")
        return Changes(stamps, stamps_before[changed], variables, value_starts, value_ends, text, pauses), unfinished

    def _tokens(self, text: Numerals) -> tuple[_Tokens, bytes]:
        is_control = (text.codes < _TAB) | (text.codes - _AFTER_CR < _BLANK - _AFTER_CR)
        if is_control.any():
            raise self._fault(int(is_control.argmax()), "binary data in the text")
        bounds = np.diff(text.codes > _BLANK, prepend=False).nonzero()[0]
        starts = bounds[::2]
        ends = bounds[1::2]
        kinds = _KINDS.take(text.codes.take(starts))
        vectors = (kinds == _VECTOR).nonzero()[0]
        # The token after a vector's value is its code, whatever it looks like: of a run, every second is one.
        run_starts = np.maximum.accumulate(np.where(np.diff(vectors, prepend=-2) > 1, vectors, 0))
        codes = vectors[(vectors - run_starts) & 1 == 0] + 1
        kinds[codes[codes < len(kinds)]] = _CODE
        if len(kinds) in codes[-1:]:
            return _Tokens(starts[:-1], ends[:-1], kinds[:-1]), text.text[starts[-1] :]
        return _Tokens(starts, ends, kinds), b""

    def _keywords(self, text: Numerals, tokens: _Tokens, stamps_before: Places) -> list[tuple[int, bool]]:
        """Gives the pauses."""
        pauses = []
        stamps = 0  # before the last keyword
        for n in (tokens.kinds == _KEYWORD).nonzero()[0]:
            was_paused = self._paused
            stamps = int(stamps_before[n])
            self._keyword(text.text[tokens.starts[n] : tokens.ends[n]].lower(), int(tokens.starts[n]))
            if self._paused != was_paused:
                pauses.append((stamps, self._paused))
        if stamps_before[-1:].sum() > stamps:  # Treadle and others never close `$dumpvars`, and go on with a time
            self._in_section = False
        return pauses

    def _keyword(self, word: bytes, place: int) -> None:
        if word != b"$end" and word not in _SECTIONS:
            raise self._fault(place, f"{decoded(word[:40])!r} does not belong among the value changes")
        self._in_section = word != b"$end"
        if word == b"$dumpoff":
            self._paused = True
        elif word == b"$dumpon" and self._paused:
            self._paused = False
            self._capture.doubt("dumping was paused by $dumpoff; what changed during a pause is not in the file")

    def _stamps(self, text: Numerals, starts: Places, ends: Places) -> NDArray[np.int64]:
        digits, valid = text.integers(starts + 1, ends)
        stamps = digits.view(np.int64)
        valid &= (ends > starts + 1) & (stamps >= 0)
        if not valid.all():  # some writers put a sign or `.0`
            stamps, rest, valid = text.decimals(starts + 1, ends)
            valid &= rest == 0
        self._require(valid, starts, "is not a time: a whole number below 2^63")
        before = np.concatenate((self._latest if len(self._latest) else stamps[:1], stamps))
        self._require(stamps >= before[:-1], starts, "is earlier than the time before it")
        self._latest = before[-1:]
        return stamps

    def _variables(self, text: Numerals, starts: Places, ends: Places) -> Places:
        """Each code's number, or -1."""
        lengths = ends - starts
        if (lengths == 1).all():
            return self._by_letter.take(text.codes.take(starts))
        keys = text.packed(starts, ends)
        found = self._keys.searchsorted(keys)
        variables = np.where((self._keys[found] == keys) & (found < len(self._keys) - 1), found, -1)
        for n in (lengths > _PACKED).nonzero()[0]:
            variables[n] = self._numbers.get(text.text[starts[n] : ends[n]], -1)
        return variables

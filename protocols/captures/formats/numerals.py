"""Numbers in text, a whole column at a time.

NumPy's own text readers go through floats, which lose the nanoseconds of a far-off time, and are several times slower.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Places = NDArray[np.int64]
Flags = NDArray[np.bool_]

MAX_DIGITS = 19
WORD_BITS = 64
_WORD_BYTES = 8
_PAD = 3 * _WORD_BYTES
"""Bytes before the text, so that the words of a longest number can be read at its very start."""
_EACH = 0x0101010101010101
"""Times a byte, that byte in each place of a word."""
_LOW_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_HIGH_BYTES = ~_LOW_BYTES[::-1]
_TENS = 10.0 ** np.arange(MAX_DIGITS + 1)
_NO_DIGIT = 0xFF
_DIGITS = np.full(256, _NO_DIGIT, np.uint8)
_DIGITS[list(b"0123456789abcdefABCDEF")] = [*range(16), *range(10, 16)]
_RADIX_MARKS = {16: ord("x"), 2: ord("b"), 8: ord("o")}  # after a 0
_LOWER_CASE = 0x20
_MAX_EXPONENT = 100
_EXACT = 2.0**53
"""Up to here a float holds every whole number."""
_FLOAT_NOISE = 1e-9


class Words(NamedTuple):
    values: NDArray[np.uint64]
    valid: Flags


class Decimals(NamedTuple):
    """Each value is `whole + rest`. Kept apart, they hold more digits than one float."""

    whole: NDArray[np.int64]
    rest: NDArray[np.float64]
    valid: Flags


def _are_digits(words: NDArray[np.uint64]) -> Flags:
    """Whether each of a word's bytes is below 10: adding 6 then carries nothing into its upper half."""
    flags: Flags = (words | (words + 6 * _EACH)) & 0xF0 * _EACH == 0
    return flags


def _number_of(digits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A word's eight digits, the highest in its lowest byte, are summed in three steps: in pairs, in fours, and all."""
    pairs = (digits * (10 << 8 | 1)) >> 8 & 0x00FF00FF00FF00FF
    fours = (pairs * (100 << 16 | 1)) >> 16 & 0x0000FFFF0000FFFF
    return np.asarray((fours * (10_000 << 32 | 1)) >> 32, np.uint64)


class Numerals:
    """A piece of text. Its methods read the spans from each of `starts` up to the matching one of `ends`."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.codes = np.frombuffer(text, np.uint8)
        self._words = np.ndarray(len(text) + _PAD + 1, "<u8", bytes(_PAD) + text + bytes(8), strides=1)
        self._marks: dict[bytes, Places] = {}

    def packed(self, starts: Places, ends: Places) -> NDArray[np.uint64]:
        """The first eight bytes of each span, as a little-endian number."""
        words: NDArray[np.uint64] = self._words[starts + _PAD] & _LOW_BYTES.take(ends - starts, mode="clip")
        return words

    def integers(self, starts: Places, ends: Places) -> tuple[NDArray[np.uint64], Flags]:
        """Runs of digits, and which spans are such. An empty span is 0."""
        lengths = ends - starts
        values = np.zeros(len(starts), np.uint64)
        valid = lengths <= MAX_DIGITS
        for done in range(0, min(int(lengths.max(initial=0)), MAX_DIGITS), _WORD_BYTES):
            letters = self._words[ends + (_PAD - _WORD_BYTES - done)]
            digits = (letters ^ ord("0") * _EACH) & _HIGH_BYTES.take(lengths - done, mode="clip")
            valid &= _are_digits(digits)
            values += _number_of(digits) * 10**done
        return values, valid

    def marked(self, starts: Places, ends: Places, radix: int) -> Flags:
        """Which spans open with this radix's mark, such as `0x`, and go on."""
        first = self.codes.take(starts, mode="clip")
        second = self.codes.take(starts + 1, mode="clip") | _LOWER_CASE
        marked: Flags = (ends - starts > 2) & (first == ord("0")) & (second == _RADIX_MARKS[radix])
        return marked

    def words(self, starts: Places, ends: Places, radix: int) -> Words:
        """Whole numbers of up to 64 bits. A negative decimal one is in two's complement."""
        if radix not in _RADIX_MARKS:
            whole, rest, valid = self.decimals(starts, ends)
            scaled = np.rint(rest.clip(-_EXACT, _EXACT))  # `1.2E+01` is whole too
            is_whole = abs(rest - scaled) < _FLOAT_NOISE
            return Words((whole + scaled.astype(np.int64)).view(np.uint64), valid & is_whole)
        lengths = ends - starts - 2 * self.marked(starts, ends, radix)
        digit_bits = radix.bit_length() - 1
        most_digits = -(-WORD_BITS // digit_bits)
        values = np.zeros(len(starts), np.uint64)
        valid = (lengths > 0) & (lengths <= most_digits)
        for place in range(min(int(lengths.max(initial=0)), most_digits)):
            digits = _DIGITS.take(self.codes.take(ends - 1 - place, mode="clip")) * (lengths > place)
            valid &= digits < radix
            values |= digits.astype(np.uint64) << place * digit_bits
        return Words(values, valid)

    def decimals(self, starts: Places, ends: Places) -> Decimals:
        """Numbers such as `-12.5` and `2e-08`."""
        negative, starts = self._signed(starts, ends)
        exponent_at = self._find(b"e", starts, self._find(b"E", starts, ends))
        point = self._find(b".", starts, exponent_at)
        digits, valid = self.integers(starts, point)
        whole = digits.view(np.int64)
        first = np.minimum(point + 1, exponent_at)
        has_a_digit = (point > starts) | (exponent_at > first)
        rest, is_a_fraction = self._fractions(first, exponent_at)
        valid &= (whole >= 0) & has_a_digit & is_a_fraction
        if len(rows := (exponent_at < ends).nonzero()[0]):
            rest[rows], is_an_exponent = self._scaled(whole[rows] + rest[rows], exponent_at[rows] + 1, ends[rows])
            valid[rows] &= is_an_exponent
            whole[rows] = 0
        if negative.any():
            whole = np.where(negative, -whole, whole)
            rest = np.where(negative, -rest, rest)
        return Decimals(whole, rest, valid)

    def _fractions(self, starts: Places, ends: Places) -> tuple[NDArray[np.float64], Flags]:
        """The digits after a point, up to twice as many as one integer holds."""
        values = np.zeros(len(starts))
        valid = np.ones(len(starts), bool)
        for scale in (1.0, 1 / _TENS[MAX_DIGITS]):
            last = np.minimum(starts + MAX_DIGITS, ends)
            digits, readable = self.integers(starts, last)
            values += digits / _TENS[last - starts] * scale
            valid &= readable
            starts = last
            if (starts == ends).all():
                break
        return values, valid & (starts == ends)

    def _scaled(self, values: NDArray[np.float64], starts: Places, ends: Places) -> tuple[NDArray[np.float64], Flags]:
        """The values, times the powers of ten that these spans give."""
        is_negative, starts = self._signed(starts, ends)
        digits, readable = self.integers(starts, ends)
        power = 10.0 ** np.minimum(digits, _MAX_EXPONENT)
        valid = readable & (ends > starts) & (digits < _MAX_EXPONENT)
        return np.where(is_negative, values / power, values * power), valid

    def _signed(self, starts: Places, ends: Places) -> tuple[Flags, Places]:
        """Which spans open with a minus, and where each goes on after its sign."""
        first = self.codes.take(starts, mode="clip")
        negative = first == ord("-")
        return negative, np.minimum(starts + (negative | (first == ord("+"))), ends)

    def _find(self, mark: bytes, starts: Places, ends: Places) -> Places:
        """Where each span has this byte, or else its end."""
        if mark not in self.text:
            return ends
        if mark not in self._marks:
            self._marks[mark] = np.append((self.codes == mark[0]).nonzero()[0], len(self.codes))
        places = self._marks[mark]
        if len(places) == len(starts) + 1 and (places[:-1] >= starts).all() and (places[:-1] < ends).all():
            return places[:-1]
        return np.minimum(places[places.searchsorted(starts)], ends)

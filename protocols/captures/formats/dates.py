"""ISO 8601 times such as `2026-01-30T14:06:09.000020000+00:00`, a whole column at a time.

The date and the zone may be missing. The blank that may stand for the `T` has been taken out already.
"""

import numpy as np

from chipdouble.protocols.captures.formats.numerals import Decimals, Flags, Numerals, Places

_DATE = len("2026-01-30")
_HOURS_AND_MINUTES = len("14:06:")
_ZONES = (len("+00:00"), len("+0000"), len("+00"))
_MINUTE = 60
_HOUR = 60 * _MINUTE
_DAY = 24 * _HOUR
_EPOCH_YEAR = 1970


class _Fields:
    """Reads the same field of every cell, and keeps track of the cells that are sound."""

    def __init__(self, text: Numerals, count: int) -> None:
        self._text = text
        self.valid = np.ones(count, bool)

    def has(self, places: Places, letters: bytes) -> Flags:
        return np.isin(self._text.codes.take(places, mode="clip"), list(letters))

    def number(self, starts: Places, digits: int, allowed: range, present: Flags | bool = True) -> Places:
        """0 where it is not present."""
        last = len(self._text.codes)
        values, valid = self._text.integers(starts.clip(0, last), (starts + digits).clip(0, last))
        numbers = values.astype(np.int64)
        self.valid &= (valid & (numbers >= allowed.start) & (numbers < allowed.stop)) | np.logical_not(present)
        return np.where(present & self.valid, numbers, 0)


def seconds_of_dates(text: Numerals, starts: Places, ends: Places) -> Decimals:
    fields = _Fields(text, len(starts))
    has_date = fields.has(starts + len("2026"), b"-")
    days = _days(fields, starts, has_date)
    clock = starts + _DATE * has_date
    clock += fields.has(clock, b"Tt")
    is_one_digit = fields.has(clock + len("0"), b":")  # as Python and spreadsheets write a span of time
    hours = fields.number(clock, 1, range(10), is_one_digit) + fields.number(clock, 2, range(24), ~is_one_digit)
    clock -= is_one_digit
    minutes = fields.number(clock + len("14:"), 2, range(60))
    fields.valid &= fields.has(clock + len("14"), b":") & fields.has(clock + len("14:06"), b":")

    seconds_start = np.minimum(clock + _HOURS_AND_MINUTES, ends)
    seconds_end, ahead = _zone(fields, seconds_start, ends)
    seconds = text.decimals(seconds_start, np.maximum(seconds_end, seconds_start))
    valid = fields.valid & seconds.valid & (seconds.whole >= 0) & (seconds.whole <= _MINUTE)
    whole = days * _DAY + hours * _HOUR + minutes * _MINUTE + np.where(valid, seconds.whole, 0) - ahead
    return Decimals(whole, seconds.rest, valid)


def _days(fields: _Fields, starts: Places, has_date: Flags) -> Places:
    """Since 1970."""
    year = fields.number(starts, 4, range(1, 10_000), has_date)
    month = fields.number(starts + len("2026-"), 2, range(1, 13), has_date)
    day = fields.number(starts + len("2026-01-"), 2, range(1, 32), has_date)
    months = ((year - _EPOCH_YEAR) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1)
    fields.valid &= (dates.astype("datetime64[M]") == months) | ~has_date  # not 30 February
    return np.where(has_date, dates.astype(np.int64), 0)


def _zone(fields: _Fields, earliest: Places, ends: Places) -> tuple[Places, Places]:
    """Where the zone begins, and how many seconds it is ahead of UTC."""
    begins = ends - fields.has(ends - 1, b"Zz")
    ahead = np.zeros(len(ends), np.int64)
    for length in _ZONES:
        sign = ends - length
        present = (sign > earliest) & fields.has(sign, b"+-")
        if present.any():
            offset = _HOUR * fields.number(sign + 1, 2, range(24), present)
            if length > len("+00"):
                offset += _MINUTE * fields.number(ends - 2, 2, range(60), present)
            ahead += np.where(fields.has(sign, b"-"), -offset, offset)
            begins = np.where(present, sign, begins)
    return begins, ahead

"""Times that have their unit in each cell, such as `-1.024us`, a whole column at a time."""

import numpy as np

from chipdouble.protocols.captures.formats.numerals import Decimals, Numerals, Places

_MICRO_SIGNS = b"\xb5\xbc"
"""The last byte of µ and of μ. In UTF-8 another stands before it."""
_LEADS_OF_MICRO = b"\xc2\xce"
_SECONDS = np.ones(256)
"""By the letter before the `s`."""
_SECONDS[list(b"munpf")] = 1e-3, 1e-6, 1e-9, 1e-12, 1e-15
_SECONDS[list(_MICRO_SIGNS)] = 1e-6


def seconds_with_units(text: Numerals, starts: Places, ends: Places) -> Decimals:
    """Only zero may go without a unit."""
    has_unit = text.codes.take(ends - 1, mode="clip") == ord("s")
    ends = ends - has_unit
    scales = np.where(has_unit, _SECONDS.take(text.codes.take(ends - 1, mode="clip")), 1.0)
    ends = ends - (scales < 1)
    ends = ends - np.isin(text.codes.take(ends - 1, mode="clip"), list(_LEADS_OF_MICRO))
    whole, rest, valid = text.decimals(starts, np.maximum(ends, starts))
    seconds = (whole + rest) * scales
    return Decimals(np.zeros_like(whole), seconds, valid & (has_unit | (seconds == 0)))

"""Signs that SDA was held low against the controller, whose messages then read as zeros that are acknowledged."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.framing import CLOCKS_PER_BYTE, Frames
from chipdouble.protocols.captures.message_rows import MessageRows
from chipdouble.protocols.captures.model import NO_EDGES
from chipdouble.protocols.i2c.message import BitTiming
from chipdouble.protocols.units import NEVER, format_time

_PERIOD = BitTiming._fields.index("period")
_START_HOLD = BitTiming._fields.index("start_hold")
_STOP_SETUP = BitTiming._fields.index("stop_setup")
_BYTES_OF_A_PROBE = 3
"""At most, with the address. A scan writes a zero or two to address 0, and some chips acknowledge them."""


class StuckSda:
    def __init__(self) -> None:
        self._clocked_from_ns: int | None = None  # when SDA first seemed to be held while SCL went on
        self._last_rises = NO_EDGES
        self._fell_ns: int | None = None  # SDA, if it is low now
        self._scl_is_high = False
        self._end_ns = 0

    def add(self, frames: Frames, rows: MessageRows, end_ns: int) -> None:
        self._end_ns = end_ns
        if self._clocked_from_ns is None:
            self._clocked_from_ns = _first_held(rows)
        self._last_rises = np.append(self._last_rises, frames.rises[-CLOCKS_PER_BYTE:])[-CLOCKS_PER_BYTE:]
        self._scl_is_high = bool((frames.scl_level + len(frames.scl)) & 1)
        if len(frames.sda):
            sda_is_high = (frames.sda_level + len(frames.sda)) & 1
            self._fell_ns = None if sda_is_high else int(frames.sda[-1])

    def doubts(self, ends_in_a_message: bool) -> list[str]:
        if self._clocked_from_ns is not None:
            low = f"{format_time(self._clocked_from_ns)} while SCL goes on"
        elif ends_in_a_message and self._fell_ns is not None and self._rests_at_the_end(self._fell_ns):
            low = f"{format_time(self._fell_ns)} to the capture's end, with SCL at rest"
        else:
            return []
        return [f"SDA stays low from {low}: the bus may be stuck, and hide messages"]

    def _rests_at_the_end(self, fell_ns: int) -> bool:
        """Whether SCL has been high, and SDA low, for longer than a byte takes."""
        if not self._scl_is_high or len(self._last_rises) < CLOCKS_PER_BYTE:
            return False
        periods = sorted(np.diff(self._last_rises).tolist())
        usual_ns: int = periods[len(periods) // 2]
        return self._end_ns - max(fell_ns, int(self._last_rises[-1])) > CLOCKS_PER_BYTE * usual_ns


def _first_held(rows: MessageRows) -> int | None:
    """From when SDA was held in the first message that is all zeros, or whose last zeros are several messages."""
    stops_late = _stop_late(rows, _PERIOD)
    only_stop_is_late = stops_late & _stop_late(rows, _START_HOLD)  # some controllers are slow at both
    for row in np.flatnonzero((rows.address_bytes == 0) | only_stop_is_late):
        slots = _slots_of_the_last_zeros(rows, row)
        if len(slots) == rows.stop[row] - rows.first[row]:
            is_ended_on_purpose = rows.ends[row] != "cut" and not stops_late[row]
            if len(slots) > (_BYTES_OF_A_PROBE if is_ended_on_purpose else 1):
                return int(rows.start_ns[row])
        elif only_stop_is_late[row] and rows.timings is not None:
            pause_ns = 2 * CLOCKS_PER_BYTE * rows.timings[row, _PERIOD]
            if any(later - earlier > pause_ns for earlier, later in pairwise(slots)):
                return slots[0]
    return None


def _stop_late(rows: MessageRows, interval: int) -> NDArray[np.bool_]:
    """For each, whether the setup of its STOP took over nine times this interval of `BitTiming`."""
    if rows.timings is None:
        return np.zeros(len(rows.first), bool)
    stop_setup = rows.timings[:, _STOP_SETUP]
    late: NDArray[np.bool_] = (stop_setup != NEVER) & (stop_setup // CLOCKS_PER_BYTE > rows.timings[:, interval])
    return late


def _slots_of_the_last_zeros(rows: MessageRows, row: np.intp) -> list[int]:
    """The ACK slots of the bytes at a message's end in which SDA was low for every clock."""
    octets = rows.octets
    at = rows.stop[row]
    while at > rows.first[row] and octets.values[at - 1] == 0 and octets.acks[at - 1] is not False:
        at -= 1
    return octets.slot_ns[at : rows.stop[row]]

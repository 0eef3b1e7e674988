"""Where one message ends and the next begins, in a table that has a row for each byte and marks neither."""

from collections.abc import Sequence
from itertools import pairwise

from chipdouble.protocols.captures.model import Capture
from chipdouble.protocols.units import MS, US

USUAL_BYTE_NS = 90 * US
_STANDARD_BYTES_NS = (USUAL_BYTE_NS, 22_500, 9 * US)
"""At 100 kHz, 400 kHz and 1 MHz."""
_BACK_TO_BACK = (0.9, 1.3)
"""In standard byte times: how far apart the bytes of one message are, and the messages of a faster bus seldom."""
_LONGEST_STRETCH_NS = 35 * MS
"""SMBus's time-out. A longer pause ends a message."""
_SLOWEST_BYTE_NS = 2 * MS
_NEW_MESSAGE = 1.8
"""In byte times. Between the data of two messages there is an address, so at least two."""
_UNNUMBERED = "the table does not number its messages; they are told apart by the pauses between bytes"
_UNDETERMINED = f"{_UNNUMBERED}, and a pause may as well lie within one. Export Logic 2's data table or the waveforms"


class Pauses:
    """`byte_ns` is the table's shortest pause, which is no shorter than a byte."""

    def __init__(self, capture: Capture, times_ns: Sequence[int]) -> None:
        self._capture = capture
        pauses = (later - earlier for earlier, later in pairwise(times_ns) if later > earlier)
        self.byte_ns = min(pauses, default=USUAL_BYTE_NS)
        least, most = _BACK_TO_BACK
        self._is_one_byte = any(least <= self.byte_ns / byte_ns <= most for byte_ns in _STANDARD_BYTES_NS)

    def is_short(self, pause_ns: int) -> bool:
        return pause_ns < _NEW_MESSAGE * min(self.byte_ns, _SLOWEST_BYTE_NS)

    def is_a_time_out(self, pause_ns: int) -> bool:
        return pause_ns > _LONGEST_STRETCH_NS

    def lies_within_a_message(self, pause_ns: int) -> bool:
        """The likelier reading. It is noted, or doubted if the other is possible too."""
        is_short = self.is_short(pause_ns)
        if (is_short and self._is_one_byte) or self.is_a_time_out(pause_ns):
            self._capture.note(_UNNUMBERED)
        else:
            self._capture.doubt(_UNDETERMINED)
        return is_short

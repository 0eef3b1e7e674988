"""Whether lines that are only named SCL and SDA, and do not decode tidily, are a broken bus or another protocol.

A broken bus must be judged. However its firmware garbles the bits, it leaves its rest with START and returns with STOP.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.evidence import (
    acks_make_sense,
    has_an_address,
    is_answered,
    is_mostly_answered,
    traffic,
)
from chipdouble.protocols.captures.framing import CLOCKS_PER_BYTE, Frames, Tally
from chipdouble.protocols.captures.model import Capture
from chipdouble.protocols.captures.survey import opening
from chipdouble.protocols.i2c.message import DATA_CLOCKS, Message
from chipdouble.protocols.units import NEVER

_REST = 1.25
"""How long SCL is high, over how long it usually is, from which the clock has stopped."""
_NEARLY_ALL = 0.85
_MOST_RESTS = 1 / 2
_SOME_RESTS = 1 / 3
_EDGES_OF_A_STUCK_LINE = 2
_FEW_CHIPS = 3
_RECURRENCE = 4
"""Messages to each further address, on average."""
_MANY_MESSAGES = 8
_MISHAP_STRETCHES = 2
_MISHAP_CLOCKS = 3 * CLOCKS_PER_BYTE
_SLOW_BYTES = {0xFF >> bits ^ flip for bits in range(DATA_CLOCKS) for flip in (0, 0xFF)}
_TELLING_BYTES = 3
_TELLING_CLOCKS = 8 * CLOCKS_PER_BYTE
"""Fewer with no START may be the rest of a message, or free a stuck bus."""
_TELLING_CONDITIONS = 16
_TELLING_PAUSES = 4
_MOST_MOVES = 1.5
"""Of SDA to a clock."""


@dataclass
class _Rests:
    """The times that SCL stops high."""

    left: int = 0
    starts: int = 0  # of those
    reached: int = 0
    stops: int = 0  # of those

    def frame_the_traffic(self) -> bool:
        are_framed = self.starts >= _NEARLY_ALL * self.left and self.stops >= _NEARLY_ALL * self.reached
        return bool(self.starts and self.stops) and are_framed

    def frame_more_than(self, share: float) -> bool:
        return bool(self.starts) and self.starts + self.stops > share * (self.left + self.reached)


def carry_another_protocol(capture: Capture, bus: tuple[int, int], tally: Tally, messages: Sequence[Message]) -> bool:
    """`tally` is of the whole capture, and `messages` are its first."""
    block = opening(capture, bus)
    frames = Frames(block)
    rests = _rests(frames)
    if not messages:
        return _is_busy_otherwise(frames, len(frames.conditions)) and not rests.frame_the_traffic()
    # The surer signs come first, whichever way they point.
    if _sda_sticks(frames, messages, rests) or traffic(block, capture.sample_ns):
        return False
    if _addresses_are_all_over(messages):
        return True
    if rests.frame_the_traffic():
        return False
    if _is_a_slow_line(messages):
        return True
    are_answered = is_mostly_answered(tally, messages)
    is_long_and_answered = are_answered and len(messages) >= _MANY_MESSAGES and tally.is_i2c
    if is_long_and_answered or _keeps_to_one_chip(tally, messages):
        return False
    if _is_an_excerpt(tally, messages, frames, rests) or _is_a_small_mishap(tally, messages, rests):
        return False
    # A few messages may make sense by chance, so the rests must speak for them too.
    has_a_sound_message = tally.whole and any(map(is_answered, messages))
    makes_sense = are_answered or has_a_sound_message or traffic(block, capture.sample_ns, is_named=True)
    return not (makes_sense and rests.frame_more_than(_MOST_RESTS))


def _sda_sticks(frames: Frames, messages: Sequence[Message], rests: _Rests) -> bool:
    """Whether it is held low from before the first message, or from inside it, and so makes one of them all."""
    if len(frames.sda) <= _EDGES_OF_A_STUCK_LINE:
        return any(message.data for message in messages)
    is_one_message = bool(rests.starts) and len(frames.conditions) <= _EDGES_OF_A_STUCK_LINE
    return is_one_message and messages[0].data.endswith(bytes(_TELLING_BYTES))


def _keeps_to_one_chip(tally: Tally, messages: Sequence[Message]) -> bool:
    """Whether most messages are whole and go to one address, whatever lies between them."""
    sensible = filter(acks_make_sense, messages)
    addresses = Counter(message.address for message in sensible if has_an_address(message))
    most = max(addresses.values(), default=0)
    return most > 1 and 2 * most > len(messages) and 2 * tally.whole > tally.messages


def _is_an_excerpt(tally: Tally, messages: Sequence[Message], frames: Frames, rests: _Rests) -> bool:
    """Whether nothing speaks against a bus, of which the capture may show too little to speak for it."""
    is_clean = not (tally.broken or tally.stray_clocks) and all(map(acks_make_sense, messages))
    # In SWD the target's bits make STARTs, but while the clock runs.
    has_true_starts = bool(rests.starts) or not tally.untidy
    return is_clean and has_true_starts and not _is_busy_otherwise(frames, tally.empty)


def _is_a_small_mishap(tally: Tally, messages: Sequence[Message], rests: _Rests) -> bool:
    """Whether a spike or a missed edge may explain all that is wrong."""
    is_little = tally.messages - tally.whole <= _MISHAP_STRETCHES and tally.stray_clocks <= _MISHAP_CLOCKS
    return is_little and rests.frame_more_than(_SOME_RESTS) and any(map(has_an_address, messages))


def _is_a_slow_line(messages: Sequence[Message]) -> bool:
    """Beside a fast clock it gives no address, and bytes in which it moves once at most."""
    data = b"".join(message.data for message in messages)
    return len(data) >= _TELLING_BYTES and _SLOW_BYTES.issuperset(data) and not any(map(has_an_address, messages))


def _addresses_are_all_over(messages: Sequence[Message]) -> bool:
    """As the first bytes of SPI are. So are those of a scan, but that sends no data."""
    with_data = [message for message in messages if message.data]
    return len({message.address for message in with_data}) > _FEW_CHIPS + len(with_data) // _RECURRENCE


def _rests(frames: Frames) -> _Rests:
    since = np.append(-1, frames.rises) if frames.scl_level else frames.rises
    until = np.append(frames.falls, NEVER)[: len(since)]
    is_open_ended = (since < 0) | (until == NEVER)
    widths = until - since
    usual = 0 if is_open_ended.all() else np.median(widths[~is_open_ended])
    rests = _Rests()
    for n in (is_open_ended | (widths > _REST * usual)).nonzero()[0].tolist():
        first, last = frames.conditions.searchsorted((since[n], until[n]))
        are_starts = frames.is_start[first:last].tolist()
        if until[n] != NEVER:
            rests.left += 1
            rests.starts += are_starts[-1:] == [True]
        if since[n] >= 0 and are_starts != [True]:  # a repeated START needs no STOP
            rests.reached += 1
            rests.stops += are_starts[:1] == [False]
    return rests


def _is_busy_otherwise(frames: Frames, loose_conditions: int) -> bool:
    """Whether there is more outside the messages than the middle of a long one explains."""
    clocks = len(frames.rises)
    if loose_conditions >= _TELLING_CONDITIONS and clocks > CLOCKS_PER_BYTE:
        return True
    if clocks >= _TELLING_CLOCKS and len(frames.moves) > _MOST_MOVES * clocks:
        return True
    if _pauses_after_eights(frames):
        return True
    stretches = np.split(frames.bits, frames.rises.searchsorted(frames.conditions))
    return any(len(bits) >= 2 * _TELLING_CLOCKS and not _has_acks(bits) for bits in stretches)


def _pauses_after_eights(frames: Frames) -> bool:
    """The rhythm of SPI. That of I²C is in nines."""
    periods = np.diff(frames.rises)
    if len(periods) < _TELLING_PAUSES:
        return False
    bursts = np.diff((periods > _REST * np.median(periods)).nonzero()[0])
    in_eights = (bursts % DATA_CLOCKS == 0) & (bursts % CLOCKS_PER_BYTE != 0)
    return bool(len(bursts) >= _TELLING_PAUSES and in_eights.mean() >= _NEARLY_ALL)


def _has_acks(bits: NDArray[np.uint8]) -> bool:
    """Whether in most runs of eight bytes, from some bit on, every ninth is alike."""
    runs = len(bits) // _TELLING_CLOCKS
    octets = bits[: runs * _TELLING_CLOCKS].reshape(runs, -1, CLOCKS_PER_BYTE)
    is_steady = octets.min(axis=1) == octets.max(axis=1)
    return bool(2 * is_steady.any(axis=1).sum() >= runs)

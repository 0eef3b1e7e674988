"""Whether two waveforms are an I²C bus, when nothing else says so.

Any two busy lines make STARTs and STOPs, and one stretch in nine between them has a whole number of bytes. So a message
counts only if it also has what chance and other protocols do not give it: an address, acknowledgements that make
sense, an even clock, and one bit to a clock.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chipdouble.protocols.captures.data_hold import DataHold
from chipdouble.protocols.captures.framing import CLOCKS_PER_BYTE, MOST_SPARE_CLOCKS, Frames, Tally
from chipdouble.protocols.captures.model import Block, Times
from chipdouble.protocols.i2c.message import DATA_CLOCKS, Message

_FEWEST_SCL_EDGES = 2 * CLOCKS_PER_BYTE
_FEWEST_SDA_EDGES = 3
_ADDRESSES = range(0x08, 0x78)
_TEN_BIT_ADDRESSES = range(0x78, 0x7C)
_HIGH_THEN_LOW = b"\1\0"
_MOST_MOVES = 1.5
"""Of SDA to a clock, on average. Around an ACK one side lets go and the other pulls, and a slow edge may chatter."""
_UNEVEN = 2
"""A byte's longest clock period over its shortest, from which the clock is not even."""
_PAUSE = 1.2
"""A clock period over the usual one, from which it is a pause."""
_MANY_ACKS = 8
"""So many acknowledged bytes show a bus, even one with an uneven clock or untidy ends."""
_MANY_MESSAGES = 32
_NEARLY_ALL = 8
"""Messages with sense to each one without."""
_RECURRENCE = 4
"""Messages to each address, on average."""
_SLIPS = 4
"""Conditions and clocks outside any message are excused up to this many, and some more for each byte."""


class _Message(NamedTuple):
    """From a START to the next condition. `bits` has SDA at each rise of SCL."""

    bits: bytes
    rises: Times
    is_cut: bool
    has_a_bit_to_a_clock: bool

    @property
    def naks(self) -> bytes:
        return self.bits[DATA_CLOCKS::CLOCKS_PER_BYTE]

    @property
    def octets(self) -> bytes:
        whole = np.frombuffer(self.bits, np.uint8, len(self.naks) * CLOCKS_PER_BYTE)
        return np.packbits(whole.reshape(-1, CLOCKS_PER_BYTE)[:, :DATA_CLOCKS]).tobytes()

    @property
    def spare_clocks(self) -> int:
        return len(self.bits) % CLOCKS_PER_BYTE

    def has_sense(self) -> bool:
        is_framed = self.is_cut or self.spare_clocks <= MOST_SPARE_CLOCKS
        return is_framed and self.has_a_bit_to_a_clock and self._acks_make_sense() and not self._pauses_every_eight()

    def is_a_witness(self) -> bool:
        """Whether it speaks for a bus. A chip select, or a slow line beside a fast one, makes messages that do not."""
        octets = self.octets
        address = octets[0] >> 1
        is_answered = not self.naks[0]
        is_general_call = not octets[0] and any(octets[1:2]) and not any(self.naks[:2])
        is_special = is_general_call or (is_answered and address in _TEN_BIT_ADDRESSES)
        if not (address in _ADDRESSES or is_special) or _HIGH_THEN_LOW not in self.bits:
            return False
        if self.is_cut:  # with no end to count clocks up to, the evidence is that every ninth bit is an ACK
            return bool(address) and len(octets) > 2 and any(octets[1:]) and not any(self.naks[:-1])
        is_whole = self.spare_clocks == 1
        if len(octets) == 1:  # a probe, which ends with STOP
            return is_whole and not self.bits[-1]
        return is_whole or (is_answered and any(octets[1:]))

    def is_even(self) -> bool:
        """Within most bytes."""
        return 2 * self.even_bytes() > len(self.naks)

    def even_bytes(self) -> int:
        """How many have an even clock. Around an ACK, either side may take its time."""
        firsts = CLOCKS_PER_BYTE * np.arange(len(self.naks))
        periods = np.diff(self.rises[firsts[:, None] + np.arange(DATA_CLOCKS)])
        even = periods.max(axis=1) < _UNEVEN * periods.min(axis=1)
        return int(even.sum())

    def _acks_make_sense(self) -> bool:
        """Once a byte is refused no later one is acknowledged, but by a controller that reads on from nobody."""
        is_read = self.bits[DATA_CLOCKS - 1]
        if is_read and self.naks[0]:
            return not self.octets[1:].strip(b"\xff")
        return _HIGH_THEN_LOW not in self.naks

    def _pauses_every_eight(self) -> bool:
        """The rhythm of SPI."""
        periods = np.diff(self.rises)
        between_bytes = periods[DATA_CLOCKS - 1 :: DATA_CLOCKS]
        if len(between_bytes) < 2:
            return False
        upper_quartile = np.sort(periods)[3 * len(periods) // 4]
        return bool(between_bytes.min() > _PAUSE * upper_quartile)


def traffic(block: Block, sample_ns: float, is_named: bool = False) -> list[bytes]:
    """The bits of each message, if this block of SCL and SDA is I²C. Otherwise nothing.

    With `is_named` the lines' names speak for a bus already, and it is enough that most messages make sense.
    """
    scl, sda = block.edges
    if len(scl) < _FEWEST_SCL_EDGES or len(sda) < _FEWEST_SDA_EDGES:
        return []
    frames = Frames(block)
    found = _traffic(frames, is_named)
    if found or len(frames.conditions) > len(frames.rises) or not _holds_differ(frames):
        return found
    # SDA may move just before SCL falls, as it does where the lines' thresholds differ.
    bridged = DataHold(sample_ns).bridge(block, frames, Tally())
    return _traffic(bridged, is_named) if _is_only_skew(frames, bridged) else []


def is_beyond_doubt(tally: Tally, messages: Sequence[Message]) -> bool:
    """Whether the tally and the first messages show a bus, so that the waveforms need no second look."""
    if not _is_tidy(tally, messages):
        return False
    has_addresses = 2 * sum(map(has_an_address, messages)) > len(messages)
    is_spotless = tally.whole == tally.messages and not tally.stray_clocks
    if tally.whole >= _MANY_MESSAGES:
        return has_addresses or tally.stray_clocks < tally.whole
    return has_addresses and is_spotless and not tally.early_clocks


def _is_tidy(tally: Tally, messages: Sequence[Message]) -> bool:
    """Whether nearly all the traffic is whole messages, and most of the first make sense."""
    is_whole = tally.is_i2c and _is_calm(tally) and tally.whole > _NEARLY_ALL * tally.broken
    return is_whole and 2 * sum(map(acks_make_sense, messages)) > len(messages)


def acks_make_sense(message: Message) -> bool:
    """Once a data byte is refused, no later one is acknowledged."""
    return False not in message.acks or True not in message.acks[message.acks.index(False) :]


def is_mostly_answered(tally: Tally, messages: Sequence[Message]) -> bool:
    """Whether the first messages are, and there are few conditions or clocks outside any."""
    answered = sum(map(is_answered, messages))
    if 2 * answered <= len(messages):
        return False
    has_few_scraps = tally.broken <= _SLIPS // 2 + len(messages)
    has_few_strays = tally.stray_clocks <= (tally.framed_clocks + tally.broken_clocks) // 2
    return tally.is_i2c or (_is_calm(tally) and has_few_scraps and has_few_strays)


def is_a_chip_select(messages: Sequence[Message]) -> bool:
    """One beside its clock makes messages of nothing but zeros, the ACKs among them."""
    return len(messages) > 1 and not any(map(_has_a_one, messages))


def _has_a_one(message: Message) -> bool:
    return bool(message.address) or any(message.data) or False in (message.address_ack, *message.acks)


def _is_calm(tally: Tally) -> bool:
    return tally.empty <= _SLIPS + tally.messages // 2


def has_an_address(message: Message) -> bool:
    return message.address in _ADDRESSES or message.ten_bit


def is_answered(message: Message) -> bool:
    return has_an_address(message) and bool(message.address_ack) and all(message.acks[:-1])


def _holds_differ(frames: Frames) -> bool:
    """Bridging is slow, and tells data from START only where some START is held well."""
    holds = frames.holds[frames.is_start]
    return bool(len(holds)) and int(holds.max()) > 2 * int(holds.min())


def _is_only_skew(frames: Frames, bridged: Frames) -> bool:
    """Whether the edges that were bridged lie late in their clocks. In fast logic, any edge is near a fall."""
    moved = ~np.isin(frames.conditions, bridged.conditions)
    if not moved.any():
        return False
    rises = frames.rises.take(frames.rises.searchsorted(frames.conditions[moved]) - 1)
    are_late = frames.holds[moved] <= frames.conditions[moved] - rises
    return bool(are_late.mean() > 1 - 1 / _NEARLY_ALL)


def _traffic(frames: Frames, is_named: bool) -> list[bytes]:
    tally = Tally()
    tally.add(frames)
    ends_open = tally.is_open
    tally.finish()
    is_only_cut = ends_open and tally.messages == tally.empty and not tally.stray_clocks
    has_loose_clocks = tally.broken or tally.stray_clocks or (tally.early_clocks and not is_named)
    is_only_untidy = tally.untidy and not has_loose_clocks
    if not (tally.is_i2c or is_only_cut or is_only_untidy):
        return []
    messages = _messages(frames, is_only_cut)
    sensible = [message for message in messages if message.has_sense()]
    senseless = max(len(messages) - len(sensible), tally.broken)
    if len(sensible) <= senseless:
        return []
    slips = len(frames.conditions) - 2 * len(messages)
    if is_named or _convinces(sensible, senseless, slips, tally):
        return [message.bits for message in messages]
    return []


def _messages(frames: Frames, is_only_cut: bool) -> list[_Message]:
    bounds = np.append(frames.rises.searchsorted(frames.conditions), len(frames.rises))
    listed = frames.is_start & (np.diff(bounds) >= CLOCKS_PER_BYTE)
    listed[-1] &= is_only_cut
    moves_before = np.diff(frames.moves.searchsorted(frames.rises, "right"), prepend=0)
    messages = []
    for n in listed.nonzero()[0].tolist():
        span = slice(bounds[n], bounds[n + 1])
        is_calm = bool(moves_before[span].mean() <= _MOST_MOVES)
        messages.append(_Message(frames.bits[span].tobytes(), frames.rises[span], is_only_cut, is_calm))
    return messages


def _convinces(sensible: list[_Message], senseless: int, slips: int, tally: Tally) -> bool:
    witnesses = [message for message in sensible if message.is_a_witness()]
    byte_count = sum(len(message.naks) for message in witnesses)
    if slips > _SLIPS + byte_count or tally.stray_clocks > _SLIPS + CLOCKS_PER_BYTE * (byte_count - 1):
        return False
    # A program's loop makes one pattern over and over on a processor's buses. That is one chance, and must be flawless.
    if len(witnesses) > 1 and len({message.bits for message in witnesses}) == 1 and _loop_is_flawed(witnesses, tally):
        return False
    # Among other clocks, as in JTAG's bursts, chance frames one message now and then.
    is_lone = len(witnesses) == 1 and byte_count < _MANY_ACKS
    if is_lone and tally.early_clocks + tally.stray_clocks > _SLIPS and witnesses[0].even_bytes() < byte_count:
        return False
    is_even = 2 * sum(message.is_even() for message in witnesses) >= len(witnesses)
    # A waveform that repeats may have sense by chance, every time. With an even clock as well, that is too much chance.
    counted = witnesses if is_even else list({message.bits: message for message in witnesses}.values())
    acks = sum(message.naks.count(0) for message in counted)
    # A few controllers leave out the clock that sets up STOP. So does nine-bit SPI, whose "addresses" are all over.
    closed = [message for message in witnesses if message.is_cut or message.spare_clocks]
    addresses = {message.octets[0] >> 1 for message in witnesses}
    addresses_recur = _RECURRENCE * len(addresses) <= len(witnesses) and 2 * len(witnesses) > len(sensible)
    if acks >= _MANY_ACKS and len(witnesses) > _NEARLY_ALL * senseless and (closed or addresses_recur):
        return True
    return is_even and sum(message.is_even() for message in closed) > senseless


def _loop_is_flawed(witnesses: list[_Message], tally: Tally) -> bool:
    has_many_strays = tally.stray_clocks > _SLIPS + MOST_SPARE_CLOCKS * len(witnesses)
    lacks_a_stop = witnesses[0].spare_clocks != 1 and witnesses[0].bits[-1]
    return bool(has_many_strays or lacks_a_stop)

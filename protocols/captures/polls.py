"""Finding the runs of refused addresses with which a host waits for a busy chip. They are most of some captures."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.message_rows import MessageRows
from chipdouble.protocols.captures.ten_bit import may_open_ten_bits
from chipdouble.protocols.i2c.message import BitTiming, Message, Polls

_WORTH_FOLDING = 4  # polls


def fold_polls(rows: MessageRows) -> list[Message | Polls]:
    """All the messages, in order. Of each long run of polls, only the first and the last are made."""
    if rows.timings is None or not len(rows.first):
        return [*rows.messages()]
    inner = _inner_polls(rows)
    starts, stops = _long_runs(inner)
    single = np.ones(len(inner), bool)
    for start, stop in zip(starts, stops, strict=True):
        single[start:stop] = False

    messages = rows.messages(single)
    listed: list[Message | Polls] = []
    folded = 0
    done = 0
    for start, polls in zip(starts, _summaries(rows, rows.timings, starts, stops), strict=True):
        listed += messages[done : start - folded]
        listed.append(polls)
        done = start - folded
        folded += polls.count
    return listed + messages[done:]


def _inner_polls(rows: MessageRows) -> NDArray[np.bool_]:
    """Which rows are polls between two others with the same address byte."""
    address_bytes = rows.address_bytes
    acks = rows.octets.acks
    is_refused = np.array([acks[first] is False for first in rows.first.tolist()])
    is_poll = is_refused & (rows.stop - rows.first == 1) & ~may_open_ten_bits(address_bytes)
    like_the_next = is_poll[:-1] & is_poll[1:] & (address_bytes[:-1] == address_bytes[1:])
    inner = np.zeros(len(is_poll), bool)
    inner[1:-1] = like_the_next[:-1] & like_the_next[1:]
    return inner


def _long_runs(inner: NDArray[np.bool_]) -> tuple[list[int], list[int]]:
    """The first row of each, and the row after it."""
    changes = (inner[:-1] != inner[1:]).nonzero()[0] + 1
    starts = changes[0::2]
    stops = changes[1::2]
    is_long = stops - starts >= _WORTH_FOLDING
    return starts[is_long].tolist(), stops[is_long].tolist()


def _summaries(rows: MessageRows, timings: NDArray[np.int64], starts: list[int], stops: list[int]) -> list[Polls]:
    if not starts:
        return []
    bounds = np.column_stack((starts, stops)).ravel()  # every second span lies between two runs
    shortest = np.minimum.reduceat(timings, bounds)[::2].tolist()
    longest_periods = np.maximum.reduceat(timings[:, BitTiming._fields.index("period")], bounds)[::2].tolist()
    return [
        Polls(
            count=stop - start,
            last_slot_ns=rows.octets.slot_ns[rows.first.item(stop - 1)],
            end_ns=rows.end_ns.item(stop - 1),
            shortest=BitTiming(*least),
            longest_period=longest_period,
            unfold=partial(rows.messages, slice(start, stop)),
        )
        for start, stop, least, longest_period in zip(starts, stops, shortest, longest_periods, strict=True)
    ]

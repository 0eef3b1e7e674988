"""The messages of one block as columns, before any is made into an object."""

from collections.abc import Iterable
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.bit_timing import as_timings
from chipdouble.protocols.captures.model import Times
from chipdouble.protocols.i2c.message import BitTiming, Message

Choice = slice | NDArray[np.bool_]
"""Some of the rows."""


class Octets:
    """Bytes as they were on the wire, addresses among them."""

    def __init__(self, values: bytes, acks: list[bool | None], slot_ns: list[int]) -> None:
        self.values = values
        self.acks = acks
        self.slot_ns = slot_ns  # the fall of SCL that opens the ACK slot


class MessageRows:
    """A message's bytes are the octets from `first`, which is its address byte, up to `stop`."""

    def __init__(
        self,
        octets: Octets,
        first: NDArray[np.int64],
        stop: NDArray[np.int64],
        start_ns: Times,
        end_ns: Times,
        ends: NDArray[np.object_],
        timings: NDArray[np.int64] | None,
    ) -> None:
        self.octets = octets
        self.first = first
        self.stop = stop
        self.start_ns = start_ns
        self.end_ns = end_ns
        self.ends = ends
        self.timings = timings  # a row of BitTiming each
        self.address_bytes = np.frombuffer(octets.values, np.uint8)[first]

    def messages(self, chosen: Choice = slice(None)) -> list[Message]:
        values = self.octets.values
        acks = self.octets.acks
        slot_ns = self.octets.slot_ns
        timings: Iterable[BitTiming | None] = repeat(None)
        if self.timings is not None:
            timings = as_timings(self.timings[chosen])
        address_bytes = self.address_bytes[chosen]
        rows = zip(
            self.start_ns[chosen].tolist(),
            (address_bytes >> 1).tolist(),
            (address_bytes & 1 == 1).tolist(),
            self.first[chosen].tolist(),
            self.stop[chosen].tolist(),
            self.ends[chosen].tolist(),
            self.end_ns[chosen].tolist(),
            timings,
            strict=False,
        )
        return [
            Message(start, address, read, acks[a], values[a + 1 : z], acks[a + 1 : z], how, end, slot_ns[a:z], timing)
            for start, address, read, a, z, how, end, timing in rows
        ]

"""10-bit addresses (UM10204, section 3.1.11), which on the wire look like the 7-bit addresses 0x78 to 0x7b."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.i2c.message import Message, Polls

_PREFIX = 0b11110
_HIGH_BITS = 2
"""Of the address, in its first byte."""


def may_open_ten_bits(address_bytes: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Which of these bytes, each with its read/write bit, may be the first of a 10-bit address."""
    return np.asarray(address_bytes >> (_HIGH_BITS + 1) == _PREFIX)


class TenBitAddresses:
    """Rewrites messages, given in order. A first byte that no second one completes stays a 7-bit address."""

    def __init__(self) -> None:
        self._selected: int | None = None

    def resolve_all(self, messages: Iterable[Message | Polls]) -> None:
        for message in messages:
            if isinstance(message, Polls):
                continue
            if self._selected is not None or message.address >> _HIGH_BITS == _PREFIX:
                self.resolve(message)

    def resolve(self, message: Message) -> Message:
        selected = self._selected
        self._selected = None
        if message.address >> _HIGH_BITS != _PREFIX or message.ten_bit:
            return message
        high = message.address - (_PREFIX << _HIGH_BITS)
        if message.read and selected is not None and selected >> 8 == high:
            message.address = selected
            message.ten_bit = True
        elif not message.read and message.data:
            message.address = high << 8 | message.data[0]
            message.ten_bit = True
            message.address_ack = message.address_ack and message.acks[0]
            message.data = message.data[1:]
            message.acks = message.acks[1:]
            message.byte_ns = message.byte_ns[1:]
        if message.ten_bit and message.end == "restart":
            self._selected = message.address
        return message

"""An I²C message as it was on the wire, whichever host it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from chipdouble.protocols.units import NEVER

End = Literal["stop", "restart", "cut"]
DATA_CLOCKS = 8
ACK_CLOCK = 9  # the last of a byte's clocks
TOP_BIT = 0x80  # sent first
ALL_ONES = 0xFF  # what is read while nobody pulls SDA

_MARKS = {True: "", False: "!", None: "?"}
_ENDINGS = {"stop": " P", "restart": "", "cut": " (cut)"}


def bits_of(byte: int) -> list[int]:
    """In the order of the wire."""
    return [byte >> n & 1 for n in reversed(range(DATA_CLOCKS))]


class BitTiming(NamedTuple):
    """The shortest of each interval within one message, in ns; NEVER where the message has none."""

    period: int = NEVER  # from an SCL rise to the next
    low: int = NEVER  # SCL low
    high: int = NEVER  # SCL high, from a rise to the fall
    data_setup: int = NEVER  # from the last SDA change while SCL is low to the SCL rise
    start_hold: int = NEVER  # from START to the first SCL fall
    start_setup: int = NEVER  # from the SCL rise to this message's START, if that is a repeated one
    stop_setup: int = NEVER  # from the SCL rise to STOP
    bus_free: int = NEVER  # from the STOP before to this message's START


class Handover(NamedTuple):
    """Where a controller let go of a message without a STOP. From then on the message's edges are on the nets."""

    time_ns: int
    bytes: int  # data bytes that it had clocked
    in_slot: bool  # the last one's ACK slot had not passed
    bits: Sequence[int]  # of one more, in mid-byte
    sda: int  # the level at which it had SDA until then
    failed: bool  # it timed out, or SDA was held against its STOP or START; else the host took it off the bus


@dataclass(slots=True)
class Message:
    """From a START to the next START or STOP. An ack is None when its clock never came."""

    start_ns: int
    address: int
    read: bool
    address_ack: bool | None
    data: bytes
    acks: Sequence[bool | None]
    end: End
    end_ns: int
    byte_ns: Sequence[int] = ()
    """For the address, then each data byte: the SCL fall that opens its ACK slot."""
    timing: BitTiming | None = None
    ten_bit: bool = False
    handover: Handover | None = None

    def __str__(self) -> str:
        """`S 76w 07 7f P`. A byte that was not acknowledged has a `!`; one whose ACK never came, a `?`."""
        address = f"{self.address:03x}" if self.ten_bit else f"{self.address:02x}"
        text = f"S {address}{'r' if self.read else 'w'}{_MARKS[self.address_ack]}"
        if self.data and len(self.acks) == len(self.data) and all(self.acks):
            text += " " + self.data.hex(" ")
        else:
            text += "".join(f" {byte:02x}{_MARKS[ack]}" for byte, ack in zip(self.data, self.acks, strict=True))
        return text + _ENDINGS[self.end]


class Polls:
    """In a capture, messages in a row that are each a bare, refused address. One like them comes before, and after."""

    def __init__(
        self,
        count: int,
        last_slot_ns: int,
        end_ns: int,
        shortest: BitTiming,
        longest_period: int,
        unfold: Callable[[], list[Message]],
    ) -> None:
        self.count = count
        self.last_slot_ns = last_slot_ns
        self.end_ns = end_ns
        self.shortest = shortest  # of each interval, in any of them
        self.longest_period = longest_period  # of their timings
        self.unfold = unfold

"""What every capture format is read into."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.errors import InputError, printable
from chipdouble.protocols.i2c.message import Message

Times = NDArray[np.int64]
NO_EDGES: Times = np.empty(0, np.int64)


class ReadOptions(NamedTuple):
    """What a file may leave unsaid."""

    samplerate: float | None = None  # Hz
    thresholds: tuple[float, float] | None = None  # volts: an analog channel is low below one, high above the other
    address_bits: int | None = None  # 7 or 8, for a table of decoded messages


class GapEdge(NamedTuple):
    """Where a file's data for a channel stops, or resumes."""

    time_ns: int
    column: int | None  # the channel's position within a block; None for a pause of the whole recording
    begins: bool


@dataclass(slots=True)
class Block:
    """A stretch of a capture, for the channels asked for and in their order. Times are ns from its start."""

    levels: Sequence[int]  # each channel's level before this block's edges
    edges: Sequence[Times]  # each channel's changes, in order; every one flips the level
    end_ns: int  # no edge of this block is later, and none of the next block is earlier
    progress: float  # the share of the file read so far
    gap_edges: Sequence[GapEdge] = ()  # each comes in the block that reaches its time, or in an earlier one


class Capture(ABC):
    """An open capture file. Unusable content raises InputError, on opening or when the stream reaches it."""

    name: str  # for messages
    channels: list[str]
    sample_ns: float  # the sample period; 0 where times are exact
    notes: list[str]  # what the user should know about how the file was read; grows while streaming
    messages: list[Message] | None = None  # set instead of channels, by a table of decoded messages
    doubts: list[str]  # those of the notes that mean edges may be missing, so that a pass proves less
    opens_inside_a_message = False  # of a table; for channels, the decoder tells
    aliases: Sequence[tuple[str, int]] = ()  # further names, such as scoped ones, each with its channel's index
    twins: Collection[int] = ()  # channels that record the same wire as another, and are not searched
    unread: dict[str, str]  # channels that cannot be read: by name in lower case, a sentence that says so
    rest_levels: dict[int, int]  # by channel, what `x` and `z` read as; 1 unless the caller puts another level here

    def __init__(self, name: str) -> None:
        self.name = name
        self.channels = []
        self.sample_ns = 0.0
        self.notes = []
        self.doubts = []
        self.unread = {}
        self.rest_levels = {}
        self.resources = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.resources.close()

    def note(self, text: str) -> None:
        """Add a note once, however often the file is streamed."""
        if text not in self.notes:
            self.notes.append(text)

    def doubt(self, text: str) -> None:
        self.note(text)
        if text not in self.doubts:
            self.doubts.append(text)

    def error(self, cause: str) -> InputError:
        return InputError(printable(f"{self.name}: {cause}"))

    def period_of(self, channels: Sequence[int]) -> float:
        """The sample period of the most coarsely sampled of these channels."""
        return self.sample_ns

    @abstractmethod
    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        """Stream the channels with these indices from the start, in at least one block. May be called again."""

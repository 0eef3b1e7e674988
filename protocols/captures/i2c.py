"""Decoding I²C from edges. Python runs once per message; everything per bit is NumPy's."""

from abc import ABC, abstractmethod
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.bit_timing import TimingMeter
from chipdouble.protocols.captures.data_hold import DataHold
from chipdouble.protocols.captures.diagnosis import Diagnosis
from chipdouble.protocols.captures.edges import Backlog
from chipdouble.protocols.captures.framing import CLOCKS_PER_BYTE, Frames, Tally
from chipdouble.protocols.captures.gaps import Stretch
from chipdouble.protocols.captures.glitches import GlitchFilter
from chipdouble.protocols.captures.losses import Losses
from chipdouble.protocols.captures.message_rows import MessageRows, Octets
from chipdouble.protocols.captures.model import NO_EDGES, Block, Times
from chipdouble.protocols.captures.polls import fold_polls
from chipdouble.protocols.captures.stuck import StuckSda
from chipdouble.protocols.captures.ten_bit import TenBitAddresses
from chipdouble.protocols.i2c.message import DATA_CLOCKS, Message, Polls
from chipdouble.protocols.units import NEVER, counted, format_time

GLITCH_NS = 50
"""t_SP of the I²C specification: the widest spike that an input must ignore."""

_ENDS = np.array(["stop", "restart", "cut"], object)
"""By whether the condition after a stretch is a START; the last is for a stretch that has none."""
_CUT = len(_ENDS) - 1

Item = TypeVar("Item", bound=Message | Polls)


class _Stretches(NamedTuple):
    """For each stretch between two conditions. The first began before the block, and the last goes on after it."""

    opened: NDArray[np.bool_]  # it began with a START
    start_ns: Times
    end_ns: Times
    first_rise: NDArray[np.int64]
    clocks: NDArray[np.int64]
    first_byte: NDArray[np.int64]
    end_byte: NDArray[np.int64]


class _Decoder(ABC, Generic[Item]):
    """Turns a stream of SCL and SDA edges into messages. How the stream is cut into blocks makes no difference.

    A byte counts from its eighth SCL rise. If SCL never falls after that, its `byte_ns` is the message's end.
    `start_ns` is when the stream begins, and so the time of the START that `assume_idle` supplies.
    With `data_hold`, SDA moving just before SCL falls is data, as it is to a target.
    """

    def __init__(
        self,
        glitch_ns: int = GLITCH_NS,
        assume_idle: bool = False,
        timing: bool = False,
        sample_ns: float = 0.0,
        start_ns: int = 0,
        data_hold: bool = False,
    ) -> None:
        self.pending_ns = start_ns  # no message yet to be returned starts before this
        self.notes: list[str] = []  # complete after `finish`
        self.doubts: list[str] = []  # why messages may be wrong or missing
        self.losses = Losses()
        self._filter = GlitchFilter(glitch_ns)
        self._hold = DataHold(sample_ns) if data_hold else None
        self._timing = timing
        self._diagnosis = Diagnosis(sample_ns)
        self._addresses = TenBitAddresses()
        self._assume_idle = assume_idle
        self._after_gap = False
        self._stuck = StuckSda()
        self._start_afresh(start_ns)

    def _start_afresh(self, now: int) -> None:
        self._fed = False
        self._meter = TimingMeter() if self._timing else None
        # The message in progress: when it started, its finished bytes, and the clocks of the unfinished one.
        self._open = False
        self._start_ns = now
        self._forget_the_bytes()
        self._rises = NO_EDGES
        self._falls = NO_EDGES
        self._bits: NDArray[np.uint8] = np.empty(0, np.uint8)

    def _forget_the_bytes(self) -> None:
        self._octets = bytearray()
        self._acks: list[bool | None] = []
        self._byte_ns: list[int] = []

    def read(self, stretch: Stretch, scl: int, sda: int) -> list[Item]:
        """Take a stretch, which has the lines at these positions. A gap cuts the message that it falls in."""
        block = stretch.block
        if scl in stretch.blind or sda in stretch.blind:
            messages = self._flush()
            self._start_afresh(block.end_ns)
            self._assume_idle = False
            self._after_gap = True
            self.pending_ns = block.end_ns
            return messages
        lines = Backlog([block.levels[scl], block.levels[sda]])
        lines.add([block.edges[scl], block.edges[sda]])
        if self._after_gap:
            lines.take(stretch.start_ns + 1)  # how the lines came back is no START or STOP
            self._after_gap = False
        return self.feed(lines.levels[0], lines.levels[1], lines.edges[0], lines.edges[1], block.end_ns)

    def feed(self, scl_level: int, sda_level: int, scl_edges: Times, sda_edges: Times, end_ns: int) -> list[Item]:
        """Take a block's levels, edges and end; give the messages that are complete by now."""
        levels = int(scl_level), int(sda_level)
        if not self._fed and self._assume_idle and not sda_level:
            self._open = True
            self._diagnosis.tally.is_open = True
            self._diagnosis.tally.started = True
        self._fed = True
        return self._decode(self._filter.feed(Block(levels, (scl_edges, sda_edges), end_ns, 0.0)), last=False)

    def finish(self) -> list[Item]:
        """The remaining messages, with the one that the capture's end cut."""
        messages = self._flush()
        self.pending_ns = NEVER
        if self._filter.removed:
            width = f"{format_time(self._filter.width_ns)} or less" if self._filter.width_ns else "no width"
            self.notes.append(f"the glitch filter removed {counted(self._filter.removed, 'pulse')} of {width}")
        if self._hold and self._hold.moved:
            times = counted(self._hold.moved, "time")
            self.notes.append(f"SDA moved just before SCL fell {times}; that is taken as data, as a target takes it")
        self.notes += self._diagnosis.notes()
        self.doubts += self._diagnosis.doubts()
        if self.losses.times:
            lost = counted(len(self.losses.times), "message")
            self.doubts.append(f"{lost} could not be read whole; the first ends at {format_time(self.losses.times[0])}")
        self.doubts += self._stuck.doubts(self._open)
        if self._open:
            self.notes.append(f"the capture ends inside the message that starts at {format_time(self._start_ns)}")
        return messages

    def _flush(self) -> list[Item]:
        if not self._fed:
            return []
        rest = self._filter.finish()
        messages = self._decode(rest, last=True)
        self.losses.finish(self._diagnosis.tally, rest.end_ns)
        self._diagnosis.tally.finish()
        return messages

    @property
    def tally(self) -> Tally:
        return self._diagnosis.tally

    def diagnose(self) -> None:
        """After `finish`: raise InputError if the lines are evidently swapped, undersampled or filtered away."""
        self._diagnosis.check(self._filter.removed, self._filter.width_ns)

    def _decode(self, block: Block, last: bool) -> list[Item]:
        messages: list[Item] = []
        if self._hold:
            block = self._hold.release(block, last)
        if last or len(block.edges[0]) or len(block.edges[1]):
            frames = Frames(block)
            if self._hold:
                frames = self._hold.bridge(block, frames, self._diagnosis.tally)
            self.losses.add(frames, self._diagnosis.tally)
            self._diagnosis.add(block, frames)
            messages = self._messages(frames, block.end_ns, last)
        self.pending_ns = self._start_ns if self._open else max(block.end_ns, self.pending_ns)
        return messages

    def _messages(self, frames: Frames, end_ns: int, last: bool) -> list[Item]:
        self._rises = np.concatenate((self._rises, frames.rises))
        self._falls = np.concatenate((self._falls, frames.falls))
        self._bits = np.concatenate((self._bits, frames.bits))
        stretches = self._stretches(frames, end_ns, last)
        found = self._bytes(stretches)
        rows = self._complete(frames, stretches, found, last)
        self._stuck.add(frames, rows, end_ns)
        messages = self._listed(rows)
        self._addresses.resolve_all(messages)
        self._keep_the_unfinished(stretches, found)
        return messages

    @abstractmethod
    def _listed(self, rows: MessageRows) -> list[Item]: ...

    def _stretches(self, frames: Frames, end_ns: int, last: bool) -> _Stretches:
        opened = np.append(self._open, frames.is_start)
        bounds = np.concatenate(([0], self._rises.searchsorted(frames.conditions), [len(self._rises)]))
        clocks = np.diff(bounds) * opened
        counts = (clocks + 1) // CLOCKS_PER_BYTE
        if not last:
            counts[-1] = clocks[-1] // CLOCKS_PER_BYTE  # an ACK may yet come
        end_byte = counts.cumsum()
        return _Stretches(
            opened=opened,
            start_ns=np.append(self._start_ns, frames.conditions),
            end_ns=np.append(frames.conditions, end_ns),
            first_rise=bounds[:-1],
            clocks=clocks,
            first_byte=end_byte - counts,
            end_byte=end_byte,
        )

    def _bytes(self, stretches: _Stretches) -> Octets:
        counts = stretches.end_byte - stretches.first_byte
        offsets = stretches.first_rise - CLOCKS_PER_BYTE * stretches.first_byte
        first_rises = np.repeat(offsets, counts) + CLOCKS_PER_BYTE * np.arange(stretches.end_byte[-1])
        octets = np.packbits(self._bits[first_rises[:, None] + np.arange(DATA_CLOCKS)])
        acks = self._bits.take(first_rises + DATA_CLOCKS, mode="clip") == 0
        last_data_ns = self._rises[first_rises + DATA_CLOCKS - 1]
        next_fall_ns = np.append(self._falls, NEVER)[self._falls.searchsorted(last_data_ns)]
        slot_ns = np.minimum(next_fall_ns, np.repeat(stretches.end_ns, counts))
        return Octets(octets.tobytes(), acks.tolist(), slot_ns.tolist())

    def _complete(self, frames: Frames, stretches: _Stretches, found: Octets, last: bool) -> MessageRows:
        listed = stretches.end_byte > stretches.first_byte
        listed[0] |= bool(self._octets)
        listed[-1] &= last
        first = stretches.first_byte[listed]
        stop = stretches.end_byte[listed]
        octets = found
        if self._octets and listed[0]:  # the first began in an earlier block
            first[1:] += len(self._octets)
            stop += len(self._octets)
            octets = Octets(bytes(self._octets) + found.values, self._acks + found.acks, self._byte_ns + found.slot_ns)
            self._forget_the_bytes()
        lacks_an_ack = stretches.clocks[listed] % CLOCKS_PER_BYTE == DATA_CLOCKS
        for end in stop[lacks_an_ack].tolist():
            octets.acks[end - 1] = None
        return MessageRows(
            octets,
            first,
            stop,
            start_ns=stretches.start_ns[listed],
            end_ns=stretches.end_ns[listed],
            ends=_ENDS[np.append(frames.is_start, _CUT)[listed]],
            timings=self._meter.measure(frames, stretches.opened)[listed] if self._meter else None,
        )

    def _keep_the_unfinished(self, stretches: _Stretches, found: Octets) -> None:
        self._open = bool(stretches.opened[-1])
        self._start_ns = int(stretches.start_ns[-1])
        first = int(stretches.first_byte[-1])
        self._octets += found.values[first:]
        self._acks += found.acks[first:]
        self._byte_ns += found.slot_ns[first:]
        finished_clocks = CLOCKS_PER_BYTE * (len(found.values) - first)
        unfinished = int(stretches.first_rise[-1]) + finished_clocks if self._open else len(self._rises)
        self._rises = self._rises[unfinished:]
        self._bits = self._bits[unfinished:]
        self._falls = self._falls[-CLOCKS_PER_BYTE:]


class Decoder(_Decoder[Message]):
    """Gives every message."""

    def _listed(self, rows: MessageRows) -> list[Message]:
        return rows.messages()


class FoldingDecoder(_Decoder[Message | Polls]):
    """With `timing`, it gives the inside of a long run of polls as one item."""

    def _listed(self, rows: MessageRows) -> list[Message | Polls]:
        return fold_polls(rows)

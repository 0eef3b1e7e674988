"""From a capture's stretches to the feeds of a pin or a bus. `read` gives the time up to which they are complete."""

from collections.abc import Iterator
from itertools import islice, pairwise

from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.hosts.doubts import Doubts
from chipdouble.emulator.hosts.feeds import Feed, LowFeed, MessageFeed, PinFeed
from chipdouble.protocols.captures.channels import JUDGED_MESSAGES
from chipdouble.protocols.captures.gaps import Stretch
from chipdouble.protocols.captures.glitches import GlitchFilter
from chipdouble.protocols.captures.i2c import FoldingDecoder
from chipdouble.protocols.captures.model import Block
from chipdouble.protocols.i2c.message import ACK_CLOCK, Message, Polls
from chipdouble.protocols.units import counted, format_time

_SAMPLES_IN_A_SLOW_CLOCK = 10
"""In a clock of so many, a level that lasts one sample is a spike."""


def _has_a_spike(message: Message, sample_ns: int) -> bool:
    times = message.byte_ns
    if message.timing is None or len(times) < 2:
        return False
    clock_ns = min(later - earlier for earlier, later in pairwise(times)) / ACK_CLOCK
    shortest_ns = min(message.timing.low, message.timing.high)
    return shortest_ns <= sample_ns <= clock_ns / _SAMPLES_IN_A_SLOW_CLOCK


def _single(messages: list[Message | Polls]) -> Iterator[Message]:
    return (each for each in messages if isinstance(each, Message))


class PinReader:
    def __init__(self, feed: PinFeed, column: int, glitch_ns: int | None) -> None:
        self.feed = feed
        self._column = column
        self._filter = GlitchFilter(glitch_ns) if glitch_ns else None

    def read(self, stretch: Stretch) -> int:
        whole = stretch.block
        block = Block([whole.levels[self._column]], [whole.edges[self._column]], whole.end_ns, whole.progress)
        if self._filter:
            block = self._filter.feed(block)
        self.feed.extend(block.edges[0])
        return block.end_ns

    def finish(self) -> list[str]:
        """Gives the notes."""
        if not self._filter:
            return []
        self.feed.extend(self._filter.finish().edges[0])
        if not self._filter.removed:
            return []
        pulses = f"{counted(self._filter.removed, 'pulse')} of {format_time(self._filter.width_ns)} or less"
        return [f"the glitch filter removed {pulses} from {self.feed.net.name}"]


class BusReader:
    def __init__(
        self,
        bus: Bus,
        feed: MessageFeed,
        columns: tuple[int, int],
        decoder: FoldingDecoder,
        doubts: Doubts,
        sample_ns: int,
    ) -> None:
        self.bus = bus
        self.decoder = decoder
        self.notes: list[str] = []
        self.first_messages: list[Message] = []
        self._sample_ns = sample_ns
        self._scl, self._sda = columns
        self._doubts = doubts
        self._lows = LowFeed(bus)
        self._messages = feed
        self._losses_told = 0
        self._opening_told: int | None = None

    @property
    def feeds(self) -> list[Feed]:
        return [self._lows, self._messages]

    def read(self, stretch: Stretch) -> int:
        block = stretch.block
        self._pass_on(self.decoder.read(stretch, self._scl, self._sda))
        levels = int(block.levels[self._scl]), int(block.levels[self._sda])
        self._lows.extend(levels, block.edges[self._scl], block.edges[self._sda], stretch.start_ns, block.end_ns)
        for net, column in ((self.bus.scl, self._scl), (self.bus.sda, self._sda)):
            if not (net.inputs or net.terminals):  # no pin hears its edges, so they go straight to the record
                net.log.extend(block.edges[column])
                net.driven = int(block.levels[column]) ^ (len(block.edges[column]) & 1)
                net.level = net.driven
        self._tell_losses()
        return self.decoder.pending_ns

    def finish(self) -> None:
        self._pass_on(self.decoder.finish())
        self._tell_losses()

    def mostly_reaches_the_chips(self) -> bool:
        """Whether most of the first messages have the address of a chip on the bus."""
        addresses = {chip.address for chip in self.bus.chips}
        return 2 * sum(message.address in addresses for message in self.first_messages) > len(self.first_messages)

    def _pass_on(self, messages: list[Message | Polls]) -> None:
        """After a spike that was taken for a clock, a message's bytes are not those that the chips had."""
        self.first_messages += islice(_single(messages), JUDGED_MESSAGES - len(self.first_messages))
        lost = set(self.decoder.losses.times[self._losses_told :])
        if not lost:
            self._messages.extend(messages)
            return
        garbled = [each for each in _single(messages) if each.end_ns in lost and _has_a_spike(each, self._sample_ns)]
        self._messages.extend([each for each in messages if each not in garbled])
        if garbled and not self.notes:
            self.notes.append(
                f"the message that starts at {format_time(garbled[0].start_ns)} has a spike on SCL and its clocks do "
                f"not add up, so no such message was played; try --glitch {self._sample_ns}ns"
            )

    def _tell_losses(self) -> None:
        losses = self.decoder.losses
        for time_ns in losses.times[self._losses_told :]:
            self._doubts.add_loss(self.bus, time_ns)
        self._losses_told = len(losses.times)
        if losses.opening_ns is not None and losses.opening_ns != self._opening_told:
            self._doubts.add_opening(self.bus, losses.opening_ns)
            self._opening_told = losses.opening_ns

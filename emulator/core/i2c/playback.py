"""The chips following a capture: the wire is the truth, and the models are checked against it."""

from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import pairwise

from chipdouble.devices.kit import Answer, Bits, I2CChip
from chipdouble.emulator.core.clock import Clock
from chipdouble.emulator.core.i2c.conversation import Conversation
from chipdouble.emulator.core.i2c.targets import Targets
from chipdouble.emulator.core.trace import Trace
from chipdouble.protocols.i2c.message import ACK_CLOCK, ALL_ONES, DATA_CLOCKS, Message, Polls
from chipdouble.protocols.i2c.timing import STRETCH_SETUP_NS
from chipdouble.protocols.units import NEVER

# An enum's member is slow to look up.
_ACK = Answer.ACK
_NACK = Answer.NACK
_PROBABLY_ACK = Answer.PROBABLY_ACK


class Playback(Conversation):
    def __init__(self, bus: str, targets: Targets, clock: Clock, trace: Trace) -> None:
        super().__init__(bus, targets, trace)
        self._clock = clock
        self.alone_until = 0  # when the capture next has anything else for the bench
        self.compared: defaultdict[I2CChip, int] = defaultdict(int)  # answers that the model determined
        self.learnt: defaultdict[I2CChip, int] = defaultdict(int)  # and those that the datasheet leaves open

    def play(self, messages: deque[Message | Polls]) -> Iterator[int]:
        """Empties the queue, and moves the clock as it goes.

        At a step that is not before `alone_until` it gives the step's time, and goes on when it is asked again.
        """
        while messages:
            message = messages.popleft()
            if isinstance(message, Polls):
                if not self._play_at_once(message):
                    messages.extendleft(reversed(message.unfold()))
                continue
            now = message.byte_ns[0]
            if self._must_wait_for(now):
                yield now
            self._address(message, now)
            if self.active:
                yield from self._play_read(message) if message.read else self._play_write(message)
            if self._must_wait_for(message.end_ns):
                yield message.end_ns
            self._close(message.end, message.end_ns, message.timing)

    def _must_wait_for(self, time_ns: int) -> bool:
        """If not, the clock has been moved there."""
        if time_ns >= self.alone_until:
            return True
        self._clock.advance(time_ns)
        return False

    def _is_undisturbed_until(self, time_ns: int) -> bool:
        return time_ns < min(self.alone_until, self._clock.next_due(ignoring=()))

    def _play_at_once(self, polls: Polls) -> bool:
        """The short way through polls. It is taken only if all would fare as the last message, with no news."""
        chip = self._targets.only_one_at(self.message.address)
        if not chip or self._high_speed or self._involved:
            return False
        write_cycle = chip.bus_port.write_cycle
        if not (write_cycle and write_cycle.pending):
            return False
        if write_cycle.last_refusal_ns != self.message.byte_ns[0]:  # the last message was refused for another reason
            return False
        if not self._is_undisturbed_until(polls.end_ns):
            return False
        if not chip.bus_port.gauges.would_ignore(polls.shortest, polls.longest_period):
            return False
        listeners = (each.bus_port.gauges for each in self._targets.connected)
        if any(gauges.is_too_fast(polls.shortest.period, polls.end_ns) for gauges in listeners):
            return False
        write_cycle.refuse(polls.last_slot_ns, polls.count)
        self._trace.polled(self._bus, polls)
        self._targets.addressed[chip] += polls.count
        self.learnt[chip] += polls.count
        return True

    def _play_write(self, message: Message) -> Iterator[int]:
        for n, (byte, ack, now) in enumerate(zip(message.data, message.acks, message.byte_ns[1:], strict=False)):
            if not self.active:
                break
            if ack is None:
                continue
            if self._must_wait_for(now):
                yield now
            self._write(n, byte, ack, now)

    def _play_read(self, message: Message) -> Iterator[int]:
        if not self._read_at_once(message):
            yield from self._read_each(message)
        if self.active and message.timing and _ends_acknowledged(message):
            now = min(message.byte_ns[-1] + message.timing.period, message.end_ns)
            if self._must_wait_for(now):
                yield now
            self._read_unseen(now)

    def _read_at_once(self, message: Message) -> bool:
        """The short way through a read of one memory. It is taken only if there is nothing to report."""
        chip, *others = self.active
        cells = chip.bus_port.cells
        if others or not cells or not self._is_undisturbed_until(message.end_ns):
            return False
        compared = cells.read_all(message.data)
        if compared is None:
            return False
        self.compared[chip] += compared
        self.learnt[chip] += len(message.data) - compared
        return True

    def _read_each(self, message: Message) -> Iterator[int]:
        for n, (seen, now) in enumerate(zip(message.data, _when_asked_for(message), strict=False)):
            if not self.active:
                break
            if self._must_wait_for(now):
                yield now
            self._read(n, seen, now)

    def _address(self, message: Message, now: int) -> None:
        self._open(message, None)
        if message.address_ack is None or not self.hearing:
            return
        sure = []
        undecided = []
        likely = []
        for chip in self.hearing:
            answer = chip.on_address(message.address, message.read, message.start_ns, now)
            if answer is _ACK:
                sure.append(chip)
            elif answer is not _NACK:
                undecided.append(chip)
                if answer is _PROBABLY_ACK:
                    likely.append(chip)
        self._willing = sure + undecided
        judged = sure or undecided or self.hearing
        determined = judged is not undecided
        tally = self.compared if determined else self.learnt
        for chip in judged:
            tally[chip] += 1
        if determined and message.address_ack != bool(sure):
            _flag_address(judged, message, now)
        if message.address_ack:
            self._accept(sure + likely if sure else undecided, now)

    def _write(self, n: int, byte: int, acknowledged: bool, now: int) -> None:
        """One chip is enough to acknowledge a byte, and all must let it go unacknowledged."""
        chips = self.active
        wrong = acknowledged
        for chip in chips:
            if acknowledged:
                wrong &= not chip.on_write(byte, now)
            else:
                wrong |= not chip.on_refused(byte, now)
        tally = self.compared if wrong or acknowledged else self.learnt
        for chip in chips:
            tally[chip] += 1
        if wrong:
            _flag(chips, now, _wrong_answer(f"data byte {n} ({byte:#04x})", acknowledged), "ack")

    def _read(self, n: int, seen: int, now: int) -> None:
        chips = self.active
        for chip in chips:
            sent = chip.on_read(now, seen)
            if sent is None or len(chips) > 1:
                self.learnt[chip] += 1
            elif sent == seen:
                self.compared[chip] += 1
            else:
                self._compare(chip, n, sent if isinstance(sent, Bits) else Bits(sent, ALL_ONES), seen, now)

    def _compare(self, chip: I2CChip, n: int, sent: Bits, seen: int, now: int) -> None:
        tally = self.compared if sent.known else self.learnt
        tally[chip] += 1
        if (sent.value ^ seen) & sent.known:
            some = "" if sent.known == ALL_ONES else f" in the bits {sent.known:#04x}"
            expected = f"the model has {sent.value & sent.known:#04x}{some}"
            _flag([chip], now, f"byte {n} of a read was {seen:#04x}; {expected}", "data")

    def _read_unseen(self, now: int) -> None:
        """The byte that a chip begins after an ACK, and that the message's end cuts off."""
        for chip in self.active:
            chip.on_read(now, None)


def _when_asked_for(message: Message) -> list[int]:
    """As on a live bench: at the fall that ends the ACK before each byte, or just before a stretch there ends."""
    timing = message.timing
    unstretched_ns = NEVER  # the longest from one ACK slot to the next
    lead_ns = 0  # from when a chip ends a stretch to the byte's ACK slot
    if timing and timing.high < NEVER:
        unstretched_ns = (ACK_CLOCK + 1) * timing.period
        lead_ns = STRETCH_SETUP_NS + (DATA_CLOCKS - 1) * timing.period + timing.high
    times = []
    for before, slot in pairwise(message.byte_ns):
        apart_ns = slot - before
        if apart_ns <= unstretched_ns:
            times.append(before + apart_ns // ACK_CLOCK)
        elif apart_ns > lead_ns:
            times.append(slot - lead_ns)
        else:
            times.append(before)
    return times


def _ends_acknowledged(message: Message) -> bool:
    last = message.acks[-1] if message.acks else message.address_ack
    return bool(last) and message.end != "cut"


def _wrong_answer(what: str, acknowledged: bool) -> str:
    if acknowledged:
        return f"{what} was acknowledged; by the datasheet the chip would not"
    return f"{what} was not acknowledged; by the datasheet the chip would"


def _flag_address(chips: list[I2CChip], message: Message, now: int) -> None:
    what = f"the address {message.address:#04x} ({'read' if message.read else 'write'})"
    _flag(chips, now, _wrong_answer(what, bool(message.address_ack)), "address")


def _flag(chips: list[I2CChip], now: int, message: str, subject: str) -> None:
    for chip in chips:
        chip.flag(chip.mismatch, now, message, subject)

"""1-Wire transactions from a channel's edges. Python takes a step for each reset, and none for a slot."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from chipdouble.protocols.captures.gaps import Stretch
from chipdouble.protocols.captures.model import NO_EDGES, Times
from chipdouble.protocols.captures.onewire_pulses import GLITCH_NS, Lows, Mask, Sieve, mend_resets
from chipdouble.protocols.onewire.rom import INTO_OVERDRIVE
from chipdouble.protocols.onewire.timing import OVERDRIVE, STANDARD, Speed
from chipdouble.protocols.onewire.transaction import Transaction
from chipdouble.protocols.units import NEVER, US, counted, format_time

_COMMAND_SLOTS = 8
_WIDER_THAN_A_ZERO = 80 * US  # real presence pulses are, and real masters' 0s are not
_COARSEST_SAMPLE_NS = 5 * US


class Decoded(NamedTuple):
    """A transaction, with the pulses that make it."""

    transaction: Transaction
    reset_end_ns: int
    reset_speed: Speed
    reset_is_whole: bool  # false if the wire was low already when the capture began to show it
    lows: Lows  # after the presence pulse: the slots, and any that are too long for one
    slot_ns: Times  # when each of its bits began


class Decoder:
    """Fed a stretch at a time. It holds back a transaction until the next reset has come."""

    def __init__(self, sample_ns: float = 0, glitch_ns: int | None = None, start_ns: int = 0) -> None:
        self.pending_ns = start_ns
        """All that began before this has been given out."""
        self.glitches = 0
        self.odd_lows = 0
        self.slots_before_a_reset = 0
        self.transactions = 0
        self._sample_ns = round(sample_ns)
        self._glitch_ns = GLITCH_NS if glitch_ns is None else glitch_ns
        self._sieves = {
            STANDARD: Sieve(STANDARD, self._glitch_ns, self._sample_ns),
            OVERDRIVE: Sieve(OVERDRIVE, min(self._glitch_ns, OVERDRIVE.low // 2), self._sample_ns),
        }
        self._chunks: list[Times] = []  # edges, the first of them a fall
        self._held = 0
        self._try_at = 0  # so many held edges
        self._opened_ns: int | None = None  # None while the channel is not shown
        self._end_ns = start_ns
        self._low_at_the_end = 0

    def read(self, stretch: Stretch, column: int = 0) -> list[Decoded]:
        block = stretch.block
        if column in stretch.blind:
            decoded = self.finish()
            self.pending_ns = self._end_ns = block.end_ns
            return decoded
        edges = block.edges[column]
        if self._opened_ns is None:
            self._opened_ns = stretch.start_ns
            if not block.levels[column]:
                edges = np.append(stretch.start_ns, edges)
        self._chunks.append(edges)
        self._held += len(edges)
        self._end_ns = block.end_ns
        if not self._held:
            self.pending_ns = block.end_ns
        return self._release() if self._held > self._try_at else []

    def finish(self) -> list[Decoded]:
        """What is read after this starts afresh."""
        edges = np.concatenate([NO_EDGES, *self._chunks])
        self._low_at_the_end = self._end_ns - int(edges[-1]) if len(edges) % 2 else 0
        decoded = self._decode(edges, int(edges[-1]) if len(edges) % 2 else self._end_ns, is_last=True)
        self._chunks = []
        self._held = self._try_at = 0
        self._opened_ns = None
        return decoded

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.glitches:
            notes.append(f"ignored {counted(self.glitches, 'narrow pulse')} that cannot be slots")
        if self.odd_lows:
            notes.append(f"{counted(self.odd_lows, 'low')} too long for a slot and too short for a reset gave no bit")
        if self._low_at_the_end >= 2 * STANDARD.reset_low:
            notes.append(f"the wire is low for the last {format_time(self._low_at_the_end)}")
        return notes + self.doubts

    @property
    def doubts(self) -> list[str]:
        doubts = []
        if self.slots_before_a_reset:
            doubts.append(f"{counted(self.slots_before_a_reset, 'low')} that no reset came before could not be read")
        if self._sample_ns > _COARSEST_SAMPLE_NS:
            doubts.append(f"samples are {format_time(self._sample_ns)} apart, so 1-Wire slots may be missing")
        return doubts

    def _release(self) -> list[Decoded]:
        edges = np.concatenate(self._chunks)
        lows = _lows_of(edges)
        clean_resets = np.flatnonzero((lows.widths[1:] >= STANDARD.reset_low) & (lows.highs[:-1] > self._glitch_ns))
        cut = 2 * (int(clean_resets[-1]) + 1) if len(clean_resets) else 0
        self._chunks = [edges[cut:]]
        self._held = len(edges) - cut
        self._try_at = 2 * self._held  # so that a long wait for a reset is not searched again and again
        self.pending_ns = int(edges[cut])
        return self._decode(edges[:cut], self.pending_ns, is_last=False)

    def _decode(self, edges: Times, end_ns: int, is_last: bool) -> list[Decoded]:
        """After these edges the wire is high until `end_ns`."""
        raw = _lows_of(edges)
        if not len(raw.falls):
            return []
        lows = mend_resets(raw, self._glitch_ns, self._sample_ns)
        self.glitches += len(raw.falls) - len(lows.falls)
        bounds = [*np.flatnonzero(self._resets(lows, end_ns)).tolist(), len(lows.falls)]
        self.slots_before_a_reset += int((lows.widths[: bounds[0]] > self._glitch_ns).sum())
        decoded: list[Decoded] = []
        for first, last in pairwise(bounds):
            seen_until = end_ns if is_last and last == bounds[-1] else NEVER
            decoded += self._from_reset(lows.part(slice(first, last)), seen_until)
        self.transactions += len(decoded)
        return decoded

    def _resets(self, lows: Lows, end_ns: int) -> Mask:
        """Those that are long enough, and those that are not, or are cut off, but which a chip answered."""
        sample = self._sample_ns
        widths = lows.widths
        highs = np.append(lows.falls[1:], end_ns) - lows.rises
        next_widths = np.append(widths[1:], 0)
        answered = (
            (highs >= STANDARD.one_low - sample)
            & (highs <= STANDARD.presence_from + sample)
            & (next_widths >= STANDARD.presence_from - sample)
            & (next_widths <= STANDARD.presence_low + sample)
            & (np.append(highs[1:], 0) > STANDARD.longest_low)
        )
        may_be_one = (widths > STANDARD.longest_low + sample) | (lows.falls == self._opened_ns)
        is_no_slot = (widths > STANDARD.presence_low) | (next_widths > _WIDER_THAN_A_ZERO)
        resets: Mask = (widths >= STANDARD.reset_low - sample) | (answered & may_be_one & is_no_slot)
        return resets

    def _from_reset(self, lows: Lows, end_ns: int) -> Iterator[Decoded]:
        """Up to the next reset at standard speed."""
        glitches = self.glitches
        odd_lows = self.odd_lows
        first = self._transaction(lows, STANDARD, end_ns)
        if first.transaction.rom_command not in INTO_OVERDRIVE:
            yield first
            return
        self.glitches = glitches
        self.odd_lows = odd_lows
        quick_from = int(lows.falls.searchsorted(first.slot_ns[_COMMAND_SLOTS - 1] + STANDARD.zero_low))
        first = self._transaction(lows.part(slice(quick_from)), STANDARD, NEVER)
        quick = lows.part(slice(quick_from, None))
        resets = np.flatnonzero(quick.widths >= OVERDRIVE.reset_low - self._sample_ns).tolist()
        bounds = [*resets, len(quick.falls)]
        yield self._continued(first, self._sifted(quick.part(slice(bounds[0])), OVERDRIVE, 0))
        for begin, end in pairwise(bounds):
            yield self._transaction(quick.part(slice(begin, end)), OVERDRIVE, end_ns if end == bounds[-1] else NEVER)

    def _transaction(self, lows: Lows, speed: Speed, end_ns: int) -> Decoded:
        fall = int(lows.falls[0])
        rise = int(lows.rises[0])
        rest = self._sifted(lows.part(slice(1, None)), speed, rise + speed.presence_from + speed.presence_low)
        latest = rise + speed.presence_from + self._sample_ns
        last_rise = int(rest.rises[-1]) if len(rest.rises) else rise
        presence: bool | None = bool(len(rest.falls) and rest.falls[0] <= latest)
        if presence:
            rest = rest.part(slice(1, None))
        elif end_ns <= latest:
            presence = None
        bits, slot_ns = self._bits(rest, speed)
        transaction = Transaction(fall, last_rise, presence, bits, overdrive=speed is OVERDRIVE)
        return Decoded(transaction, rise, speed, fall != self._opened_ns, rest, slot_ns)

    def _continued(self, slow: Decoded, quick: Lows) -> Decoded:
        bits, slot_ns = self._bits(quick, OVERDRIVE)
        transaction = slow.transaction
        transaction.bits += bits
        transaction.overdrive = True
        transaction.end_ns = int(quick.rises.max(initial=transaction.end_ns))
        lows = Lows(np.append(slow.lows.falls, quick.falls), np.append(slow.lows.rises, quick.rises))
        return slow._replace(lows=lows, slot_ns=np.append(slow.slot_ns, slot_ns))

    def _sifted(self, lows: Lows, speed: Speed, quiet_until: int) -> Lows:
        sifted = self._sieves[speed](lows, quiet_until)
        self.glitches += len(lows.falls) - len(sifted.falls)
        return sifted

    def _bits(self, lows: Lows, speed: Speed) -> tuple[str, Times]:
        """A low of just 15 µs is a chip's shortest 0, unless the ROM command shows it to be this master's 1."""
        is_slot = lows.widths <= speed.longest_low + self._sample_ns
        widths = lows.widths[is_slot]
        self.odd_lows += len(is_slot) - len(widths)
        command = widths[:_COMMAND_SLOTS]
        longest_one = command[command <= speed.one_low + self._sample_ns].max(initial=speed.one_low - 1)
        characters = (widths <= longest_one).view(np.uint8) + np.uint8(ord("0"))
        return characters.tobytes().decode(), lows.falls[is_slot]


def _lows_of(edges: Times) -> Lows:
    """Those that have ended."""
    rises = edges[1::2]
    return Lows(edges[::2][: len(rises)], rises)

"""Why a pair of lines decodes badly: swapped, sampled too slowly, or filtered too hard."""

import math

import numpy as np

from chipdouble.protocols.captures.framing import CLOCKS_PER_BYTE, Frames, Tally
from chipdouble.protocols.captures.model import NO_EDGES, Block, Times
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.units import S, counted, format_hertz, format_time

AMPLE_SAMPLE_NS = 100
"""Sampling this fast resolves every mode up to 1 MHz, so that a pulse of one sample is a spike and not a clock."""
_ONE_SAMPLE = 1.5  # sample periods, with room for rounding
_COMMON = 10  # if one pulse in so many lasts one sample, shorter ones may have been missed
_MANY_LOST = 5  # if one message in so many lost clocks, the capture is of no use
_NO_ACCIDENT = 3  # messages on swapped lines


class Diagnosis:
    """Watches the filtered lines as they are decoded."""

    def __init__(self, sample_ns: float) -> None:
        self.tally = Tally()
        self._swapped = Tally()
        self._sample_ns = sample_ns
        self._edges = [0, 0]
        self._narrow = [0, 0]  # pulses of one sample
        self._last = [NO_EDGES, NO_EDGES]

    def add(self, block: Block, frames: Frames) -> None:
        self.tally.add(frames)
        if not self.tally.is_i2c:
            self._swapped.add(Frames(Block(block.levels[::-1], block.edges[::-1], block.end_ns, block.progress)))
        for line, times in enumerate(block.edges):
            self._edges[line] += len(times)
            if len(times) and self._sample_ns > AMPLE_SAMPLE_NS:
                self._narrow[line] += self._count_narrow(times[:1] - self._last[line])
                self._narrow[line] += self._count_narrow(np.diff(times))
                self._last[line] = times[-1:]

    def _count_narrow(self, widths: Times) -> int:
        return int(np.count_nonzero(widths < math.ceil(_ONE_SAMPLE * self._sample_ns)))

    @property
    def _coarse(self) -> bool:
        """Whether pulses of a single sample are so common that shorter ones may have been missed."""
        least = [max(2, edges / _COMMON) for edges in self._edges]
        scl = self._narrow[0] >= least[0]
        sda = self._narrow[1] >= least[1]
        return scl or (sda and not self.tally.is_i2c)  # on a sound bus SDA has brief pulses too, around each ACK

    def doubts(self) -> list[str]:
        tally = self.tally
        if not self._coarse or (tally.whole and tally.whole == tally.messages and not tally.stray_clocks):
            return []
        rate = format_hertz(S / self._sample_ns)
        return [f"the sample rate of {rate} may be too low: pulses last one sample, and clocks do not add up"]

    def notes(self) -> list[str]:
        tally = self.tally
        notes = []
        if tally.early_clocks:
            where = "before the first START" if tally.started else "with no START"
            advice = "the capture may begin inside a message (--assume-idle takes an opening SDA low as a START)"
            notes.append(f"skipped {counted(tally.early_clocks, 'clock')} {where}: {advice}")
        if tally.stray_clocks:
            notes.append(f"skipped {counted(tally.stray_clocks, 'clock')} outside any message")
        if tally.broken:
            notes.append(f"{counted(tally.broken, 'message')} ended inside a byte; partial bytes are not listed")
        if self._coarse and not self.doubts():
            rate = format_hertz(S / self._sample_ns)
            notes.append(f"the sample rate of {rate} is barely enough for this bus: many pulses last one sample")
        return notes + self.doubts()

    def check(self, glitches: int, glitch_ns: int) -> None:
        tally = self.tally
        swapped = self._swapped
        found = swapped.whole + swapped.untidy
        no_accident = found >= _NO_ACCIDENT or found == swapped.messages
        if not tally.is_i2c and swapped.is_i2c and no_accident and swapped.framed_clocks > 2 * tally.framed_clocks:
            raise InputError(
                f"SCL and SDA are swapped: the other way round they carry {counted(found, 'message')}. "
                "Exchange the channels with --scl and --sda"
            )
        lost = tally.broken if tally.is_i2c else tally.messages - tally.whole
        if self._coarse and lost and lost >= tally.messages / _MANY_LOST:
            raise InputError(
                f"the sample rate of {format_hertz(S / self._sample_ns)} is too low for this bus: pulses last a single "
                f"sample, and {lost:,} of {counted(tally.messages, 'message')} lost clocks. "
                "Capture at 4 times the SCL frequency or more"
            )
        if not tally.is_i2c and glitches >= CLOCKS_PER_BYTE and 2 * glitches > self._edges[0]:
            raise InputError(
                f"no I²C is left after the glitch filter removed {counted(glitches, 'pulse')} of "
                f"{format_time(glitch_ns)} or less. If the bus is that fast, give --glitch 0"
            )

"""START and STOP conditions in two lines' edges, and how well the clocks between them make bytes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.model import Block, Times
from chipdouble.protocols.units import NEVER

CLOCKS_PER_BYTE = 9
MOST_SPARE_CLOCKS = 2
"""After the last ACK: one sets up STOP, and some controllers make another."""
BRIDGE_NS = 300
"""For so long a target holds SDA inside, to bridge SCL's falling edge: the I²C specification's note to t_HD;DAT."""

_LONG = 100
"""Clocks. One long message that was broken off weighs no more than this against a bus."""
_FEW = 3
"""Messages that chance may frame."""
_SELDOM = 10
"""Framed messages to each broken one."""


class Frames:
    """A block of SCL and SDA, cut into stretches at each START and STOP. The first stretch began before it.

    The lines have passed a glitch filter, so no two edges of SCL are in one instant.
    SDA changing in the same instant as SCL is never a condition: with a rise it is a bit at the new level.
    """

    def __init__(self, block: Block) -> None:
        self.scl_level, self.sda_level = block.levels
        self.scl, self.sda = block.edges
        self.rises = self.scl[self.scl_level :: 2]
        self.falls = self.scl[1 - self.scl_level :: 2]
        clocked = self.scl.searchsorted(self.sda, "right")  # how many edges SCL has had at each of SDA
        with_the_clock = self.scl[clocked - 1] == self.sda if len(self.scl) else np.zeros(len(self.sda), bool)
        self._clocked_before = clocked - with_the_clock
        self._is_condition = ((clocked + self.scl_level) & 1).astype(bool) & ~with_the_clock
        found = self._is_condition.nonzero()[0]
        self.conditions = self.sda[found]
        self.is_start = ((found + self.sda_level) & 1).astype(bool)
        # From each condition to the fall of SCL, if this block has that.
        following = clocked[found]
        self.holds = np.full(len(found), NEVER)
        if len(self.scl):
            falls = self.scl.take(following, mode="clip")
            self.holds = np.where(following < len(self.scl), falls - self.conditions, NEVER)

    @property
    def moves(self) -> Times:
        """The edges of SDA that are no condition."""
        return self.sda.compress(~self._is_condition)

    @cached_property
    def sda_edges_by_rise(self) -> NDArray[np.int64]:
        """How many edges SDA has had at each rise of SCL."""
        rises_before = (self._clocked_before + 1 - self.scl_level) >> 1  # each edge of SDA
        return np.bincount(rises_before, minlength=len(self.rises))[: len(self.rises)].cumsum()

    @cached_property
    def bits(self) -> NDArray[np.uint8]:
        """SDA at each rise of SCL."""
        return (self.sda_edges_by_rise.astype(np.uint8) + np.uint8(self.sda_level)) & np.uint8(1)


@dataclass(slots=True)
class Tally:
    """How much of the traffic so far has the shape of I²C."""

    whole: int = 0  # messages of whole bytes with their ACK clocks, then the one clock that sets up STOP or START
    untidy: int = 0  # with one clock more or fewer, as some controllers make them
    broken: int = 0  # with any other number
    empty: int = 0  # STARTs followed by at most one clock
    framed_clocks: int = 0  # in whole and untidy messages
    broken_clocks: int = 0
    stray_clocks: int = 0  # between a STOP and the next START
    early_clocks: int = 0  # before the first START
    started: bool = False
    is_open: bool = False
    clocks: int = 0  # in the stretch that is still running

    def add(self, frames: Frames) -> None:
        if not len(frames.conditions):
            self.clocks += len(frames.rises)
            return
        bounds = frames.rises.searchsorted(frames.conditions)
        clocks = np.diff(bounds, prepend=-self.clocks)
        opened = np.append(self.is_open, frames.is_start[:-1])
        early = np.logical_not(self.started) & (opened.cumsum() == 0)
        empty = opened & (clocks <= 1)
        whole = opened & ~empty & (clocks % CLOCKS_PER_BYTE == 1)
        framed = opened & (clocks >= CLOCKS_PER_BYTE) & (clocks % CLOCKS_PER_BYTE <= MOST_SPARE_CLOCKS)
        broken = opened & ~empty & ~framed
        self.whole += int(whole.sum())
        self.untidy += int((framed & ~whole).sum())
        self.broken += int(broken.sum())
        self.empty += int(empty.sum())
        self.framed_clocks += int(clocks[framed].sum())
        self.broken_clocks += int(np.minimum(clocks[broken], _LONG).sum())
        self.stray_clocks += int(clocks[~opened & ~early].sum())
        self.early_clocks += int(clocks[early].sum())
        self.started |= bool(frames.is_start.any())
        self.is_open = bool(frames.is_start[-1])
        self.clocks = len(frames.rises) - int(bounds[-1])

    def finish(self) -> None:
        """At the end, or at a gap."""
        if not self.started:
            self.early_clocks += self.clocks
        elif not self.is_open:
            self.stray_clocks += self.clocks
        self.is_open = False
        self.clocks = 0

    @property
    def messages(self) -> int:
        return self.whole + self.untidy + self.broken + self.empty

    @property
    def is_i2c(self) -> bool:
        """By chance, one stretch in nine has a whole number of bytes; on a real bus, nearly all do."""
        mostly_whole = 2 * self.whole > self.untidy + self.broken
        seldom_broken = self.whole + self.untidy > _FEW + _SELDOM * self.broken
        return (mostly_whole or seldom_broken) and self.framed_clocks > self.broken_clocks + self.stray_clocks

"""Stretches that a file marks as having no data."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.edges import Backlog, changes
from chipdouble.protocols.captures.model import NO_EDGES, Block, Capture, GapEdge, Times
from chipdouble.protocols.units import NEVER, format_time


class Stretch(NamedTuple):
    """A block throughout which the same channels have no data. Those keep their levels.

    A channel that comes back at another level has an edge at the start of its next stretch.
    """

    block: Block
    start_ns: int
    blind: frozenset[int]  # positions within the block

    def delayed(self, by_ns: int) -> "Stretch":
        if not by_ns:
            return self
        edges = [times + by_ns for times in self.block.edges]
        block = Block(self.block.levels, edges, self.block.end_ns + by_ns, self.block.progress)
        return Stretch(block, self.start_ns + by_ns, self.blind)


def gap_edges(column: int, times: Times, unknown: NDArray[np.bool_], was_unknown: bool) -> list[GapEdge]:
    """Where a channel's values, which have these times, turn unknown or known."""
    return [GapEdge(int(times[n]), column, bool(unknown[n])) for n in changes(unknown, was_unknown)]


def stretches(capture: Capture, channels: Sequence[int]) -> Iterator[Stretch]:
    """Stream these channels, cut wherever a gap begins or ends. The first gap of each becomes a doubt."""
    splitter = _Splitter(len(channels))
    told: set[int] = set()
    for block in capture.blocks(channels):
        for stretch in splitter.split(block):
            for column in sorted(stretch.blind - told):
                name = capture.channels[channels[column]]
                capture.doubt(f"channel {name!r} has gaps with no data, the first at {format_time(stretch.start_ns)}")
            told |= stretch.blind
            yield stretch


class _Splitter:
    def __init__(self, count: int) -> None:
        self._columns = frozenset(range(count))
        self._ahead: deque[GapEdge] = deque()
        self._gaps: set[int | None] = set()  # those that have begun, by their column
        self._shown: list[int] | None = None  # the levels at the end of the last stretch
        self._now = 0

    def split(self, block: Block) -> Iterator[Stretch]:
        if block.gap_edges:
            self._ahead = deque(sorted([*self._ahead, *block.gap_edges], key=lambda edge: edge.time_ns))
        due = []
        while self._ahead and self._ahead[0].time_ns <= block.end_ns:
            due.append(self._ahead.popleft())
        backlog = Backlog(block.levels)
        backlog.add(block.edges)
        for time_ns, together in groupby(due, key=lambda edge: edge.time_ns):
            yield from self._until(time_ns, Block(*backlog.take(time_ns), time_ns, block.progress))
            for edge in together:
                if edge.begins:
                    self._gaps.add(edge.column)
                else:
                    self._gaps.discard(edge.column)
        yield from self._until(block.end_ns, Block(*backlog.take(NEVER), block.end_ns, block.progress))

    def _until(self, end_ns: int, raw: Block) -> Iterator[Stretch]:
        is_first = self._shown is None
        levels = list(raw.levels) if self._shown is None else self._shown
        blind = self._columns if None in self._gaps else self._columns & self._gaps
        edges = list(raw.edges)
        for column, times in enumerate(edges):
            if column in blind:
                edges[column] = NO_EDGES
            elif raw.levels[column] != levels[column]:
                edges[column] = self._flipped_at_start(times)
        self._shown = [level ^ (len(times) & 1) for level, times in zip(levels, edges, strict=True)]
        lasts = end_ns > self._now
        if lasts or is_first or any(map(len, edges)):
            yield Stretch(Block(levels, edges, end_ns, raw.progress), self._now, blind if lasts else frozenset())
        self._now = end_ns

    def _flipped_at_start(self, times: Times) -> Times:
        if len(times) and times[0] == self._now:
            return times[1:]
        return np.append(self._now, times)

"""The spike filter of an I²C input."""

from collections.abc import Collection

import numpy as np

from chipdouble.protocols.captures.edges import Backlog, changes
from chipdouble.protocols.captures.model import Block
from chipdouble.protocols.units import NEVER


class GlitchFilter:
    """Drops pulses of `width_ns` or less: a level counts, from its own edge, once it has lasted longer than that.

    `channels` are the positions within a block to filter; all by default. The others pass unchanged. Blocks come
    out ending `width_ns` earlier, since later edges cannot be judged yet, and `finish` gives the rest. Edges of one
    instant always come out in one block.
    """

    def __init__(self, width_ns: int, channels: Collection[int] | None = None) -> None:
        self.width_ns = width_ns
        self._channels = channels
        self.removed = 0  # pulses
        self._dropped = 0
        self._end_ns = 0
        self._backlog = Backlog(())
        self._levels: list[int] | None = None

    def feed(self, block: Block) -> Block:
        if self._levels is None:
            self._backlog = Backlog(block.levels)
            self._levels = list(block.levels)
        self._backlog.add(block.edges)
        self._end_ns = block.end_ns
        horizon = max(block.end_ns - self.width_ns, 0)
        return self._release(horizon, horizon, block.progress)

    def finish(self) -> Block:
        """What is fed after this starts afresh."""
        rest = self._release(NEVER, self._end_ns, 1.0)
        self._levels = None
        return rest

    def _release(self, before_ns: int, end_ns: int, progress: float) -> Block:
        levels = self._levels or []
        raw_levels, edges = self._backlog.take(before_ns)
        for n, times in enumerate(edges):
            if not len(times) or (self._channels is not None and n not in self._channels):
                continue
            following = self._backlog.edges[n][:1]
            last_ends_ns = following[0] if len(following) else NEVER
            lasting = np.append(np.diff(times) > self.width_ns, last_ends_ns - times[-1] > self.width_ns)
            if raw_levels[n] != levels[n] or not lasting.all():
                stable = lasting.nonzero()[0]
                edges[n] = times[stable[changes((stable + raw_levels[n] + 1) & 1, levels[n])]]
                self._dropped += len(times) - len(edges[n])
        self.removed = self._dropped // 2
        self._levels = [level ^ (len(times) & 1) for level, times in zip(levels, edges, strict=True)]
        return Block(levels, edges, end_ns, progress)

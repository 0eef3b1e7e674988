"""The shortest of each I²C interval, per message."""

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.framing import Frames
from chipdouble.protocols.captures.model import Times
from chipdouble.protocols.i2c.message import BitTiming
from chipdouble.protocols.units import NEVER

_PERIOD, _LOW, _HIGH, _DATA_SETUP, _START_HOLD, _START_SETUP, _STOP_SETUP, _BUS_FREE = range(len(BitTiming._fields))
_LONG_AGO = -NEVER // 2
"""The time of what happened before the capture. An interval that starts there is unknown."""


class _Stretches:
    """How the conditions divide some edges of SCL."""

    def __init__(self, edges: Times, conditions: Times) -> None:
        firsts = np.append(0, edges.searchsorted(conditions, "right"))
        self.occupied = np.diff(firsts, append=len(edges)).nonzero()[0]  # the stretches that have any
        self.firsts = firsts[self.occupied]  # and the first edge of each

    def keep(self, least: Times, widths: Times) -> None:
        """Lower each stretch's least width to those of its edges."""
        least[self.occupied] = np.minimum(least[self.occupied], np.minimum.reduceat(widths, self.firsts))


class TimingMeter:
    def __init__(self) -> None:
        self._clock = np.full(2, _LONG_AGO)  # the last two edges of SCL
        self._moved = _LONG_AGO
        self._condition = _LONG_AGO
        self._running = np.full(len(BitTiming._fields), NEVER)

    def measure(self, frames: Frames, opened: NDArray[np.bool_]) -> NDArray[np.int64]:
        """A row of BitTiming for each stretch; `opened` says which of them began with a START."""
        least = np.full((len(self._running), len(opened)), NEVER)
        least[:, 0] = self._running
        clock = np.concatenate((self._clock, frames.scl))
        moves = np.append(self._moved, frames.sda)
        began = np.append(self._condition, frames.conditions)

        # Only a stretch's first rise, or first fall, can follow a rise that came before the stretch began.
        first = frames.scl_level
        rises = frames.rises
        fell = clock[1:-1][first::2]
        rose = clock[:-2][first::2]
        stretches = _Stretches(rises, frames.conditions)
        periods = rises - rose
        periods[stretches.firsts[rose[stretches.firsts] <= began[stretches.occupied]]] = NEVER
        moved = moves[frames.sda_edges_by_rise]
        stretches.keep(least[_PERIOD], periods)
        stretches.keep(least[_LOW], rises - fell)
        stretches.keep(least[_DATA_SETUP], np.where(moved >= fell, rises - moved, NEVER))

        falls = frames.falls
        rose = clock[1:-1][1 - first :: 2]
        stretches = _Stretches(falls, frames.conditions)
        ends_a_hold = rose[stretches.firsts] <= began[stretches.occupied]
        holding = stretches.occupied[ends_a_hold]
        hold_ends = stretches.firsts[ends_a_hold]
        highs = falls - rose
        highs[hold_ends] = NEVER
        stretches.keep(least[_HIGH], highs)
        least[_START_HOLD, holding] = np.minimum(least[_START_HOLD, holding], falls[hold_ends] - began[holding])

        setups = frames.conditions - clock[clock.searchsorted(frames.conditions) - 1]
        least[_STOP_SETUP, :-1] = np.where(frames.is_start, NEVER, setups)
        least[_START_SETUP, 1:] = np.where(opened[:-1], setups, NEVER)
        least[_BUS_FREE, 1:] = np.where(opened[:-1], NEVER, np.diff(began))

        least[least >= -_LONG_AGO] = NEVER
        self._clock = clock[-2:].copy()
        self._moved = int(moves[-1])
        self._condition = int(began[-1])
        self._running = least[:, -1].copy()
        return least.T


def as_timings(rows: NDArray[np.int64]) -> list[BitTiming]:
    """Neighbours that are alike share one, which the gauges then need not look at again."""
    differs = np.ones(len(rows), bool)
    differs[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    distinct = list(map(BitTiming._make, rows[differs].tolist()))
    return [distinct[n] for n in (differs.cumsum() - 1).tolist()]

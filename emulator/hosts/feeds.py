"""A capture's channels as streams of timed steps, which a replay merges."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Protocol

import numpy as np

from chipdouble.emulator.core import runs
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.nets import Net
from chipdouble.protocols.captures.model import Times
from chipdouble.protocols.i2c.message import Message, Polls
from chipdouble.protocols.pwm.spans import long_lows, steady_periods
from chipdouble.protocols.units import MS, NEVER

_WORTH_FOLDING = 8  # periods
_LEAST_PATIENCE = 2 * _WORTH_FOLDING  # edges until unsteady PWM is looked at again
_MOST_PATIENCE = 1024
_LONG_LOW_NS = 1 * MS


class Feed(Protocol):
    @property
    def next_ns(self) -> int:
        """The time of its next step, or NEVER."""

    @property
    def steady(self) -> bool:
        """Whether all that it brings for now is more of the same PWM, or bits for a strip."""

    def step(self) -> None: ...


class PinFeed:
    """One net's edges. Where all its pins are content with that, steady PWM is folded into a span, and
    the edges of a frame are handed over as a run.
    """

    def __init__(self, net: Net, horizon: Callable[[], int]) -> None:
        self.net = net
        self._horizon = horizon
        self._level = net.driven or 0
        self._metered = all(pin.meter for pin in net.inputs) and not (net.watchers or net.terminals)
        self._takes_runs = bool(net.inputs) and runs.takes_runs(net)
        self._edges: Times = np.empty(0, np.int64)
        self._next = 0  # the index of the edge to play
        self._try_at = 0  # and of the first from which folding is worth another try
        self._patience = _LEAST_PATIENCE
        self.next_ns = NEVER

    @property
    def steady(self) -> bool:
        if self._takes_runs:
            return True
        return not self.net.terminals and all(pin.meter and pin.meter.locked for pin in self.net.inputs)

    def extend(self, edges: Times) -> None:
        left = self._edges[self._next :]
        self._edges = np.concatenate((left, edges)) if len(left) else edges
        self._try_at = max(self._try_at - self._next, 0)
        self._next = 0
        self._peek()

    def _peek(self) -> None:
        self.next_ns = self._edges.item(self._next) if self._next < len(self._edges) else NEVER

    def step(self) -> None:
        net = self.net
        self._level ^= 1
        net.drive(self._level)
        if self._metered and self._level and self._next >= max(self._try_at, 2) and net.skippable():
            self._fold()
        self._next += 1
        if self._takes_runs:
            self._hand_over_run()
        self._peek()

    def _hand_over_run(self) -> None:
        ahead = self._edges[self._next : self._edges.searchsorted(self._horizon())]
        if taken := runs.room_for(self.net, ahead):
            runs.take_run(self.net, ahead[:taken])
            self._next += taken

    def _fold(self) -> None:
        """From the rise just played. The last whole period before anything else happens is left to be played."""
        here = self._next
        meters = [pin.meter for pin in self.net.inputs if pin.meter]
        end = int(self._edges.searchsorted(self._horizon())) - 2
        if end - here < 2 * _WORTH_FOLDING:
            return
        periods = steady_periods(self._edges[here - 2 : end], meters[0].tolerance_ns if meters else 0) - 1
        if periods < _WORTH_FOLDING:  # unsteady: look less and less often
            self._try_at = here + self._patience
            self._patience = min(2 * self._patience, _MOST_PATIENCE)
            return
        self._patience = _LEAST_PATIENCE
        self._next += 2 * periods
        span = self._edges[here : self._next + 1]
        length = int(span[-1] - span[0])
        high = int((span[1::2] - span[:-1:2]).sum())
        self.net.skip(int(span[-1]), round(length / periods), high / length)
        self.net.pass_edges(2 * periods).extend(span[1:])


class MessageFeed:
    """One bus's messages, a byte at a time. A step goes on, moving the clock, for as long as no other feed has news."""

    steady = False

    def __init__(self, bus: Bus, alone_until: Callable[[Feed], int]) -> None:
        self._playback = bus.playback
        self._alone_until = partial(alone_until, self)
        self._queue: deque[Message | Polls] = deque()
        self._steps: Iterator[int] = iter(())
        self.next_ns = NEVER

    def extend(self, messages: Iterable[Message | Polls]) -> None:
        self._queue += messages
        if self.next_ns == NEVER:
            self._playback.alone_until = 0  # it only tells the time of its first step
            self._steps = self._playback.play(self._queue)
            self.next_ns = next(self._steps, NEVER)

    def step(self) -> None:
        self._playback.alone_until = self._alone_until()
        self.next_ns = next(self._steps, NEVER)


class LowFeed:
    """When SCL and SDA are both low for long enough to matter to a watchdog."""

    steady = False

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._queue: deque[tuple[int, bool]] = deque()
        self.next_ns = NEVER

    def extend(self, levels: tuple[int, int], scl: Times, sda: Times, start_ns: int, end_ns: int) -> None:
        for scl_from, scl_to, scl_rises in long_lows(levels[0], scl, start_ns, end_ns, _LONG_LOW_NS):
            first, last = sda.searchsorted((scl_from, scl_to), "right")
            level = levels[1] ^ int(first) & 1
            if level and scl_from == start_ns:
                self._queue.append((start_ns, False))
            for since, until, sda_rises in long_lows(level, sda[first:last], scl_from, scl_to, _LONG_LOW_NS):
                self._queue.append((since, True))
                if sda_rises or scl_rises:
                    self._queue.append((until, False))
        self.next_ns = self._queue[0][0] if self._queue else NEVER

    def step(self) -> None:
        now, low = self._queue.popleft()
        self._bus.set_low(low, now)
        self.next_ns = self._queue[0][0] if self._queue else NEVER

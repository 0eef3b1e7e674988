"""How the firmware's processor keeps time: pin delay, a fast or slow clock, jitter, stalls and interrupt masking."""

import _thread
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from chipdouble.emulator.core.clock import Clock
from chipdouble.emulator.core.nets import Net
from chipdouble.protocols.errors import InputError

if TYPE_CHECKING:
    from random import Random

SPIN_NS = 100
"""The least that a repeated look at the clock takes."""
_SPIN_SHARE = 1000
PIN_VERBS = {0: "clearing", 1: "setting", None: "releasing"}


_RLOCK: Any = _thread.RLock  # type: ignore[attr-defined, unused-ignore]


class BoardLock(_RLOCK):  # type: ignore[misc]
    """Always a real lock, though others follow the bench's time while it is patched in."""

    acquire = _RLOCK.acquire
    __enter__ = _RLOCK.__enter__
    _acquire_restore = _RLOCK._acquire_restore  # noqa: SLF001 (threading.Condition calls it)

    @contextmanager
    def let_go(self) -> Iterator[None]:
        """However often this thread holds it."""
        state = self._release_save()
        try:
            yield
        finally:
            self._acquire_restore(state)


class Threads(Protocol):
    """What makes a Python program's threads take turns."""

    def take_turn(self) -> bool: ...

    def before_action(self) -> None: ...

    def sleep(self, ns: int) -> None: ...


class Spin:
    """One thread's busy-wait."""

    def __init__(self) -> None:
        self.looked_at = -1
        self.since = -1


class Firmware:
    def __init__(self, clock: Clock) -> None:
        self.lock = BoardLock()
        self.threads: Threads | None = None
        self.spin = Spin()
        self.gpio_delay_ns = 0
        self.jitter_ns = 0
        self.rate = 1.0  # of the host's clock against true time
        self.stall: Callable[[str], int] | None = None  # is told of each point, and gives the delay there
        self.masked = 0
        self.acted = False
        self.hosts = 0  # how many `hosting` blocks are open
        self.hosted = 0  # changes whenever real time has passed that was not the firmware's
        self._clock = clock
        self._exposed = False  # an interrupt could have come since the last action

    @cached_property
    def random(self) -> "Random":
        """For jitter. Seeding one is slow, and most benches have none."""
        from random import Random

        return Random(0)

    def act(self, verb: str, subject: str) -> None:
        """Just before each pin write and transfer: the point at which an interrupt's delay shows."""
        self.acted = True
        if self.threads:
            self.threads.before_action()
        if (self.jitter_ns or self.stall) and (self._exposed or not self.masked):
            delay = self.random.randint(0, self.jitter_ns)
            if self.stall:
                delay += self.stall(f"{verb} {subject}")
            self._clock.advance(self._clock.now + delay)
        self._exposed = not self.masked

    @contextmanager
    def hosting(self) -> Iterator[None]:
        """Around work of our own, such as running a program: the real time that it takes is not the firmware's."""
        self.hosts += 1
        try:
            yield
        finally:
            self.hosts -= 1
            self.excuse_real_time()

    def excuse_real_time(self) -> None:
        self.hosted += 1

    def mask(self) -> None:
        self.masked += 1

    def unmask(self) -> None:
        if not self.masked:
            raise InputError("interrupts are not masked")
        self.masked -= 1
        if self.acted and not self.masked:
            self._exposed = True

    def write_pin(self, net: Net, level: int | None) -> None:
        with self.lock:
            self.act(PIN_VERBS[level], net.name)
            if net.source and not level:
                self._clock.advance(net.source.stoppable_at)
            if level != net.driven:  # a wait that begins at this edge is as exact as the first
                self.spin.since = self._clock.now
            net.drive(level)
            if self.gpio_delay_ns:
                self._clock.advance(self._clock.now + self.gpio_delay_ns)

    def read_pin(self, net: Net) -> int:
        """Where a chip judges the instant of a read, an interrupt's delay can show there too."""
        if not net.samplers:
            return net.level
        with self.lock:
            self.act("reading", net.name)
            return net.sample()

    def true_ns(self, host_ns: float) -> int:
        if self.rate == 1 and isinstance(host_ns, int):
            return host_ns  # a float would round a long time
        return round(host_ns / self.rate)

    def sleep(self, host_ns: int) -> None:
        if self.threads:
            self.threads.sleep(self.true_ns(host_ns))
            return
        with self.lock:
            self._clock.advance(self._clock.now + self.true_ns(host_ns))

    def host_now(self) -> int:
        return self._clock.now if self.rate == 1 else round(self._clock.now * self.rate)

    def read_clock(self) -> int:
        """The host's time in ns. Looking again when no time has passed takes some, so that a busy-wait ends: 100 ns,
        or a thousandth of the wait so far, so that a long one ends quickly and overshoots by 0.1 % at most.
        """
        with self.lock:
            if self.threads:
                self.threads.take_turn()
            spin = self.spin
            now = self._clock.now
            if now != spin.looked_at:
                spin.since = now
            else:
                self._clock.advance(now + max(SPIN_NS, (now - spin.since) // _SPIN_SHARE))
            spin.looked_at = self._clock.now
            return self.host_now()

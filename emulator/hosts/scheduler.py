"""When the clock may move under a program, and whose turn it is.

It moves only while every task of the program is proven to be waiting, and sleepers are woken one at a time. So one
thread's sleep or transfer never stretches another's pulse, and the load on the machine changes nothing.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.clock import Timer
from chipdouble.emulator.core.rules import NOT_MODELLED
from chipdouble.emulator.hosts.interrupter import Interrupter
from chipdouble.emulator.linux.preload.calls import Cost
from chipdouble.emulator.linux.preload.observer import Activity, Observer
from chipdouble.emulator.linux.preload.system import System
from chipdouble.emulator.linux.preload.tasks import Look, ProcessTree, Task
from chipdouble.emulator.linux.waiting import FOR_EVER, run_until
from chipdouble.protocols.units import MS, S, format_time

# Real seconds between looks at a program.
_SOON_S = 0.00005
_SLOWEST_S = 0.002
_WHILE_IDLE_S = 0.1
_LOOK_AT_LEAST_EVERY_NS = 20 * MS  # also at one that is never silent

_IDLE_NS = 1 * S  # of real time, after which a program with no deadline is not expected to wake
_SPINS_FOR_GOOD_NS = 5 * S
_SPIN_NOTE = "the program computed for over a second without waiting, so time passed as real time, and may not repeat"
_IDLE_NOTE = "the program waited for over a second with no deadline, so time went on without it"


class Loop(Protocol):
    """The server, as the scheduler needs it."""

    def round(self, pause: float | None) -> bool: ...

    def has_news(self) -> bool: ...

    def is_over(self) -> bool: ...

    def is_stopping(self) -> bool: ...


class Turn(NamedTuple):
    """A request that would move the clock, held until the rest of the program waits."""

    since: int
    task: Task
    cost: Cost
    serve: Callable[[], None]


class _Idle(NamedTuple):
    since: int  # the wall's time
    now: int  # the bench's
    look: Look | None


class Scheduler:
    """`limit` is the bench's time at which the run ends, or FOR_EVER."""

    def __init__(self, system: System, tree: ProcessTree, loop: Loop, interrupter: Interrupter, limit: int) -> None:
        self._system = system
        self._board: Board = system.board
        self._clock = system.board.clock
        self._sleepers = system.sleepers
        self._tree = tree
        self._loop = loop
        self._interrupter = interrupter
        self._limit = limit
        self._observer = Observer(tree, loop.has_news)
        self._held: list[Turn] = []
        self._cut_in = Timer(self._clock, self._let_others_in, late=True)
        self._tries = 0  # looks since the last request
        self._looked_at = 0  # the wall's time
        self._spun_to = 0  # how far the clock may go for what has been computed
        self._spun_alone_ns = 0
        self._idle: _Idle | None = None

    # Requests.

    def heard_from(self, task: Task) -> None:
        self._observer.heard_from(task)
        self._tries = 0

    def is_alone(self, task: Task) -> bool:
        """Whether the caller may move the clock at once."""
        return self._tree.is_alone(task.process)

    def clock_moved(self) -> None:
        """By a request."""
        self._observer.clock_moved()
        self._spun_alone_ns = 0

    def signal_if_alone(self, task: Task) -> None:
        """A lone caller may never be seen waiting, so a timer that its last request has passed rings now."""
        while self._sleepers.earliest <= self._clock.now < self._limit and self.is_alone(task):
            self._sleepers.wake_first()

    def hold(self, task: Task, cost: Cost, serve: Callable[[], None]) -> None:
        self._held.append(Turn(self._clock.now, task, cost, serve))
        self._held.sort(key=lambda turn: (turn.since, turn.task.thread))

    def sleep_alone(self, task: Task, due: int) -> None:
        """The short way: if nobody else can want anything, run to the caller's deadline at once."""
        if self._clock.now < due < self._next_stop() and self.is_alone(task):
            self.run_to(due)
            self.clock_moved()

    # Moving the clock.

    def run_to(self, due: int) -> bool:
        """False if something came first that the program must hear of: a descriptor is readable, or a signal."""
        handles = self._system.handles
        emitted = handles.emitted
        due = min(due, self._limit)
        if handles.listening():
            whole = self._interrupter.run(partial(run_until, self._board, lambda: handles.emitted != emitted, due))
        else:
            with self._board.firmware.lock:
                whole = due >= FOR_EVER or self._interrupter.run(partial(self._clock.advance, due))
        return whole and handles.emitted == emitted

    def run_through(self, due: int) -> None:
        """Whatever happens on the way, unless the run is stopped."""
        if not self._loop.is_stopping():
            with self._board.firmware.lock:
                self._interrupter.run(partial(self._clock.advance, min(due, self._limit)))

    def step(self, busy: bool) -> float | None:
        """After each round, which was `busy` if it served anything. Gives the seconds after which to come again."""
        if not (self._held or self._next_stop() < FOR_EVER or self._system.handles.listening()):
            return None
        if busy and not self._held and time.monotonic_ns() - self._looked_at < _LOOK_AT_LEAST_EVERY_NS:
            return _SOON_S  # whoever has just had a reply is working
        activity = self._observe()
        if activity is Activity.WORKING:
            return self._pause()
        if activity is Activity.SPINNING:
            self._board.note(_SPIN_NOTE)
        if self._sleepers.earliest <= self._clock.now:
            self._sleepers.wake_first()
        elif self._held:
            self._take_turn(self._held.pop(0))
        elif activity is Activity.SPINNING:
            return self._follow_spinning()
        else:
            return self._jump()
        return _SOON_S

    def _next_stop(self) -> int:
        return min(self._sleepers.earliest, self._limit)

    def _observe(self) -> Activity:
        self._looked_at = time.monotonic_ns()
        activity = self._observer.observe()
        if activity is Activity.SPINNING:
            self._spun_to = max(self._spun_to, self._clock.now) + self._observer.spun_ns
            self._spun_alone_ns += self._observer.spun_ns
        elif activity is Activity.WAITING:
            self._spun_to = 0
            self._spun_alone_ns = 0
        if activity is Activity.WORKING or self._loop.is_over():
            return Activity.WORKING
        self._tries = 0
        self._sleepers.forget_the_dead()
        return activity

    def _pause(self) -> float:
        self._tries += 1
        return min(self._tries * _SOON_S, _SLOWEST_S)

    def _wake_by(self, until: int) -> bool:
        """Run to the next deadline or event, if one comes by then. Whether one did."""
        if not self.run_to(min(self._next_stop(), until)):
            return True
        if self._sleepers.earliest > self._clock.now or self._clock.now >= self._limit:
            return False
        self._sleepers.wake_first()
        return True

    def _jump(self) -> float | None:
        if self._sleepers.earliest >= FOR_EVER and not self._system.handles.listening():
            return self._wait_for_outside() if self._limit < FOR_EVER else None
        return _SOON_S if self._wake_by(FOR_EVER) else None

    def _follow_spinning(self) -> float:
        """Time passes for the others as the processor's does."""
        if self._wake_by(max(self._spun_to, self._clock.now)):
            self._spun_alone_ns = 0
            return _SOON_S
        nothing_due = self._clock.now < self._limit <= self._sleepers.earliest and self._limit < FOR_EVER
        if nothing_due and self._spun_alone_ns >= _SPINS_FOR_GOOD_NS:
            left = format_time(self._limit - self._clock.now)
            message = f"the program never waits, so its last {left} were not run; the bench went on without it"
            self._board.flag(NOT_MODELLED, "program", message)
            self.run_to(self._limit)
        return _SLOWEST_S

    def _wait_for_outside(self) -> float:
        """Nothing on the bench can wake the program, but its input may, so it is given a while."""
        wall = time.monotonic_ns()
        look = self._observer.last_look
        if self._idle is None or self._idle.now != self._clock.now:
            self._idle = _Idle(wall, self._clock.now, look)
        elif wall - self._idle.since >= _IDLE_NS:
            for_good = look == self._idle.look
            self._board.note(_IDLE_NOTE)
            self.run_to(self._limit if for_good else self._clock.now + _IDLE_NS)
        return _WHILE_IDLE_S

    # Turns.

    def _take_turn(self, turn: Turn) -> None:
        """Serve a request that takes time, and meanwhile let the others do what falls due."""
        self._arm_cut_in()
        try:
            turn.serve()
        finally:
            self._cut_in.cancel()

    def _brief_turns(self) -> list[Turn]:
        """Those that may come in the middle of another. A transfer waits for the one under way."""
        return [turn for turn in self._held if turn.cost is Cost.BRIEF]

    def _arm_cut_in(self) -> None:
        due = self._clock.now if self._brief_turns() else self._sleepers.earliest
        if due < self._limit:
            self._cut_in.at(max(due, self._clock.now + 1))

    def _let_others_in(self, now: int) -> None:
        target = self._clock.target
        pause = 0.0
        while not self._loop.is_over():
            self._loop.round(pause)
            if self._observe() is Activity.WORKING:
                pause = self._pause()
            elif self._sleepers.earliest <= self._clock.now:
                self._sleepers.wake_first()
            elif self._brief_turns() and self._clock.now < min(target, self._sleepers.earliest):
                turn = self._brief_turns()[0]
                self._held.remove(turn)
                turn.serve()
            else:
                self._arm_cut_in()
                break
        self._clock.target = max(target, self._clock.now)

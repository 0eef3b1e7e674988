"""The threads of the code under test run one at a time, and the clock moves only when all of them wait.

A thread keeps its turn until it waits. The turn then goes to the thread that has waited longest of those that can go
on; if none can, the thread that has the turn moves the clock until one does. So the order depends on the program alone.
All of this is done under the firmware's lock, which a thread lets go of while it is parked.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.inprocess.timekeeping import real
from chipdouble.emulator.inprocess.timekeeping.members import Away, For, Member, Outcome, Wait
from chipdouble.emulator.inprocess.timekeeping.outsiders import Outsiders
from chipdouble.emulator.inprocess.timekeeping.sentry import LOOK_EVERY_NS, Sentry, idle_loop_of
from chipdouble.emulator.linux.waiting import FOR_EVER, next_change_ns, run_until
from chipdouble.protocols.units import MS, US, S

_PAUSE_NS = 200 * US
_LONG_PAUSE_NS = 2 * MS
_LONGEST_COUNTED_NS = 100 * MS  # of one pause: in a longer one the others have stood still too
_MOST_SENTRIES = 10
_MOST_IDLE_STEPS = 100_000  # of threads that only sleep, while the test's own waits without a timeout


class Turns:
    def __init__(self, board: Board, first: Member, on_away: Callable[[Member, Away], None]) -> None:
        self.first = first  # the test's own thread
        self.members = [first]
        self.running: Member | None = first
        self.waits: list[Wait] = []  # oldest first
        self.outsiders = Outsiders(board.firmware)
        self.ended = False
        self.moving_clock = False
        self.dozes = 0  # how often a thread has stood aside, in real time
        self.idle_steps = 0  # since the firmware last acted
        self._board = board
        self._clock = board.clock
        self._lock = board.firmware.lock
        self._on_away = on_away
        self._turn = 0
        self._sentry: Sentry | None = None
        self._clock_stopped = 0
        self._unwatched = 0
        self._held_back_ns = 0  # real time for which the clock has stood, in this step

    @contextmanager
    def clock_stopped(self) -> Iterator[None]:
        """Inside, the other threads' timeouts run out without any time passing."""
        self._clock_stopped += 1
        try:
            yield
        finally:
            self._clock_stopped -= 1

    @contextmanager
    def unwatched(self) -> Iterator[None]:
        """Inside, the thread keeps its turn though it blocks."""
        self._unwatched += 1
        try:
            yield
        finally:
            self._turn += 1
            self._unwatched -= 1

    def enqueue(self, wait: Wait) -> None:
        self.outsiders.come_back(wait.member)
        wait.member.wait = wait
        self.waits.append(wait)

    def see_out(self, wait: Wait, outer: Wait | None) -> Outcome:
        """In the waiting thread: returns when the wait is over and it is this thread's turn."""
        me = wait.member
        try:
            while not self.ended:
                if self.running is None:
                    self._give_turn(me)
                if self.running is not me:
                    self._park(me)
                elif wait.outcome:
                    self._begin_turn()
                    return wait.outcome
                elif chosen := self._choose():
                    self._give_turn(chosen)
                else:
                    self._idle(me)
            return Outcome.BENCH_ENDED
        finally:
            self.waits.remove(wait)
            me.wait = outer
            if self.running is not me and not self.ended:  # a signal's handler has raised
                self.outsiders.leave(me, Away.COMPUTING)

    def remove(self, member: Member) -> None:
        """Its thread has ended."""
        member.gone = True
        self.outsiders.come_back(member)
        if member in self.members:
            self.members.remove(member)
        if self.running is member:
            self.running = None
            if self.waits:
                self._give_turn(self.waits[0].member)

    def interrupt(self, member: Member) -> None:
        """End its wait at this instant."""
        if member.wait:
            member.wait.outcome = member.wait.outcome or Outcome.INTERRUPTED
            self._turn += 1  # which stops the clock

    def end(self) -> None:
        self.ended = True
        for member in self.members:
            member.rouse()

    def _open_waits(self) -> list[Wait]:
        return [wait for wait in self.waits if wait.member.wait is wait]

    def _choose(self) -> Member | None:
        for wait in self._open_waits():
            if wait.outcome:
                return wait.member
            if wait.ready and wait.ready():
                wait.outcome = Outcome.READY
                return wait.member
            if wait.deadline <= self._clock.now:
                wait.outcome = Outcome.TIMED_OUT
                return wait.member
        return None

    def _give_turn(self, member: Member) -> None:
        self.running = member
        self._begin_turn()
        member.rouse()

    def _begin_turn(self) -> None:
        self._turn += 1
        self._held_back_ns = 0
        self.outsiders.new_turn()

    # While it is another thread's turn.

    def _park(self, me: Member) -> None:
        self.dozes += 1
        with self._lock.let_go():
            while True:
                me.doze(LOOK_EVERY_NS * min(len(self.waits), _MOST_SENTRIES) / S)
                holder = self.running
                turn = self._turn
                if holder is me or holder is None or self.ended:
                    return
                if why := self._watch(holder, turn):
                    break
        if self._turn == turn and holder.wait is None and not self._unwatched:
            self._take_turn_from(holder, why)

    def _watch(self, holder: Member, turn: int) -> Away | None:
        if holder.wait or self._unwatched or not holder.native_id:
            return None
        sentry = self._sentry
        if sentry is None or sentry.turn != turn:
            sentry = self._sentry = Sentry(holder, turn)
        return sentry.look()

    def _take_turn_from(self, holder: Member, why: Away) -> None:
        self.running = None
        if holder.gone:
            self.remove(holder)
        else:
            self.outsiders.leave(holder, why)
            self._on_away(holder, why)

    # While no thread can go on.

    def _idle(self, me: Member) -> None:
        """One step towards the end of some wait."""
        waits = self._open_waits()
        if self._clock_stopped and (timed := [wait for wait in waits if wait.timed]):
            min(timed, key=lambda wait: wait.member is self.first).outcome = Outcome.TIMED_OUT
        elif not (self.outsiders.away or self.outsiders.strangers) or self._let_outsiders_finish(me):
            self._pass_time(me, waits)

    def _let_outsiders_finish(self, me: Member) -> bool:
        """True if they have."""
        if self.outsiders.are_stirring():
            self.outsiders.waited_to_rest(self._pause(me, _PAUSE_NS))
            return False
        for member in [member for member in self.outsiders.away if member.gone]:
            self.remove(member)
        for spinner in self.outsiders.spinners():
            if idle_loop_of(spinner) is not spinner.loop:
                self.outsiders.come_back(spinner)
                self._give_turn(spinner)
                return False
        return not self._choose()  # one of them may have ended a wait just before it came to rest

    def _pass_time(self, me: Member, waits: list[Wait]) -> None:
        deadline = min(wait.deadline for wait in waits)
        if self._board.firmware.hosts and self.outsiders.away:
            self._leave_clock_to_host(me, waits)
        elif self.outsiders.are_awaited(self.first, waits):
            self._keep_pace(me, waits, deadline)
        elif self._waits_in_vain():
            self._declare_deadlock(waits)
        elif not self._run_until(waits, deadline) and deadline >= FOR_EVER:
            self._stand_still(me, waits)

    def _leave_clock_to_host(self, me: Member, waits: list[Wait]) -> None:
        """A program or an image is running. If it stands still, it may be waiting for one of these threads."""
        self._pause(me, _LONG_PAUSE_NS)
        for wait in waits:
            if wait.timed and real.now_ns() - wait.began_real >= wait.deadline - wait.began:
                wait.outcome = wait.outcome or Outcome.TIMED_OUT

    def _keep_pace(self, me: Member, waits: list[Wait], deadline: int) -> None:
        if not self.first.away or any(wait.kind is For.EDGE for wait in waits):
            deadline = min(deadline, next_change_ns(self._board))
        if (left_ns := deadline - self._clock.now - self._held_back_ns) > 0:
            paused_ns = self._pause(me, min(left_ns, _LONG_PAUSE_NS))
            self._held_back_ns += paused_ns
            self.outsiders.waited_for(paused_ns)
        else:
            self._held_back_ns = 0
            self._run_until(waits, deadline)

    def _waits_in_vain(self) -> bool:
        own = self.first.wait
        self.idle_steps = self.idle_steps + 1 if own and not own.timed and not self.outsiders.away else 0
        return self.idle_steps > _MOST_IDLE_STEPS

    def _stand_still(self, me: Member, waits: list[Wait]) -> None:
        if self._held_back_ns >= self.outsiders.grace_ns(waits):
            self._declare_deadlock(waits)
        else:
            self._held_back_ns += self._pause(me, _LONG_PAUSE_NS)

    def _declare_deadlock(self, waits: list[Wait]) -> None:
        self.idle_steps = 0
        for wait in waits:
            wait.member.deadlocked = True
        (self.first.wait or waits[0]).outcome = Outcome.DEADLOCK

    def _run_until(self, waits: list[Wait], deadline: int) -> bool:
        """True if a wait ended before the deadline."""
        turn = self._turn
        probes = [wait for wait in waits if wait.ready]

        def one_has_ended() -> bool:
            if self._turn != turn or len(self.waits) != count:  # a callback has waited, or started a thread
                return True
            for wait in probes:
                if wait.ready and wait.ready():
                    wait.outcome = Outcome.READY
                    return True
            return False

        count = len(self.waits)
        self.moving_clock = True
        try:
            return run_until(self._board, one_has_ended, deadline)
        finally:
            self.moving_clock = False

    def _pause(self, me: Member, ns: int) -> int:
        """In real time. Gives how long it took."""
        self.dozes += 1
        began = real.now_ns()
        with self._lock.let_go():
            me.doze(ns / S)
        return min(real.now_ns() - began, _LONGEST_COUNTED_NS)

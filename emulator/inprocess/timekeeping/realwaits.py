"""Finding the waits that the bench does not see, such as a C library's or a child process's.

A thread's real time is spent running, queued for a processor, or waiting. Linux counts the first two, so the third can
be told from computing and from load. It does not count the time that a hypervisor takes, which only the thread's count
of its sleeps tells from a wait.
"""

import _thread
import signal
import threading
from contextlib import suppress
from typing import NamedTuple

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.rules import REAL_WAIT
from chipdouble.emulator.inprocess.callers import frame_at, module_of, outwards
from chipdouble.emulator.inprocess.genuine import genuine
from chipdouble.emulator.inprocess.timekeeping import real
from chipdouble.protocols.units import MS, US, format_time

with suppress(ImportError):
    import resource

_SHORTEST_NS = 200 * US
_SHORTEST_AMONG_THREADS_NS = 2 * MS  # handing over the interpreter's lock is a wait too
_LOOK_EVERY_NS = 1 * MS
_LONGEST_SAMPLE_NS = 100 * US
_SAMPLE_TRIES = 3
_READS_IN_A_BUSY_WAIT = 50
_MOST_THREADS = 8  # with more, looking would cost more than a turn
_HOSTS = ("chipdouble.emulator.hosts.", "chipdouble.emulator.mcu.", "chipdouble.emulator.linux.preload.")

_thread_time_ns = genuine("time", "thread_time_ns")


class _Sample(NamedTuple):
    before: int  # the real time before the rest was read
    after: int
    thread: int
    busy_ns: int  # this thread's, running or queued
    others_ns: dict[int, int]  # the same for each other thread, since this one may have waited for it
    sleeps_before: int
    sleeps_after: int  # reading /proc lets go of the interpreter's lock, and to get it back may take a sleep
    disk: int
    hosted: int


class _Stops:
    """Of the whole process, as by Ctrl-Z, which Linux counts as sleeps. Someone else's use of SIGCONT is left alone."""

    def __init__(self) -> None:
        self.is_listening = False
        self.ended_at = 0

    def listen(self) -> None:
        self.is_listening = _thread.get_ident() == threading.main_thread().ident
        if self.is_listening and signal.getsignal(signal.SIGCONT) == signal.SIG_DFL:
            signal.signal(signal.SIGCONT, self._on_continue)
            signal.siginterrupt(signal.SIGCONT, False)

    def _on_continue(self, number: int, frame: object) -> None:
        self.ended_at = real.now_ns()


_stops = _Stops()


class RealWaits:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._last: _Sample | None = None
        self._checked = 0
        self._read_at = -1  # the bench's time at which a real clock was last read
        self._reads = 0
        self.meters = real.Meters()

    def check(self) -> None:
        """Before the clock moves or the firmware acts: has this thread waited since the last time?"""
        now = real.now_ns()
        last = self._last
        if last is None or now - self._checked >= _SHORTEST_NS or now - last.after >= _LOOK_EVERY_NS:
            self._look(now - self._checked)
            now = real.now_ns()
        self._checked = now

    def restart(self) -> None:
        """What has passed was no wait of the firmware's."""
        self._last = self._sample() if self.timing_chips() else None
        self._checked = real.now_ns()

    def read_real_clock(self) -> None:
        """One that the bench cannot stand in for, such as the processor's time."""
        now = self._board.clock.now
        self._reads = self._reads + 1 if now == self._read_at else 1
        self._read_at = now
        if self._reads == _READS_IN_A_BUSY_WAIT and self._board.firmware.acted:
            self.report("watched a clock")

    def timing_chips(self) -> list[str]:
        seats = self._board.seats.items()
        return [name for name, seat in seats if any(timer.pending for timer in seat.timers)]

    def _look(self, gap_ns: int) -> None:
        last = self._last
        self._last = sample = self._sample()
        if last and sample and (waited := _waited_ns(last, sample, gap_ns)) >= _SHORTEST_NS:
            self.report(f"waited for about {format_time(waited // US * US)}")

    def report(self, what: str) -> None:
        if self._board.firmware.hosts or any(module_of(each).startswith(_HOSTS) for each in outwards(frame_at(0))):
            return
        message = (
            f"the code {what} of real time, which the bench's clock cannot follow, while this chip was timing"
            " something; wait with time.sleep, or run the program with bench.run"
        )
        for chip in self.timing_chips():
            self._board.flag(REAL_WAIT, chip, message)

    def _sample(self) -> _Sample | None:
        """Time that passes in the middle of one would hide as long a wait, so such a sample is taken again."""
        sample = self._sample_once()
        for _ in range(_SAMPLE_TRIES - 1):
            if sample is None or sample.after - sample.before < _LONGEST_SAMPLE_NS:
                break
            again = self._sample_once()
            sample = again and again._replace(sleeps_before=sample.sleeps_before)
        return sample

    def _sample_once(self) -> _Sample | None:
        firmware = self._board.firmware
        if not (real.KNOWS_THREADS and firmware.acted) or firmware.hosts or threading.active_count() > _MOST_THREADS:
            return None
        if not _stops.is_listening:
            _stops.listen()
        me = _thread.get_native_id()
        before = real.now_ns()
        counts = resource.getrusage(resource.RUSAGE_THREAD)
        if (own := self.meters.usage(me)) is None:
            return None
        busy_ns = _thread_time_ns() + own.queued_ns
        disk = counts.ru_inblock + counts.ru_oublock + counts.ru_majflt
        others = {thread.native_id or me for thread in threading.enumerate()} - {me}
        others_ns = {other: sum(self.meters.usage(other) or ()) for other in others}
        sleeps = (resource.getrusage(resource.RUSAGE_THREAD) if others else counts).ru_nvcsw
        return _Sample(before, real.now_ns(), me, busy_ns, others_ns, counts.ru_nvcsw, sleeps, disk, firmware.hosted)


def _waited_ns(first: _Sample, second: _Sample, gap_ns: int) -> int:
    """At the least, in the gap before the second sample; 0 where that cannot be told."""
    if first.thread != second.thread or first.hosted != second.hosted or first.disk != second.disk:
        return 0
    if first.sleeps_after == second.sleeps_before or first.others_ns.keys() != second.others_ns.keys():
        return 0
    if _stops.ended_at > first.before:
        return 0
    others = [ns - first.others_ns[thread] for thread, ns in second.others_ns.items()]
    waited = min(second.before - first.after - (second.busy_ns - first.busy_ns) - sum(others), gap_ns)
    if any(ns < 0 for ns in others) or (any(others) and waited < _SHORTEST_AMONG_THREADS_NS):
        return 0
    return waited

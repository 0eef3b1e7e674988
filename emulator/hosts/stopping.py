"""Ending a command on a signal, wherever it is, with its clean-ups done."""

import os
import select
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_INSIST_EVERY_S = 0.05
_WHILE_STUCK_S = 1.8
_LAST_WORDS_S = 2.5
_OUTPUTS = (1, 2)


class Stopped(BaseException):
    """A signal has asked us to end."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


@contextmanager
def stoppable() -> Iterator[None]:
    """The first SIGINT, SIGTERM or SIGHUP raises Stopped. Later ones do nothing, so none cuts a clean-up short."""
    if threading.current_thread() is not threading.main_thread():  # the signals are then somebody else's
        yield
        return
    stopped = threading.Event()

    def stop(number: int, frame: object) -> None:
        if not stopped.is_set():
            stopped.set()
            raise Stopped(number)

    with ExitStack() as stack:
        for number in SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # under nohup it stays ignored
                stack.callback(signal.signal, number, signal.signal(number, stop))
        stack.callback(stopped.set)
        yield


def _output_is_full() -> bool:
    poller = select.poll()
    for fd in _OUTPUTS:
        poller.register(fd, select.POLLOUT)
    return len(poller.poll(0)) < len(_OUTPUTS)


@contextmanager
def last_words(is_stuck: Callable[[], bool] = lambda: False) -> Iterator[Callable[[int], None]]:
    """For a command that answers a signal with a report, which may be stuck behind a long transfer or a full pipe.

    Any thread may call the function that this gives, with the signal. Stopped follows unless the block ends soon:
    first if it `is_stuck` or nobody reads its output, and a little later in any case.
    """
    heard: list[int] = []
    had_patience = threading.Event()

    def hurry(number: int) -> None:
        if not heard:
            heard.append(number)
            signal.setitimer(signal.ITIMER_REAL, _WHILE_STUCK_S, _LAST_WORDS_S - _WHILE_STUCK_S)

    def give_up(number: int, frame: object) -> None:
        if not heard:
            raise Stopped(number)
        is_last = had_patience.is_set()
        had_patience.set()
        if is_last or is_stuck() or _output_is_full():
            raise Stopped(heard[0])

    if threading.current_thread() is not threading.main_thread():
        yield lambda number: None
        return
    before = signal.signal(signal.SIGALRM, give_up)
    try:
        yield hurry
    finally:
        if heard:
            signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


@contextmanager
def signals_held(numbers: Iterable[int]) -> Iterator[None]:
    """From this thread, and from the threads and processes that it starts meanwhile."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def until_signalled(on_signal: Callable[[int], None]) -> Iterator[Callable[[], None]]:
    """For a daemon, whose usual end is a signal: the first ends the block, and no more than that.

    Signals are held back until the function that this gives is called.
    """

    def listen() -> None:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)

    signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
    try:
        with stoppable(), _insisting():
            yield listen
    except Stopped as stop:
        on_signal(stop.number)
    finally:
        listen()


@contextmanager
def _insisting() -> Iterator[None]:
    """Python runs a handler between bytecodes, so one for a signal that came just before a blocking call would wait
    for that call to end. Another signal ends it.
    """
    main = threading.get_ident()
    over = threading.Event()
    reader, writer = os.pipe()

    def insist() -> None:
        heard = os.read(reader, 1)
        while heard and not over.wait(_INSIST_EVERY_S):
            signal.pthread_kill(main, heard[0])

    os.set_blocking(writer, False)
    before = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    thread = threading.Thread(target=insist, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        signal.set_wakeup_fd(before)
        os.close(writer)
        thread.join()
        os.close(reader)

"""Running a program against the bench."""

import math
import os
import selectors
import shlex
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from chipdouble.emulator.core.activity import expecting_activity
from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.clock import CLOCKS
from chipdouble.emulator.core.rules import NOT_MODELLED, PROGRAM_FAILED, REAL_CLOCK
from chipdouble.emulator.hosts.server import STOPS, Server, listening
from chipdouble.emulator.hosts.signals import PASSED, forwarding
from chipdouble.emulator.hosts.stopping import signals_held
from chipdouble.emulator.linux import preload
from chipdouble.emulator.linux.preload import binaries
from chipdouble.emulator.linux.waiting import FOR_EVER
from chipdouble.emulator.native.keeper import Keeper, executable
from chipdouble.protocols.errors import InputError, printable, unknown
from chipdouble.protocols.units import Duration, S, nanoseconds

StrPath = str | os.PathLike[str]
_LINES_SHOWN = 50  # of a failed program's output
_PIPE_SIZE = 65536


def ending(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    with suppress(ValueError):
        return f"was killed by {signal.Signals(-status).name}"
    return f"was killed by signal {-status}"


def _shown(text: str | bytes | None, name: str) -> str:
    lines = (text.decode(errors="replace") if isinstance(text, bytes) else text or "").splitlines()[-_LINES_SHOWN:]
    return f"\n{name}:" + "".join(f"\n  {printable(line.expandtabs())}" for line in lines) if lines else ""


class ProgramFailed(subprocess.CalledProcessError):
    def __str__(self) -> str:
        said = _shown(self.output, "standard output") + _shown(self.stderr, "standard error")
        return f"{printable(shlex.join(self.cmd))} {ending(self.returncode)}{said}"


def _words(command: Sequence[StrPath]) -> list[str]:
    if isinstance(command, str | os.PathLike):
        command = [command]
    words = [os.fsdecode(word) if isinstance(word, os.PathLike | bytes) else str(word) for word in command]
    if not words or any("\0" in word for word in words):
        raise InputError('a command is a list of words, such as ["i2cdetect", "-y", "1"]')
    return words


def _find(name: str, environment: Mapping[str, str], cwd: StrPath | None) -> str:
    folder = os.path.abspath(cwd or ".")
    if not os.path.isdir(folder):
        raise InputError(f"cannot run {name} in {folder}: there is no such folder")
    # Debian keeps i2c-tools in sbin, which is on no user's PATH but root's.
    path = binaries.located(name, environment.get("PATH", os.defpath) + ":/usr/sbin:/sbin", folder)
    if not path:
        hint = f"; for the file here, write ./{name}" if os.path.isfile(os.path.join(folder, name)) else ""
        raise InputError(f"cannot run {name}: there is no such program on PATH{hint}")
    if why := binaries.objection(path):
        raise InputError(f"{name} {why}")
    return path


def _loadable(library: Path, folder: Path) -> Path:
    """A name for the library that LD_PRELOAD, which has no quoting, can hold."""

    def has_separator(path: Path) -> bool:
        return any(separator in str(path) for separator in ": \t")

    if has_separator(library):
        (folder / library.name).symlink_to(library)
        library = folder / library.name
    if os.statvfs(library).f_flag & os.ST_NOEXEC or has_separator(library):
        raise InputError(f"{library} cannot be preloaded; set XDG_CACHE_HOME to a plain path that allows programs")
    return library


def _environment(socket: Path, given: Mapping[str, str], clock: str, duration_ns: int | None) -> dict[str, str]:
    library = _loadable(preload.library(), socket.parent)
    environment = {
        **given,
        "LD_PRELOAD": ":".join(filter(None, (str(library), given.get("LD_PRELOAD")))),
        "CHIPDOUBLE_SOCKET": str(socket),
        "CHIPDOUBLE_CLOCK": clock,
        # AddressSanitizer refuses to start unless it is the first library.
        "ASAN_OPTIONS": ":".join(filter(None, ("verify_asan_link_order=0", given.get("ASAN_OPTIONS")))),
    }
    if duration_ns is not None:  # a sketch that is built for the host would end by itself after a second
        environment["CHIPDOUBLE_FOR"] = str(duration_ns)
        environment.setdefault("PYTHONUNBUFFERED", "1")  # it is to be killed; files.c does as much for C's streams
    return environment


def _duration_ns(board: Board, duration: Duration | None) -> int | None:
    if duration is None:
        return None
    duration_ns = nanoseconds(duration)
    if not duration_ns:
        raise InputError("a run of no time tests nothing: give a duration such as 1s")
    if board.clock.now + duration_ns >= FOR_EVER:
        raise InputError("the bench's clock cannot run past 36 years")
    return duration_ns


@dataclass(frozen=True)
class _Run:
    keeper: Keeper
    server: Server

    @property
    def status(self) -> int:
        """Afterwards. Negative for a signal; 0 for a program that has had its time."""
        if self.keeper.status is not None:
            return self.keeper.status
        return 0 if self.server.system.time_is_up else -signal.SIGKILL


@contextmanager
def _started(
    board: Board,
    words: list[str],
    *,
    clock: str,
    duration: Duration | None,
    captured: bool,
    env: Mapping[str, str] | None = None,
    cwd: StrPath | None = None,
    stdout: int | None = None,
) -> Iterator[_Run]:
    if clock not in CLOCKS:
        raise unknown("clock", clock, CLOCKS)
    duration_ns = _duration_ns(board, duration)
    limit = FOR_EVER if duration_ns is None else board.clock.now + duration_ns
    given = {**os.environ, **(env or {})}
    path = _find(words[0], given, cwd)
    with ExitStack() as stack:
        stack.enter_context(board.firmware.hosting())
        listener, socket = stack.enter_context(listening())
        environment = _environment(socket, given, clock, duration_ns)
        if not captured:
            executable()  # the build can be stopped, but from here on signals are kept for the program
            stack.enter_context(signals_held(PASSED))
        keeper = Keeper(path, words, environment, socket.parent, captured=captured, cwd=cwd, stdout=stdout)
        stack.enter_context(keeper)
        server = stack.enter_context(Server(board, listener, keeper, clock == "real", limit))
        stack.callback(setattr, board, "timing_judged", board.timing_judged)
        if clock == "real":
            board.timing_judged = False
            board.flag(REAL_CLOCK, "bench", "the program ran on the real clock, so timing rules were not judged")
        with expecting_activity(board, since_the_first=True):
            yield _Run(keeper, server)
    _judge_orphans(board, words[0], keeper.orphans_failure, expects_daemons=duration is not None)
    if server.system.refused:
        raise InputError(f"the program was not allowed to start a child: {server.system.refused[0]}")


def _judge_orphans(board: Board, name: str, status: int, expects_daemons: bool) -> None:
    """A helper such as grep may give a status that is no failure."""
    message = f"a process that {name} left in the background {ending(status)}"
    if status < 0:
        board.flag(PROGRAM_FAILED, "program", message)
    elif status and expects_daemons:
        board.flag(NOT_MODELLED, "program", f"{message}, and the bench cannot tell whether that is a failure")


def run_attached(
    board: Board,
    command: Sequence[StrPath],
    *,
    clock: str,
    duration: Duration | None,
    stdout: int | None,
    on_stop: Callable[[int], None],
) -> int:
    """With our streams, descriptors, terminal and signals. Gives the status, negative for a signal.

    Another thread calls `on_stop` with a signal that is to end the run.
    """
    with _started(board, _words(command), clock=clock, duration=duration, captured=False, stdout=stdout) as run:

        def pass_on(number: int, reached_it: bool) -> None:
            run.server.pass_on(number, reached_it)
            if number in STOPS:
                on_stop(number)

        with forwarding(pass_on):
            run.server.serve()
    return run.status


def run_captured(
    board: Board,
    command: Sequence[StrPath],
    *,
    env: Mapping[str, str] | None = None,
    cwd: StrPath | None = None,
    input: str | None = None,
    timeout: float | None = None,
    check: bool = True,
    clock: str = "bench",
    duration: Duration | None = None,
) -> "subprocess.CompletedProcess[str]":
    """`env` is added to ours, and `timeout` is in real seconds. Children that outlive the program are killed."""
    __tracebackhide__ = True
    words = _words(command)
    timeout_s = math.inf if timeout is None else nanoseconds(timeout) / S
    output = bytearray()
    errors = bytearray()
    with _started(board, words, clock=clock, duration=duration, captured=True, env=env, cwd=cwd) as run:
        selector = run.server.selector
        process = run.keeper.process
        for pipe, attend, data, events in (
            (process.stdin, _feed, bytearray((input or "").encode()), selectors.EVENT_WRITE),
            (process.stdout, _collect, output, selectors.EVENT_READ),
            (process.stderr, _collect, errors, selectors.EVENT_READ),
        ):
            assert pipe
            os.set_blocking(pipe.fileno(), False)
            selector.register(pipe, events, partial(attend, selector, pipe, data))
        run.server.deadline = time.monotonic() + timeout_s
        run.server.serve()
        if run.keeper.status is None and not run.server.system.time_is_up:
            raise subprocess.TimeoutExpired(words, timeout_s, bytes(output), bytes(errors))
    stdout = output.decode(errors="replace")
    stderr = errors.decode(errors="replace")
    if check and run.status:
        raise ProgramFailed(run.status, words, stdout, stderr)
    return subprocess.CompletedProcess(words, run.status, stdout, stderr)


def _feed(selector: selectors.BaseSelector, pipe: IO[bytes], data: bytearray, events: int) -> None:
    try:
        del data[: pipe.write(data[:_PIPE_SIZE]) or 0]
    except BrokenPipeError:
        data.clear()
    if not data:
        selector.unregister(pipe)
        pipe.close()


def _collect(selector: selectors.BaseSelector, pipe: IO[bytes], data: bytearray, events: int) -> None:
    if (more := pipe.read(_PIPE_SIZE)) == b"":
        selector.unregister(pipe)
    data += more or b""

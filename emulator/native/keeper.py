"""Starting a program under the keeper, a small process that adopts its orphans and ends them all when we end."""

import os
import signal
import socket
import struct
import subprocess
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

from chipdouble.emulator.native.build import built
from chipdouble.protocols.errors import InputError

_PACKET = struct.Struct("i")  # keeper.c says what each means
_BY_SIGNAL = 128
_NEEDS = "a C compiler and libc's headers (on Debian: apt install gcc libc6-dev)"


def executable() -> Path:
    return built("keeper", [Path(__file__).with_name("keeper.c")], ["-std=gnu11", "-O2"], _NEEDS)


class Keeper:
    """A `captured` program has pipes for its streams, and a session of its own. Any other has our streams,
    descriptors and terminal. `folder` is removed at the end, even if we are killed.
    """

    def __init__(
        self,
        path: str,
        words: Sequence[str],
        environment: Mapping[str, str],
        folder: Path,
        *,
        captured: bool,
        cwd: str | os.PathLike[str] | None = None,
        stdout: int | None = None,
    ) -> None:
        self.status: int | None = None  # the program's, negative for a signal
        self.link, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        own_environment = dict(environment)
        preload = own_environment.pop("LD_PRELOAD")
        session = "own-session" if captured else "our-group"
        pipe = subprocess.PIPE if captured else None
        with theirs:
            theirs.set_inheritable(not captured)
            try:
                self.process = subprocess.Popen(
                    [str(executable()), str(theirs.fileno()), str(folder), session, preload, path, *words],
                    bufsize=0,
                    env=own_environment,
                    cwd=cwd,
                    stdin=pipe,
                    stdout=pipe or stdout,
                    stderr=pipe,
                    close_fds=captured,
                    pass_fds=[theirs.fileno()] if captured else [],
                )
            except OSError as error:
                self.link.close()
                raise InputError(f"cannot run {words[0]}: {error.strerror}") from None
        try:
            self.program = self._receive()
            if self.program < 0:
                raise InputError(f"cannot run {words[0]}: {os.strerror(-self.program)}")
        except BaseException:
            self.__exit__()
            raise

    def _receive(self) -> int:
        with suppress(ConnectionError):
            if packet := self.link.recv(_PACKET.size):
                return int(_PACKET.unpack(packet)[0])
        raise InputError("the process that keeps the program and its children was killed")

    def was_killed(self) -> bool:
        """Whether a signal has ended the program, and `hear` is yet to be called. Any thread may ask."""
        try:
            packet = self.link.recv(_PACKET.size, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except OSError:
            return False
        return not packet or os.WIFSIGNALED(_PACKET.unpack(packet)[0])

    def hear(self) -> None:
        self.status = os.waitstatus_to_exitcode(self._receive())

    def send(self, number: int) -> None:
        """To the program, if it still runs. Any thread may."""
        with suppress(OSError):
            self.link.send(_PACKET.pack(number), socket.MSG_NOSIGNAL)

    def kill_all(self) -> None:
        """Returns when the program and all its descendants have gone."""
        with suppress(OSError):
            self.link.shutdown(socket.SHUT_WR)
        self.process.wait()

    @property
    def orphans_failure(self) -> int:
        """After `kill_all`: the status of a process that failed with no parent to hear of it, as `status`; or 0."""
        status = max(self.process.wait(), 0)
        return _BY_SIGNAL - status if _BY_SIGNAL < status < _BY_SIGNAL + signal.NSIG else status

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        with self.link, self.process:
            self.kill_all()

"""The `sys` request of the line protocol: the calls that the preload library forwards. link.c has the grammar."""

import errno
import os
import re
import socket
import struct
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

from chipdouble.emulator.linux.devices import open_device
from chipdouble.emulator.linux.i2cdev import MAX_LENGTH, I2CDevice
from chipdouble.emulator.linux.kernel import Device, failure
from chipdouble.emulator.linux.preload import binaries
from chipdouble.emulator.linux.preload.system import System
from chipdouble.emulator.linux.preload.tasks import THREAD_IDS, Task
from chipdouble.emulator.linux.preload.time_calls import CallTable, Company, TimeCalls
from chipdouble.emulator.linux.w1.files import SysfsFile
from chipdouble.protocols.errors import InputError, printable, unknown

_HEX = 16
_WORD = 1 << 64
_AT_FDCWD = -100 % _WORD
_PATH_MAX = 4096
_RUN_TRUE = 1  # in the program's place; as in children.c
_MODPROBE_NOTE = "modprobe was not run, and gave success: the bench's drivers need no loading"


def _signed(word: int) -> int:
    return word - _WORD if word >= _WORD // 2 else word


class Cost(Enum):
    """How much of the bench's time a request may take."""

    NONE = auto()
    PIN = auto()  # none, unless pin writes are slowed or the caller is polling
    BRIEF = auto()
    LONG = auto()  # a transfer


class _Need(Exception):
    """The call is tried again when the program has sent this memory."""


class _Call(NamedTuple):
    name: str
    arguments: list[int | str]


class Calls:
    """One connection's calls. To a device, it is the calling process."""

    def __init__(self, system: System, process: int, company: Company) -> None:
        self._system = system
        self._board = system.board
        self._time = TimeCalls(system, self, company)
        self.task = Task(process, process)
        self._memory: list[tuple[int, bytes]] = []
        self._asked_for: int | None = None  # the address of the memory that came last
        self._steps: list[str] = []
        self._unfinished: _Call | None = None
        self.to_send: list[socket.socket] = []  # descriptors that go with the reply
        self._calls: CallTable = {
            "route": ("nsnnn", self._route),
            "exec": ("ssn", self._exec),
            "open": ("nnn", self._open),
            "ioctl": ("nnn", lambda key, request, at: system.handles.device(key).ioctl(request, at, self)),
            "read": ("nnn", self._read),
            "write": ("nnn", self._write),
            "pause": ("n", self._pause),
            "seek": ("nnn", lambda key, offset, whence: system.handles.device(key).seek(_signed(offset), whence)),
            "taken": ("nnn", self._taken),
            "terminal": ("", self._made_terminal),
            **self._time.table,
        }

    def cost(self, words: Sequence[str]) -> Cost:
        """Of the request that is about to be made. One that is malformed costs nothing."""
        with suppress(ValueError, IndexError, OSError):
            name = words[0]
            if name == "memory":
                return self._cost(self._unfinished) if self._unfinished else Cost.NONE
            self.task = Task(self.task.process, int(words[1], _HEX) % THREAD_IDS)
            if name == "now":
                return Cost.NONE if self._time.look_is_free() else Cost.BRIEF
            if name in ("ioctl", "read", "write"):
                return self._cost(_Call(name, [int(words[2], _HEX)]))
        return Cost.NONE

    def _cost(self, call: _Call) -> Cost:
        if call.name not in ("ioctl", "read", "write"):
            return Cost.NONE
        device = self._system.handles.device(int(call.arguments[0]))
        return Cost.LONG if isinstance(device, I2CDevice | SysfsFile) else Cost.PIN

    def request(self, name: str, *words: str) -> str:
        call = self._resume(words) if name == "memory" else self._begin(name, words)
        self._unfinished = None
        self._steps = []
        _, function = self._calls[call.name]
        try:
            end = f"r {function(*call.arguments):x}"
        except _Need as need:
            address, length = need.args
            self._unfinished = call
            self._asked_for = address
            return f"n {address:x} {length:x}"
        except OSError as error:
            end = f"e {error.errno or errno.EIO:x}"
        return " ".join([*self._steps, end])

    def _begin(self, name: str, words: Sequence[str]) -> _Call:
        self._memory = []
        self._asked_for = None
        arguments = self._parse(words)
        if name not in self._calls:
            raise unknown("call", name[:40], self._calls)
        signature, _ = self._calls[name]
        if "".join("s" if isinstance(each, str) else "n" for each in arguments) != f"n{signature}":
            raise InputError(f"sys {name} has the wrong arguments")
        self.task = Task(self.task.process, int(arguments[0]) % THREAD_IDS)
        return _Call(name, arguments[1:])

    def _resume(self, words: Sequence[str]) -> _Call:
        self._parse(words)
        if self._unfinished is None:
            raise InputError("no call is waiting for memory")
        return self._unfinished

    def _parse(self, words: Sequence[str]) -> list[int | str]:
        """Gives the numbers and strings, and keeps the memory."""
        arguments: list[int | str] = []
        try:
            for word in words:
                address, colon, content = word.partition(":")
                if colon:
                    self._memory.append((int(address, _HEX), bytes.fromhex(content)))
                elif word.startswith("s"):
                    arguments.append(os.fsdecode(bytes.fromhex(word[1:]).partition(b"\0")[0]))
                else:
                    arguments.append(int(word, _HEX) % _WORD)
        except ValueError:
            raise InputError("the arguments of sys are in hex") from None
        return arguments

    def drop_descriptors(self) -> None:
        while self.to_send:
            self.to_send.pop().close()

    def close(self) -> None:
        self.drop_descriptors()
        self._time.close()

    # The calling process.

    def read(self, address: int, length: int) -> bytes:
        if not length:
            return b""
        for start, content in self._memory:
            if start <= address and address + length <= start + len(content):
                return content[address - start : address - start + length]
        if address == self._asked_for and self._memory[-1:] == [(address, b"")]:  # it is not there
            raise failure(errno.EFAULT)
        raise _Need(address, length)

    def write(self, address: int, data: bytes) -> None:
        if data:
            self._steps.append(f"p {address:x} {len(data):x} {data.hex()}")

    def give(self, address: int, device: Device) -> None:
        self.to_send.append(self._system.handles.add(device))
        self._steps.append(f"f {address:x}")

    def origin_ns(self, realtime: bool) -> int:
        return self._system.origins[realtime]

    def _as_it_sees(self, path: str, dirfd: int = _AT_FDCWD) -> str:
        own = f"/proc/{self.task.process}/task/{self.task.thread}"
        path = re.sub(r"^/(?:proc/self|proc/thread-self|dev(?=/fd/))(?=/)", own, path)
        return os.path.join(f"{own}/cwd" if dirfd == _AT_FDCWD else f"{own}/fd/{dirfd}", path)

    # Files and programs.

    def _route(self, dirfd: int, path: str, how: int, rdev_at: int, path_at: int) -> int:
        if not (routed := self._system.shadow.route(self._as_it_sees(path, dirfd), how)):
            return 0
        self.write(rdev_at, struct.pack("=q", routed.rdev))
        self.write(path_at, os.fsencode(routed.path)[: _PATH_MAX - 1] + b"\0")
        return 1

    def _exec(self, name: str, folders: str, in_place: int) -> int:
        path = binaries.located(self._as_it_sees(name) if "/" in name else name, folders, self._as_it_sees(""))
        if os.path.basename(name) == "modprobe":
            self._board.note(_MODPROBE_NOTE)
            return _RUN_TRUE
        if why := binaries.objection(path):
            self._system.refused.append(printable(f"{name} {why}"))
            raise failure(errno.EPERM)
        if in_place and os.path.isfile(path) and os.access(path, os.X_OK):
            self._system.signal_timers.on_exec(self.task.process)
        return 0

    def _made_terminal(self) -> int:
        self._system.terminals.in_use = True
        return 0

    def _open(self, rdev: int, flags: int, at: int) -> int:
        name = self._system.shadow.name_of(_signed(rdev))
        if flags & os.O_DIRECTORY:
            raise failure(errno.ENOTDIR)
        self.give(at, open_device(self._board, name, flags))
        return 0

    def _read(self, key: int, at: int, length: int) -> int:
        device = self._system.handles.device(key)
        if isinstance(device, SysfsFile):
            data = bytes(device.without_sleeping(partial(device.begin_read, length)))
        else:
            data = device.read(length)
        self.write(at, data)
        return len(data)

    def _write(self, key: int, at: int, length: int) -> int:
        device = self._system.handles.device(key)
        data = self.read(at, min(length, MAX_LENGTH))
        if isinstance(device, SysfsFile):
            return int(device.without_sleeping(partial(device.begin_write, data)))
        return device.write(data)

    def _pause(self, key: int) -> int:
        """After EINPROGRESS: the nanoseconds for which to sleep, before the call is made again."""
        device = self._system.handles.device(key)
        return device.pause_ns if isinstance(device, SysfsFile) else 0

    def _taken(self, key: int, at: int, length: int) -> int:
        """The program has read these records from its descriptor."""
        self.write(at, self._system.handles.device(key).taken(self.read(at, length)))
        return 0

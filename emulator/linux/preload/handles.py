"""The descriptors that a program holds for the bench's devices. Each is a socket, of which we keep the other end."""

import errno
import fcntl
import secrets
import select
import selectors
import socket
import struct
import termios
from contextlib import suppress
from functools import partial

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.linux.kernel import Device, failure

# The name of a program's end, as files.c reads it.
_MARK = b"\0chipdouble\0"
_HANDLE = struct.Struct("=qqq")
_KEY_BITS = 63
_READ_SIZE = 65536


class Handles:
    def __init__(self, board: Board, selector: selectors.BaseSelector) -> None:
        self._board = board
        self._selector = selector
        self._open: dict[int, tuple[Device, socket.socket]] = {}
        self.emitted = 0

    def add(self, device: Device) -> socket.socket:
        """The program's end, to be sent to it and closed."""
        ours, theirs = socket.socketpair(type=socket.SOCK_STREAM if device.record_size else socket.SOCK_SEQPACKET)
        key = secrets.randbits(_KEY_BITS)
        theirs.bind(_MARK + _HANDLE.pack(key, device.rdev, device.record_size))
        ours.setblocking(False)
        if not device.record_size:
            ours.shutdown(socket.SHUT_WR)  # a read that passes no hook must not wait for ever
        device.emit = partial(self._emit, ours)
        device.abandoned = partial(_hung_up, ours)
        device.unread = partial(_unread, ours)
        self._open[key] = device, ours
        self._selector.register(ours, selectors.EVENT_READ, partial(self._attend, key))
        return theirs

    def device(self, key: int) -> Device:
        if key not in self._open:
            raise failure(errno.ENODEV)
        return self._open[key][0]

    def listening(self) -> bool:
        return any(device.listening for device, _ in self._open.values())

    def _emit(self, ours: socket.socket, record: bytes) -> None:
        self.emitted += 1
        with suppress(OSError):  # a full queue loses events, as the kernel's does
            ours.send(record, socket.MSG_NOSIGNAL)

    def _attend(self, key: int, events: int = 0) -> None:
        """Its last descriptor was closed; or libc wrote to it from inside, as for a redirected standard output."""
        while key in self._open:
            device, ours = self._open[key]
            try:
                data = ours.recv(_READ_SIZE)
            except BlockingIOError:
                return
            except OSError:
                data = b""
            if not data:
                self._close(key)
                return
            try:
                device.write(data)
            except OSError as error:
                note = f"a write through a redirected stream failed, and the program was not told: {error.strerror}"
                self._board.note(note)

    def _close(self, key: int) -> None:
        device, ours = self._open.pop(key)
        device.close()
        self._selector.unregister(ours)
        ours.close()

    def close(self) -> None:
        while self._open:
            self._close(next(iter(self._open)))


def _hung_up(ours: socket.socket) -> bool:
    poller = select.poll()
    poller.register(ours, select.POLLHUP)
    return bool(poller.poll(0))


def _unread(ours: socket.socket) -> bool:
    return any(fcntl.ioctl(ours, termios.TIOCOUTQ, bytes(4)))

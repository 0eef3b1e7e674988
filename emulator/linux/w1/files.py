"""An open file of sysfs."""

import errno
import os
from collections.abc import Callable
from functools import partial
from typing import Any

from chipdouble.emulator.linux.kernel import Device, failure
from chipdouble.emulator.linux.w1.attributes import PAGE_SIZE, Attribute, Binary
from chipdouble.emulator.linux.w1.jobs import Job, Queue


def size_of(attribute: Attribute) -> int:
    return attribute.size if isinstance(attribute, Binary) else PAGE_SIZE


def can_read(attribute: Attribute) -> bool:
    return isinstance(attribute, Binary) or attribute.show is not None


def can_write(attribute: Attribute) -> bool:
    return (attribute.write if isinstance(attribute, Binary) else attribute.store) is not None


class SysfsFile(Device):
    seekable = True

    def __init__(self, attribute: Attribute, queue: Queue, flags: int, is_there: Callable[[], bool]) -> None:
        super().__init__()
        access = flags & os.O_ACCMODE
        self._reads = access != os.O_WRONLY
        self._writes = access != os.O_RDONLY
        if (self._reads and not can_read(attribute)) or (self._writes and not can_write(attribute)):
            raise failure(errno.EACCES)
        self.rdev = -size_of(attribute)
        self.pause_ns = 0
        self._queue = queue
        self._unfinished: Job | None = None
        self._attribute = attribute
        self._is_there = is_there
        self._offset = 0
        self._shown = b""
        self._read_to = 0  # as in seq_file, a read from anywhere else has the text made anew

    def read(self, length: int) -> bytes:
        job = self.begin_read(length)
        self._queue.finish(job)
        return bytes(job.outcome())

    def write(self, data: bytes) -> int:
        job = self.begin_write(data)
        return int(job.outcome()) if self._queue.finish(job) else len(data)

    def without_sleeping(self, begin: Callable[[], Job]) -> Any:
        """For a caller that sleeps by itself. After EINPROGRESS it lets `pause_ns` pass, and calls again."""
        job = self._unfinished or begin()
        self.pause_ns = self._queue.work_towards(job)
        self._unfinished = job if self.pause_ns else None
        if self.pause_ns:
            raise failure(errno.EINPROGRESS)
        return job.outcome()

    def seek(self, offset: int, whence: int) -> int:
        origins = {os.SEEK_SET: 0, os.SEEK_CUR: self._offset, os.SEEK_END: size_of(self._attribute)}
        if whence not in origins or origins[whence] + offset < 0:
            raise failure(errno.EINVAL)
        self._offset = origins[whence] + offset
        return self._offset

    def begin_read(self, length: int) -> Job:
        self._check(self._reads)
        attribute = self._attribute
        if isinstance(attribute, Binary):
            length = min(length, attribute.size - self._offset)
            return self._queue.add(Job(attribute.read(self._offset, length) if length > 0 else b"", self._passed))
        if length and attribute.show and (self._offset == 0 or self._offset != self._read_to):
            return self._queue.add(Job(attribute.show(), partial(self._keep, length)))
        return Job(self._part(length), self._passed)

    def begin_write(self, data: bytes) -> Job:
        self._check(self._writes)
        attribute = self._attribute
        if not data:
            return Job(0, self._moved)
        if isinstance(attribute, Binary):
            assert attribute.write
            if self._offset >= attribute.size:
                raise failure(errno.EFBIG)
            return self._queue.add(
                Job(attribute.write(self._offset, data[: attribute.size - self._offset]), self._moved)
            )
        assert attribute.store
        page = data[:PAGE_SIZE]
        return self._queue.add(Job(attribute.store(page.decode("latin-1")), lambda _: self._moved(len(page))))

    def _check(self, allowed: bool) -> None:
        if not allowed:
            raise failure(errno.EBADF)
        if not self._is_there():
            raise failure(errno.ENODEV)

    def _keep(self, length: int, shown: str) -> bytes:
        self._shown = shown.encode()
        return self._passed(self._part(length))

    def _part(self, length: int) -> bytes:
        return self._shown[self._offset : self._offset + length]

    def _passed(self, data: bytes) -> bytes:
        self._moved(len(data))
        self._read_to = self._offset
        return data

    def _moved(self, count: int) -> int:
        self._offset += count
        return count

"""The simulator's process, which links libsimavr."""

import os
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from chipdouble.emulator.mcu.child import Child
from chipdouble.emulator.native.build import built

NEEDS = "a C compiler and the simavr library (on Debian and Ubuntu: apt install gcc libc6-dev libsimavr-dev)"
SOURCES = sorted(Path(__file__).with_name("simulator").glob("*.c"))


class Simulator:
    """Gives its requests one at a time. Replies go out in a batch, when it has nothing more to say without them."""

    def __init__(self, arguments: Sequence[object]) -> None:
        program = built("avr-simulator", SOURCES, ["-std=gnu99", "-O2", "-lsimavr"], NEEDS)
        self._child = Child("AVR simulator", program, arguments)
        self.close = self._child.close
        self._requests: deque[str] = deque()
        self._half = ""
        self._replies: list[str] = []
        self.reply = self._replies.append

    def request(self) -> str:
        while not self._requests:
            self._send()
            if not (data := os.read(self._child.output, 1 << 16)):
                raise self._child.last_words("libsimavr", NEEDS)
            *lines, self._half = (self._half + data.decode("ascii", "replace")).split("\n")
            self._requests += lines
        return self._requests.popleft()

    def _send(self) -> None:
        data = "\n".join([*self._replies, ""]).encode()
        self._replies.clear()
        with suppress(BrokenPipeError):  # the next read says why
            while data:
                data = data[os.write(self._child.input, data) :]

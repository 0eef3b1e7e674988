"""What every runner of an image does for its user: steps, pins, UART output and closing."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.clock import Timer
from chipdouble.emulator.core.handles import Pin
from chipdouble.emulator.mcu.errors import FirmwareError
from chipdouble.emulator.mcu.wiring import Wiring
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.units import Duration, S, nanoseconds

_LONGEST_STEP = 1 * S  # so that a simulator whose bench was killed soon finds that out


class Runner(ABC):
    """It comes out of reset at the bench's present time, and until it is closed runs whenever that clock moves."""

    _wiring: Wiring

    def __init__(self, board: Board, kind: str, mcu: str, on_uart: Callable[[bytes], None] | None) -> None:
        if board.image_timer:
            raise InputError(f"a bench runs one {kind} at a time: close the other first")
        self._board = board
        self._kind = kind
        self._mcu = mcu
        self._uart = bytearray()
        self._on_uart = on_uart or self._uart.extend
        self._timer = Timer(board.clock, lambda now: self._run_to(board.clock.target))
        self._running = False
        self._failure: Exception | None = None

    @property
    def uart(self) -> str:
        """All that the firmware has sent on its UARTs. Bytes that are not UTF-8 are escaped."""
        return self._uart.decode(errors="backslashreplace")

    def run(self, duration: Duration) -> None:
        """Run for this much of the bench's time. Raises FirmwareError if the firmware fails."""
        __tracebackhide__ = True
        self._run_to(self._board.clock.now + nanoseconds(duration))

    def pin(self, name: str | int) -> Pin:
        """The net on any pin, also one that no chip is on: for a button, or a status LED."""
        self._rewire()
        net = self._wiring.net_of(str(name))
        if self._running:
            self._run_to(self._board.clock.now)
        return Pin(self._board, net)

    def close(self) -> None:
        """End the simulator. The nets stay as they are."""
        self._timer.cancel()
        if self._running:
            self._running = False
            self._board.image_timer = None
            self._shut_down()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._mcu}, {'running' if self._running else 'stopped'}>"

    @abstractmethod
    def _rewire(self) -> None:
        """Take in what has been added to the bench."""

    @abstractmethod
    def _step(self, limit: int) -> FirmwareError | None:
        """Run until the bench's clock is at `limit`. Gives the error for a restart, after which it can run on."""

    @abstractmethod
    def _shut_down(self) -> None: ...

    @contextmanager
    def _starting(self) -> Iterator[None]:
        """Around the first words with a simulator that has just been started."""
        self._running = True
        self._board.image_timer = self._timer
        self._board.hosts.cleanups.callback(self.close)
        try:
            with self._board.firmware.hosting():
                yield
            self._run_to(self._board.clock.now)
        except BaseException:
            self.close()
            raise

    def _run_to(self, target: int) -> None:
        __tracebackhide__ = True
        if not self._running:
            raise self._failure or InputError(f"this {self._kind} has been closed")
        with self._board.firmware.hosting(), self._board.firmware.lock:
            self._timer.cancel()
            self._rewire()
            restart = self._step_to(target)
            # Whoever next moves the clock meets this timer first, and it takes the CPU along.
            self._timer.at(self._board.clock.now + 1)
        if restart:
            raise restart

    def _step_to(self, target: int) -> FirmwareError | None:
        __tracebackhide__ = True
        try:
            while True:
                limit = min(target, self._board.clock.now + _LONGEST_STEP)
                restart = self._step(limit)
                if restart or limit == target:
                    return restart
        except BaseException as error:  # even an interrupt from the keyboard leaves the conversation in doubt
            self._failure = error if isinstance(error, FirmwareError | InputError) else None
            self.close()
            raise

"""A UART whose TX and RX are on a 1-Wire bus, as in a DS9097: each byte is a reset or a slot, and comes back as the
wire had it.
"""

from collections.abc import Callable

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.core.rules import NOT_MODELLED
from chipdouble.emulator.hosts.wallclock import WallClock
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.units import S

_DATA_BITS = 8  # a pseudo-TTY has no other size
_REAL_TIME_NOTE = (
    "on the DS9097 port the waits between bytes were real time, so one that is too short may have passed on a busy "
    "machine; slots and resets were judged by the baud rate"
)


def _net_on(board: Board, name: str | None) -> Net:
    nets = {wire.net.name: wire.net for wire in board.onewire if wire.taps}
    if not nets:
        raise InputError("--ds9097 needs a 1-Wire chip on the bench")
    if name is None and len(nets) == 1:
        return next(iter(nets.values()))
    if name not in nets:
        raise InputError(f"--ds9097-net must name the wire, one of {', '.join(nets)}")
    return nets[name]


class DS9097:
    """`current_board` is asked at each byte, since a bench can be reset."""

    def __init__(self, current_board: Callable[[], Board], net: str | None, wall: WallClock) -> None:
        self._current_board = current_board
        self._net_name = net
        self._wall = wall
        _net_on(current_board(), net)

    def feed(self, data: bytes, baud: int) -> bytes:
        board = self._current_board()
        if not baud:
            board.flag(NOT_MODELLED, "DS9097", "bytes were sent while the port had no baud rate")
            return b""
        board.note(_REAL_TIME_NOTE)
        net = _net_on(board, self._net_name)
        self._wall.catch_up(board)
        with board.firmware.lock:
            board.firmware.act("writing to", net.name)
            echo = bytes(_frame(board, net, byte, S / baud) for byte in data)
        self._wall.mark()
        return echo


def _frame(board: Board, net: Net, byte: int, bit_ns: float) -> int:
    """The receiver looks in the middle of each bit."""
    clock = board.clock
    start = clock.now
    heard = 0
    net.drive(0)
    for index in range(_DATA_BITS):
        clock.advance(start + round((1 + index) * bit_ns))
        net.drive(None if byte >> index & 1 else 0)
        clock.advance(start + round((1.5 + index) * bit_ns))
        heard |= net.sample() << index
    clock.advance(start + round((1 + _DATA_BITS) * bit_ns))
    net.drive(None)
    clock.advance(start + round((2 + _DATA_BITS) * bit_ns))
    return heard

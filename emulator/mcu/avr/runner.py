"""An AVR image on the bench, run to the cycle."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.mcu.avr.image import read_image
from chipdouble.emulator.mcu.avr.mcus import family_of
from chipdouble.emulator.mcu.avr.process import Simulator
from chipdouble.emulator.mcu.avr.session import AvrSession
from chipdouble.emulator.mcu.avr.wiring import STATES, AvrWiring, bitmap
from chipdouble.emulator.mcu.errors import FirmwareError
from chipdouble.emulator.mcu.images import Pieces
from chipdouble.emulator.mcu.runner import Runner
from chipdouble.protocols.errors import InputError, printable
from chipdouble.protocols.units import S, format_time, number

_PIECE = 256

_CALL_CYCLES = 20
"""Arduino's delayMicroseconds deducts about these for its own call, which the compiler may have removed."""
_MOST_GRACE_NS = 2500


def _hertz(mhz: object) -> float:
    try:
        if 0.001 <= (value := number(mhz)) <= 100:
            return value * 1e6
    except InputError:
        pass
    raise InputError(f"the AVR's clock is a number of MHz from 0.001 to 100, such as 16; not {mhz!r}")


def _core_of(mcu: str) -> str:
    """Parts that differ only in a suffix for their power or revision run the same images."""
    return re.sub(r"(pa|p|a|v|l)$", "", mcu)


class Avr(Runner):
    """It comes out of reset at the bench's present time, and until it is closed runs whenever that clock moves."""

    _wiring: AvrWiring

    def __init__(
        self, board: Board, path: Path, mcu: str, mhz: float, on_uart: Callable[[bytes], None] | None = None
    ) -> None:
        mcu = str(mcu).lower()
        family = family_of(mcu)
        hz = round(min(_hertz(mhz) * board.firmware.rate, S))
        image = self._image = read_image(path)
        if image.mcu and _core_of(image.mcu) != _core_of(mcu):
            raise InputError(f"{path} was built for the {image.mcu}, not the {mcu}")
        super().__init__(board, "AVR", mcu, on_uart)
        board.onewire.allow_short_resets(min(_CALL_CYCLES * S // hz, _MOST_GRACE_NS))
        self._wiring = AvrWiring(board, mcu)
        self._session = AvrSession(board, self._wiring, self._on_uart)
        ends = (image.symbols.get(name, -1) for name in ("abort", "_exit"))
        wire_length = image.variables.get("twi_masterBufferLength", -1)  # it tells Wire's probes from its data
        with board.firmware.hosting():
            self._simulator = Simulator([mcu, family.name, hz, board.clock.now, *family.twi_pins, *ends, wire_length])
        with self._starting():
            self._load(path, "flash", image.flash)
            self._load(path, "eeprom", image.eeprom)
            self._serve()

    def _rewire(self) -> None:
        self._wiring.update()

    def _shut_down(self) -> None:
        self._simulator.close()
        self._session.close()

    def _load(self, path: Path, memory: str, pieces: Pieces) -> None:
        if not (request := self._simulator.request()).startswith("load "):
            raise _unsupported(request.partition(" ")[2])
        size = int(request.split()[2])
        if (needed := max((address + len(data) for address, data in pieces), default=0)) > size:
            raise InputError(f"{path} needs {needed} bytes of {memory}, and the {self._mcu} has {size}")
        for address, data in _in_small_pieces(pieces):
            self._simulator.reply(f"ok {address} {data.hex()}")
            self._simulator.request()
        self._simulator.reply("ok")

    def _step(self, limit: int) -> FirmwareError | None:
        __tracebackhide__ = True
        self._simulator.reply(f"ok {limit} {bitmap(self._wiring.nets)} {bitmap(self._wiring.shared())}")
        return self._serve()

    def _serve(self) -> FirmwareError | None:
        """Answer the simulator until it asks how far it may run."""
        __tracebackhide__ = True
        request, reply, advance = self._simulator.request, self._simulator.reply, self._board.clock.advance
        restart = None
        while (line := request()) != "step":
            name, _, rest = line.partition(" ")
            if name == "edge":  # by far the most frequent
                time, pin, state = rest.split()
                advance(int(time))
                self._wiring.set(int(pin), *STATES[state])
                reply("ok")
            elif name == "until":  # one goes before each of the TWI's requests
                advance(int(rest))
                reply("ok")
            elif name == "restarted":
                restart = self._error(rest)
                reply("ok")
            elif name == "failed":
                raise self._error(rest)
            elif name == "unsupported":
                raise _unsupported(rest)
            else:
                reply(self._session.handle(line))
        return restart

    def _error(self, report: str) -> FirmwareError:
        address, _, what = report.partition(" ")
        where = f" (at {self._image.locate(int(address))})" if int(address) else ""
        return FirmwareError(printable(f"after {format_time(self._board.clock.now)} the firmware {what}{where}"))


def _unsupported(what: str) -> InputError:
    return InputError(f"the simulator does not model {what}")


def _in_small_pieces(pieces: Pieces) -> Iterator[tuple[int, bytes]]:
    for address, data in pieces:
        for offset in range(0, len(data), _PIECE):
            yield address + offset, data[offset : offset + _PIECE]

"""The bench's end of the conversation with the AVR simulator: the line protocol, and the requests that it adds."""

from collections.abc import Callable, Iterator

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.firmware import Firmware
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.i2c.controller import Controller
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.core.trace import Trace
from chipdouble.emulator.hosts.session import Session
from chipdouble.emulator.mcu.avr.wiring import AvrWiring, bitmap


class AvrSession(Session):
    def __init__(self, board: Board, wiring: AvrWiring, on_uart: Callable[[bytes], None]) -> None:
        super().__init__(board)
        self._wiring = wiring
        self._twi: Controller | None = None
        self._twi_reaches: Bus | None = None
        self.commands |= {
            "sense": ("", 0, 0, self._sense),
            "sample": ("NANOSECONDS PIN", 2, 2, self._sample),
            "uart": ("BYTE", 1, 1, lambda byte: on_uart(bytes.fromhex(byte))),
            "waiting": ("SDA", 1, 1, self._waiting),
            "release": ("CLOCKS BYTE", 2, 2, lambda clocks, byte: self._controller.release(int(clocks), int(byte, 16))),
        }

    def handle(self, line: str | None) -> str:
        """The TWI looks at SCL after a written byte only if it is told that there is cause."""
        reply = super().handle(line)
        if self._twi and self._twi.bus.live.stretch.asked and line and line.startswith(("start", "send")):
            return f"{reply} stretching"
        return reply

    @property
    def _controller(self) -> Controller:
        """The TWI keeps its own time, and its CPU has real interrupts: no wire time, jitter or stall is added."""
        if self._twi is None or (self._twi_reaches is not self._wiring.bus and self._twi.reading is None):
            clock = self.board.clock
            hz = self._twi.waveform.hz if self._twi else self.board.i2c.hz
            self._twi_reaches = self._wiring.bus
            self._twi = Controller(self._twi_reaches or self._empty_bus(), clock, Firmware(clock), hz)
            self._twi.takes_time = False
        return self._twi

    def _empty_bus(self) -> Bus:
        board = self.board
        board.notes.append("the firmware used the TWI, and no chip's SCL and SDA are on its pins")
        trace = Trace()
        scl = Net("SCL", 1, board.clock, trace)
        sda = Net("SDA", 1, board.clock, trace)
        return Bus("twi", scl, sda, board.clock, trace, board.log)

    def _waiting(self, sda: str) -> None:
        """For a stretched SCL, with SDA at this level."""
        self._controller.bus.set_low(sda == "0", self.board.clock.now)

    def _sample(self, time: str, pin: str) -> None:
        """The firmware read the pin's port then, in one of its first looks since the pin last changed."""
        self.board.clock.advance(int(time))
        self._wiring.nets[int(pin)].sample()

    def _sense(self) -> str:
        """Until when the nets will stay as they are if the AVR does nothing; SCL and SDA; every net's level."""
        bus = self._wiring.bus
        lines = f"{bus.scl.level} {bus.sda.level}" if bus else "1 1"
        levels = bitmap(self._high_pins())  # first, since a chip's wave plans its next edge only when it is looked at
        return f"{self.board.clock.quiet_until} {lines} {levels}"

    def _high_pins(self) -> Iterator[int]:
        return (pin for pin, net in self._wiring.nets.items() if net.level)

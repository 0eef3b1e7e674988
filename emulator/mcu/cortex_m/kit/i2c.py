"""An I²C controller's side of the wire: START, bytes and STOP, each taking its time and ending in a call."""

from collections.abc import Callable
from enum import Enum, auto

from chipdouble.emulator.core.firmware import Firmware
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.i2c.controller import ADAPTER_TIMEOUT, BusError, Controller
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.core.trace import Trace
from chipdouble.emulator.mcu.cortex_m.kit.machine import Machine
from chipdouble.emulator.mcu.cortex_m.kit.pins import McuPin
from chipdouble.protocols.i2c.message import ALL_ONES, DATA_CLOCKS, TOP_BIT, BitTiming
from chipdouble.protocols.i2c.timing import Waveform
from chipdouble.protocols.units import S


class Outcome(Enum):
    ACK = auto()  # also that of a START or a STOP
    NACK = auto()
    ARBITRATION_LOST = auto()  # after this and the next, the controller has let go of the bus
    BUS_ERROR = auto()  # the bench's timeout fault, after a second in which nothing moved
    HELD = auto()  # a byte has been read, and SCL stays low before its ACK slot until `acknowledge`


Done = Callable[[Outcome], None]
_ACK = Outcome.ACK
_NACK = Outcome.NACK


class I2cWire:
    """One step at a time. Each waits for a stretched clock, and a START also for a free bus, for however long."""

    def __init__(self, mcu: Machine, name: str, number: int) -> None:
        self.holds_bus = False  # from a START to its STOP
        self.stepping = False
        self.received = ALL_ONES  # by the last `read`
        self._mcu = mcu
        self._name = name
        self._number = number
        self._clock = mcu.clock
        self._timer = mcu.timer(self._fire)
        self._slot_end = mcu.timer(self._end_slot)
        self._waveform = Waveform(100e3)
        self._scl_setting: tuple[float, ...] = ()
        self._pins: tuple[McuPin, ...] = ()
        self._bus = self._no_bus = self._empty_bus()
        self._controller = self._controller_of(self._bus)
        self._next: Callable[[int], None] = self._finish
        self._done: Done = lambda outcome: None
        self._outcome = _ACK
        self._byte = ALL_ONES
        self._length = 0
        self._in_message = False
        self._acknowledges: Callable[[], bool | None] = lambda: False
        self._step_ns = 0
        self._begun_ns = 0

    def _empty_bus(self) -> Bus:
        trace = Trace()
        trace.on = False
        scl = Net("SCL", 1, self._clock, trace)
        sda = Net("SDA", 1, self._clock, trace)
        return Bus(self._name, scl, sda, self._clock, trace, self._mcu.board.log)

    def _controller_of(self, bus: Bus) -> Controller:
        """It is told of each byte at its ACK slot. The core has real interrupts, so no jitter or stall is added."""
        controller = Controller(bus, self._clock, Firmware(self._clock), self._waveform.hz)
        controller.takes_time = False
        controller.host_ends_slots = True
        return controller

    # Setting up.

    def connect(self, scl: McuPin | None, sda: McuPin | None) -> None:
        """The pins that have this controller's function, if any. Without a bus on them, nothing acknowledges."""
        pins = (scl, sda) if scl and sda else ()
        bus = (self._mcu.pins.bus_on(scl, sda, self._number) if scl and sda else None) or self._no_bus
        if bus is self._bus and pins == self._pins:
            return
        self._let_go_of_bus()
        waiting = self.stepping and not (self._timer.pending or self._slot_end.pending)
        self._stop_watching()
        self._pins = pins
        self._bus = bus
        self._controller = self._controller_of(bus)
        if waiting:
            self._timer.at(self._clock.now + self._step_ns)

    def set_scl(self, hz: float, low_ns: float, high_ns: float) -> None:
        """From the next address on. The chips judge both times; the edges are drawn as for any controller."""
        if (hz, low_ns, high_ns) != self._scl_setting:
            self._scl_setting = (hz, low_ns, high_ns)
            self._waveform = Waveform(min(max(hz, 1), S))
            self._waveform.timing = BitTiming(self._waveform.bit_ns, round(low_ns), round(high_ns))

    @property
    def lines_high(self) -> bool:
        """False while anything else holds SCL or SDA low."""
        return bool(self._bus.scl.level and self._bus.sda.level)

    @property
    def held_line(self) -> str | None:
        """The name of one that something else holds low."""
        if self.lines_high:
            return None
        return "SDA" if self._bus.scl.level else "SCL"

    # Steps.

    def start(self, done: Done) -> None:
        """A START, or a repeated one."""
        if self._pins and self._bus is self._no_bus:
            self.connect(*self._pins)  # a chip may have been added
        self._outcome = _ACK
        self._note_message(True)
        self._begin(self._started, self._waveform.bit_ns if self.holds_bus else self._waveform.high_ns, done)

    def address(self, byte: int, done: Done, length: int = 0) -> None:
        """With its direction bit. `length` is how many data bytes are meant to follow, where the block knows."""
        self._byte = byte
        self._length = length
        self._begin(self._exchange_address, DATA_CLOCKS * self._waveform.bit_ns, done)

    def write(self, byte: int, done: Done) -> None:
        self._byte = byte
        self._begin(self._exchange_written, DATA_CLOCKS * self._waveform.bit_ns, done)

    def read(self, acknowledges: Callable[[], bool | None], done: Done) -> None:
        """`acknowledges` is asked at the ACK slot, and None puts that off. The byte is then in `received`."""
        self._byte = ALL_ONES
        self._acknowledges = acknowledges
        self._begin(self._exchange_read, DATA_CLOCKS * self._waveform.bit_ns, done)

    def acknowledge(self, ack: bool, done: Done) -> None:
        """The ACK slot of a read that was HELD."""
        self.stepping = True
        self._acknowledges = lambda: ack
        self._done = done
        self._fire(self._clock.now)

    def stop(self, done: Done) -> None:
        self._byte = 0
        self._begin(self._stopped, self._waveform.bit_ns, done)

    def release(self) -> None:
        """Switched off or reset: let go of both lines with no STOP, and forget the step under way."""
        self._let_go_of_bus()
        self._stop_watching()
        self._timer.cancel()
        self._slot_end.cancel()
        self.stepping = self.holds_bus = False
        self._note_message(False)

    def _note_message(self, under_way: bool) -> None:
        if under_way != self._in_message:
            self._in_message = under_way
            self._mcu.on_message(under_way)

    def _let_go_of_bus(self) -> None:
        shifting = self._timer.pending and self._next in (self._exchange_written, self._exchange_read)
        clocks = (self._clock.now - self._begun_ns) // self._waveform.bit_ns if shifting else 0
        self._controller.release(min(clocks, DATA_CLOCKS - 1), self._byte if shifting else ALL_ONES)

    # Waiting for the lines.

    def _begin(self, then: Callable[[int], None], duration_ns: int, done: Done) -> None:
        self.stepping = True
        self._next = then
        self._done = done
        self._step_ns = duration_ns
        self._begun_ns = now = self._clock.now
        if self._may_go_on():
            self._timer.at(now + duration_ns)
            return
        if self.holds_bus:
            self._bus.set_low(not self._byte & TOP_BIT, now)
        for pin in self._pins:
            pin.watch(self._line_moved)

    def _may_go_on(self) -> bool:
        return bool(self._bus.scl.level and (self.holds_bus or self._bus.sda.level))

    def _line_moved(self, level: int, now: int) -> None:
        if self._may_go_on():
            self._stop_watching()
            low_ns = self._waveform.low_ns if self.holds_bus else 0  # that much of the first clock has passed
            self._begun_ns = max(self._begun_ns, now - low_ns)
            self._timer.at(self._begun_ns + self._step_ns)

    def _stop_watching(self) -> None:
        for pin in self._pins:
            pin.unwatch(self._line_moved)

    # What the bench hears.

    def _fire(self, now: int) -> None:
        try:
            self._next(now)
        except BusError as error:
            self._controller.release()
            self.holds_bus = False
            self._note_message(False)
            if error.failure == "timeout":
                self._end_in(ADAPTER_TIMEOUT, Outcome.BUS_ERROR)
            else:
                self._end_in(self._waveform.bit_ns, Outcome.ARBITRATION_LOST)

    def _end_in(self, duration_ns: int, outcome: Outcome) -> None:
        self._outcome = outcome
        self._slot_end.at(self._clock.now + duration_ns)

    def _end_slot(self, now: int) -> None:
        self._controller.end_slot()
        self._finish(now)

    def _finish(self, now: int) -> None:
        self.stepping = False
        self._done(self._outcome)

    def _started(self, now: int) -> None:
        if self._may_go_on():
            self.holds_bus = True
            self._finish(now)
        else:  # a line was taken meanwhile
            self._begin(self._started, self._step_ns, self._done)

    def _exchange_address(self, now: int) -> None:
        if self._bus is self._no_bus:
            self._tell_of_no_bus()
            self._length = 0  # as for a probe: that no chip has the address would be a second finding, and untrue
        self._controller.waveform = self._waveform
        ack = self._controller.start(self._byte >> 1 & 0x7F, bool(self._byte & 1), self._length)
        self._end_in(self._waveform.bit_ns, _ACK if ack else _NACK)

    def _exchange_written(self, now: int) -> None:
        ack = self._controller.reading is False and self._controller.write(self._byte)
        self._end_in(self._waveform.bit_ns, _ACK if ack else _NACK)

    def _exchange_read(self, now: int) -> None:
        ack = self._acknowledges()
        if ack is None:
            self.received = self._controller.offered
            self._outcome = Outcome.HELD
            self._finish(now)
            return
        self.received = self._controller.read(ack) if self._controller.reading else ALL_ONES
        self._end_in(self._waveform.bit_ns, _ACK if ack else _NACK)

    def _stopped(self, now: int) -> None:
        self._note_message(False)
        self._controller.stop()
        self.holds_bus = False
        self._outcome = _ACK
        self._finish(now)

    def _tell_of_no_bus(self) -> None:
        if self._pins:
            why = f"no chip's SCL and SDA are on its pins, {self._pins[0].name} and {self._pins[1].name}"
        else:
            why = "no pins have been given its SCL and SDA functions"
        self._mcu.not_set_up(f"{self._name} pins", f"nothing hears {self._name}, since {why}")

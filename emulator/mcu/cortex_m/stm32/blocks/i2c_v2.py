"""The I²C block of the G0 and the L4, and the F4's FMPI2C, as a controller (RM0351, section 39)."""

from enum import Enum, auto
from typing import NamedTuple

from chipdouble.emulator.core.rules import MCU_CLOCK
from chipdouble.emulator.mcu.cortex_m.kit import Outcome, after_read, reads, register, writes
from chipdouble.emulator.mcu.cortex_m.stm32.bits import bit_if, field
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c import PE, I2c
from chipdouble.protocols.units import S, hertz

# CR1. TXIE to TCIE are where their flags are in ISR.
ADDRIE = 1 << 3
TCIE = 1 << 6
ERRIE = 1 << 7
DNF = 0xF << 8
ANFOFF = 1 << 12
TXDMAEN = 1 << 14
RXDMAEN = 1 << 15
PECEN = 1 << 23

# CR2
SADD = 0x3FF
RD_WRN = 1 << 10
ADD10 = 1 << 11
START = 1 << 13
STOP = 1 << 14
NBYTES = 0xFF << 16
RELOAD = 1 << 24
AUTOEND = 1 << 25

# ISR
TXE = 1 << 0
TXIS = 1 << 1
RXNE = 1 << 2
NACKF = 1 << 4
STOPF = 1 << 5
TC = 1 << 6
TCR = 1 << 7
BERR = 1 << 8
ARLO = 1 << 9
TIMEOUT = 1 << 12
BUSY = 1 << 15
EVENTS = TXIS | RXNE | NACKF | STOPF | TC
ERRORS = 0x3F00
CLEARABLE = 0x3F38

# TIMINGR
SCLL = 0xFF
SCLH = 0xFF << 8
PRESC = 0xF << 28

TIMEOUTS_ON = 1 << 15 | 1 << 31  # in TIMEOUTR
OA1EN = 1 << 15

_TEN_BIT_HEADER = 0xF0
_ANALOG_FILTER_NS = 50
_SYNCHRONISING_CYCLES = 2.5


class _Edges(NamedTuple):
    """What a rise and a fall add to each period of SCL."""

    usual_ns: int  # on a small board, as ST's drivers take it
    slowest_ns: int  # that I²C allows


_EDGES = {  # by speed
    100_000: _Edges(640 + 20, 1000 + 300),
    400_000: _Edges(250 + 100, 300 + 300),
    1_000_000: _Edges(60 + 100, 120 + 120),
}


class State(Enum):
    IDLE = auto()
    ADDRESSING = auto()
    SENDING = auto()
    RECEIVING = auto()
    PAUSED = auto()  # with TC or TCR
    STOPPING = auto()


class I2cV2(I2c):
    CR2 = register(0x04, writable=0x07FF_FFFF)
    OAR1 = register(0x08)
    OAR2 = register(0x0C)
    TIMINGR = register(0x10)
    TIMEOUTR = register(0x14)
    ISR = register(0x18, reset=TXE, writable=0)
    ICR = register(0x1C, writable=0)
    PECR = register(0x20, writable=0)
    RXDR = register(0x24, writable=0)
    TXDR = register(0x28, writable=0)

    def reset(self) -> None:
        super().reset()
        self._switch_off()

    def _switch_off(self) -> None:
        self._state = State.IDLE
        self._left = 0  # of NBYTES, not yet begun on the wire
        self._held: int | None = None  # received, and in the shift register while RXDR is full
        self._reads = False
        self.CR2 &= ~(START | STOP)
        self.ISR = TXE
        self.switch(False)
        self._signal()

    def why_waiting(self, address: int) -> str | None:
        is_listening = self._state is State.IDLE and self.OAR1 & OA1EN and self.OAR1 & SADD
        return f"{self.name} as a target" if is_listening and not self.is_busy else None

    def _set_scl(self) -> None:
        low_ns = self._level_ns(SCLL)
        high_ns = self._level_ns(SCLH)
        self.wire.set_scl(self._rate(low_ns + high_ns), low_ns, high_ns)

    def _level_ns(self, count_field: int) -> float:
        """The count begins once the level has passed the filters."""
        count = (field(self.TIMINGR, count_field) + 1) * (field(self.TIMINGR, PRESC) + 1)
        cycles = count + _SYNCHRONISING_CYCLES + field(self.CR1, DNF)
        return cycles * S / self.hz + (0 if self.CR1 & ANFOFF else _ANALOG_FILTER_NS)

    def _rate(self, period_ns: float) -> float:
        """The board's edges add to each period. Where the slowest that I²C allows would bring the rate down to one of
        its speeds, as ST's tables and CubeMX count on, it is that speed.
        """
        for speed, edges in _EDGES.items():
            needed_ns = S / speed - period_ns
            if 0 < needed_ns <= edges.slowest_ns:
                if needed_ns > edges.usual_ns:
                    self._tell_of_needed_edges(S / period_ns, speed, needed_ns)
                return speed
        return S / period_ns

    def _tell_of_needed_edges(self, fastest_hz: float, speed: int, needed_ns: float) -> None:
        for chip in self.chips:
            if hertz(chip.max_clock) == speed:
                rate = f"{self.name}.TIMINGR makes SCL as fast as {fastest_hz / 1000:.0f} kHz"
                need = f"a rise and a fall take {needed_ns:.0f} ns together, as on a heavily loaded bus"
                limit = f"{chip.name}'s {speed // 1000} kHz"
                self.mcu.flag(MCU_CLOCK, f"{self.name} SCL", f"{rate}; it keeps to {limit} only if {need}")
                return

    @property
    def is_stopping(self) -> bool:
        return self._state is State.STOPPING

    # Registers.

    @writes("CR1")
    def _control(self, value: int, old: int) -> None:
        if value & ADDRIE and self.OAR1 & OA1EN and self.OAR1 & SADD:
            self.not_modelled("target mode")
        if value & ~old & (TXDMAEN | RXDMAEN):
            self.fabric.check_soon(self.judge_dma)
        if value & PECEN:
            self.not_modelled("PEC")
        if old & ~value & PE:
            self._switch_off()
        elif value & ~old & PE:
            self.switch(True)
        self._signal()

    @writes("TIMINGR")
    def _write_timing(self, value: int, old: int) -> None:
        if self.CR1 & PE and value != old:
            self.mcu.not_set_up(f"{self.name} TIMINGR", f"{self.name}.TIMINGR was changed while PE was set")

    @writes("TIMEOUTR")
    def _write_timeouts(self, value: int, old: int) -> None:
        if value & TIMEOUTS_ON:
            self.not_modelled("SMBus timeout")

    @writes("CR2")
    def _command(self, value: int, old: int) -> None:
        self.CR2 |= old & (START | STOP)
        if not self.CR1 & PE:
            if value & START:
                self.mcu.not_set_up(f"{self.name} PE", f"{self.name} makes no START, since PE is not set")
            self.CR2 &= ~(START | STOP)
        elif self.ISR & TCR and value & NBYTES:
            self.ISR &= ~TCR
            self._begin_bytes()
        self._go_on()

    @reads("ISR")
    def _status(self) -> int:
        return self.ISR | bit_if(BUSY, self.is_busy)

    @writes("ISR")
    def _flush(self, value: int, old: int) -> None:
        self.ISR |= value & TXE
        self._update()

    @writes("ICR")
    def _clear(self, value: int, old: int) -> None:
        self.ISR &= ~(value & CLEARABLE)
        self._update()

    @writes("TXDR")
    def _write_data(self, value: int, old: int) -> None:
        if self.ISR & TXE and self.CR1 & PE:
            self.TXDR = value & 0xFF
            self.ISR &= ~TXE
            self._go_on()

    def _has_data(self) -> bool:
        return bool(self.ISR & RXNE)

    @after_read("RXDR", only_if="_has_data")
    def _take_data(self) -> None:
        if self._held is None:
            self.ISR &= ~RXNE
        else:
            self.RXDR = self._held
            self._held = None
        self._go_on()

    # The wire.

    def _go_on(self) -> None:
        if not self.wire.stepping and self._held is None:
            self._take_next_step()
        self._update()

    def _take_next_step(self) -> None:
        state = self._state
        if state is State.IDLE:
            self.CR2 &= ~STOP
            if self.CR2 & START:
                self.judge_pins()
                self._start()
        elif self.CR2 & STOP:
            self._stop()
        elif state is State.PAUSED:
            if self.CR2 & START and self.ISR & TC:
                self._start()
        elif not self._left:
            self._end_bytes()
        elif state is State.RECEIVING:
            self._left -= 1
            self.wire.read(self._acknowledges, self._received)
        elif not self.ISR & TXE:
            self._left -= 1
            self.ISR |= TXE
            self.wire.write(self.TXDR, self._sent)

    def _start(self) -> None:
        if not self.hz:
            self.mcu.not_set_up(f"{self.name} clock", f"{self.name} makes no START, since its kernel clock is off")
            return
        self._state = State.ADDRESSING
        self.ISR &= ~TC
        self._set_scl()
        self.wire.start(self._started)

    def _started(self, outcome: Outcome) -> None:
        self._reads = bool(self.CR2 & RD_WRN)
        byte = self.CR2 & 0xFE | self._reads
        if self.CR2 & ADD10:
            self.not_modelled("10-bit addressing")
            byte = _TEN_BIT_HEADER | (self.CR2 & SADD) >> 8 << 1
        self.wire.address(byte, self._addressed, field(self.CR2, NBYTES))

    def _addressed(self, outcome: Outcome) -> None:
        self.CR2 &= ~START
        if outcome is Outcome.ACK:
            self._begin_bytes()
        else:
            self._fail(outcome)
        self._go_on()

    def _begin_bytes(self) -> None:
        self._state = State.RECEIVING if self._reads else State.SENDING
        self._left = field(self.CR2, NBYTES)

    def _end_bytes(self) -> None:
        if self.CR2 & RELOAD:
            self._state = State.PAUSED
            self.ISR |= TCR
        elif self.CR2 & AUTOEND:
            self._stop()
        elif self.CR2 & START:
            self._start()
        else:
            self._state = State.PAUSED
            self.ISR |= TC

    def _sent(self, outcome: Outcome) -> None:
        if outcome is not Outcome.ACK:
            self._fail(outcome)
        self._go_on()

    def _acknowledges(self) -> bool:
        return bool(self._left or self.CR2 & RELOAD) and not self.CR2 & STOP

    def _received(self, outcome: Outcome) -> None:
        if outcome in (Outcome.ARBITRATION_LOST, Outcome.BUS_ERROR):
            self._fail(outcome)
        elif self.ISR & RXNE:
            self._held = self.wire.received
        else:
            self.RXDR = self.wire.received
            self.ISR |= RXNE
        self._go_on()

    def _stop(self) -> None:
        self._state = State.STOPPING
        self.ISR &= ~(TC | TCR)
        self.wire.stop(self._stopped)

    def _stopped(self, outcome: Outcome) -> None:
        self._state = State.IDLE
        self.CR2 &= ~STOP
        self.ISR |= STOPF
        self._go_on()

    def _fail(self, outcome: Outcome) -> None:
        if outcome is Outcome.NACK:
            self.ISR |= NACKF
            self._stop()
        else:
            self._state = State.IDLE
            self.CR2 &= ~(START | STOP)
            self.ISR |= ARLO if outcome is Outcome.ARBITRATION_LOST else BERR

    def _update(self) -> None:
        if self._left and self.ISR & TXE and self._state is State.SENDING:
            self.ISR |= TXIS
        else:
            self.ISR &= ~TXIS
        if self.CR1 & (EVENTS | ERRIE | TXDMAEN | RXDMAEN):  # otherwise all that it sets is low already
            self._signal()

    def _signal(self) -> None:
        control = self.CR1
        status = self.ISR
        self.event_irq.set(status & control & EVENTS or (status & TCR and control & TCIE))
        self.error_irq.set(control & ERRIE and status & ERRORS)
        self.tx_request.set(control & TXDMAEN and status & TXIS)
        self.rx_request.set(control & RXDMAEN and self.ISR & RXNE)

"""The I²C block of the F1 and the F4, as a controller (RM0008, section 26)."""

import re
from enum import Enum, auto

from chipdouble.emulator.mcu.cortex_m.kit import Outcome, after_read, reads, register, writes
from chipdouble.emulator.mcu.cortex_m.stm32.bits import bit_if
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.clock_limits import MHZ, flag_clock
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c import PE, I2c

# CR1
SMBUS = 1 << 1
ENPEC = 1 << 5
START = 1 << 8
STOP = 1 << 9
ACK = 1 << 10
POS = 1 << 11
SWRST = 1 << 15

# CR2
FREQ = 0x3F
ITERREN = 1 << 8
ITEVTEN = 1 << 9
ITBUFEN = 1 << 10
DMAEN = 1 << 11
LAST = 1 << 12
SIGNALS = ITERREN | ITEVTEN | DMAEN

# SR1
SB = 1 << 0
ADDR = 1 << 1
BTF = 1 << 2
RXNE = 1 << 6
TXE = 1 << 7
BERR = 1 << 8
ARLO = 1 << 9
AF = 1 << 10
ERRORS = 0xDF00
CLEARED_AFTER_A_READ = SB | ADDR

# SR2
MSL = 1 << 0
BUSY = 1 << 1
TRA = 1 << 2

# CCR
CLOCK_COUNT = 0xFFF
DUTY = 1 << 14
FAST = 1 << 15

OWN_ADDRESS = 0x3FF

_HAL_TRANSFER = re.compile(r"(HAL_)?I2C_(Master|Mem|RequestMemory)")  # but not HAL_I2C_IsDeviceReady
_FREQ_TOLERANCE = 0.1


class State(Enum):
    IDLE = auto()
    STARTED = auto()  # the address is awaited
    SENDING = auto()
    ADDRESSED_TO_READ = auto()  # a first byte will be read, whatever is asked for
    RECEIVING = auto()
    HALTED = auto()  # by a NACK or by the end of a DMA transfer, until a START or a STOP


class I2cV1(I2c):
    CR1 = register(0x00, writable=0xBFFB)
    CR2 = register(0x04, writable=0x1F3F)
    OAR1 = register(0x08)
    OAR2 = register(0x0C)
    DR = register(0x10, writable=0)
    SR1 = register(0x14, writable=0)
    SR2 = register(0x18, writable=0)
    CCR = register(0x1C, writable=0xCFFF)
    TRISE = register(0x20, reset=2)
    FLTR = register(0x24)

    def reset(self) -> None:
        super().reset()
        self._switch_off()

    def _switch_off(self) -> None:
        self._state = State.IDLE
        self._to_send: int | None = None  # in DR
        self._held: int | None = None  # received, and in the shift register while DR is full
        self._seen = 0  # SB and ADDR, once SR1 has been read with them
        self._acknowledges_next = False  # what POS goes by
        self._ends_dma = False
        self._reads = False
        self.SR1 = 0
        self.SR2 = 0
        self.switch(False)
        self._update()

    def why_waiting(self, address: int) -> str | None:
        is_listening = self._state is State.IDLE and self.CR1 & ACK and self.OAR1 & OWN_ADDRESS
        return f"{self.name} as a target" if is_listening and not self.CR1 & START else None

    @property
    def is_stopping(self) -> bool:
        return bool(self.CR1 & STOP)

    def _judge_frequency(self) -> None:
        """FREQ is what the firmware takes the block's clock to be, and so shows an image built for another crystal."""
        meant_mhz = self.CR2 & FREQ
        mhz = self.hz / self.mcu.true_hz(MHZ)
        if self.fabric.runs_on_crystal and meant_mhz and abs(mhz - meant_mhz) > max(_FREQ_TOLERANCE * mhz, 1):
            message = f"the firmware takes APB1 to run at {meant_mhz} MHz (FREQ in {self.name}_CR2), and it is {mhz:g}"
            flag_clock(self.fabric, f"{self.name} FREQ", f"{message} MHz")

    # Registers.

    @writes("CR1")
    def _control(self, value: int, old: int) -> None:
        if value & SWRST:
            self.reset()
            self.CR1 = SWRST
            return
        if value & (SMBUS | ENPEC) and value & PE:
            self.not_modelled("SMBus mode or PEC")
        if not value & PE:
            self.CR1 &= ~(START | ACK | POS)
            if old & PE and not (self.CR1 & STOP and self.wire.holds_bus):  # a STOP under way is finished first
                self.CR1 &= ~STOP
                self._switch_off()
                return
        elif not old & PE:
            self.switch(True)
            self._judge_frequency()
        self._go_on()

    @writes("CR2")
    def _write_interrupts(self, value: int, old: int) -> None:
        if value & ~old & DMAEN:
            self.fabric.check_soon(self.judge_dma)
        self._update()

    @writes("SR1")
    def _clear_errors(self, value: int, old: int) -> None:
        self.SR1 &= value | ~ERRORS
        self._update()

    def _has_news(self) -> int:
        return self.SR1 & CLEARED_AFTER_A_READ & ~self._seen

    @after_read("SR1", only_if="_has_news", quiet=True)
    def _see_status(self) -> None:
        self._seen = self.SR1 & CLEARED_AFTER_A_READ

    @reads("SR2")
    def _second_status(self) -> int:
        return self.SR2 | bit_if(BUSY, self.is_busy)

    def _has_seen_addr(self) -> bool:
        return bool(self._seen & ADDR)

    @after_read("SR2", only_if="_has_seen_addr")
    def _clear_addr(self) -> None:
        self._seen = 0
        self.SR1 &= ~ADDR
        self._acknowledges_next |= bool(self.CR1 & ACK)
        self._go_on()

    @writes("DR")
    def _write_data(self, value: int, old: int) -> None:
        self.DR = value & 0xFF
        self.SR1 &= ~(TXE | BTF | RXNE)
        self._held = None
        if self._seen & SB and not self.wire.stepping:
            self._seen = 0
            self.SR1 &= ~SB
            self._reads = bool(value & 1)
            self.wire.address(self.DR, self._addressed, self._bytes_meant())
        elif self._state is State.SENDING:
            self._to_send = self.DR
        self._go_on()

    def _bytes_meant(self) -> int:
        """At least so many are to follow the address. The block is not told, so most drivers look like a probe."""
        if self.CR2 & (DMAEN | ITBUFEN):
            return 1
        return int(bool(_HAL_TRANSFER.search(self.mcu.where())))

    def _has_data(self) -> bool:
        return bool(self.SR1 & (RXNE | BTF))

    @after_read("DR", only_if="_has_data")
    def _take_data(self) -> None:
        self.SR1 &= ~BTF
        if self._held is None:
            self.SR1 &= ~RXNE
        else:
            self.DR = self._held
            self._held = None
        self._go_on()

    # The wire.

    def _go_on(self) -> None:
        if not self.wire.stepping:
            self._take_next_step()
        if self.CR2 & SIGNALS:  # otherwise all that it sets is low already
            self._update()

    def _take_next_step(self) -> None:
        state = self._state
        if state is State.ADDRESSED_TO_READ:
            if not self.SR1 & ADDR:
                self._state = State.RECEIVING
                self.wire.read(self._acknowledges, self._received)
        elif self.CR1 & (START | STOP):
            self._start_or_stop()
        elif state is State.SENDING:
            if self._to_send is not None and not self.SR1 & ADDR:
                self.wire.write(self._to_send, self._sent)
                self._to_send = None
                self.SR1 |= TXE
        elif state is State.RECEIVING and self._held is None:
            self.wire.read(self._acknowledges, self._received)

    def _start_or_stop(self) -> None:
        if self.CR1 & STOP and self._state is not State.IDLE:
            self.wire.stop(self._stopped)
            return
        self.CR1 &= ~STOP
        if not self.CR1 & START:
            return
        count = self.CCR & CLOCK_COUNT
        if not count:
            self.mcu.not_set_up(f"{self.name} CCR", f"{self.name} makes no START, since its CCR is 0")
            return
        if self._state is State.IDLE:
            self.judge_pins()
        low, high = self._counts_low_and_high()
        self.wire.set_scl(self.hz / (count * (low + high)), self.ns_of(count * low), self.ns_of(count * high))
        self.wire.start(self._started)

    def _counts_low_and_high(self) -> tuple[int, int]:
        if not self.CCR & FAST:
            return 1, 1
        return (16, 9) if self.CCR & DUTY else (2, 1)

    def _end_message(self) -> None:
        """What has been received can still be read."""
        if self.SR2 & TRA:
            self.SR1 &= ~(TXE | BTF)
        self.SR1 &= ~SB
        self.SR2 &= ~TRA
        self._to_send = None
        self._seen &= ~SB

    def _started(self, outcome: Outcome) -> None:
        self._end_message()
        self._state = State.STARTED
        self._seen = 0
        self.CR1 &= ~START
        self.SR1 = self.SR1 & ~ADDR | SB
        self.SR2 |= MSL
        self._go_on()

    def _addressed(self, outcome: Outcome) -> None:
        if outcome is not Outcome.ACK:
            self._fail(outcome)
        elif self._reads:
            self._state = State.ADDRESSED_TO_READ
            self._acknowledges_next = bool(self.CR1 & ACK)
            self.SR1 |= ADDR
        else:
            self._state = State.SENDING
            self.SR1 |= ADDR | TXE
            self.SR2 |= TRA
        self._go_on()

    def _sent(self, outcome: Outcome) -> None:
        if outcome is not Outcome.ACK:
            self._fail(outcome)
        elif self._to_send is None:
            self.SR1 |= BTF
        self._go_on()

    def _acknowledges(self) -> bool:
        acknowledges = self._acknowledges_next if self.CR1 & POS else bool(self.CR1 & ACK)
        self._acknowledges_next = bool(self.CR1 & ACK)
        servers = self.rx_request.servers
        self._ends_dma = bool(self.CR2 & DMAEN and self.CR2 & LAST and servers and servers[0].remaining == 1)
        return acknowledges and not self._ends_dma

    def _received(self, outcome: Outcome) -> None:
        if outcome in (Outcome.ARBITRATION_LOST, Outcome.BUS_ERROR):
            self._fail(outcome)
        elif self.SR1 & RXNE:
            self._held = self.wire.received
            self.SR1 |= BTF
        else:
            self.DR = self.wire.received
            self.SR1 |= RXNE
        is_last_for_dma = self._ends_dma or (self.CR2 & DMAEN and outcome is Outcome.NACK)
        if is_last_for_dma and self._state is State.RECEIVING:
            self._state = State.HALTED
        self._go_on()

    def _stopped(self, outcome: Outcome) -> None:
        self._leave_bus()
        self.CR1 &= ~STOP
        if self.CR1 & PE:
            self._go_on()
        else:
            self._switch_off()

    def _leave_bus(self) -> None:
        self._end_message()
        self._state = State.IDLE
        self.SR2 &= ~MSL

    def _fail(self, outcome: Outcome) -> None:
        if outcome is Outcome.NACK:
            self._state = State.HALTED
            self.SR1 |= AF
        else:
            self._leave_bus()
            self.SR1 |= ARLO if outcome is Outcome.ARBITRATION_LOST else BERR

    def _update(self) -> None:
        status = self.SR1
        control = self.CR2
        events = SB | ADDR | BTF | TXE | RXNE if control & ITBUFEN else SB | ADDR | BTF
        self.event_irq.set(control & ITEVTEN and status & events)
        self.error_irq.set(control & ITERREN and status & ERRORS)
        self.tx_request.set(control & DMAEN and status & TXE and not status & ADDR and self._state is State.SENDING)
        self.rx_request.set(control & DMAEN and self.SR1 & RXNE)

"""The USARTs, in asynchronous mode. What they send is the run's output; a pin on the bench gets each bit too."""

from typing import ClassVar

from chipdouble.emulator.mcu.cortex_m.kit import McuPin, after_read, reads, register, writes
from chipdouble.emulator.mcu.cortex_m.stm32.bits import bit_if, field
from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Place
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import Fabric

# SR or ISR. From IDLE to TXE, each has its interrupt's enable bit at the same place in CR1.
FE = 1 << 1
ORE = 1 << 3
IDLE = 1 << 4
RXNE = 1 << 5
TC = 1 << 6
TXE = 1 << 7
BUSY = 1 << 16
TEACK = 1 << 21
REACK = 1 << 22
TX_FIFO_HAS_ROOM = 1 << 23 | 1 << 27  # TXFE and TXFT

# CR1
RE = 1 << 2
TE = 1 << 3
PS = 1 << 9
PCE = 1 << 10
M0 = 1 << 12
OVER8 = 1 << 15
M1 = 1 << 28
FIFOEN = 1 << 29
TXFEIE = 1 << 30
OTHER_RX_INTERRUPTS = 1 << 14 | 1 << 26 | 1 << 31  # CMIE, RTOIE and RXFFIE

# CR2
TWO_STOP_BITS = 1 << 13
SWAP = 1 << 15
OTHER_FRAMES = 1 << 11 | 1 << 14 | 0xF << 16  # CLKEN, LINEN, the inversions and MSBFIRST

# CR3
EIE = 1 << 0
HDSEL = 1 << 3
DMAR = 1 << 6
DMAT = 1 << 7
OTHER_MODES = 1 << 1 | 1 << 5 | 1 << 9  # IREN, SCEN and CTSE
OVRDIS = 1 << 12
TXFTIE = 1 << 23
RXFTIE = 1 << 28

RXFRQ = 1 << 3  # in RQR
_PRESCALERS = (1, 2, 4, 6, 8, 10, 12, 16, 32, 64, 128) + (256,) * 5


class _Usart(Block):
    UE: ClassVar[int]

    SR = register(0x00, reset=TXE | TC, writable=0)
    BRR = register(0x08)
    CR1 = register(0x0C)
    CR2 = register(0x10)
    CR3 = register(0x14)
    GTPR = register(0x18)

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        self._sending = self.mcu.timer(self._send_on)
        self._receiving = self.mcu.timer(self._sample)
        self._idling = self.mcu.timer(self._find_idle)
        self._tx_request = self.request("TX")
        self._rx_request = self.request("RX")
        self._tx = self.function("TX")
        self._rx = self.function("RX")
        self._heard: McuPin | None = None

    def reset(self) -> None:
        super().reset()
        self.received = 0
        self._waiting = 0  # to be sent, while TXE is clear
        self._shifting: int | None = None
        self._levels: list[int] = []  # of the frame, yet to be put on the line
        self._frame_ends = 0
        self._samples: list[int] = []
        self._frame_began = 0
        for timer in (self._sending, self._receiving, self._idling):
            timer.cancel()
        self._tx.on_move = self._listen
        self._rx.on_move = self._listen
        self._configure(0, 0)

    def clock_changed(self) -> None:
        if self._shifting is not None and self.enabled:
            how = "changed" if self.hz else "stopped"
            self.mcu.not_set_up(
                f"{self.name} clock", f"{self.name}'s clock {how} in mid-byte: a board garbles that byte"
            )

    def cycles_per_bit(self) -> float:
        if self.CR1 & OVER8:
            return (self.BRR >> 4 << 3) + (self.BRR & 0b111)
        return self.BRR

    def _is_on(self, direction: int) -> bool:
        return bool(self.CR1 & self.UE and self.CR1 & direction)

    def _word_bits(self) -> int:
        """With any parity bit."""
        return 8 + bool(self.CR1 & M0) - bool(self.CR1 & M1)

    def _frame_bits(self) -> int:
        return 1 + self._word_bits() + (2 if self.CR2 & TWO_STOP_BITS else 1)

    def _bits_ns(self, bits: float) -> int:
        return self.ns_of(bits * self.cycles_per_bit())

    @writes("CR1", "CR2", "CR3", "BRR")
    def _configure(self, value: int, old: int) -> None:
        self._tx = self.function("RX" if self.CR2 & SWAP else "TX")
        self._rx = self.function("TX" if self.CR2 & SWAP else "RX")
        if self._shifting is None:
            self._start_frame()
        self._listen()
        self.update()

    def update(self) -> None:
        status = self.SR
        is_error = (status & ORE and self.CR1 & RXNE) or (status & (ORE | FE) and self.CR3 & EIE and self.CR3 & DMAR)
        fifo_asks = status & TXE and (self.CR1 & TXFEIE or self.CR3 & TXFTIE)
        self.irqs[0].set(status & self.CR1 & (IDLE | RXNE | TC | TXE) or is_error or fifo_asks)
        self._tx_request.set(self.CR3 & DMAT and status & TXE)
        self._rx_request.set(self.CR3 & DMAR and self.SR & RXNE)

    # Sending.

    def send(self, value: int) -> None:
        if self.CR1 & FIFOEN and not self.SR & TXE:
            self.not_modelled("FIFO for more than one byte")
        self._waiting = value
        self.SR &= ~(TXE | TC)
        if not self._is_on(TE):
            self.mcu.not_set_up(f"{self.name} TE", f"{self.name} does not send, since UE or TE is not set")
        if self._shifting is None:
            self._start_frame()
        self.update()

    def _start_frame(self) -> None:
        """Or leave the line idle."""
        if not self._is_on(TE):
            self._tx.give_up()
        elif self.SR & TXE or not self.cycles_per_bit():
            self._tx.drive(None if self.CR3 & HDSEL else 1)
        else:
            self._shifting = self._waiting & (1 << self._word_bits() - bool(self.CR1 & PCE)) - 1
            self.SR |= TXE
            self._frame_ends = self.clock.now + self._bits_ns(self._frame_bits())
            if self.CR3 & HDSEL or self._tx.is_wired:
                self._levels = self._frame_of(self._shifting)
                self._send_on(self.clock.now)
            else:
                self._sending.at(self._frame_ends)

    def _frame_of(self, data: int) -> list[int]:
        if self.CR2 & OTHER_FRAMES or self.CR3 & OTHER_MODES:
            self.not_modelled("synchronous, LIN, IrDA, smartcard, CTS or inverted mode")
        bits = self._word_bits()
        if self.CR1 & PCE:
            data |= (data.bit_count() + bool(self.CR1 & PS)) % 2 << bits - 1
        frame = data << 1 | -1 << bits + 1
        return [frame >> bit & 1 for bit in range(self._frame_bits())]

    def _send_on(self, now: int) -> None:
        """Each run of equal bits is one event."""
        if self._levels:
            level = self._levels.pop(0)
            while self._levels and self._levels[0] == level:
                self._levels.pop(0)
            self._sending.at(self._frame_ends - self._bits_ns(len(self._levels)) if self._levels else self._frame_ends)
            self._tx.drive(level)
            return
        assert self._shifting is not None
        self._print(self._shifting)
        self._shifting = None
        self.SR |= bit_if(TC, self.SR & TXE)
        self._start_frame()
        self.update()

    def _print(self, data: int) -> None:
        """The slots of a 1-Wire bus are no text."""
        pads = self._tx.outputs
        if not pads:
            self.mcu.not_set_up(f"{self.name} pins", f"what {self.name} sends is lost, since it has no TX pin")
        elif not any(pad.pin.net and pad.pin.net.samplers for pad in pads):
            self.mcu.uart(bytes([data & 0xFF]))

    # Receiving.

    def _listen(self) -> None:
        pin = (self._tx if self.CR3 & HDSEL else self._rx).input if self._is_on(RE) else None
        if pin is self._heard:
            return
        if self._heard:
            self._heard.unwatch(self._line_moved)
        self._heard = pin
        self._receiving.cancel()
        if pin:
            pin.watch(self._line_moved)

    def _line_moved(self, level: int, now: int) -> None:
        if not level and not self._receiving.pending and self.hz and self.cycles_per_bit():
            self._idling.cancel()
            self._samples = []
            self._frame_began = now
            self._receiving.at(now + self._bits_ns(0.5))

    def _sample(self, now: int) -> None:
        """In the middle of each bit, from the start bit to the first stop bit."""
        assert self._heard
        net = self._heard.net
        is_data = 0 < len(self._samples) <= self._word_bits()
        self._samples.append(net.sample() if net and is_data and self._tx.level != 0 else self._heard.level)
        if self._samples == [1]:
            return
        if len(self._samples) < self._word_bits() + 2:
            self._receiving.at(self._frame_began + self._bits_ns(len(self._samples) + 0.5))
            return
        if self.CR1 & OTHER_RX_INTERRUPTS or self.CR3 & RXFTIE:
            self.not_modelled("interrupt on a character, a timeout or its receiver's FIFO")
        if self.CR1 & FIFOEN and self.SR & RXNE:
            self.not_modelled("FIFO for more than one byte")
        if not self.SR & RXNE or self.CR3 & OVRDIS:
            self.received = sum(level << bit for bit, level in enumerate(self._samples[1:-1]))
            self.SR |= RXNE | bit_if(FE, not self._samples[-1])
        else:
            self.SR |= ORE
        self._idling.at(now + self._bits_ns(self._frame_bits()))
        self.update()

    def _find_idle(self, now: int) -> None:
        self.SR |= IDLE
        self.update()

    def clear(self, flags: int) -> None:
        self.SR &= ~flags
        self.update()


class UsartV1(_Usart):
    """The F1's and the F4's."""

    UE = 1 << 13

    DR = register(0x04, writable=0)

    @writes("SR")
    def _clear_flags(self, value: int, old: int) -> None:
        self.clear(~value & (RXNE | TC))

    @writes("DR")
    def _write_data(self, value: int, old: int) -> None:
        self.send(value)

    @reads("DR")
    def _data(self) -> int:
        return self.received

    def _has_news(self) -> bool:
        return bool(self.SR & (RXNE | IDLE | ORE | FE))

    @after_read("DR", only_if="_has_news")
    def _take_data(self) -> None:
        self.clear(RXNE | IDLE | ORE | FE)


class UsartV2(_Usart):
    """The G0's and the L4's, and their LPUARTs. SR is ISR. With its FIFO on, it still holds one byte each way."""

    UE = 1 << 0

    CR1 = register(0x00)
    CR2 = register(0x04)
    CR3 = register(0x08)
    BRR = register(0x0C)
    GTPR = register(0x10)
    RTOR = register(0x14)
    RQR = register(0x18, writable=0)
    SR = register(0x1C, reset=TXE | TC, writable=0)
    ICR = register(0x20, writable=0)
    RDR = register(0x24, writable=0)
    TDR = register(0x28)
    PRESC = register(0x2C)

    def cycles_per_bit(self) -> float:
        cycles = self.BRR / 256 if self.name.startswith("LP") else super().cycles_per_bit()
        return cycles * _PRESCALERS[field(self.PRESC, 0xF)]

    @reads("SR")
    def _status(self) -> int:
        acknowledged = bit_if(TEACK, self._is_on(TE) and self.hz) | bit_if(REACK, self._is_on(RE) and self.hz)
        room = bit_if(TX_FIFO_HAS_ROOM, self.CR1 & FIFOEN and self.SR & TXE)
        return self.SR | acknowledged | room | bit_if(BUSY, self._receiving.pending)

    @writes("ICR")
    def _clear_flags(self, value: int, old: int) -> None:
        self.clear(value & ~(RXNE | TXE))

    @writes("RQR")
    def _ask(self, value: int, old: int) -> None:
        self.clear(bit_if(RXNE, value & RXFRQ))

    @writes("TDR")
    def _write_data(self, value: int, old: int) -> None:
        self.send(value)

    @reads("RDR")
    def _data(self) -> int:
        return self.received

    def _has_data(self) -> bool:
        return bool(self.SR & RXNE)

    @after_read("RDR", only_if="_has_data")
    def _take_data(self) -> None:
        self.clear(RXNE)

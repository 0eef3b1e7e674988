"""What is in the backup domain, and the F1's RTC, which counts seconds."""

from chipdouble.emulator.mcu.cortex_m.kit import Timed, reads, register, registers, writes
from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Place
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import BACKUP_RESET, RTC_ALARM, Fabric
from chipdouble.emulator.mcu.cortex_m.stm32.timers.counter import Counter, Counting


class BackupBlock(Block):
    """A reset of the chip leaves it as it is."""

    survives_standby = True

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        self._is_powered = False
        for irq in self.irqs:
            irq.needs_handler = False  # it is turned on to end Standby, and stays on
        fabric.triggers[BACKUP_RESET].listen(self.reset_domain)

    def reset(self) -> None:
        if not self._is_powered:
            self._is_powered = True
            self.reset_domain()

    def reset_domain(self) -> None:
        super().reset()

    def may_write(self) -> bool:
        if not self.fabric.backup_is_writable:
            self.mcu.not_set_up(self.name, f"a write to {self.name} was lost, since DBP in PWR is not set")
        return self.fabric.backup_is_writable


_RTCCR = 11  # among the words of the BKP
CAL = 0x7F


class BackupRegisters(BackupBlock):
    """The F1's BKP and the later TAMP, with no tamper detection."""

    WORDS = registers(0x00, 0x60, writable=0)

    @writes("WORDS")
    def _write(self, number: int, value: int, old: int) -> None:
        if self.may_write():
            self.WORDS[number] = value
        if self.name == "BKP" and number == _RTCCR and value & CAL:
            self.warn_of_stand_in("the RTC's calibration has no effect on its time")


# CRL, and their enable bits in CRH
SECF = 1 << 0
ALRF = 1 << 1
OWF = 1 << 2
RSF = 1 << 3
CNF = 1 << 4
RTOFF = 1 << 5

_HALF = 0xFFFF
_LARGEST = 0xFFFF_FFFF


class RtcF1(BackupBlock):
    CRH = register(0x00)
    CRL = register(0x04, writable=CNF)
    PRL = registers(0x08, 2, writable=0)
    DIV = registers(0x10, 2, writable=0)
    CNT = registers(0x18, 2, writable=0)
    ALR = registers(0x20, 2, reset=_HALF, writable=0)

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        self._second = self.mcu.timer(self._tick)

    def reset(self) -> None:
        super().reset()
        self.CRH = 0
        self.CRL = 0
        self.clock_changed()

    def reset_domain(self) -> None:
        super().reset_domain()
        self.PRL[1] = 0x8000
        self._counter = Counter()
        self._counter.restart_prescaler(self.clock.now, _joined(self.PRL) + 1)
        self._counter.shape(0, Counting.UP, _LARGEST, 0)
        self.clock_changed()

    def clock_changed(self) -> None:
        counter = self._counter
        counter.set_clock(self.clock.now, self.hz)
        self._second.at(counter.time_of(counter.tick_at(self.clock.now) + 1))
        self.irqs[0].set(self.CRL & self.CRH & (SECF | ALRF | OWF) and not self.fabric.in_standby)

    def _count(self) -> int:
        return self._counter.count(self._counter.tick_at(self.clock.now))

    def _tick(self, now: int) -> None:
        """The alarm rings as the counter leaves its value."""
        self.CRL |= SECF
        if self._count() == 0:
            self.CRL |= OWF
        if self._count() == _joined(self.ALR) + 1:
            self.CRL |= ALRF
            self.fabric.triggers[RTC_ALARM].fire()
        self.clock_changed()

    def _may_configure(self) -> bool:
        if not self.CRL & CNF:
            self.mcu.not_set_up(self.name, "a write to RTC was lost, since CNF in RTC_CRL is not set")
        return bool(self.CRL & CNF) and self.may_write()

    @reads("CRL")
    def _status(self) -> int:
        return self.CRL | RTOFF | (RSF if self.hz else 0)

    @writes("CRL")
    def _clear(self, value: int, old: int) -> None:
        self.CRL &= value | CNF
        self.clock_changed()
        if not self.hz:
            self.fabric.check_soon(self._judge_clock)

    def _judge_clock(self) -> None:
        if not self.hz:
            self.mcu.not_set_up("RTC clock", "the RTC stands still, since it has no clock (RCC_BDCR)")

    @writes("CRH")
    def _write_enables(self, value: int, old: int) -> None:
        self.clock_changed()

    @writes("PRL")
    def _write_prescaler(self, half: int, value: int, old: int) -> None:
        if self._may_configure():
            self.PRL[half] = value & _HALF
            self._counter.restart_prescaler(self.clock.now, _joined(self.PRL) + 1)
            self.clock_changed()

    @reads("DIV")
    def _divider(self, half: int) -> int | Timed:
        counter = self._counter
        if not counter.hz:
            return self.PRL[half]
        began = counter.time_of(counter.tick_at(self.clock.now))
        if half == 0:
            return Timed(counter.divider - 1, since_ns=began, hz=counter.hz, step=-1, modulo=counter.divider, shift=16)
        return Timed((counter.divider - 1) & _HALF, since_ns=began, hz=counter.hz, step=-1, modulo=_HALF + 1)

    @reads("CNT")
    def _read_count(self, half: int) -> int:
        return self._count() & _HALF if half else self._count() >> 16

    @writes("CNT")
    def _write_count(self, half: int, value: int, old: int) -> None:
        if self._may_configure():
            halves = [self._read_count(0), self._read_count(1)]
            halves[half] = value & _HALF
            self._counter.shape(self._counter.tick_at(self.clock.now), Counting.UP, _LARGEST, _joined(halves))

    @writes("ALR")
    def _write_alarm(self, half: int, value: int, old: int) -> None:
        if self._may_configure():
            self.ALR[half] = value & _HALF


def _joined(halves: list[int]) -> int:
    return halves[0] << 16 | halves[1]

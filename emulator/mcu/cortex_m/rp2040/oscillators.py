"""The crystal, the ring oscillator and the PLLs."""

from collections.abc import Callable
from random import Random

from chipdouble.emulator.mcu.cortex_m.kit import Machine, Timed, after_read, reads, register, writes
from chipdouble.emulator.mcu.cortex_m.rp2040.block import Block, Count, field, until
from chipdouble.protocols.units import NEVER, US, S

USUAL_CRYSTAL_HZ = 12_000_000
RING_HZ = 6_500_000
"""Nominal, at its settings after reset. A chip's own lies between 1.8 and 12 MHz."""

_RING_DIVIDER = 16  # after reset
_LARGEST_RING_DIVIDER = 32
_DIVIDER_PASSWORD = 0xAA0
_DISABLE = 0xD1E
_DORMANT = 0x636F_6D61
_AWAKE = 0x7761_6B65
_USUAL_RANGE = 0xAA0
_RING_RANGES_AT_RESET_SPEED = (0, _USUAL_RANGE, 0xFA4)
_DRIVE_STRENGTHS = 0x7777
_ENABLED = 1 << 12
_DIV_RUNNING = 1 << 16
_STABLE = 1 << 31
_STARTUP_UNIT_CYCLES = 256
_STARTUP_X4 = 1 << 20

_BYPASS = 1 << 8
_LOCK = 1 << 31
_POWER_DOWN = 1 << 0
_POSTDIV_POWER_DOWN = 1 << 3
_VCO_POWER_DOWN = 1 << 5
_FEEDBACK_DIVIDERS = range(16, 321)
_LOCK_NS = 50 * US  # an assumption: the datasheet gives no figure


class Oscillator(Block):
    """Each kind has COUNT, which runs down to 0 at its pace, and DORMANT, at offsets of its own."""

    COUNT: int

    def __init__(self, mcu: Machine, name: str, base: int) -> None:
        super().__init__(mcu, name, base)
        self.on_change: Callable[[], None] = lambda: None
        self._counted = Count()

    @property
    def hz(self) -> int:
        raise NotImplementedError

    @reads("COUNT")
    def _count_left(self) -> int | Timed:
        counted = self._counted.at(self.clock.now)
        return 0 if counted >= self.COUNT else until(self.COUNT - counted, self._counted.reaches(counted + 1))

    @writes("COUNT")
    def _start_counting(self, value: int, old: int) -> None:
        self._counted = Count(0, self.clock.now, self.hz)

    @writes("DORMANT")
    def _go_dormant(self, value: int, old: int) -> None:
        if value == _DORMANT:
            raise self.mcu.refusal("the dormant state")


class Xosc(Oscillator):
    CTRL = register(0x00, reset=_DISABLE << 12 | _USUAL_RANGE, writable=0xFF_FFFF)
    STATUS = register(0x04, writable=0)
    DORMANT = register(0x08, reset=_AWAKE, writable=0)
    STARTUP = register(0x0C, reset=0xC4, writable=0x10_3FFF)
    COUNT = register(0x1C, writable=0xFF)

    def __init__(self, mcu: Machine) -> None:
        super().__init__(mcu, "XOSC", 0x4002_4000)
        self._crystal_hz = mcu.true_hz(mcu.crystal_hz or USUAL_CRYSTAL_HZ)
        self._stable_at = NEVER

    def reset(self) -> None:
        super().reset()
        self._stable_at = NEVER

    @property
    def hz(self) -> int:
        return self._crystal_hz if self._stable_at < NEVER else 0

    @writes("CTRL")
    def _switch(self, value: int, old: int) -> None:
        """Any code but the one for off turns it on. Writing 0, as the SDK does first, changes nothing."""
        code = field(self.CTRL, 12, 12)
        if code == _DISABLE:
            self._stable_at = NEVER
        elif code and not self.hz:
            cycles = field(self.STARTUP, 0, 14) * _STARTUP_UNIT_CYCLES * (4 if self.STARTUP & _STARTUP_X4 else 1)
            self._stable_at = self.clock.now + cycles * S // self._crystal_hz
        self.on_change()

    @reads("STATUS")
    def _status(self) -> int | Timed:
        if self.clock.now >= self._stable_at:
            return _ENABLED | _STABLE
        return until(_ENABLED if self.hz else 0, self._stable_at)


class Rosc(Oscillator):
    CTRL = register(0x00, reset=0xFAB << 12 | _USUAL_RANGE, writable=0xFF_FFFF)
    FREQA = register(0x04, writable=0xFFFF_7777)
    FREQB = register(0x08, writable=0xFFFF_7777)
    DORMANT = register(0x0C, reset=_AWAKE, writable=0)
    DIV = register(0x10, reset=_DIVIDER_PASSWORD + _RING_DIVIDER, writable=0xFFF)
    PHASE = register(0x14, reset=0x8, writable=0xFFF)
    STATUS = register(0x18, writable=0)
    RANDOMBIT = register(0x1C, reset=1, writable=0)
    COUNT = register(0x20, writable=0xFF)

    def __init__(self, mcu: Machine) -> None:
        super().__init__(mcu, "ROSC", 0x4006_0000)
        self._noise = Random(0)  # so that a run can be repeated

    @property
    def hz(self) -> int:
        if field(self.CTRL, 12, 12) == _DISABLE:
            return 0
        divider = self.DIV - _DIVIDER_PASSWORD
        if not 0 < divider < _LARGEST_RING_DIVIDER:
            divider = _LARGEST_RING_DIVIDER
        return self.mcu.true_hz(RING_HZ * _RING_DIVIDER / divider)

    @writes("CTRL", "DIV", "FREQA", "FREQB")
    def _tune(self, value: int, old: int) -> None:
        if field(self.CTRL, 0, 12) not in _RING_RANGES_AT_RESET_SPEED or (self.FREQA | self.FREQB) & _DRIVE_STRENGTHS:
            self.mcu.not_modelled(self.name, "the firmware changed the ring oscillator's range or drive strength")
        self.on_change()

    @reads("STATUS")
    def _status(self) -> int:
        return _ENABLED | _DIV_RUNNING | _STABLE if self.hz else 0

    @after_read("RANDOMBIT")
    def _next_bit(self) -> None:
        self.RANDOMBIT = self._noise.getrandbits(1)


class Pll(Block):
    CS = register(0x00, reset=1, writable=0x13F)
    PWR = register(0x04, reset=0x2D, writable=0x2D)
    FBDIV_INT = register(0x08, writable=0xFFF)
    PRIM = register(0x0C, reset=0x7_7000, writable=0x7_7000)

    def __init__(self, mcu: Machine, name: str, base: int, xosc: Xosc) -> None:
        super().__init__(mcu, name, base)
        self.on_change: Callable[[], None] = lambda: None
        self._xosc = xosc
        self._locks_at = 0

    def why_unlocked(self) -> str | None:
        if not self._xosc.hz:
            return "the crystal oscillator is off"
        if self.PWR & (_POWER_DOWN | _VCO_POWER_DOWN):
            return "it is powered down (PD and VCOPD in PWR)"
        if self.FBDIV_INT not in _FEEDBACK_DIVIDERS:
            return f"FBDIV_INT is {self.FBDIV_INT}, and must be from 16 to 320"
        return None

    @property
    def vco_hz(self) -> int:
        return 0 if self.why_unlocked() else self._xosc.hz * self.FBDIV_INT // max(field(self.CS, 0, 6), 1)

    @property
    def hz(self) -> int:
        if self.CS & _BYPASS:
            return self._xosc.hz
        if self.PWR & _POSTDIV_POWER_DOWN:
            return 0
        first = max(field(self.PRIM, 16, 3), 1)
        second = max(field(self.PRIM, 12, 3), 1)
        return self.vco_hz // (first * second)

    @reads("CS")
    def _lock(self) -> int | Timed:
        if self.why_unlocked():
            return self.CS
        return self.CS | _LOCK if self.clock.now >= self._locks_at else until(self.CS, self._locks_at)

    @writes("PWR")
    def _power(self, value: int, old: int) -> None:
        if old & (_POWER_DOWN | _VCO_POWER_DOWN):
            self._locks_at = self.clock.now + _LOCK_NS
        self.on_change()

    @writes("CS", "FBDIV_INT", "PRIM")
    def _divide(self, value: int, old: int) -> None:
        self.on_change()

"""The flash interface: wait states, unlocking, erasing and programming. The core stands still while it is busy."""

from typing import ClassVar

from chipdouble.emulator.mcu.cortex_m.kit import register, registers, writes
from chipdouble.emulator.mcu.cortex_m.stm32.bits import bit_if, field
from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Place
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import CLOCKS_CHANGE, Fabric
from chipdouble.emulator.mcu.cortex_m.stm32.parts import FLASH, KIB
from chipdouble.protocols.units import MS, US, S

KEYS = [0x4567_0123, 0xCDEF_89AB]
ERASED = b"\xff"

# ACR
LATENCY = 0xF
ICEN = 1 << 9

# CR
PG = 1 << 0
PER = 1 << 1
MER = 1 << 2

_STRAY_WRITE = 1 << 7  # PGSERR
_NEAR_NULL = 0x400


class Flash(Block):
    LOCK: ClassVar[int] = 1 << 31
    STRT: ClassVar[int] = 1 << 16
    EOP: ClassVar[int] = 1 << 0
    EOPIE: ClassVar[int] = 1 << 24
    OPTION_START: ClassVar[int] = 1 << 17
    program_ns: ClassVar[int]

    ACR = register(0x00)
    KEYR = register(0x04, writable=0)
    OPTKEYR = register(0x08, writable=0)
    SR = register(0x0C, writable=0)
    CR = register(0x10, reset=1 << 31, writable=0)

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        self.flash_size = fabric.part.flash_kib * KIB

    def reset(self) -> None:
        super().reset()
        self._keys: list[int] = []
        self.take_access_setting()

    def take_access_setting(self) -> None:
        self.fabric.wait_states = self.ACR & LATENCY
        self.fabric.flash_is_cached = bool(self.ACR & ICEN)

    def chosen_page(self) -> tuple[int, int]:
        """Its offset and its size."""
        raise NotImplementedError

    def erase_ns(self, size: int) -> int:
        return 22 * MS

    def may_program(self, address: int, value: int, size: int) -> bool:
        return True

    def stray_write(self, address: int) -> bool:
        """With PG clear. False makes it a fault."""
        self.SR |= _STRAY_WRITE
        if address < _NEAR_NULL:
            self.mcu.not_set_up("null", f"a write to {address:#010x}, as through a null pointer, was lost in flash")
        else:
            self.mcu.not_set_up("flash", f"a write to flash at {address:#010x} was lost, since FLASH_CR has no PG")
        return True

    @property
    def programs(self) -> bool:
        return bool(self.CR & PG)

    def program(self, address: int, value: int, size: int) -> bool:
        if self.may_program(address, value, size):
            before = int.from_bytes(self.mcu.memory.read(address, size), "little")
            self.mcu.memory.write(address, (before & value).to_bytes(size, "little"))
            self._finish(self.program_ns)
        return True

    def _finish(self, duration_ns: int) -> None:
        self.mcu.spend(duration_ns * self.mcu.core_hz // S)
        self.SR |= bit_if(self.EOP, self.tells_of_end())
        self.irqs[0].set(self.SR & self.EOP and self.interrupts_at_end())

    def tells_of_end(self) -> bool:
        return self.interrupts_at_end()

    def interrupts_at_end(self) -> bool:
        return bool(self.CR & self.EOPIE)

    @writes("ACR")
    def _write_access(self, value: int, old: int) -> None:
        self.take_access_setting()
        self.fabric.triggers[CLOCKS_CHANGE].fire()

    @writes("KEYR")
    def _unlock(self, value: int, old: int) -> None:
        self._keys = [*self._keys[-1:], value]
        if self._keys == KEYS:
            self.CR &= ~self.LOCK

    @writes("OPTKEYR")
    def _unlock_options(self, value: int, old: int) -> None:
        self.not_modelled("programming of option bytes")

    @writes("SR")
    def _clear(self, value: int, old: int) -> None:
        self.SR &= ~value
        self.irqs[0].set(self.SR & self.EOP and self.interrupts_at_end())

    @writes("CR")
    def _control(self, value: int, old: int) -> None:
        if old & self.LOCK:
            if value & (PG | self.STRT):
                self.mcu.not_set_up("flash", "a write to FLASH.CR was lost, since the flash is locked")
            return
        self.CR = value & ~(self.STRT | self.OPTION_START)
        if value & self.STRT and value & (PER | MER):
            offset, size = (0, self.flash_size) if value & MER else self.chosen_page()
            if 0 <= offset < self.flash_size:
                self.mcu.memory.write(FLASH + offset, ERASED * size)
            self._finish(self.erase_ns(size))


class FlashF1(Flash):
    LOCK = 1 << 7
    STRT = 1 << 6
    EOP = 1 << 5
    PGERR = 1 << 2
    EOPIE = 1 << 12
    program_ns = 53 * US

    ACR = register(0x00, reset=0x30, writable=0x1F)
    CR = register(0x10, reset=1 << 7, writable=0)
    AR = register(0x14)
    OBR = register(0x1C, reset=0x03FF_FFFC, writable=0)
    WRPR = register(0x20, reset=0xFFFF_FFFF, writable=0)

    def take_access_setting(self) -> None:
        self.fabric.wait_states = self.ACR & 0b111

    def chosen_page(self) -> tuple[int, int]:
        """A name that gives no size has the smaller pages, as far as the parts that have those reach."""
        part = self.fabric.part
        is_small = part.flash_kib <= 128 or (part.name == f"stm32{part.series}" and self.AR < FLASH + 128 * KIB)
        size = KIB if is_small and part.series not in ("f105", "f107") else 2 * KIB
        return (self.AR - FLASH) // size * size, size

    def stray_write(self, address: int) -> bool:
        """Unlike the later families', it answers with a bus error."""
        return False

    def program(self, address: int, value: int, size: int) -> bool:
        return size == 2 and super().program(address, value, size)

    def may_program(self, address: int, value: int, size: int) -> bool:
        is_allowed = not value or self.mcu.memory.read(address, size) == ERASED * size
        self.SR |= bit_if(self.PGERR, not is_allowed)
        return is_allowed

    def tells_of_end(self) -> bool:
        return True


class FlashF4(Flash):
    SNB = 0x1F << 3
    SECOND_BANK = 16
    program_ns = 16 * US

    OPTCR = registers(0x14, 2, reset=0x0FFF_AAED)

    def chosen_page(self) -> tuple[int, int]:
        bank, sector = divmod(field(self.CR, self.SNB), self.SECOND_BANK)
        sizes = [16 * KIB] * 4 + [64 * KIB] + [128 * KIB] * 11
        return bank * KIB * KIB + sum(sizes[:sector]), sizes[sector]

    def erase_ns(self, size: int) -> int:
        return {16 * KIB: 250 * MS, 64 * KIB: 550 * MS}.get(size, size // (128 * KIB) * S)


class FlashV2(Flash):
    """The G0's and the L4's. It programs double words, and the core's two writes each take half the time."""

    PROGERR = 1 << 3
    PAGE_BYTES = 2 * KIB
    program_ns = 41 * US

    ACR = register(0x00, reset=0x600)
    PDKEYR = register(0x04, writable=0)
    KEYR = register(0x08, writable=0)
    OPTKEYR = register(0x0C, writable=0)
    SR = register(0x10, writable=0)
    CR = register(0x14, reset=0b11 << 30, writable=0)
    ECCR = registers(0x18, 2, writable=0)
    OPTR = register(0x20, reset=0xFFEF_F8AA)
    PROTECTIONS = registers(0x24, 24)

    def chosen_page(self) -> tuple[int, int]:
        is_g0 = self.fabric.part.family == "g0"
        page = field(self.CR, 0x7F << 3 if is_g0 else 0xFF << 3)
        in_second_bank = self.CR & (1 << 13 if is_g0 else 1 << 11)
        return page * self.PAGE_BYTES + bit_if(self.flash_size // 2, in_second_bank), self.PAGE_BYTES

    def may_program(self, address: int, value: int, size: int) -> bool:
        is_allowed = not value or self.mcu.memory.read(address, size) == ERASED * size
        self.SR |= bit_if(self.PROGERR, not is_allowed)
        return is_allowed

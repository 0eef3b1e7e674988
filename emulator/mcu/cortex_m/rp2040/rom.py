"""A stand-in for the boot ROM of a B2 chip: its tables of functions and data, and its way into an image."""

import struct
from functools import partial

from chipdouble.emulator.core.rules import NOT_MODELLED
from chipdouble.emulator.mcu.cortex_m.faults import LR, PC
from chipdouble.emulator.mcu.cortex_m.kit import Machine, Start
from chipdouble.emulator.mcu.cortex_m.kit.machine import Trap
from chipdouble.emulator.mcu.cortex_m.rp2040 import rom_code, rom_float
from chipdouble.emulator.mcu.cortex_m.rp2040.flash import FLASH, FLASH_BYTES, PAGE_BYTES, SECTOR_BYTES, FlashChip, Ssi
from chipdouble.emulator.mcu.cortex_m.rp2040.rom_float import Registers
from chipdouble.emulator.mcu.cortex_m.rp2040.sio import SECOND_CORE
from chipdouble.protocols.errors import InputError

ROM_BYTES = 16 << 10
SRAM = 0x2000_0000
SRAM_BYTES = 264 << 10

_SRAM_END = SRAM + SRAM_BYTES
_BOOT2_BYTES = 256
_BOOT2 = _SRAM_END - _BOOT2_BYTES
_CHECKSUM_BYTES = 4
_CRC_POLYNOMIAL = 0x1_04C1_1DB7
_THUMB = 1
_MAGIC_AND_VERSION = b"Mu\x01\x03"
_HEADER = struct.Struct("<4I4s3H")  # four vectors, the above, both tables and the routine that searches them
_CODE_START = 0x100
_BLOCK_SIZES = (32 << 10, 64 << 10)
_FLOAT_CODES = {  # of each table, and of the start and the end of its routines
    rom_float.SINGLE: (b"SF", b"FS", b"FE"),
    rom_float.DOUBLE: (b"SD", b"DS", b"DE"),
}


def boot2_checksum(code: bytes) -> int:
    """CRC-32/MPEG-2."""
    crc = 0xFFFF_FFFF
    for byte in code:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (_CRC_POLYNOMIAL if crc >> 31 else 0)
    return crc


class Rom:
    def __init__(self, mcu: Machine, flash: FlashChip, ssi: Ssi) -> None:
        self._mcu = mcu
        self._flash = flash
        self._ssi = ssi
        self._interrupted_at: int | None = None  # as it was when the flash stopped being readable in place
        self._bytes = bytearray(_CODE_START)
        self._set_flags = self._code(rom_code.SET_FLAGS)
        self._enter_boot2 = self._trap(self._go_to_boot2)
        functions = self._table(self._functions())
        data = self._table(self._data())
        stray = self._trap(self._take_stray_exception)
        vectors = (_BOOT2, self._enter_boot2, stray, stray)
        _HEADER.pack_into(self._bytes, 0, *vectors, _MAGIC_AND_VERSION, functions, data, self._code(rom_code.LOOK_UP))
        mcu.memory.load(0, bytes(self._bytes))

    # Laying it out.

    def _place(self, data: bytes) -> int:
        self._bytes += bytes(-len(self._bytes) % 4)
        self._bytes += data
        return len(self._bytes) - len(data)

    def _code(self, listing: str) -> int:
        return self._place(rom_code.assembled(listing)) | _THUMB

    def _trap(self, routine: Trap) -> int:
        address = self._code(rom_code.TRAP)
        self._mcu.traps[address & ~_THUMB] = routine
        return address

    def _table(self, entries: dict[bytes, int]) -> int:
        return self._place(b"".join(struct.pack("<2sH", *entry) for entry in entries.items()) + bytes(4))

    def _functions(self) -> dict[bytes, int]:
        fill = self._code(rom_code.FILL)
        copy = self._code(rom_code.COPY)
        nothing = self._code(rom_code.RETURN)
        return {
            b"P3": self._code(rom_code.COUNT_ONES),
            b"R3": self._code(rom_code.REVERSE),
            b"L3": self._code(rom_code.COUNT_LEADING_ZEROS),
            b"T3": self._code(rom_code.COUNT_TRAILING_ZEROS),
            b"MS": fill,
            b"S4": fill,
            b"MC": copy,
            b"C4": copy,
            b"UB": self._trap(partial(self._refuse, "the RP2040's USB boot loader")),
            b"WV": self._trap(partial(self._refuse, SECOND_CORE)),
            b"IF": nothing,  # connect the flash
            b"EX": self._trap(self._stop_reading_in_place),
            b"RE": self._trap(self._erase),
            b"RP": self._trap(self._program),
            b"FC": self._trap(self._flush_cache),
            b"CX": nothing,  # read it in place again
        }

    def _data(self) -> dict[bytes, int]:
        data = {b"GR": self._place(bytes(4)), b"CR": self._place(b"chipdouble's stand-in\0")}
        for precision, (table, start, end) in _FLOAT_CODES.items():
            data[start] = len(self._bytes)
            entries = [self._trap(partial(self._calculate, routine)) for routine in rom_float.table_of(precision)]
            data[end] = len(self._bytes)
            data[table] = self._place(struct.pack(f"<2xH{len(entries)}I", len(entries), *entries)) + 4
        data[b"FZ"] = data[b"SF"] - 2  # the length of either table
        return data

    # Its routines.

    def _calculate(self, routine: rom_float.Routine, registers: Registers) -> None:
        routine.run(registers)
        self._mcu.spend(routine.cycles)
        if routine.sets_flags:
            registers[PC] = self._set_flags

    def _refuse(self, what: str, registers: Registers) -> None:
        raise InputError(f"the simulator does not model {what}, which the firmware used (at {self._caller(registers)})")

    def _caller(self, registers: Registers) -> str:
        return self._mcu.functions.locate(registers[LR] & ~_THUMB)

    def _take_stray_exception(self, registers: Registers) -> None:
        raise self._mcu.failure("took an exception while VTOR still led to the boot ROM")

    def _stop_reading_in_place(self, registers: Registers) -> None:
        self._ssi.reset()
        self._interrupted_at = self._mcu.thread_interrupted_at()
        if self._mcu.model.flash.holds(registers[LR]):
            what = f"code in the flash turned off reading it in place (at {self._caller(registers)})"
            self._mcu.flag(NOT_MODELLED, "flash off", f"{what}: a board crashes once that code is not in the cache")

    def _flush_cache(self, registers: Registers) -> None:
        """It ends each change of the flash. Meanwhile a board fetches rubbish from there, and here code runs on."""
        mcu = self._mcu
        was_interrupted = self._interrupted_at not in (None, mcu.thread_interrupted_at())
        self._interrupted_at = None
        if was_interrupted and mcu.model.flash.holds(mcu.image_start):
            what = "an interrupt was taken while the flash was being erased or programmed"
            doubt = "a board crashes unless its handler, and all that it calls, is in RAM"
            mcu.flag(NOT_MODELLED, "flash in use", f"{what}: {doubt}")

    def _erase(self, registers: Registers) -> None:
        """A whole block goes at once, where the caller names its size."""
        offset, count, block = registers[:3]
        end = offset + min(count, FLASH_BYTES)
        while offset < end:
            is_whole_block = block in _BLOCK_SIZES and offset % block == 0 and end - offset >= block
            size = block if is_whole_block else SECTOR_BYTES
            self._flash.erase(offset, size)
            offset += size

    def _program(self, registers: Registers) -> None:
        offset, source, count = registers[:3]
        for done in range(0, min(count, FLASH_BYTES), PAGE_BYTES):
            self._flash.program(offset + done, self._mcu.memory.read(source + done, PAGE_BYTES))

    # Booting.

    def _go_to_boot2(self, registers: Registers) -> None:
        """An LR of 0 tells it to go on into the image."""
        registers[LR] = 0
        registers[PC] = _BOOT2 | _THUMB

    def start(self) -> Start:
        mcu = self._mcu
        if not mcu.model.flash.holds(mcu.image_start):
            return Start(0, mcu.image_start | _THUMB, _SRAM_END)
        if mcu.image_start >= FLASH + _BOOT2_BYTES:
            return self._start_behind_a_boot_loader()
        boot2 = mcu.memory.read(FLASH, _BOOT2_BYTES)
        stated = int.from_bytes(boot2[-_CHECKSUM_BYTES:], "little")
        true = boot2_checksum(boot2[:-_CHECKSUM_BYTES])
        if stated != true:
            raise InputError(
                f"its first {_BOOT2_BYTES} bytes are no second-stage boot loader: their checksum is {true:#010x}, and "
                f"they end in {stated:#010x}. An RP2040 would not start it, and would wait in its USB boot loader"
            )
        mcu.memory.write(_BOOT2, boot2)
        return Start(0, self._enter_boot2, _BOOT2)

    def _start_behind_a_boot_loader(self) -> Start:
        """Such an image may still begin with a second stage of its own."""
        mcu = self._mcu
        table = mcu.image_start
        if not SRAM < mcu.memory.word(table) <= _SRAM_END and mcu.model.flash.holds(table, 2 * _BOOT2_BYTES):
            table += _BOOT2_BYTES
        start = mcu.start_at(table)
        mcu.note(f"the image needs a boot loader before it, and was started at its vector table, {table:#010x}")
        return start

"""A whole chip: its peripherals, their clocks, and its resets and deep sleeps."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

from chipdouble.emulator.mcu.cortex_m.kit import Core, Machine, Memory, Reset, Start, System
from chipdouble.emulator.mcu.cortex_m.kit.ports import Port
from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Place
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.flash import Flash
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c import I2c
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.power import Power
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rcc import Rcc
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.stand_ins import Absent
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import CLOCKS_CHANGE, Fabric
from chipdouble.emulator.mcu.cortex_m.stm32.other_series import add_landmarks, check_vector_table
from chipdouble.emulator.mcu.cortex_m.stm32.parts import FLASH, Part

_UNIQUE_ID = b"\x24\x00\x31\x00\x11QCHIP01"


class Family(NamedTuple):
    core: Core
    irqs: int
    priority_bits: int
    bit_band: bool
    uf2_families: tuple[int, ...]
    memories: tuple[Memory, ...]
    """Besides the flash and the SRAM."""
    option_bytes: tuple[range, ...]
    unique_id_at: int
    flash_size_at: int
    calibration: Mapping[int, int]
    """Halfwords that the factory writes, by address."""
    pin_functions: Mapping[str, str]
    places: tuple[Place, ...]


class _Socket:
    """Keeps a peripheral's addresses until it is first used, since most never are. The peripheral then answers."""

    enabled = True

    def __init__(self, place: Place, make: Callable[[Place], Block]) -> None:
        self.name = place.name
        self.base = place.base
        self.size = place.size
        self._place = place
        self._make = make

    def port(self, offset: int) -> Port:
        return self._make(self._place).port(offset)

    def reset(self) -> None:
        pass


class Stm32(System):
    def __init__(self, part: Part, family: Family, mcu: Machine) -> None:
        self._mcu = mcu
        self._fabric = Fabric(mcu, part, family.pin_functions)
        self._blocks: list[Block] = []
        places = {place.name: place for place in family.places}
        for place in places.values():
            mcu.bus.add(_Socket(place, self._make_running))
        self._rcc = cast(Rcc, self._make(places["RCC"]))
        self._power = cast(Power, self._make(places["PWR"]))
        self._flash = cast(Flash, self._make(places["FLASH"]))
        for letter in part.line.ports[:2]:  # the debug port's pins are pulled from reset
            self._make(places[f"GPIO{letter}"])
        add_landmarks(mcu, part.family)
        self._fabric.triggers[CLOCKS_CHANGE].listen(self._hand_out_clocks)
        self._write_factory_data(part, family)

    def _write_factory_data(self, part: Part, family: Family) -> None:
        self._mcu.memory.load(family.unique_id_at, _UNIQUE_ID)
        for address, value in {family.flash_size_at: part.flash_kib, **family.calibration}.items():
            self._mcu.memory.load(address, value.to_bytes(2, "little"))

    def _make(self, place: Place) -> Block:
        kind = Absent if place.name in self._fabric.part.lacks else place.kind
        self._blocks.append(kind(self._fabric, place))
        return self._blocks[-1]

    def _make_running(self, place: Place) -> Block:
        block = self._make(place)
        block.reset()
        self._clock_block(block)
        self._listen_for_sleep()
        return block

    def _hand_out_clocks(self) -> None:
        for block in self._blocks:
            self._clock_block(block)
        self._listen_for_sleep()

    def _gated_in_sleep(self) -> list[Block]:
        return [block for block in self._blocks if block.enabled and self._rcc.gates_in_sleep(block.place)]

    def _listen_for_sleep(self) -> None:
        self._mcu.hear_sleep(any(block.needs_clock for block in self._gated_in_sleep()))

    def light_sleep(self, begins: bool) -> None:
        self._fabric.in_light_sleep = begins
        for block in self._gated_in_sleep():
            self._clock_block(block)

    def _clock_block(self, block: Block) -> None:
        if isinstance(block, Absent):
            return
        rcc = self._rcc
        if rcc.holds_in_reset(block.place):
            block.reset()
        why_disabled = rcc.what_disables(block.place)
        block.enabled = not why_disabled
        block.why_disabled = why_disabled
        hz = rcc.kernel_hz(block.place)
        if hz != block.hz:
            block.hz = hz
            block.clock_changed()

    def boot(self, cause: Reset) -> Start:
        mcu = self._mcu
        check_vector_table(mcu, self._fabric.part.family)
        self._power.note_reset(from_standby=self._fabric.in_standby)
        self._fabric.in_standby = False
        self._fabric.in_light_sleep = False
        self._rcc.start(cause)
        self._fabric.restart_checks()
        if mcu.image_start == FLASH or not mcu.model.flash.holds(mcu.image_start):
            return mcu.start_at(0)
        mcu.note(f"the image begins at {mcu.image_start:#010x}, and was started there as a boot loader would")
        return mcu.start_at(mcu.image_start)

    def write_rom(self, address: int, value: int, size: int) -> bool:
        in_flash = address + FLASH if address < FLASH else address
        if not self._mcu.model.flash.holds(in_flash, size):
            return False
        return self._flash.program(in_flash, value, size) if self._flash.programs else self._flash.stray_write(address)

    def deep_sleep(self, begins: bool) -> bool:
        if not begins and self._fabric.in_standby:
            self._mcu.reset(Reset.WAKE_UP)
        elif not begins:
            self._rcc.leave_stop()
        elif self._power.chooses_standby():
            self._enter_standby()
        else:
            self._rcc.enter_stop()
        return True

    def _enter_standby(self) -> None:
        self._fabric.in_standby = True
        self._rcc.enter_stop()
        for block in self._blocks:
            if not block.survives_standby:
                block.reset()
        self._power.enter_standby()

    def _block_at(self, address: int) -> Block | None:
        return next((block for block in self._blocks if 0 <= address - block.base < block.size), None)

    def why_waiting(self, address: int) -> str | None:
        block = self._block_at(address)
        return block.why_waiting(address) if block and block.enabled else None

    def why_never(self, address: int) -> str | None:
        block = self._block_at(address)
        if block is None:
            return None
        return block.why_never(address) if block.enabled else block.why_disabled

    def held_line(self, address: int) -> str | None:
        block = self._block_at(address)
        return block.wire.held_line if isinstance(block, I2c) else None

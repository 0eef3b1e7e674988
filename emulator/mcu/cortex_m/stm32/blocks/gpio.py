"""The GPIO ports: the F1's, and that of the later families."""

from collections.abc import Iterable
from typing import ClassVar

from chipdouble.emulator.mcu.cortex_m.kit import reads, register, registers, writes
from chipdouble.emulator.mcu.cortex_m.stm32.bits import field, set_bits
from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Place
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import REMAP, Fabric
from chipdouble.emulator.mcu.cortex_m.stm32.pads import Function, Mode, Pad
from chipdouble.emulator.mcu.cortex_m.stm32.parts import PINS_OF_A_PORT

ALL_PINS = 0xFFFF
LCKK = 1 << 16
_LOCK_SEQUENCE = [LCKK, 0, LCKK]
_UNHEARD_CHANGES = 2  # one may be the level that a pin is to begin with
_I2C_PAIRS = {"PB6": "PB7", "PB8": "PB9", "PB10": "PB11", "PA9": "PA10", "PA11": "PA12"}  # SDA, by SCL


class _Port(Block):
    IDR = register(0x10, writable=0)
    ODR = register(0x14, writable=ALL_PINS)
    BSRR = register(0x18, writable=0)
    LCKR = register(0x1C, writable=0)
    BRR = register(0x28, writable=0)

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        self.letter = place.name[-1]
        self.pads = [fabric.pads[f"P{self.letter}{bit}"] for bit in range(PINS_OF_A_PORT)]
        self._readable: list[tuple[int, Pad]] = []
        self._lock_writes: list[int] = []
        self._unheard: dict[Pad, int] = {}  # changes of ODR, for each pin that has never been set up

    def reset(self) -> None:
        super().reset()
        self.reset_modes()
        self._lock_writes = []
        for pad in self.pads:
            pad.latch = 0
        self.configure(ALL_PINS)
        self._unheard = dict.fromkeys(self.pads, 0)

    def reset_modes(self) -> None:
        """Those that differ from port to port."""

    def configure_pad(self, bit: int) -> None:
        raise NotImplementedError

    def why_not_output(self, pad: Pad) -> str:
        return "it has not been made an output"

    def configure(self, pins: int) -> None:
        for bit in set_bits(pins):
            pad = self.pads[bit]
            before = pad.mode
            self.configure_pad(bit)
            if pad.mode is not before:
                self._unheard.pop(pad, None)
                if pad.has_chip and pad.mode in (Mode.OUTPUT, Mode.ALTERNATE):
                    self.fabric.judge_package(pad)
            if pad.mode is Mode.OUTPUT and pad.open_drain and not pad.pin.net:
                self._offer_bus()
            if pad.mode is Mode.ALTERNATE and not pad.functions:
                self.fabric.check_soon(self._judge_functions)
        self._readable = [(bit, pad) for bit, pad in enumerate(self.pads) if pad.mode is not Mode.ANALOG]

    def _offer_bus(self) -> None:
        """A usual pair of I²C pins, both open-drain outputs, is taken for a bit-banged bus."""
        for names in _I2C_PAIRS.items():
            scl, sda = (self.fabric.pads[name] for name in names)
            if all(pad.mode is Mode.OUTPUT and pad.open_drain for pad in (scl, sda)):
                self.mcu.pins.bus_on(scl.pin, sda.pin)

    def _judge_functions(self) -> None:
        for pad in self.pads:
            if pad.mode is Mode.ALTERNATE and not pad.functions and pad.has_chip:
                what = "an alternate function other than a timer's, an I²C's, a UART's or an SPI's"
                self.mcu.not_modelled(pad.name, f"the firmware gave {pad.name}, which has a chip on it, {what}")

    def locked(self, bits_per_pin: int, first_pin: int = 0) -> int:
        """The bits of a register that can no longer be changed."""
        if not self.LCKR & LCKK:
            return 0
        pins = set_bits((self.LCKR & ALL_PINS) >> first_pin)
        return sum((1 << bits_per_pin) - 1 << bits_per_pin * pin for pin in pins)

    def take_setting(self, value: int, old: int, bits_per_pin: int, first_pin: int = 0) -> tuple[int, int]:
        """What a register holds after a write, and the pins that this changes."""
        locked = self.locked(bits_per_pin, first_pin)
        value = value & ~locked | old & locked
        changed = {first_pin + bit // bits_per_pin for bit in set_bits(value ^ old)}
        return value, sum(1 << pin for pin in changed) & ALL_PINS

    @reads("IDR")
    def _levels(self) -> int:
        levels = 0
        for bit, pad in self._readable:
            if pad.pin.level:
                levels |= 1 << bit
        return levels

    @writes("ODR")
    def _write_outputs(self, value: int, old: int) -> None:
        self._show(self.ODR ^ old)

    @writes("BSRR")
    def _set_and_reset(self, value: int, old: int) -> None:
        before = self.ODR
        self.ODR = before & ~(value >> PINS_OF_A_PORT) | value & ALL_PINS
        self._show(self.ODR ^ before)

    @writes("BRR")
    def _reset_bits(self, value: int, old: int) -> None:
        changed = self.ODR & value
        self.ODR ^= changed
        self._show(changed)

    @writes("LCKR")
    def _lock(self, value: int, old: int) -> None:
        if old & LCKK:
            return
        self._lock_writes = [*self._lock_writes[-2:], value & LCKK]
        self.LCKR = value & ALL_PINS
        if self._lock_writes == _LOCK_SEQUENCE:
            self.LCKR |= LCKK

    def _show(self, changed: int) -> None:
        for bit in set_bits(changed):
            pad = self.pads[bit]
            pad.latch = self.ODR >> bit & 1
            pad.has_been_written = True
            if pad.mode is Mode.OUTPUT:
                pad.show()
            else:
                self.configure_pad(bit)
                self._note_unheard(pad)

    def _note_unheard(self, pad: Pad) -> None:
        if pad not in self._unheard or not pad.has_chip:
            return
        self._unheard[pad] += 1
        if self._unheard[pad] == _UNHEARD_CHANGES:
            self.mcu.not_set_up(pad.name, f"writes to {pad.name} do not reach it, since {self.why_not_output(pad)}")


_PULLS = (None, 1, 0, None)  # by the value in PUPDR


class Gpio(_Port):
    """A family gives the reset values that differ from port to port."""

    other_modes: ClassVar[int] = 0xFFFF_FFFF
    modes: ClassVar[dict[str, int]] = {"A": 0xABFF_FFFF, "B": 0xFFFF_FEBF}
    pulls: ClassVar[dict[str, int]] = {"A": 0x6400_0000, "B": 0x0000_0100}

    MODER = register(0x00)
    OTYPER = register(0x04, writable=ALL_PINS)
    OSPEEDR = register(0x08)
    PUPDR = register(0x0C)
    AFR = registers(0x20, 2)
    ASCR = register(0x2C)

    def reset_modes(self) -> None:
        self.MODER = self.modes.get(self.letter, self.other_modes)
        self.PUPDR = self.pulls.get(self.letter, 0)

    @writes("MODER")
    def _write_modes(self, value: int, old: int) -> None:
        self.MODER, changed = self.take_setting(value, old, 2)
        self.configure(changed)

    @writes("OTYPER")
    def _write_types(self, value: int, old: int) -> None:
        self.OTYPER, changed = self.take_setting(self.OTYPER, old, 1)
        self.configure(changed)

    @writes("PUPDR")
    def _write_pulls(self, value: int, old: int) -> None:
        self.PUPDR, changed = self.take_setting(value, old, 2)
        self.configure(changed)

    @writes("AFR")
    def _write_functions(self, half: int, value: int, old: int) -> None:
        self.AFR[half], changed = self.take_setting(value, old, 4, 8 * half)
        self.configure(changed)

    def configure_pad(self, bit: int) -> None:
        pad = self.pads[bit]
        mode = Mode(self.MODER >> 2 * bit & 0b11)
        pull = None if mode is Mode.ANALOG else _PULLS[self.PUPDR >> 2 * bit & 0b11]
        functions = []
        if mode is Mode.ALTERNATE:
            chosen = self.AFR[bit // 8] >> 4 * (bit % 8) & 0xF
            names = [name for number, name in self.fabric.choices[pad.name] if number == chosen]
            functions = [self.fabric.function(name) for name in names]
        pad.configure(mode, bool(self.OTYPER >> bit & 1), pull, functions)


# A pin's four bits in CRL and CRH.
_IS_OUTPUT = 0b0011
_OPEN_DRAIN = 0b0100
_ALTERNATE = 0b1000
_PULLED = 0b1000
_ANALOG = 0b0000
_FLOATING_INPUTS = 0x4444_4444

SWJ_CFG = 0b111 << 24
MAPR2 = 32  # where that register's bits begin in `remaps`
_REMAPS = {
    "SPI1": 1 << 0,
    "I2C1": 1 << 1,
    "USART1": 1 << 2,
    "USART2": 1 << 3,
    "USART3": 0b11 << 4,
    "TIM1": 0b11 << 6,
    "TIM2": 0b11 << 8,
    "TIM3": 0b11 << 10,
    "TIM4": 1 << 12,
    "SPI3": 1 << 28,
    "TIM15": 1 << MAPR2,
    "TIM16": 1 << MAPR2 + 1,
    "TIM17": 1 << MAPR2 + 2,
    "TIM9": 1 << MAPR2 + 5,
    "TIM10": 1 << MAPR2 + 6,
    "TIM11": 1 << MAPR2 + 7,
    "TIM13": 1 << MAPR2 + 8,
    "TIM14": 1 << MAPR2 + 9,
    "TIM12": 1 << MAPR2 + 12,
}
_DEBUG_PINS = {"PB4": (1, 1), "PA15": (2, 1), "PB3": (2, None), "PA13": (4, 1), "PA14": (4, 0)}
"""The lowest SWJ_CFG that frees each, and its pull until then."""


class GpioF1(_Port):
    CR = registers(0x00, 2, reset=_FLOATING_INPUTS)
    IDR = register(0x08, writable=0)
    ODR = register(0x0C, writable=ALL_PINS)
    BSRR = register(0x10, writable=0)
    BRR = register(0x14, writable=0)
    LCKR = register(0x18, writable=0)

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        fabric.triggers[REMAP].listen(lambda: self.configure(ALL_PINS))

    @writes("CR")
    def _write_modes(self, half: int, value: int, old: int) -> None:
        self.CR[half], changed = self.take_setting(value, old, 4, 8 * half)
        self.configure(changed)

    def configure_pad(self, bit: int) -> None:
        pad = self.pads[bit]
        setting = self.CR[bit // 8] >> 4 * (bit % 8) & 0xF
        if self._is_for_debugging(pad):
            pad.configure(Mode.INPUT, False, _DEBUG_PINS[pad.name][1], ())
        elif setting == _ANALOG:
            pad.configure(Mode.ANALOG, False, None, ())
        elif setting & _IS_OUTPUT:
            mode = Mode.ALTERNATE if setting & _ALTERNATE else Mode.OUTPUT
            pad.configure(mode, bool(setting & _OPEN_DRAIN), None, self._functions(pad))
        else:
            pad.configure(Mode.INPUT, False, pad.latch if setting & _PULLED else None, self._functions(pad))

    def _functions(self, pad: Pad) -> Iterable[Function]:
        for number, name in self.fabric.choices[pad.name]:
            mask = _REMAPS.get(name.partition("_")[0])
            if mask is None or field(self.fabric.remaps, mask) == number:
                yield self.fabric.function(name)

    def _is_for_debugging(self, pad: Pad) -> bool:
        return pad.name in _DEBUG_PINS and field(self.fabric.remaps, SWJ_CFG) < _DEBUG_PINS[pad.name][0]

    def why_not_output(self, pad: Pad) -> str:
        if self._is_for_debugging(pad):
            return "it belongs to the debug port until SWJ_CFG in AFIO_MAPR frees it"
        return super().why_not_output(pad)

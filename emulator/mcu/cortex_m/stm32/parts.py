"""Part numbers, and the memories and peripherals that each stands for."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from chipdouble.protocols.errors import InputError, unknown

KIB = 1024
FLASH = 0x0800_0000
SRAM = 0x2000_0000
SRAM2 = 0x1000_0000
PINS_OF_A_PORT = 16

_FLASH_KIB = {"4": 16, "6": 32, "8": 64, "b": 128, "c": 256, "d": 384, "e": 512, "f": 768, "g": 1024, "h": 1536}
_FLASH_KIB |= {"i": 2048}
_PART_NUMBER = re.compile(r"stm32(?P<line>\w{4})(?:(?P<pins>[a-z])(?:(?P<size>\w)(?:[a-z](?:[0-9x][a-z]{0,3})?)?)?)?")


class Line(NamedTuple):
    """The parts whose numbers begin alike, such as every STM32F103."""

    ram_kib: Mapping[str, int]
    """By the letters that give the size of the flash."""
    ports: str
    max_mhz: int
    device_id: int
    lacks: str = ""
    ram2_kib: int = 0
    """Core-coupled memory, or SRAM2."""
    ram2_follows: bool = False
    """Whether that also shows just after the first SRAM."""


_F1_XL = "TIM9 TIM10 TIM11 TIM12 TIM13 TIM14"
_F1_HIGH = "TIM5 TIM6 TIM7 TIM8 SPI3 UART4 UART5 ADC3 DMA2"
_F1_MEDIUM = "TIM4 SPI2 I2C2 USART3"
_F1_LACKS_BY_SIZE = {
    "4": f"{_F1_XL} {_F1_HIGH} {_F1_MEDIUM}",
    "6": f"{_F1_XL} {_F1_HIGH} {_F1_MEDIUM}",
    "8": f"{_F1_XL} {_F1_HIGH}",
    "b": f"{_F1_XL} {_F1_HIGH}",
    "c": _F1_XL,
    "d": _F1_XL,
    "e": _F1_XL,
}
_F101_LACKS = "ADC2 ADC3 TIM1 TIM8"
_F410_LACKS = (
    "ADC2 ADC3 I2C3 SPI3 SPI4 SPI6 TIM2 TIM3 TIM4 TIM7 TIM8 TIM10 TIM12 TIM13 TIM14 USART3 UART4 UART5 UART7 UART8"
)
_F4_SMALL = "ADC2 ADC3 SPI6 TIM6 TIM7 TIM8 TIM12 TIM13 TIM14 USART3 UART4 UART5 UART7 UART8 FMPI2C1"
_G0_MEDIUM = "DMA2 I2C3 LPUART2 SPI3 TIM4 USART5 USART6"
_G0_SMALL = f"{_G0_MEDIUM} USART3 USART4"
_G0_VALUE = "LPTIM1 LPTIM2 LPUART1 LPUART2 TIM2"
_L4_SMALL = "ADC3 TIM4 TIM5 TIM8 TIM17 UART5"

_LINES_BY_NAMES = {
    "f100": Line({"46": 4, "8b": 8, "c": 24, "de": 32}, "ABCDEFG", 24, 0x420, "ADC2 ADC3 TIM8 TIM9 TIM10 TIM11"),
    "f101": Line({"4": 4, "6": 6, "8": 10, "b": 16, "c": 32, "de": 48, "fg": 80}, "ABCDEFG", 36, 0x410, _F101_LACKS),
    "f102": Line({"4": 4, "6": 6, "8": 10, "b": 16}, "ABCD", 48, 0x410, f"TIM1 ADC2 {_F1_HIGH} {_F1_XL}"),
    "f103": Line({"4": 6, "6": 10, "8b": 20, "c": 48, "de": 64, "fg": 96}, "ABCDEFG", 72, 0x410),
    "f105 f107": Line({"8bc": 64}, "ABCDE", 72, 0x418, f"ADC3 TIM8 {_F1_XL}"),
    "f401": Line({"bc": 64, "de": 96}, "ABCDEH", 84, 0x433, f"{_F4_SMALL} SPI5"),
    "f405 f407 f415 f417": Line({"eg": 128}, "ABCDEFGHI", 168, 0x413, "SPI4 SPI5 SPI6 UART7 UART8 FMPI2C1", 64),
    "f410": Line({"8b": 32}, "ABCH", 100, 0x458, _F410_LACKS),
    "f411": Line({"ce": 128}, "ABCDEH", 100, 0x431, _F4_SMALL),
    "f412": Line({"eg": 256}, "ABCDEFGH", 100, 0x441, "ADC2 ADC3 SPI6 UART4 UART5 UART7 UART8"),
    "f413 f423": Line({"gh": 320}, "ABCDEFGH", 100, 0x463, "ADC2 ADC3 SPI6", 64),
    "f427 f429 f437 f439": Line({"egi": 192}, "ABCDEFGHIJK", 180, 0x419, "FMPI2C1", 64),
    "f446": Line({"ce": 128}, "ABCDEFGH", 180, 0x421, "SPI5 SPI6 UART7 UART8"),
    "f469 f479": Line({"egi": 320}, "ABCDEFGHIJK", 180, 0x434, "FMPI2C1", 64),
    "g030": Line({"68": 8}, "ABCDF", 64, 0x466, f"{_G0_SMALL} {_G0_VALUE} TIM6 TIM7 TIM15"),
    "g031 g041": Line({"468": 8}, "ABCDF", 64, 0x466, f"{_G0_SMALL} TIM6 TIM7 TIM15"),
    "g050": Line({"68": 18}, "ABCDF", 64, 0x456, f"{_G0_SMALL} {_G0_VALUE}"),
    "g051 g061": Line({"68": 18}, "ABCDF", 64, 0x456, _G0_SMALL),
    "g070": Line({"b": 36}, "ABCDF", 64, 0x460, f"{_G0_MEDIUM} {_G0_VALUE}"),
    "g071 g081": Line({"68b": 36}, "ABCDF", 64, 0x460, _G0_MEDIUM),
    "g0b0": Line({"e": 144}, "ABCDEF", 64, 0x467, _G0_VALUE),
    "g0b1 g0c1": Line({"bce": 144}, "ABCDEF", 64, 0x467),
    "l412 l422": Line({"8b": 32}, "ABCDH", 80, 0x464, f"{_L4_SMALL} I2C4 SPI3 TIM3 TIM7 UART4", 8, True),
    "l431 l432 l433 l442 l443": Line({"bc": 48}, "ABCDEH", 80, 0x435, f"{_L4_SMALL} ADC2 I2C4 TIM3 UART4", 16, True),
    "l451 l452 l462": Line({"ce": 128}, "ABCDEH", 80, 0x462, f"{_L4_SMALL} ADC2 TIM7", 32, True),
    "l471 l475 l476 l485 l486": Line({"ceg": 96}, "ABCDEFGH", 80, 0x415, "I2C4", 32),
    "l496 l4a6": Line({"eg": 256}, "ABCDEFGHI", 80, 0x461, "", 64, True),
}
LINES = {name: line for names, line in _LINES_BY_NAMES.items() for name in names.split()}


class Part(NamedTuple):
    name: str
    series: str  # such as "f103"
    line: Line
    flash_kib: int
    ram_kib: int
    lacks: frozenset[str]
    package: str  # the letter for its pin count, if the name has one

    @property
    def family(self) -> str:
        return self.series[:2]

    def table(self, common: Mapping[str, str], of_some_lines: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
        """A family's table, with the words that this part's line adds. "f405" also stands for the F407 and its kin."""
        table = dict(common)
        for names, additions in of_some_lines.items():
            if any(LINES[name] is self.line for name in names.split()):
                table |= {key: f"{table.get(key, '')} {words}" for key, words in additions.items()}
        return table


def part_named(name: str) -> Part:
    """A name that gives no size stands for the largest part of its line."""
    number = _PART_NUMBER.fullmatch(name)
    if not number or number["line"] not in LINES:
        raise _unknown_part(name)
    series = number["line"]
    line = LINES[series]
    ram_kib = {size: kib for sizes, kib in line.ram_kib.items() for size in sizes}
    is_sized = number["size"] not in (None, "x")
    size = number["size"] if is_sized else max(ram_kib, key=_FLASH_KIB.__getitem__)
    if size not in ram_kib:
        sizes = ", ".join(ram_kib).upper()
        raise InputError(f"no STM32{series.upper()} has the flash size {size.upper()}, as in {name!r}: it has {sizes}")
    lacks = line.lacks.split()
    if series in ("f101", "f102", "f103"):
        lacks += _F1_LACKS_BY_SIZE.get(size, "").split()
    short_name = f"stm32{series}{number['pins']}{size}" if is_sized else f"stm32{series}"
    return Part(short_name, series, line, _FLASH_KIB[size], ram_kib[size], frozenset(lacks), number["pins"] or "")


def _unknown_part(name: str) -> InputError:
    if re.match(r"stm32l4[p-s]", name):
        return InputError(f"the MCU {name!r} is an STM32L4+, and of the STM32s only the F1, F4, G0 and L4 are modelled")
    if re.match(r"stm32(?!f1|f4|g0|l4)[a-z]\w\w", name):
        return InputError(f"unknown MCU {name!r}: of the STM32s, only the F1, F4, G0 and L4 are modelled")
    return unknown("MCU", name, [f"stm32{series}" for series in LINES])

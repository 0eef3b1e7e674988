"""The STM32F1, after RM0008 and RM0041."""

from collections.abc import Mapping
from typing import ClassVar

from chipdouble.emulator.mcu.cortex_m.kit import Core, Memory, register, registers, writes
from chipdouble.emulator.mcu.cortex_m.stm32.bits import field
from chipdouble.emulator.mcu.cortex_m.stm32.block import Bus, Place
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.adc_v1 import AdcF1
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.clock_limits import MHZ, outside
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.crc import Crc
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.dma_channels import ChannelDma
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.exti import PIN_IRQS, Afio, Exti
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.flash import FlashF1
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.gpio import GpioF1
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c_v1 import I2cV1
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.power import PowerV1
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rcc import HSEON, PLLON, Oscillator, Rcc
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rtc_f1 import BackupRegisters, RtcF1
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.spi import Spi
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.stand_ins import (
    Can,
    DebugMcu,
    Named,
    Storage,
    UsbDevice,
    UsbOtg,
)
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.usart import UsartV1
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import RTC_ALARM
from chipdouble.emulator.mcu.cortex_m.stm32.families.common import ports, usual_apb1
from chipdouble.emulator.mcu.cortex_m.stm32.families.dma_routes import F1_ROUTES
from chipdouble.emulator.mcu.cortex_m.stm32.parts import Part
from chipdouble.emulator.mcu.cortex_m.stm32.pin_functions.f1 import OF_SOME_LINES, PIN_FUNCTIONS
from chipdouble.emulator.mcu.cortex_m.stm32.system import Family
from chipdouble.emulator.mcu.cortex_m.stm32.timers.timer import Tim

HSI_HZ = 8 * MHZ

# CFGR
PLLSRC = 1 << 16
PLLXTPRE = 1 << 17
PLLMUL = 0xF << 18
TIMES_SIX_AND_A_HALF = 13  # in the connectivity line

# CFGR2
PREDIV1 = 0xF
PREDIV2 = 0xF << 4
PLL2MUL = 0xF << 8
PREDIV1SRC = 1 << 16

_CONNECTIVITY_LINE = ("f105", "f107")


class RccF1(Rcc):
    oscillators: ClassVar[Mapping[str, Oscillator]] = {
        "HSI": Oscillator(1 << 0, 1 << 1),
        "HSE": Oscillator(HSEON, 1 << 17),
        "PLL": Oscillator(PLLON, 1 << 25),
        "PLL2": Oscillator(1 << 26, 1 << 27),
        "PLL3": Oscillator(1 << 28, 1 << 29),
    }
    system_clocks = ("HSI", "HSE", "PLL")
    hz_per_wait_state = 24 * MHZ

    CR = register(0x00, reset=0x81)
    CFGR = register(0x04)
    RSTR = registers(0x08, 3)
    CIR = register(0x08, writable=0x7F00)
    ENR = registers(0x14, 3)
    AHBRSTR = register(0x28)
    CFGR2 = register(0x2C)

    @writes("CFGR")
    def _write_configuration(self, value: int, old: int) -> None:
        self.CFGR = self.unless_pll_is_on(value, old, PLLSRC | PLLXTPRE | PLLMUL)
        self.configure(value, old)

    @writes("CFGR2")
    def _write_dividers(self, value: int, old: int) -> None:
        """The lowest bit of PREDIV1 is PLLXTPRE."""
        self.CFGR = self.CFGR & ~PLLXTPRE | (value & 1) * PLLXTPRE
        self.configure(value, old)

    def internal_clocks(self) -> dict[str, float]:
        return {"HSI": HSI_HZ}

    def rtc_hse_divider(self) -> int:
        return 128

    def pll_source(self) -> str:
        return "HSE" if self.CFGR & PLLSRC else "HSI"

    def _pll_input(self) -> float:
        if not self.CFGR & PLLSRC:
            return self.clocks["HSI"] / 2
        hz = self.clocks["HSE"]
        if self.CFGR2 & PREDIV1SRC:
            factor = field(self.CFGR2, PLL2MUL)
            hz *= (20 if factor == 0xF else factor + 2) / (field(self.CFGR2, PREDIV2) + 1)
        return hz / ((self.CFGR2 & PREDIV1 & ~1 | field(self.CFGR, PLLXTPRE)) + 1)

    def pll_clocks(self) -> dict[str, float]:
        factor = field(self.CFGR, PLLMUL)
        if factor == TIMES_SIX_AND_A_HALF and self.fabric.part.series in _CONNECTIVITY_LINE:
            return {"PLL": self._pll_input() * 6.5}
        return {"PLL": self._pll_input() * min(factor + 2, 16)}

    def pll_trouble(self) -> str | None:
        if self.fabric.part.series in _CONNECTIVITY_LINE:
            return outside("input", self._pll_input(), 3, 12)
        return outside("input", self._pll_input(), 1, 25)


class ExtiF1(Exti):
    lines_of_irqs: ClassVar[Mapping[int, int]] = {**PIN_IRQS, 41: 1 << 17}
    inner_lines: ClassVar[Mapping[str, int]] = {RTC_ALARM: 17}


class DmaF1(ChannelDma):
    routes = F1_ROUTES


AHB = Bus("AHBENR", 0, "HCLK")
APB2 = Bus("APB2ENR", 1, "PCLK2")
APB1 = Bus("APB1ENR", 2, "PCLK1")

_PLACES = (
    *usual_apb1(APB1, UsartV1, I2cV1),
    Place("TIM12", Tim, 0x4000_1800, APB1, 6, (43,)),
    Place("TIM13", Tim, 0x4000_1C00, APB1, 7, (44,)),
    Place("TIM14", Tim, 0x4000_2000, APB1, 8, (45,)),
    Place("RTC", RtcF1, 0x4000_2800, irqs=(3,)),
    Place("USB", UsbDevice, 0x4000_5C00, size=0x800),
    Place("CAN2", Can, 0x4000_6800, APB1, 26),
    Place("BKP", BackupRegisters, 0x4000_6C00, APB1, 27),
    Place("PWR", PowerV1, 0x4000_7000, APB1, 28),
    Place("AFIO", Afio, 0x4001_0000, APB2, 0),
    Place("EXTI", ExtiF1, 0x4001_0400),
    Place("ADC1", AdcF1, 0x4001_2400, APB2, 9, (18,)),
    Place("ADC2", AdcF1, 0x4001_2800, APB2, 10, (18,)),
    Place("TIM1", Tim, 0x4001_2C00, APB2, 11, (25, 27, 26)),
    Place("SPI1", Spi, 0x4001_3000, APB2, 12, (35,)),
    Place("TIM8", Tim, 0x4001_3400, APB2, 13, (44, 46, 45)),
    Place("USART1", UsartV1, 0x4001_3800, APB2, 14, (37,)),
    Place("ADC3", AdcF1, 0x4001_3C00, APB2, 15, (47,)),
    Place("TIM9", Tim, 0x4001_4C00, APB2, 19, (24,)),
    Place("TIM10", Tim, 0x4001_5000, APB2, 20, (25,)),
    Place("TIM11", Tim, 0x4001_5400, APB2, 21, (26,)),
    Place("SDIO", Named, 0x4001_8000),
    Place("DMA1", DmaF1, 0x4002_0000, AHB, 0, (11, 12, 13, 14, 15, 16, 17)),
    Place("DMA2", DmaF1, 0x4002_0400, AHB, 1, (56, 57, 58, 59, 59)),
    Place("RCC", RccF1, 0x4002_1000),
    Place("FLASH", FlashF1, 0x4002_2000, irqs=(4,)),
    Place("CRC", Crc, 0x4002_3000, AHB, 6),
    Place("ETH", Named, 0x4002_8000, size=0x2000),
    Place("the FSMC's memory", Named, 0x6000_0000, size=0x1000_0000),
    Place("FSMC", Storage, 0xA000_0000),
    Place("DBGMCU", DebugMcu, 0xE004_2000),
)
_VALUE_LINE_PLACES = (
    Place("TIM15", Tim, 0x4001_4000, APB2, 16, (24,)),
    Place("TIM16", Tim, 0x4001_4400, APB2, 17, (25,)),
    Place("TIM17", Tim, 0x4001_4800, APB2, 18, (26,)),
)
_CONNECTIVITY_PLACES = (
    Place("DMA2", DmaF1, 0x4002_0400, AHB, 1, (56, 57, 58, 59, 60)),
    Place("OTG_FS", UsbOtg, 0x5000_0000, size=0x4_0000),
)


def family(part: Part) -> Family:
    places = [*_PLACES, *ports(part, GpioF1, 0x4001_0800, APB2, first_bit=2)]
    if part.series == "f100":
        places += _VALUE_LINE_PLACES
    if part.series in _CONNECTIVITY_LINE:
        places += _CONNECTIVITY_PLACES
    return Family(
        core=Core.M3,
        irqs=68,
        priority_bits=4,
        bit_band=True,
        uf2_families=(0x5EE2_1072,),
        memories=(Memory("system memory", 0x1FFF_B000, 0x5000),),
        option_bytes=(range(0x1FFF_F800, 0x1FFF_F810),),
        unique_id_at=0x1FFF_F7E8,
        flash_size_at=0x1FFF_F7E0,
        calibration={0x1FFF_F800: 0x5AA5},
        pin_functions=part.table(PIN_FUNCTIONS, OF_SOME_LINES),
        places=tuple(places),
    )

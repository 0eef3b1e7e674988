"""The STM32F4, after RM0090, RM0368 and RM0390."""

from collections.abc import Mapping
from typing import ClassVar

from chipdouble.emulator.mcu.cortex_m.kit import Core, Memory, register, registers, writes
from chipdouble.emulator.mcu.cortex_m.stm32.bits import field
from chipdouble.emulator.mcu.cortex_m.stm32.block import Bus, Place
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.adc import VREFINT_V, code_of, sensor_volts
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.adc_v1 import AdcF4
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.clock_limits import MHZ, outside
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.crc import Crc
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.dma_streams import StreamDma
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.exti import PIN_IRQS, Exti, Syscfg
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.flash import FlashF4
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.gpio import Gpio
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c_v1 import I2cV1
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c_v2 import I2cV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.power import PowerF4
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rcc import HSEON, PLLON, Oscillator, Rcc, Selector
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rtc import Rtc
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.spi import Spi
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.stand_ins import Can, DebugMcu, Named, Rng, Storage, UsbOtg
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.usart import UsartV1
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import RTC_ALARM, RTC_WAKE_UP
from chipdouble.emulator.mcu.cortex_m.stm32.families.common import ports, usual_apb1
from chipdouble.emulator.mcu.cortex_m.stm32.families.dma_routes import F4_ROUTES, F4_ROUTES_OF_SOME_LINES
from chipdouble.emulator.mcu.cortex_m.stm32.parts import Part
from chipdouble.emulator.mcu.cortex_m.stm32.pin_functions.f4 import OF_SOME_LINES, PIN_FUNCTIONS
from chipdouble.emulator.mcu.cortex_m.stm32.system import Family
from chipdouble.emulator.mcu.cortex_m.stm32.timers.timer import Tim

HSI_HZ = 16 * MHZ

# PLLCFGR
PLLM = 0x3F
PLLN = 0x1FF << 6
PLLP = 0b11 << 16
PLLSRC = 1 << 22
PLLR = 0b111 << 28

RTCPRE = 0x1F << 16  # in CFGR
TIMPRE = 1 << 24  # in DCKCFGR


class RccF4(Rcc):
    oscillators: ClassVar[Mapping[str, Oscillator]] = {
        "HSI": Oscillator(1 << 0, 1 << 1),
        "HSE": Oscillator(HSEON, 1 << 17),
        "PLL": Oscillator(PLLON, 1 << 25),
        "PLLI2S": Oscillator(1 << 26, 1 << 27),
        "PLLSAI": Oscillator(1 << 28, 1 << 29),
    }
    system_clocks = ("HSI", "HSE", "PLL", "PLLR")
    selectors: ClassVar[Mapping[str, Selector]] = {
        "FMPI2C1": Selector("DCKCFGR2", 0b11 << 22, ("BUS", "SYSCLK", "HSI", "BUS")),
    }
    hz_per_wait_state = 32 * MHZ
    PPRE1 = 0b111 << 10
    PPRE2 = 0b111 << 13

    CR = register(0x00, reset=0x81)
    PLLCFGR = register(0x04, reset=0x2400_3010)
    CIR = register(0x0C, writable=0x7F00)
    RSTR = registers(0x10, 6)
    ENR = registers(0x30, 6)
    SMENR = registers(0x50, 6, reset=0xFFFF_FFFF)  # LPENR
    BDCR = register(0x70, writable=0)
    CSR = register(0x74)
    SSCGR = register(0x80)
    OTHER_PLLS = registers(0x84, 2, reset=0x2400_3010)
    DCKCFGR = register(0x8C)
    CKGATENR = register(0x90)
    DCKCFGR2 = register(0x94)

    @writes("PLLCFGR")
    def _write_pll(self, value: int, old: int) -> None:
        self.PLLCFGR = self.unless_pll_is_on(value, old, PLLSRC | PLLM | PLLN | PLLP)
        self.configure(value, old)

    @writes("DCKCFGR", "DCKCFGR2")
    def _write_setting(self, value: int, old: int) -> None:
        self.configure(value, old)

    def internal_clocks(self) -> dict[str, float]:
        return {"HSI": HSI_HZ}

    def rtc_hse_divider(self) -> int:
        return max(field(self.CFGR, RTCPRE), 2)

    def timer_hz(self, bus_hz: float) -> float:
        return super().timer_hz(2 * bus_hz if self.DCKCFGR & TIMPRE else bus_hz)

    def pll_source(self) -> str:
        return "HSE" if self.PLLCFGR & PLLSRC else "HSI"

    def _vco_input(self) -> float:
        return self.clocks[self.pll_source()] / max(self.PLLCFGR & PLLM, 1)

    def pll_clocks(self) -> dict[str, float]:
        vco = self._vco_input() * field(self.PLLCFGR, PLLN)
        return {"PLL": vco / (2 + 2 * field(self.PLLCFGR, PLLP)), "PLLR": vco / max(field(self.PLLCFGR, PLLR), 2)}

    def pll_trouble(self) -> str | None:
        vco = self._vco_input() * field(self.PLLCFGR, PLLN)
        return outside("input", self._vco_input(), 0.95, 2.1) or outside("VCO", vco, 100, 432)


class GpioF4(Gpio):
    other_modes = 0
    modes: ClassVar[dict[str, int]] = {"A": 0xA800_0000, "B": 0x0000_0280}


class ExtiF4(Exti):
    lines_of_irqs: ClassVar[Mapping[int, int]] = {**PIN_IRQS, 41: 1 << 17, 3: 1 << 22}
    inner_lines: ClassVar[Mapping[str, int]] = {RTC_ALARM: 17, RTC_WAKE_UP: 22}


class DmaF4(StreamDma):
    routes = F4_ROUTES
    routes_of_some_lines = F4_ROUTES_OF_SOME_LINES


AHB1 = Bus("AHB1ENR", 0, "HCLK")
AHB2 = Bus("AHB2ENR", 1, "HCLK")
APB1 = Bus("APB1ENR", 4, "PCLK1")
APB2 = Bus("APB2ENR", 5, "PCLK2")

_PLACES = (
    *usual_apb1(APB1, UsartV1, I2cV1),
    Place("TIM12", Tim, 0x4000_1800, APB1, 6, (43,)),
    Place("TIM13", Tim, 0x4000_1C00, APB1, 7, (44,)),
    Place("TIM14", Tim, 0x4000_2000, APB1, 8, (45,)),
    Place("LPTIM1", Named, 0x4000_2400),
    Place("RTC", Rtc, 0x4000_2800),
    Place("I2S2ext", Storage, 0x4000_3400),
    Place("I2S3ext", Storage, 0x4000_4000),
    Place("I2C3", I2cV1, 0x4000_5C00, APB1, 23, (72, 73)),
    Place("FMPI2C1", I2cV2, 0x4000_6000, APB1, 24, (95, 96)),
    Place("CAN2", Can, 0x4000_6800, APB1, 26),
    Place("PWR", PowerF4, 0x4000_7000, APB1, 28),
    Place("UART7", UsartV1, 0x4000_7800, APB1, 30, (82,)),
    Place("UART8", UsartV1, 0x4000_7C00, APB1, 31, (83,)),
    Place("TIM1", Tim, 0x4001_0000, APB2, 0, (25, 27, 26)),
    Place("TIM8", Tim, 0x4001_0400, APB2, 1, (44, 46, 45)),
    Place("USART1", UsartV1, 0x4001_1000, APB2, 4, (37,)),
    Place("USART6", UsartV1, 0x4001_1400, APB2, 5, (71,)),
    Place("ADC1", AdcF4, 0x4001_2000, APB2, 8, (18,), 0x100),
    Place("ADC2", AdcF4, 0x4001_2100, APB2, 9, (18,), 0x100),
    Place("ADC3", AdcF4, 0x4001_2200, APB2, 10, (18,), 0x100),
    Place("ADC_COMMON", Storage, 0x4001_2300, size=0x100),
    Place("SDIO", Named, 0x4001_2C00),
    Place("SPI1", Spi, 0x4001_3000, APB2, 12, (35,)),
    Place("SPI4", Spi, 0x4001_3400, APB2, 13, (84,)),
    Place("SYSCFG", Syscfg, 0x4001_3800, APB2, 14),
    Place("EXTI", ExtiF4, 0x4001_3C00),
    Place("TIM9", Tim, 0x4001_4000, APB2, 16, (24,)),
    Place("TIM10", Tim, 0x4001_4400, APB2, 17, (25,)),
    Place("TIM11", Tim, 0x4001_4800, APB2, 18, (26,)),
    Place("SPI5", Spi, 0x4001_5000, APB2, 20, (85,)),
    Place("SPI6", Spi, 0x4001_5400, APB2, 21, (86,)),
    Place("SAI1", Named, 0x4001_5800),
    Place("LTDC", Named, 0x4001_6800),
    Place("CRC", Crc, 0x4002_3000, AHB1, 12),
    Place("RCC", RccF4, 0x4002_3800),
    Place("FLASH", FlashF4, 0x4002_3C00, irqs=(4,)),
    Place("BKPSRAM", Storage, 0x4002_4000, size=0x1000),
    Place("DMA1", DmaF4, 0x4002_6000, AHB1, 21, (11, 12, 13, 14, 15, 16, 17, 47)),
    Place("DMA2", DmaF4, 0x4002_6400, AHB1, 22, (56, 57, 58, 59, 60, 68, 69, 70)),
    Place("ETH", Named, 0x4002_8000, size=0x2000),
    Place("DMA2D", Named, 0x4002_B000, size=0xC00),
    Place("OTG_HS", UsbOtg, 0x4004_0000, size=0x4_0000),
    Place("OTG_FS", UsbOtg, 0x5000_0000, size=0x4_0000),
    Place("DCMI", Named, 0x5005_0000),
    Place("RNG", Rng, 0x5006_0800, AHB2, 6),
    Place("the FSMC's memory", Named, 0x6000_0000, size=0x1000_0000),
    Place("FSMC", Storage, 0xA000_0000),
    Place("QUADSPI", Named, 0xA000_1000),
    Place("DBGMCU", DebugMcu, 0xE004_2000),
)


def family(part: Part) -> Family:
    places = [*_PLACES, *ports(part, GpioF4, 0x4002_0000, AHB1)]
    return Family(
        core=Core.M4F,
        irqs=102,
        priority_bits=4,
        bit_band=True,
        uf2_families=(0x5775_5A57, 0x6D09_22FA, 0x8FB0_60FE, 0x06D1_097B, 0x2DC3_09C5),
        memories=(Memory("system memory", 0x1FFF_0000, 0x1_0000),),
        option_bytes=(range(0x1FFF_C000, 0x1FFF_C010),),
        unique_id_at=0x1FFF_7A10,
        flash_size_at=0x1FFF_7A22,
        calibration={
            0x1FFF_7A2A: code_of(VREFINT_V),
            0x1FFF_7A2C: code_of(sensor_volts(30)),
            0x1FFF_7A2E: code_of(sensor_volts(110)),
        },
        pin_functions=part.table(PIN_FUNCTIONS, OF_SOME_LINES),
        places=tuple(places),
    )

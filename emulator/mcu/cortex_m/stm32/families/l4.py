"""The STM32L4, after RM0351 and RM0394."""

from collections.abc import Mapping
from typing import ClassVar

from chipdouble.emulator.mcu.cortex_m.kit import Core, Memory, reads, register, registers
from chipdouble.emulator.mcu.cortex_m.stm32.bits import field
from chipdouble.emulator.mcu.cortex_m.stm32.block import Bus, Place
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.adc_v2 import AdcL4
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.clock_limits import MHZ
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.crc import Crc
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.dma_channels import ChannelDma
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.exti import PIN_IRQS, Exti, Syscfg
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.flash import FlashV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.gpio import Gpio
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c_v2 import I2cV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.power import PowerV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rcc import HSEON, PLLON, Oscillator, Selector
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rtc import Rtc, RtcV3
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rtc_f1 import BackupRegisters
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.spi import Spi
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.stand_ins import (
    DebugMcu,
    Named,
    Rng,
    Storage,
    UsbDevice,
    UsbOtg,
)
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.usart import UsartV2
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import RTC_ALARM, RTC_WAKE_UP
from chipdouble.emulator.mcu.cortex_m.stm32.families.common import ports, usual_apb1
from chipdouble.emulator.mcu.cortex_m.stm32.families.dma_routes import L4_ROUTES
from chipdouble.emulator.mcu.cortex_m.stm32.families.newer import (
    CALIBRATION,
    FLASH_SIZE_AT,
    HSI_HZ,
    I2C_SOURCES,
    LPTIM_SOURCES,
    UART_SOURCES,
    UNIQUE_ID_AT,
    NewerRcc,
)
from chipdouble.emulator.mcu.cortex_m.stm32.parts import SRAM2, Part
from chipdouble.emulator.mcu.cortex_m.stm32.pin_functions.l4 import OF_SOME_LINES, PIN_FUNCTIONS
from chipdouble.emulator.mcu.cortex_m.stm32.system import Family
from chipdouble.emulator.mcu.cortex_m.stm32.timers.low_power import Lptim
from chipdouble.emulator.mcu.cortex_m.stm32.timers.timer import Tim

MSI_KHZ = (100, 200, 400, 800, 1000, 2000, 4000, 8000, 16_000, 24_000, 32_000) + (48_000,) * 5  # by range

# CR
MSIRGSEL = 1 << 3
MSIRANGE = 0xF << 4

STOPWUCK = 1 << 15  # in CFGR
PLLREN = 1 << 24  # in PLLCFGR
PLLR = 0b11 << 25  # in PLLCFGR
MSISRANGE = 0xF << 8  # in CSR
HSI48ON = 1 << 0  # in CRRCR, with its ready flag above it


class RccL4(NewerRcc):
    oscillators: ClassVar[Mapping[str, Oscillator]] = {
        "MSI": Oscillator(1 << 0, 1 << 1),
        "HSI": Oscillator(1 << 8, 1 << 10),
        "HSE": Oscillator(HSEON, 1 << 17),
        "PLL": Oscillator(PLLON, 1 << 25),
        "PLLSAI1": Oscillator(1 << 26, 1 << 27),
        "PLLSAI2": Oscillator(1 << 28, 1 << 29),
    }
    system_clocks = ("MSI", "HSI", "HSE", "PLLR")
    selectors: ClassVar[Mapping[str, Selector]] = {
        "USART1": Selector("CCIPR", 0b11 << 0, UART_SOURCES),
        "USART2": Selector("CCIPR", 0b11 << 2, UART_SOURCES),
        "USART3": Selector("CCIPR", 0b11 << 4, UART_SOURCES),
        "UART4": Selector("CCIPR", 0b11 << 6, UART_SOURCES),
        "UART5": Selector("CCIPR", 0b11 << 8, UART_SOURCES),
        "LPUART1": Selector("CCIPR", 0b11 << 10, UART_SOURCES),
        "I2C1": Selector("CCIPR", 0b11 << 12, I2C_SOURCES),
        "I2C2": Selector("CCIPR", 0b11 << 14, I2C_SOURCES),
        "I2C3": Selector("CCIPR", 0b11 << 16, I2C_SOURCES),
        "LPTIM1": Selector("CCIPR", 0b11 << 18, LPTIM_SOURCES),
        "LPTIM2": Selector("CCIPR", 0b11 << 20, LPTIM_SOURCES),
        "I2C4": Selector("CCIPR2", 0b11 << 0, I2C_SOURCES),
    }
    hz_per_wait_state = 16 * MHZ
    lowest_pll_input_mhz = 4

    CR = register(0x00, reset=0x61)
    OTHER_PLLS = registers(0x10, 2, reset=0x1000)
    RSTR = registers(0x28, 7)
    ENR = registers(0x48, 7)
    SMENR = registers(0x68, 7, reset=0xFFFF_FFFF)
    CCIPR = register(0x88)
    BDCR = register(0x90, writable=0)
    CSR = register(0x94, reset=0x600)
    CRRCR = register(0x98, writable=HSI48ON)
    CCIPR2 = register(0x9C)

    @reads("CRRCR")
    def _recovery_control(self) -> int:
        return self.CRRCR | self.CRRCR << 1

    def internal_clocks(self) -> dict[str, float]:
        msi_range = field(self.CR, MSIRANGE) if self.CR & MSIRGSEL else field(self.CSR, MSISRANGE)
        return {"HSI": HSI_HZ, "MSI": MSI_KHZ[msi_range] * 1000}

    def wake_up_source(self) -> str:
        return "HSI" if self.CFGR & STOPWUCK else "MSI"

    def pll_clocks(self) -> dict[str, float]:
        vco = self.vco_hz()
        return {"PLL": vco, "PLLR": vco / (2 + 2 * field(self.PLLCFGR, PLLR)) if self.PLLCFGR & PLLREN else 0}


class PowerL4(PowerV2):
    range_2_mhz = 26
    kept_in_standby = SRAM2
    pins: ClassVar[Mapping[int, str]] = {0: "PA0", 1: "PC13", 2: "PE6", 3: "PA2", 4: "PC5"}


class ExtiL4(Exti):
    lines_of_irqs: ClassVar[Mapping[int, int]] = {**PIN_IRQS, 41: 1 << 18, 3: 1 << 20}
    inner_lines: ClassVar[Mapping[str, int]] = {RTC_ALARM: 18, RTC_WAKE_UP: 20}


class DmaL4(ChannelDma):
    routes = L4_ROUTES


AHB1 = Bus("AHB1ENR", 0, "HCLK")
AHB2 = Bus("AHB2ENR", 1, "HCLK")
APB1 = Bus("APB1ENR1", 4, "PCLK1")
APB1_2 = Bus("APB1ENR2", 5, "PCLK1")
APB2 = Bus("APB2ENR", 6, "PCLK2")

_PLACES = (
    *usual_apb1(APB1, UsartV2, I2cV2),
    Place("LCD", Named, 0x4000_2400),
    Place("RTC", Rtc, 0x4000_2800),
    Place("I2C3", I2cV2, 0x4000_5C00, APB1, 23, (72, 73)),
    Place("CRS", Storage, 0x4000_6000),
    Place("USB", UsbDevice, 0x4000_6800, size=0x800),
    Place("PWR", PowerL4, 0x4000_7000, APB1, 28),
    Place("OPAMP", Named, 0x4000_7800),
    Place("LPTIM1", Lptim, 0x4000_7C00, APB1, 31, (65,)),
    Place("LPUART1", UsartV2, 0x4000_8000, APB1_2, 0, (70,)),
    Place("I2C4", I2cV2, 0x4000_8400, APB1_2, 1, (83, 84)),
    Place("SWPMI1", Named, 0x4000_8800),
    Place("LPTIM2", Lptim, 0x4000_9400, APB1_2, 5, (66,)),
    Place("SYSCFG", Syscfg, 0x4001_0000, APB2, 0, size=0x200),
    Place("COMP", Named, 0x4001_0200, size=0x200),
    Place("EXTI", ExtiL4, 0x4001_0400),
    Place("SDMMC1", Named, 0x4001_2800),
    Place("TIM1", Tim, 0x4001_2C00, APB2, 11, (25, 27, 26)),
    Place("SPI1", Spi, 0x4001_3000, APB2, 12, (35,)),
    Place("TIM8", Tim, 0x4001_3400, APB2, 13, (44, 46, 45)),
    Place("USART1", UsartV2, 0x4001_3800, APB2, 14, (37,)),
    Place("TIM15", Tim, 0x4001_4000, APB2, 16, (24,)),
    Place("TIM16", Tim, 0x4001_4400, APB2, 17, (25,)),
    Place("TIM17", Tim, 0x4001_4800, APB2, 18, (26,)),
    Place("SAI", Named, 0x4001_5400, size=0x800),
    Place("DFSDM1", Named, 0x4001_6000),
    Place("DMA1", DmaL4, 0x4002_0000, AHB1, 0, (11, 12, 13, 14, 15, 16, 17)),
    Place("DMA2", DmaL4, 0x4002_0400, AHB1, 1, (56, 57, 58, 59, 60, 68, 69)),
    Place("RCC", RccL4, 0x4002_1000),
    Place("FLASH", FlashV2, 0x4002_2000, irqs=(4,)),
    Place("CRC", Crc, 0x4002_3000, AHB1, 12),
    Place("TSC", Named, 0x4002_4000),
    Place("OTG_FS", UsbOtg, 0x5000_0000, size=0x4_0000),
    Place("ADC1", AdcL4, 0x5004_0000, AHB2, 13, (18,), 0x100),
    Place("ADC2", AdcL4, 0x5004_0100, AHB2, 13, (18,), 0x100),
    Place("ADC3", AdcL4, 0x5004_0200, AHB2, 13, (47,), 0x100),
    Place("ADC_COMMON", Storage, 0x5004_0300, size=0x100),
    Place("RNG", Rng, 0x5006_0800, AHB2, 18),
    Place("the FMC's memory", Named, 0x6000_0000, size=0x1000_0000),
    Place("FMC", Storage, 0xA000_0000),
    Place("QUADSPI", Named, 0xA000_1000),
    Place("DBGMCU", DebugMcu, 0xE004_2000),
)
_L41X_PLACES = (
    Place("RTC", RtcV3, 0x4000_2800),
    Place("TAMP", BackupRegisters, 0x4000_3400),
)


def family(part: Part) -> Family:
    places = [*_PLACES, *ports(part, Gpio, 0x4800_0000, AHB2)]
    if part.series in ("l412", "l422"):
        places += _L41X_PLACES
    return Family(
        core=Core.M4F,
        irqs=91,
        priority_bits=4,
        bit_band=True,
        uf2_families=(0x00FF_6919,),
        memories=(Memory("system memory", 0x1FFF_0000, 0x1_0000),),
        option_bytes=(range(0x1FFF_7800, 0x1FFF_7828), range(0x1FFF_F800, 0x1FFF_F828)),
        unique_id_at=UNIQUE_ID_AT,
        flash_size_at=FLASH_SIZE_AT,
        calibration=CALIBRATION,
        pin_functions=part.table(PIN_FUNCTIONS, OF_SOME_LINES),
        places=tuple(places),
    )

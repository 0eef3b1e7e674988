"""The STM32G0, after RM0444."""

from collections.abc import Mapping
from typing import ClassVar

from chipdouble.emulator.mcu.cortex_m.kit import Core, Memory, register, registers
from chipdouble.emulator.mcu.cortex_m.stm32.bits import field
from chipdouble.emulator.mcu.cortex_m.stm32.block import Bus, Place
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.adc_v2 import AdcG0
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.clock_limits import MHZ
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.crc import Crc
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.dma_channels import Dmamux, MuxedDma
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.exti import ExtiG0, SyscfgG0
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.flash import FlashV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.gpio import Gpio
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.i2c_v2 import I2cV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.power import PowerV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rcc import HSEON, PLLON, Oscillator, Selector
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rtc import RtcV3
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.rtc_f1 import BackupRegisters
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.spi import Spi
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.stand_ins import Dac, DebugMcu, Named, Rng, Storage, UsbDevice
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.usart import UsartV2
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.watchdogs import Iwdg, Wwdg
from chipdouble.emulator.mcu.cortex_m.stm32.families.common import ports
from chipdouble.emulator.mcu.cortex_m.stm32.families.dma_routes import G0_ROUTES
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
from chipdouble.emulator.mcu.cortex_m.stm32.parts import SRAM, Part
from chipdouble.emulator.mcu.cortex_m.stm32.pin_functions.g0 import OF_SOME_LINES, PIN_FUNCTIONS
from chipdouble.emulator.mcu.cortex_m.stm32.system import Family
from chipdouble.emulator.mcu.cortex_m.stm32.timers.low_power import Lptim
from chipdouble.emulator.mcu.cortex_m.stm32.timers.timer import Tim

HSIDIV = 0b111 << 11  # in CR

# PLLCFGR
PLLQEN = 1 << 24
PLLQ = 0b111 << 25
PLLREN = 1 << 28
PLLR = 0b111 << 29


class RccG0(NewerRcc):
    oscillators: ClassVar[Mapping[str, Oscillator]] = {
        "HSI": Oscillator(1 << 8, 1 << 10),
        "HSE": Oscillator(HSEON, 1 << 17),
        "HSI48": Oscillator(1 << 22, 1 << 23),
        "PLL": Oscillator(PLLON, 1 << 25),
    }
    system_clocks = ("HSISYS", "HSE", "PLLR", "LSI", "LSE")
    selectors: ClassVar[Mapping[str, Selector]] = {
        "USART1": Selector("CCIPR", 0b11 << 0, UART_SOURCES),
        "USART2": Selector("CCIPR", 0b11 << 2, UART_SOURCES),
        "USART3": Selector("CCIPR", 0b11 << 4, UART_SOURCES),
        "LPUART2": Selector("CCIPR", 0b11 << 8, UART_SOURCES),
        "LPUART1": Selector("CCIPR", 0b11 << 10, UART_SOURCES),
        "I2C1": Selector("CCIPR", 0b11 << 12, I2C_SOURCES),
        "I2C2": Selector("CCIPR", 0b11 << 14, I2C_SOURCES),
        "LPTIM1": Selector("CCIPR", 0b11 << 18, LPTIM_SOURCES),
        "LPTIM2": Selector("CCIPR", 0b11 << 20, LPTIM_SOURCES),
        "TIM1": Selector("CCIPR", 1 << 22, ("BUS", "PLLQ")),
        "TIM15": Selector("CCIPR", 1 << 24, ("BUS", "PLLQ")),
    }
    hz_per_wait_state = 24 * MHZ
    lowest_pll_input_mhz = 2.66
    SW = 0b111
    SWS = 0b111 << 3
    HPRE = 0xF << 8
    PPRE1 = 0b111 << 12
    PPRE2 = PPRE1

    CR = register(0x00, reset=1 << 8)
    CRRCR = register(0x14, writable=0)
    RSTR = registers(0x24, 4)
    ENR = registers(0x34, 4)
    SMENR = registers(0x44, 4, reset=0xFFFF_FFFF)
    BDCR = register(0x5C, writable=0)
    CSR = register(0x60)

    def internal_clocks(self) -> dict[str, float]:
        return {"HSI": HSI_HZ, "HSISYS": HSI_HZ >> field(self.CR, HSIDIV)}

    def pll_clocks(self) -> dict[str, float]:
        vco = self.vco_hz()
        return {
            "PLL": vco,
            "PLLR": vco / (field(self.PLLCFGR, PLLR) + 1) if self.PLLCFGR & PLLREN else 0,
            "PLLQ": vco / (field(self.PLLCFGR, PLLQ) + 1) if self.PLLCFGR & PLLQEN else 0,
        }


class GpioG0(Gpio):
    modes: ClassVar[dict[str, int]] = {"A": 0xEBFF_FFFF}
    pulls: ClassVar[dict[str, int]] = {"A": 0x2400_0000}


class PowerG0(PowerV2):
    range_2_mhz = 16
    kept_in_standby = SRAM
    pins: ClassVar[Mapping[int, str]] = {0: "PA0", 1: "PC13", 2: "PE6", 3: "PA2", 4: "PC5", 5: "PB5"}


class DmaG0(MuxedDma):
    routes = G0_ROUTES


IOP = Bus("IOPENR", 0, "HCLK")
AHB = Bus("AHBENR", 1, "HCLK")
APB1 = Bus("APBENR1", 2, "PCLK1")
APB2 = Bus("APBENR2", 3, "PCLK1")

_PLACES = (
    Place("TIM2", Tim, 0x4000_0000, APB1, 0, (15,)),
    Place("TIM3", Tim, 0x4000_0400, APB1, 1, (16,)),
    Place("TIM4", Tim, 0x4000_0800, APB1, 2, (16,)),
    Place("TIM6", Tim, 0x4000_1000, APB1, 4, (17,)),
    Place("TIM7", Tim, 0x4000_1400, APB1, 5, (18,)),
    Place("TIM14", Tim, 0x4000_2000, APB2, 15, (19,)),
    Place("RTC", RtcV3, 0x4000_2800, APB1, 10, (2,)),
    Place("WWDG", Wwdg, 0x4000_2C00, APB1, 11, (0,)),
    Place("IWDG", Iwdg, 0x4000_3000),
    Place("SPI2", Spi, 0x4000_3800, APB1, 14, (26,)),
    Place("SPI3", Spi, 0x4000_3C00, APB1, 15, (26,)),
    Place("USART2", UsartV2, 0x4000_4400, APB1, 17, (28,)),
    Place("USART3", UsartV2, 0x4000_4800, APB1, 18, (29,)),
    Place("USART4", UsartV2, 0x4000_4C00, APB1, 19, (29,)),
    Place("USART5", UsartV2, 0x4000_5000, APB1, 8, (29,)),
    Place("I2C1", I2cV2, 0x4000_5400, APB1, 21, (23,)),
    Place("I2C2", I2cV2, 0x4000_5800, APB1, 22, (24,)),
    Place("USB", UsbDevice, 0x4000_5C00),
    Place("FDCAN", Named, 0x4000_6400, size=0x800),
    Place("CRS", Storage, 0x4000_6C00),
    Place("PWR", PowerG0, 0x4000_7000, APB1, 28),
    Place("DAC", Dac, 0x4000_7400, APB1, 29),
    Place("CEC", Named, 0x4000_7800),
    Place("LPTIM1", Lptim, 0x4000_7C00, APB1, 31, (17,)),
    Place("LPUART1", UsartV2, 0x4000_8000, APB1, 20, (29,)),
    Place("LPUART2", UsartV2, 0x4000_8400, APB1, 7, (28,)),
    Place("I2C3", I2cV2, 0x4000_8800, APB1, 23, (24,)),
    Place("LPTIM2", Lptim, 0x4000_9400, APB1, 30, (18,)),
    Place("USB_RAM", Storage, 0x4000_9800, size=0x800),
    Place("UCPD", Named, 0x4000_A000, size=0x800),
    Place("TAMP", BackupRegisters, 0x4000_B000, APB1, 10),
    Place("SYSCFG", SyscfgG0, 0x4001_0000, APB2, 0, size=0x200),
    Place("COMP", Named, 0x4001_0200, size=0x200),
    Place("ADC1", AdcG0, 0x4001_2400, APB2, 20, (12,)),
    Place("TIM1", Tim, 0x4001_2C00, APB2, 11, (13, 14, 13)),
    Place("SPI1", Spi, 0x4001_3000, APB2, 12, (25,)),
    Place("USART1", UsartV2, 0x4001_3800, APB2, 14, (27,)),
    Place("USART6", UsartV2, 0x4001_3C00, APB1, 9, (29,)),
    Place("TIM15", Tim, 0x4001_4000, APB2, 16, (20,)),
    Place("TIM16", Tim, 0x4001_4400, APB2, 17, (21,)),
    Place("TIM17", Tim, 0x4001_4800, APB2, 18, (22,)),
    Place("DBG", DebugMcu, 0x4001_5800),
    Place("DMA1", DmaG0, 0x4002_0000, AHB, 0, (9, 10, 10, 11, 11, 11, 11)),
    Place("DMA2", DmaG0, 0x4002_0400, AHB, 1, (11,) * 5),
    Place("DMAMUX", Dmamux, 0x4002_0800),
    Place("RCC", RccG0, 0x4002_1000),
    Place("EXTI", ExtiG0, 0x4002_1800),
    Place("FLASH", FlashV2, 0x4002_2000, irqs=(3,)),
    Place("CRC", Crc, 0x4002_3000, AHB, 12),
    Place("RNG", Rng, 0x4002_5000, AHB, 18),
    Place("AES", Named, 0x4002_6000),
)


def family(part: Part) -> Family:
    places = [*_PLACES, *ports(part, GpioG0, 0x5000_0000, IOP)]
    return Family(
        core=Core.M0_PLUS,
        irqs=32,
        priority_bits=2,
        bit_band=False,
        uf2_families=(0x300F_5633,),
        memories=(Memory("system memory", 0x1FFF_0000, 0x1_0000),),
        option_bytes=(range(0x1FFF_7800, 0x1FFF_7880),),
        unique_id_at=UNIQUE_ID_AT,
        flash_size_at=FLASH_SIZE_AT,
        calibration=CALIBRATION,
        pin_functions=part.table(PIN_FUNCTIONS, OF_SOME_LINES),
        places=tuple(places),
    )

"""The blocks that several families have in the same places."""

from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Bus, Place
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.spi import Spi
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.stand_ins import Can, Dac
from chipdouble.emulator.mcu.cortex_m.stm32.blocks.watchdogs import Iwdg, Wwdg
from chipdouble.emulator.mcu.cortex_m.stm32.parts import Part
from chipdouble.emulator.mcu.cortex_m.stm32.timers.timer import Tim


def usual_apb1(apb1: Bus, usart: type[Block], i2c: type[Block]) -> tuple[Place, ...]:
    """Of the F1, the F4 and the L4. The G0 has other IRQs."""
    return (
        Place("TIM2", Tim, 0x4000_0000, apb1, 0, (28,)),
        Place("TIM3", Tim, 0x4000_0400, apb1, 1, (29,)),
        Place("TIM4", Tim, 0x4000_0800, apb1, 2, (30,)),
        Place("TIM5", Tim, 0x4000_0C00, apb1, 3, (50,)),
        Place("TIM6", Tim, 0x4000_1000, apb1, 4, (54,)),
        Place("TIM7", Tim, 0x4000_1400, apb1, 5, (55,)),
        Place("WWDG", Wwdg, 0x4000_2C00, apb1, 11, (0,)),
        Place("IWDG", Iwdg, 0x4000_3000),
        Place("SPI2", Spi, 0x4000_3800, apb1, 14, (36,)),
        Place("SPI3", Spi, 0x4000_3C00, apb1, 15, (51,)),
        Place("USART2", usart, 0x4000_4400, apb1, 17, (38,)),
        Place("USART3", usart, 0x4000_4800, apb1, 18, (39,)),
        Place("UART4", usart, 0x4000_4C00, apb1, 19, (52,)),
        Place("UART5", usart, 0x4000_5000, apb1, 20, (53,)),
        Place("I2C1", i2c, 0x4000_5400, apb1, 21, (31, 32)),
        Place("I2C2", i2c, 0x4000_5800, apb1, 22, (33, 34)),
        Place("CAN1", Can, 0x4000_6400, apb1, 25),
        Place("DAC", Dac, 0x4000_7400, apb1, 29),
    )


def ports(part: Part, kind: type[Block], base: int, bus: Bus, first_bit: int = 0) -> list[Place]:
    """`base` and `first_bit` are GPIOA's."""
    numbers = {letter: ord(letter) - ord("A") for letter in part.line.ports}
    return [Place(f"GPIO{letter}", kind, base + 0x400 * n, bus, first_bit + n) for letter, n in numbers.items()]

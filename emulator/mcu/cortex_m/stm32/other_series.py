"""What shows an image with no names in it to be for another series: its vector table, or an address that it uses."""

from typing import NamedTuple

from chipdouble.emulator.mcu.cortex_m.kit import Machine, Peripheral
from chipdouble.emulator.mcu.cortex_m.kit.ports import Port
from chipdouble.protocols.errors import InputError

# ST's start-up code for an F1 and GCC ends its vector table with a jump, for booting from RAM.
_F1_TABLE_ENDS = (0x108, 0x1CC, 0x1E0)
_F1_JUMPS = (0xF108_F85F, 0xF1E0_F85F)


class _Landmark(NamedTuple):
    """Registers that nearly every program for one series uses."""

    base: int
    size: int
    what: str
    absent_from: tuple[str, ...]


_LANDMARKS = (
    _Landmark(0x4001_0800, 0x800, "an F1 has GPIOA and GPIOB", ("f4", "g0", "l4")),
    _Landmark(0x4002_1034, 0x04, "a G0 has its ports' clock gates", ("f1", "f4", "l4")),
    _Landmark(0x4002_1038, 0x2C, "a G0 or an L4 has its clock gates", ("f1", "f4")),
    _Landmark(0x4002_3800, 0x800, "an F4 has its RCC and its flash interface", ("f1", "g0", "l4")),
    _Landmark(0x4800_0000, 0x1000, "an L4, an F0 or an F3 has its ports", ("f1", "f4", "g0")),
)


class Foreign(Peripheral):
    def __init__(self, mcu: Machine, landmark: _Landmark) -> None:
        super().__init__(mcu, landmark.what, landmark.base, landmark.size)

    def port(self, offset: int) -> Port:
        raise InputError(
            f"the image is for another series than the {self.mcu.model.name}, which has nothing at "
            f"{self.base + offset:#010x}, where {self.name} (used at {self.mcu.where()})"
        )


def add_landmarks(mcu: Machine, family: str) -> None:
    for landmark in _LANDMARKS:
        if family in landmark.absent_from:
            Foreign(mcu, landmark)


def check_vector_table(mcu: Machine, family: str) -> None:
    ends = (mcu.image_start + offset for offset in _F1_TABLE_ENDS)
    if family != "f1" and any(mcu.model.flash.holds(end, 4) and mcu.memory.word(end) in _F1_JUMPS for end in ends):
        raise InputError(f"its vector table ends as ST's for an STM32F1 does: it is not for the {mcu.model.name}")

"""The base of an I²C part with a supply."""

from collections.abc import Callable, Collection

from chipdouble.devices.kit.arguments import i2c_address
from chipdouble.devices.kit.i2c import Answer, I2CChip
from chipdouble.devices.kit.powered import PoweredChip
from chipdouble.protocols.errors import InputError


def address_among(allowed: Collection[int]) -> Callable[[object], int]:
    """A parser for the addresses that a part's address pins can give it."""

    def parse(value: object) -> int:
        address = i2c_address(value)
        if address not in allowed:
            raise InputError(f"{address:#04x} is not one that the part can have: {_listed(allowed)}")
        return address

    return parse


def _listed(addresses: Collection[int]) -> str:
    runs: list[list[str]] = []
    for address in sorted(addresses):
        if address - 1 not in addresses:
            runs.append([])
        runs[-1].append(f"{address:#04x}")
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs)


class I2CTarget(I2CChip, PoweredChip, abstract=True):
    """It answers only once it has power and has started up. For a part that takes commands; one with a register
    pointer is a `RegisterTarget`.
    """

    def on_address(self, address: int, read: bool, started: int, now: int) -> Answer:
        if not self.powered:
            return Answer.NACK
        if not self.has_started_up(started):
            return Answer.PROBABLY_NACK
        return self.answer(address, read, now)

    def answer(self, address: int, read: bool, now: int) -> Answer:
        """`on_address`, for a part that is up."""
        return Answer.ACK

    def power_down(self, now: int) -> None:
        self.leave_bus(now)
        super().power_down(now)

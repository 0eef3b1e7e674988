"""The base of a memory on an I²C bus."""

from collections.abc import Iterable

from chipdouble.devices.kit.i2c import Answer
from chipdouble.devices.kit.memory import Cells, WriteCycle
from chipdouble.devices.kit.target import I2CTarget


class MemoryTarget(I2CTarget, abstract=True):
    """It is read from its `cells`, and refuses its address during its `write_cycle`. The part takes the writes."""

    def first_contents(self) -> bytes:
        """Every byte, as the chip comes to the bench."""
        raise NotImplementedError

    def known_addresses(self) -> Iterable[int]:
        """Of the bytes that a replay can compare from the start."""
        return ()

    def setup_bases(self, now: int) -> None:
        self.cells = Cells(self.first_contents(), self.known_addresses())
        self.write_cycle = WriteCycle(self.deadline())
        # A replay takes runs of polls and whole reads at once, unless the part has its own say in them.
        part = type(self)
        if part.on_address is I2CTarget.on_address and part.answer is MemoryTarget.answer:
            self.bus_port.write_cycle = self.write_cycle
        if part.on_read is MemoryTarget.on_read:
            self.bus_port.cells = self.cells
        super().setup_bases(now)

    def answer(self, address: int, read: bool, now: int) -> Answer:
        if self.write_cycle.pending:
            self.write_cycle.refuse(now)
            return Answer.PROBABLY_NACK
        return Answer.PROBABLY_ACK if now < self.write_cycle.may_run_until else Answer.ACK

    def on_start(self, address: int, read: bool, now: int) -> None:
        self.write_cycle.end(now)

    def on_read(self, now: int, seen: int | None) -> int | None:
        if self.cells.counter is None and (seen is not None or self.in_replay):
            return None
        return self.cells.read(seen)

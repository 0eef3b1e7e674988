"""The base of a memory on an I²C bus."""

from collections.abc import Iterable

from chipdouble.devices.kit.i2c import Answer
from chipdouble.devices.kit.memory import Cells, WriteCycle
from chipdouble.devices.kit.target import I2CTarget
from chipdouble.protocols.errors import InputError


class MemoryTarget(I2CTarget, abstract=True):
    """It is read from its `cells`, and refuses its address during its `write_cycle`. The part takes the writes."""

    def __init_subclass__(cls, abstract: bool = False) -> None:
        super().__init_subclass__(abstract)
        for name in ("cells", "write_cycle"):
            if hasattr(cls, name):
                raise InputError(f"class {cls.__name__}: the name {name!r} is taken by MemoryTarget")
        if not abstract and cls.first_contents is MemoryTarget.first_contents:
            raise InputError(f"class {cls.__name__}: a memory needs a `first_contents` method that gives its bytes")

    def first_contents(self) -> bytes:
        """Every byte, as the chip comes to the bench."""
        raise NotImplementedError

    def known_addresses(self) -> Iterable[int]:
        """Of the bytes that a replay can compare from the start."""
        return ()

    def setup_bases(self, now: int) -> None:
        contents = self.first_contents()
        if not (isinstance(contents, bytes | bytearray) and contents):
            raise InputError(f"{self.part}: first_contents must give every byte, as bytes, and not {contents!r:.40}")
        self.cells = Cells(self.part, contents, self.known_addresses())
        self.write_cycle = WriteCycle(self.deadline())
        # A replay takes runs of polls and whole reads at once, unless the part has its own say in them.
        part = type(self)
        if part.on_address is I2CTarget.on_address and part.answer is MemoryTarget.answer:
            self.bus_port.write_cycle = self.write_cycle
        if part.on_read is MemoryTarget.on_read:
            self.bus_port.cells = self.cells
        super().setup_bases(now)

    def on_reset(self, now: int) -> None:
        self.cells.counter = None

    def on_gap(self, now: int) -> None:
        self.cells.counter = None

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

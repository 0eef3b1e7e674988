"""What the DMA controllers share. A transfer takes no time."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from chipdouble.emulator.mcu.cortex_m.kit import reads, registers, writes
from chipdouble.emulator.mcu.cortex_m.kit.memory import BusFault
from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Place
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import Fabric, Request

EN = 1 << 0
COUNT = 0xFFFF
_CYCLES_PER_COPY = 5
_COPIES_AT_ONCE = 16


class End(NamedTuple):
    """The source or the destination."""

    address: int
    size: int
    increments: bool

    def address_of(self, item: int) -> int:
        return (self.address + (item * self.size if self.increments else 0)) & -self.size


class Job(NamedTuple):
    source: End
    destination: End
    items: int
    is_circular: bool
    is_copy: bool


class _Channel:
    def __init__(self, dma: "Dma", number: int) -> None:
        self.remaining = 0
        self._dma = dma
        self._number = number
        self._job: Job | None = None
        self._requests: list[Request] = []

    def start(self, job: Job) -> None:
        self._job = job
        self.remaining = job.items
        self.choose_requests()

    def stop(self) -> None:
        self._job = None
        self.choose_requests()

    @property
    def is_busy(self) -> bool:
        return bool(self._job and self.remaining)

    @property
    def is_copying(self) -> bool:
        return bool(self._job and self._job.is_copy and self.remaining)

    def choose_requests(self) -> None:
        for request in self._requests:
            request.servers.remove(self)
        is_waiting = self._job and not self._job.is_copy and self.remaining
        self._requests = self._dma.requests_of(self._number) if is_waiting else []
        for request in self._requests:
            request.servers.append(self)
        for request in tuple(self._requests):
            request.serve()
            request.on_server()

    @property
    def destination(self) -> int:
        assert self._job
        return self._job.destination.address

    def pass_over(self) -> int:
        assert self._job
        half = self._job.items // 2
        passed = self.remaining - (half + 1 if self.remaining > half else 1)
        self.remaining -= passed
        return passed

    def transfer(self) -> None:
        """The count goes down first, since the peripheral may ask what is left."""
        assert self._job
        dma = self._dma
        job = self._job
        item = job.items - self.remaining
        self.remaining -= 1
        try:
            value = dma.mcu.load(dma.reach(job.source.address_of(item)), job.source.size)
            dma.mcu.store(dma.reach(job.destination.address_of(item)), value, job.destination.size)
        except BusFault as fault:
            self.remaining += 1
            dma.fail(self._number, fault.address)
            return
        if self.remaining == job.items // 2:
            dma.raise_flag(self._number, dma.HALF)
        if self.remaining:
            return
        dma.complete(self._number)
        if job.is_circular and self._job:
            self._job = dma.job_of(self._number)
            self.remaining = job.items
        else:
            self.choose_requests()


class Dma(Block):
    """A family gives its `routes`: the requests that each setting of each channel serves."""

    routes: ClassVar[Mapping[str, str]] = {}
    routes_of_some_lines: ClassVar[Mapping[str, Mapping[str, str]]] = {}
    COMPLETE: ClassVar[int]
    HALF: ClassVar[int]
    ERROR: ClassVar[int]

    CR = registers(0x08, 7)
    NDTR = registers(0x0C, 7)

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        self.channels = [_Channel(self, number) for number in range(len(self.CR))]
        self.flags = [0] * len(self.CR)
        self._routes = fabric.part.table(self.routes, self.routes_of_some_lines)
        self._copying = self.mcu.timer(self._copy)

    def reset(self) -> None:
        super().reset()
        for number, channel in enumerate(self.channels):
            channel.stop()
            channel.remaining = 0
            self.clear_flags(number, self.flags[number])

    def clock_changed(self) -> None:
        if self.enabled and not self.hz and self.fabric.in_light_sleep and any(one.is_busy for one in self.channels):
            self.not_modelled("clock gate for Sleep mode with a channel at work")

    def job_of(self, number: int) -> Job:
        raise NotImplementedError

    def route_of(self, number: int) -> str:
        raise NotImplementedError

    def enabled_flags(self, number: int) -> int:
        raise NotImplementedError

    def requests_of(self, number: int) -> list[Request]:
        return [self.fabric.requests[name] for name in self._routes.get(self.route_of(number), "").split()]

    def reach(self, address: int) -> int:
        return address

    def complete(self, number: int) -> None:
        self.raise_flag(number, self.COMPLETE)

    def fail(self, number: int, address: int) -> None:
        self.mcu.not_set_up(f"{self.name} error", f"{self.name} stopped, since it cannot reach {address:#010x}")
        self.CR[number] &= ~EN
        self.channels[number].stop()
        self.raise_flag(number, self.ERROR)

    def raise_flag(self, number: int, flag: int) -> None:
        self.flags[number] |= flag
        self._update(number)

    def clear_flags(self, number: int, flags: int) -> None:
        self.flags[number] &= ~flags
        self._update(number)

    def _update(self, number: int) -> None:
        if number < len(self.irqs):
            self.irqs[number].set(self.flags[number] & self.enabled_flags(number))

    def disabled(self, number: int) -> None:
        """By the firmware."""

    @reads("NDTR")
    def _remaining(self, number: int) -> int:
        return self.channels[number].remaining

    @writes("NDTR")
    def _write_count(self, number: int, value: int, old: int) -> None:
        if self.CR[number] & EN:
            self.NDTR[number] = old
        else:
            self.channels[number].remaining = value & COUNT

    @writes("CR")
    def _control(self, number: int, value: int, old: int) -> None:
        channel = self.channels[number]
        self._update(number)
        if value & ~old & EN:
            job = self.job_of(number)
            if number < len(self.irqs):  # the HAL turns a circular job's interrupts on whether or not they are wanted
                self.irqs[number].needs_handler = not (job.is_circular or job.is_copy)
            channel.start(job)
            self._plan_copy()
        elif old & ~value & EN:
            channel.stop()
            self.disabled(number)

    def _plan_copy(self) -> None:
        if counts := [channel.remaining for channel in self.channels if channel.is_copying]:
            self._copying.at(self.clock.now + self.ns_of(_CYCLES_PER_COPY * min(*counts, _COPIES_AT_ONCE)))

    def _copy(self, now: int) -> None:
        for channel in self.channels:
            for _ in range(_COPIES_AT_ONCE):
                if channel.is_copying:
                    channel.transfer()
        self._plan_copy()

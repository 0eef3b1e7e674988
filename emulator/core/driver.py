"""The bench's end of a chip's output stage."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from chipdouble.devices.kit.socket import Drive
from chipdouble.emulator.core import runs
from chipdouble.emulator.core.clock import Clock
from chipdouble.emulator.core.nets import Net

if TYPE_CHECKING:
    from chipdouble.protocols.timing.owner import Edges


class NetDriver:
    """Unlike a terminal it keeps no history and hears no edge, so it lets PWM be skipped and runs be taken."""

    def __init__(self, net: Net, clock: Clock) -> None:
        self._net = net
        self._clock = clock
        self._on_host: Callable[[int], None] | None = None

    @property
    def host_level(self) -> int | None:
        return None if self._net.captured else self._net.driven

    @property
    def captured_edges(self) -> int | None:
        return self._net.edges if self._net.captured else None

    @property
    def heard(self) -> bool:
        return bool(self._net.inputs or self._net.terminals)

    def set_drive(self, drive: Drive) -> None:
        self._net.note_drive(self, drive)
        self._net.resolve()

    def set_level(self, level: int) -> None:
        self.set_drive(Drive.HIGH if level else Drive.LOW)

    def watch_host(self, on_host: Callable[[int], None] | None) -> None:
        self._on_host = on_host
        others = [reviewer for reviewer in self._net.terminals if reviewer is not self]
        self._net.terminals = [*others, self] if on_host else others

    def review(self) -> None:
        if self._on_host:
            self._on_host(self._clock.now)

    def room_for(self, edges: "Edges") -> int:
        net = self._net
        if net.captured:
            return len(edges)
        is_ours = net.driven is None and not (net.lows | net.highs) - {self}
        return runs.room_for(net, edges) if is_ours else 0

    def take_run(self, edges: "Edges") -> None:
        if not self._net.captured:
            runs.take_run(self._net, edges)

"""The bench's end of a pin that a chip both drives and reads."""

from collections.abc import Callable

from chipdouble.devices.kit.socket import Drive
from chipdouble.devices.kit.wave import Wave
from chipdouble.emulator.core.clock import Clock
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.core.wave_source import WaveSource


class NetTerminal:
    def __init__(self, net: Net, clock: Clock) -> None:
        self._net = net
        self._clock = clock
        self._source: WaveSource | None = None
        net.terminals.append(self)
        self.restart()
        for wave in net.waves:
            wave.plan()

    def restart(self) -> None:
        self.set_wave(None)
        self.drive = Drive.RELEASED
        self.on_change: Callable[[bool, int], None] = lambda edge, now: None
        self.driven_from_outside = False
        self.edges_heard = 0  # those that the chip did not make itself
        self._changing = False
        self._level = self._net.level

    def _hold(self, drive: Drive) -> None:
        self.drive = drive
        self._net.note_drive(self, drive)

    def set_drive(self, drive: Drive) -> None:
        self._hold(drive)
        self._changing = True
        try:
            self._net.resolve()
        finally:
            self._changing = False

    def set_wave(self, wave: Wave | None, high: Drive = Drive.RELEASED) -> None:
        if self._source:
            self._source.stop()
        self._between_lows = high
        self._source = wave and WaveSource(self._net, self._clock, self, wave)
        if self._source:
            self._source.start()

    def pull(self, low: bool) -> None:
        self.set_drive(Drive.LOW if low else self._between_lows)

    def has_pulled(self, low: bool) -> None:
        self._hold(Drive.LOW if low else self._between_lows)
        self._level = int(not low)

    def review(self) -> None:
        """Something on the net has changed, if not its level."""
        net = self._net
        edge = net.last_level != self._level
        self._level = net.last_level
        self.edges_heard += edge and not self._changing
        self.driven_from_outside |= net.driven is not None or bool(net.lows - {self})
        self.on_change(edge, self._clock.now)

    @property
    def level(self) -> int | None:
        return None if self._net.floats else self._net.level

    @property
    def captured(self) -> bool:
        return self._net.captured

    @property
    def held(self) -> bool:
        net = self._net
        return net.tied or bool(net.lows) or self._any_drives_high()

    @property
    def alone(self) -> bool:
        return len(self._net.terminals) == 1

    @property
    def opposed(self) -> bool:
        net = self._net
        if self.drive is Drive.LOW:
            return net.driven == 1 or (not net.captured and self._any_drives_high())
        if self.drive is Drive.HIGH:
            return net.driven == 0 or (not net.captured and bool(net.lows))
        return False

    def _any_drives_high(self) -> bool:
        return any(isinstance(other, NetTerminal) and other.drive is Drive.HIGH for other in self._net.highs)

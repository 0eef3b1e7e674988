"""The chips of one bus, and which of them its switches connect."""

from collections import defaultdict

from chipdouble.devices.kit import Chip, I2CChip


class Targets:
    def __init__(self) -> None:
        self.chips: list[I2CChip] = []  # each switch comes before what is behind it
        self.connected: list[I2CChip] = []
        self.addresses: set[int] = set()  # all that were on the wire
        self.addressed: defaultdict[Chip, int] = defaultdict(int)  # messages to each chip's own address
        self.low = False  # SCL and SDA both are
        self._switches: dict[I2CChip, tuple[I2CChip, int]] = {}  # what each chip is behind, and on which channel

    def add(self, chip: I2CChip, switch: I2CChip | None) -> None:
        for other in self.chips:
            other.bus_port.gauges.forget()  # the new chip may be too slow for their clock
        self.chips.append(chip)
        if switch and chip.behind:
            self._switches[chip] = switch, chip.behind.channel
        chip.bus_port.connected = self._has_a_path(chip)
        if chip.bus_port.connected:
            self.connected.append(chip)

    def _has_a_path(self, chip: I2CChip) -> bool:
        if chip not in self._switches:
            return True
        switch, channel = self._switches[chip]
        return channel in switch.bus_port.open_channels and self._has_a_path(switch)

    def follow_switches(self, now: int) -> list[I2CChip]:
        """Gives the chips that were connected or cut off. A segment that is cut off rests high."""
        changed = [chip for chip in self.chips if chip.bus_port.connected != self._has_a_path(chip)]
        for chip in changed:
            chip.bus_port.connected = not chip.bus_port.connected
        self.connected = [chip for chip in self.chips if chip.bus_port.connected]
        if self.low:
            for chip in changed:
                chip.on_bus_low(chip.bus_port.connected, now)
        return changed

    def call(self, address: int) -> list[I2CChip]:
        """Count a message, and give the chips that hear it."""
        hearing = []
        for chip in self.connected:
            if chip.owns(address):
                self.addressed[chip] += 1
                hearing.append(chip)
            elif chip.shares(address):
                hearing.append(chip)
        return hearing

    def only_one_at(self, address: int) -> I2CChip | None:
        """The chip that owns the address, unless another hears it too."""
        hearing = [chip for chip in self.connected if chip.owns(address) or chip.shares(address)]
        return hearing[0] if len(hearing) == 1 and hearing[0].owns(address) else None

    def hear(self, address: int) -> bool:
        return any(chip.owns(address) or chip.shares(address) for chip in self.connected)

    def why_unheard(self, address: int) -> str:
        for chip in self.chips:
            if chip.behind and chip.owns(address):
                return f"{chip.name} has the address {address:#04x}, but is behind {chip.behind}, which is cut off"
        return f"no chip has the address {address:#04x}"

    def set_low(self, low: bool, now: int) -> None:
        if low != self.low:
            self.low = low
            for chip in self.connected:
                chip.on_bus_low(low, now)

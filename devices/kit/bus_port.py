"""An I²C chip as its bus sees it: `chip.bus_port`. Neither users nor the authors of parts need it."""

from collections.abc import Callable

from chipdouble.devices.kit.memory import Cells, WriteCycle
from chipdouble.protocols.i2c.timing import BusGauges


def _nobody_hears(time: int) -> None:
    """The chip is on no bus."""


def _never_low() -> int | None:
    return None


class BusPort:
    gauges: BusGauges
    high_speed_gauges: BusGauges | None  # None for a part that lacks that mode

    def __init__(self) -> None:
        self.connected = True  # false behind a closed channel of a switch
        self.open_channels: frozenset[int] = frozenset()  # of the chip itself, if it is a switch
        self.write_cycle: WriteCycle | None = None  # of a memory that need not hear each poll
        self.cells: Cells | None = None  # of one that need not be asked for each byte
        self.on_stretch: Callable[[int], None] = _nobody_hears
        self.on_leave: Callable[[int], None] = _nobody_hears
        self.on_switch: Callable[[int], None] = _nobody_hears
        self.sda_low_since: Callable[[], int | None] = _never_low  # in a live message; None while SDA is high

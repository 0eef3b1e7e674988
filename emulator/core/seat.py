"""One chip's connection to the board."""

from collections.abc import Callable
from functools import partial
from typing import Protocol

from chipdouble.devices.kit import Chip
from chipdouble.devices.kit.arguments import Corner
from chipdouble.devices.kit.kinds import is_onewire
from chipdouble.devices.kit.mount import Start
from chipdouble.emulator.core.clock import Clock, Timer
from chipdouble.emulator.core.driver import NetDriver
from chipdouble.emulator.core.firmware import Firmware
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.log import FindingLog
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.core.terminal import NetTerminal
from chipdouble.emulator.core.trace import Trace
from chipdouble.protocols.errors import unknown
from chipdouble.protocols.findings import Limit, Rule, Severity
from chipdouble.protocols.timing.owner import Input


class Surroundings(Protocol):
    """What a seat needs of its board."""

    clock: Clock
    trace: Trace
    log: FindingLog
    firmware: Firmware
    corner: Corner
    timing_judged: bool

    def note(self, text: str) -> None: ...


class Seat:
    def __init__(self, board: Surroundings, name: str, chip: Chip, wires: dict[str, Net], bus: Bus | None) -> None:
        self._board = board
        self.name = name
        self.chip = chip
        self.wires = wires
        self.bus = bus
        self.nets = {pin: net.name for pin, net in wires.items()}
        self.inputs = {pin: Input(rest, wires[pin].tied) for pin, rest in chip.inputs.items()}
        self.terminals = {pin: NetTerminal(wires[pin], board.clock) for pin in chip.declaration.two_way_pins}
        self._drivers: dict[str, NetDriver] = {}
        self.timers: list[Timer] = []
        self.deadlines_fired = 0
        self.changed = partial(board.trace.changed, name)
        for pin, heard in self.inputs.items():
            wires[pin].connect(heard)

    def unplug(self) -> None:
        """Before a restart: the chip's engines hear no more edges, and its pins let go."""
        for pin in self.inputs.values():
            pin.on_edge = None
            pin.meter = None
            pin.run_taker = None
        for driver in self._drivers.values():
            driver.watch_host(None)
        for terminal in self.terminals.values():
            terminal.restart()

    def start(self, start: Start, sample_ns: int = 0) -> None:
        """Start the chip, or restart it, on nets that have long been as they are."""
        for timer in self.timers:
            timer.cancel()
        self.timers.clear()
        self.chip.mount.start(self, self._board.corner, sample_ns, start)
        for pin, heard in self.inputs.items():
            net = self.wires[pin]
            if heard.meter and net.clock_hz and net.driven is None and net.clock_sender is not heard:
                heard.meter.follow(net.clock_hz, self.now())

    def activity(self) -> int:
        """Messages to the chip's address, and edges on its other inputs."""
        if is_onewire(self.chip):
            return self.chip.port.activity
        addressed = self.bus.addressed[self.chip] if self.bus else 0
        heard = sum(terminal.edges_heard for terminal in self.terminals.values())
        return addressed + heard + sum(self.wires[pin].edges for pin in self.inputs)

    def now(self) -> int:
        return self._board.clock.now

    def bus_is_low(self) -> bool:
        return self.bus is not None and self.bus.low

    def deadline(self, action: Callable[[int], None]) -> Timer:
        def fire(now: int) -> None:
            self.deadlines_fired += 1
            action(now)

        self.timers.append(Timer(self._board.clock, fire))
        return self.timers[-1]

    def report(
        self, rule: Rule, now: int, message: str, subject: str, severity: Severity, *, worsened: bool = False
    ) -> None:
        if isinstance(rule, Limit) and not self._board.timing_judged:
            severity = "inconclusive"
        source = rule.cite(self.chip.datasheet)
        self._board.log.add(now, self.name, rule.name, severity, message, source, subject, counts=not worsened)

    def note(self, sentence: str) -> None:
        self._board.note(f"{self.name}: {sentence}")

    def soften(self, rule: Rule, subject: str, reason: str) -> None:
        self._board.log.soften(self.name, rule.name, subject, reason)

    def withdraw(self, rule: Rule, subject: str) -> None:
        self._board.log.withdraw(self.name, rule.name, subject)

    def pull(self, pin: str, low: bool) -> None:
        if pin not in self.chip.open_drain:
            raise unknown(f"open-drain pin of {self.chip.part}", pin, self.chip.open_drain)
        self.wires[pin].hold_low((self, pin), low)

    def driver(self, pin: str) -> NetDriver:
        return self._drivers.setdefault(pin, NetDriver(self.wires[pin], self._board.clock))

    def clock(self, pin: str, hz: float | None) -> None:
        self.wires[pin].carry_clock(hz, self.inputs.get(pin))

    def between_events(self, action: Callable[[int], None]) -> None:
        with self._board.firmware.lock:
            action(self.now())

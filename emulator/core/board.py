"""Everything on a bench, wired together. `Bench` is its public face; hosts work on this."""

from collections.abc import Mapping
from itertools import count

from chipdouble.devices.kit import Chip, I2CChip, TwoWayPins
from chipdouble.devices.kit.arguments import Corner
from chipdouble.devices.kit.kinds import is_onewire
from chipdouble.devices.kit.mount import Start
from chipdouble.emulator.core.clock import Clock, Timer
from chipdouble.emulator.core.events import TimedEvents
from chipdouble.emulator.core.firmware import Firmware
from chipdouble.emulator.core.host_store import HostStore
from chipdouble.emulator.core.i2c.buses import Buses
from chipdouble.emulator.core.i2c.controller import Controller
from chipdouble.emulator.core.idleness import Idleness
from chipdouble.emulator.core.log import FindingLog
from chipdouble.emulator.core.net_names import GpioLine, net_meant
from chipdouble.emulator.core.nets import TIES, Net, PwmSetting
from chipdouble.emulator.core.onewire.wires import Wires
from chipdouble.emulator.core.pwm_source import PwmSource
from chipdouble.emulator.core.rules import FAULT_NOT_REACHED, UNCERTAIN_VALUE
from chipdouble.emulator.core.seat import Seat
from chipdouble.emulator.core.trace import Trace
from chipdouble.emulator.core.unasked import unasked_reads
from chipdouble.protocols.errors import InputError, unknown
from chipdouble.protocols.findings import Rule
from chipdouble.protocols.timing.leeway import Leeway
from chipdouble.protocols.units import S

_SHORTEST_PERIOD_NS = 2


class Board:
    def __init__(self) -> None:
        self.clock = Clock()
        self.trace = Trace()
        self.log = FindingLog(self.trace)
        self.notes: list[str] = []
        self.concluded_at: int | None = None
        self.firmware = Firmware(self.clock)
        self.events = TimedEvents(self.clock)
        self.hosts = HostStore(self)
        self.image_timer: Timer | None = None  # always just ahead: it takes a running image along with the clock
        self.idleness = Idleness(self.flag)

        self.seats: dict[str, Seat] = {}
        self.nets: dict[str, Net] = {}
        self.gpio: dict[GpioLine, str] = {}  # the net of each line
        self.i2c = Buses(self.wire, self.clock, self.trace, self.log, self.firmware)
        self.buses = self.i2c.by_name
        self.controllers = self.i2c.controllers
        self.onewire = Wires(self.clock)

        self.corner: Corner = "typ"
        self.adapter = "bit-bang"
        self.platform = "generic"
        self.sample_ns = 0  # of the capture that was replayed, if any
        self.leeway: Leeway | None = None  # of the image that runs, if the time of its instructions is an estimate
        self.timing_judged = True  # false while the clock is the wall's: a broken limit is then inconclusive

    # Wiring.

    def net(self, name: str) -> Net:
        """By its name, or by a line of the gpio table, such as "17" or "1:17", or as "CHIP.PIN"."""
        return self.wire(net_meant(name, self.nets, self.seats, self.gpio))

    def wire(self, name: str, rest: int = 0) -> Net:
        """The net of this name, made if it is new. Each tie is a net of its own."""
        if name.lower() in TIES:
            return Net(name.lower(), rest, self.clock, self.trace)
        if name not in self.nets:
            self.nets[name] = Net(name, rest, self.clock, self.trace)
        return self.nets[name]

    def controller(self, number: int) -> Controller:
        if number not in self.controllers:
            raise unknown("I²C bus", number, map(str, self.controllers))
        return self.controllers[number]

    def add(self, chip: Chip, name: str | None = None) -> None:
        if chip.mount.socket is not None:
            raise InputError(f"this {chip.part} is on a bench already")
        name = name or chip.name or self._free_name(chip.part)
        if name in self.seats:
            raise InputError(f"the bench has a chip named {name!r} already")
        chip.mount.rename(name)

        older_nets = set(self.nets)
        others = {seat.name: seat.chip for seat in self.seats.values()}
        bus = self.i2c.join(chip, others) if isinstance(chip, I2CChip) else None
        wires = self._wire_pins(chip)
        if bus:
            wires |= {"SCL": bus.scl, "SDA": bus.sda}
        if is_onewire(chip):
            self.onewire.admit(chip, wires["DQ"])
        for net in wires.values():
            net.resolve()

        self.seats[name] = Seat(self, name, chip, wires, bus)
        self.seats[name].start(Start.LIVE)
        if is_onewire(chip):
            self.onewire.on(wires["DQ"]).join(chip)
        if self.leeway:
            chip.mount.set_leeway(self.leeway)
        for net in wires.values():
            if net.name not in older_nets:
                net.forget_edges()

    def _free_name(self, part: str) -> str:
        if part not in self.seats:
            return part
        numbered = (f"{part}_{number}" for number in count(2))
        return next(name for name in numbered if name not in self.seats)

    def _wire_pins(self, chip: Chip) -> dict[str, Net]:
        wires = {pin: self.wire(chip.pins.get(pin, pin), rest) for pin, rest in chip.inputs.items()}
        for pin in chip.open_drain:
            wires[pin] = self._pulled_up(chip.pins.get(pin, pin))
        for pin in chip.push_pull:
            anothers = any(pin in seat.chip.push_pull and seat.nets[pin] == pin for seat in self.seats.values())
            wires[pin] = self.wire(chip.pins.get(pin, f"{chip.name}.{pin}" if anothers else pin))
        for pin, declared in chip.declaration.two_way_pins.items():
            net_name = chip.pins.get(pin, self._usual_two_way_net(chip, pin, declared))
            wires[pin] = self._pulled_up(net_name) if declared.pulled_up else self.wire(net_name)
        return wires

    def _pulled_up(self, name: str) -> Net:
        net = self.wire(name, rest=1)
        net.pull = 1
        return net

    def _usual_two_way_net(self, chip: Chip, pin: str, declared: TwoWayPins) -> str:
        """Two chips' outputs are joined only where the user says so, or where they are made to share a wire."""
        seats = self.seats.values()
        anothers = any(pin in seat.terminals and seat.nets[pin] == pin and pin not in seat.chip.pins for seat in seats)
        return f"{chip.name}.{pin}" if anothers and not declared.shared else pin

    # Replay.

    def restart(self, levels: Mapping[str, int], from_reset: bool = False) -> None:
        """Start again at time 0, with these nets long since at these levels."""
        self.log.clear()
        self.trace.changes.clear()
        for net in self.nets.values():
            net.restart(levels.get(net.name))
        for bus in self.buses.values():
            bus.rebase()
        for seat in self.seats.values():
            seat.unplug()
        for seat in self.seats.values():
            seat.start(Start.REPLAY_FROM_RESET if from_reset else Start.REPLAY, self.sample_ns)
        for net in self.nets.values():
            net.forget_edges()

    def set_sample_period(self, sample_ns: int) -> None:
        for seat in self.seats.values():
            seat.chip.mount.set_sample_period(sample_ns)

    # Images.

    def set_leeway(self, leeway: Leeway | None) -> None:
        self.leeway = leeway
        for seat in self.seats.values():
            seat.chip.mount.set_leeway(leeway)

    # Hardware PWM.

    def start_pwm(self, net: Net, hz: float, duty: float) -> None:
        """The host's hardware PWM. Any write to the pin stops it."""
        if not 0 <= duty <= 1:
            raise InputError(f"a duty is from 0 to 1, not {duty!r}")
        period_ns = self.firmware.true_ns(S / hz)
        if period_ns < _SHORTEST_PERIOD_NS:
            raise InputError(f"{hz:g} Hz is too fast for a clock that counts nanoseconds")
        high_ns = round(period_ns * duty)
        if high_ns in (0, period_ns):
            self.firmware.write_pin(net, int(high_ns > 0))
            return
        with self.firmware.lock:
            self.firmware.act("setting PWM on", net.name)
            if net.source:
                net.source.setting = PwmSetting(period_ns, high_ns)
            else:
                PwmSource(net, self.clock, self._pwm_horizon, PwmSetting(period_ns, high_ns))

    def _pwm_horizon(self) -> int:
        """How far steady PWM can be skipped: not at all while another is still being locked on to."""
        if any(net.source and not net.source.steady for net in self.nets.values()):
            return self.clock.now
        return min(self.clock.target, self.events.next_ns())

    # Findings that are no chip's own.

    def flag(self, rule: Rule, chip: str, message: str, warning: bool = False) -> None:
        severity = "warning" if warning else rule.severity
        self.log.add(self.clock.now, chip, rule.name, severity, message, rule.cite(""), "")

    def note(self, text: str) -> None:
        """Each is kept once."""
        if text not in self.notes:
            self.notes.append(text)

    def conclude(self) -> None:
        """At the end of a test or a run."""
        self.concluded_at = self.clock.now
        self.hosts.judge()
        self.idleness.judge(self.seats.values())
        for seat in self.seats.values():
            seat.chip.on_finish(self.clock.now)
            if unasked := unasked_reads(seat.chip):
                self.flag(UNCERTAIN_VALUE, seat.name, unasked)
        for unreached in [*self.events.take_unreached(), *self.onewire.take_unreached()]:
            self.flag(FAULT_NOT_REACHED, "bench", unreached)
        for bus in self.buses.values():
            bus.conclude()

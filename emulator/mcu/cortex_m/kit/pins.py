"""The chip's pins, as its peripherals drive and read them."""

from collections.abc import Callable

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.firmware import PIN_VERBS
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.nets import Net, PwmSetting
from chipdouble.emulator.core.pwm_source import PwmSource
from chipdouble.emulator.mcu.cortex_m.kit.family import Model
from chipdouble.emulator.mcu.wiring import Wiring
from chipdouble.protocols.onewire.timing import STANDARD
from chipdouble.protocols.timing.owner import EdgeHandler

_PIN_LIKE = r"P[A-L]\d+|GP(IO)?\d+|\d+"


class McuPin:
    """One with no net reads as it is driven or pulled, and otherwise low."""

    def __init__(self, pins: "Pins", number: int, name: str) -> None:
        self.name = name
        self.number = number
        self.net: Net | None = None
        self.watchers: tuple[EdgeHandler, ...] = ()
        self._pins = pins
        self._driven: int | None = None
        self._pull: int | None = None
        self._pwm: PwmSetting | None = None
        self._let_go_at: int | None = None  # while a chip on the net is to hear of each read

    @property
    def level(self) -> int:
        if self.net:
            if self._let_go_at is not None:
                self._pins.looked_at.add(self)
            return self.net.level
        return (self._pull or 0) if self._driven is None else self._driven

    def drive(self, level: int | None, pull: int | None = None) -> None:
        """None is an input, or an open drain that lets go. `pull` is 1 for up and 0 for down. This ends any PWM."""
        if level == self._driven and pull == self._pull and not self._pwm:
            return
        before = 0 if self.net else self.level
        self._driven = level
        self._pull = pull
        self._pwm = None
        if self.net:
            self._pins.before_act(PIN_VERBS[level], self.net)
            if self.net.samplers:
                self._await_samples(self._pins.board.clock.now if level is None else None)
            self._pins.wiring.set(self.number, level, pull if level is None else None)
        elif self.level != before:
            self._tell(self.level, self._pins.board.clock.now)

    def pwm(self, period_ns: int, high_ns: int) -> None:
        """It begins now, with its rise. While it runs, a new setting starts with the next rise."""
        if not 0 < high_ns < period_ns:
            self.drive(int(high_ns > 0))
            return
        self._pwm = PwmSetting(period_ns, high_ns)
        if self.net and self.net.source:
            self.net.source.setting = self._pwm
        elif self.net:
            self._pins.before_act("setting PWM on", self.net)
            self._pins.wiring.set(self.number, 1)
            PwmSource(self.net, self._pins.board.clock, self._pins.pwm_horizon, self._pwm)

    def watch(self, on_edge: EdgeHandler) -> None:
        """It is given each new level and the time. Watch only while that matters: it ends the skipping of PWM."""
        if on_edge not in self.watchers:
            self._set_watchers((*self.watchers, on_edge))

    def unwatch(self, on_edge: EdgeHandler) -> None:
        self._set_watchers(tuple(other for other in self.watchers if other != on_edge))

    def _set_watchers(self, watchers: tuple[EdgeHandler, ...]) -> None:
        self.watchers = watchers
        self._pins.watched.discard(self)
        if watchers:
            self._pins.watched.add(self)
        if self.net:
            others = [other for other in self.net.watchers if other != self._tell]
            self.net.watchers = [*others, self._tell] if watchers else others

    def _tell(self, level: int, now: int) -> None:
        for on_edge in self.watchers:
            on_edge(level, now)

    def sample(self) -> None:
        """The firmware reads it. An early look may only be for a short, or be a poll's, so the next counts too."""
        if self.net is None or self._let_go_at is None:
            return
        self._pins.before_act("reading", self.net)
        self.net.sample()
        if self._pins.board.clock.now - self._let_go_at >= STANDARD.presence_from:
            self._await_samples(None)

    def _await_samples(self, since: int | None) -> None:
        self._let_go_at = since
        self._pins.unsampled.discard(self)
        if since is not None:
            self._pins.unsampled.add(self)

    def attach(self, net: Net) -> None:
        """The net takes on the pin's state, and a watcher hears if that changes what the pin reads."""
        before = self.level
        self.net = net
        if self._pwm:
            self.pwm(*self._pwm)
        else:
            self._pins.wiring.set(self.number, self._driven, self._pull if self._driven is None else None)
        self._set_watchers(self.watchers)
        if net.level != before:
            self._tell(net.level, self._pins.board.clock.now)

    def freeze(self) -> None:
        """The chip stops, and leaves the net as it is."""
        self._set_watchers(())
        if self._pwm and self.net and self.net.source:
            self.net.source.stop()


class Pins(dict[str, McuPin]):
    def __init__(self, board: Board, model: Model, next_event: Callable[[], int]) -> None:
        super().__init__({name: McuPin(self, number, name) for number, name in enumerate(model.pins)})
        names = {name: pin.number for name, pin in self.items()}
        names |= {alias: names[name] for alias, name in model.pin_aliases.items()}
        self.board = board
        self.wiring = Wiring(board, model.name, names, model.pins.__getitem__, _PIN_LIKE)
        self.watched: set[McuPin] = set()
        self.unsampled: set[McuPin] = set()  # 1-Wire pins: their chips judge when they are read
        self.looked_at: set[McuPin] = set()  # those of them whose level has been asked for
        self.before_act: Callable[[str, Net], None] = lambda verb, net: None
        self._next_event = next_event
        self.rewire()

    def rewire(self) -> None:
        if self.wiring.update():
            self._attach()

    def _attach(self) -> None:
        for pin in self.values():
            if pin.net is None and (net := self.wiring.nets.get(pin.number)):
                pin.attach(net)

    def bus_on(self, scl: McuPin, sda: McuPin, number: int | None = None) -> Bus | None:
        """The bus on these pins. If they have no nets, a bus whose nets are named for no pin is put on them: the
        bench's only such bus, or else the one of this number.
        """
        if scl.net is None and sda.net is None and (bus := self._spare_bus(number)):
            self.wiring.lend(scl.number, bus.scl)
            self.wiring.lend(sda.number, bus.sda)
            self._attach()
        return self.wiring.bus_on(scl.number, sda.number)

    def _spare_bus(self, number: int | None) -> Bus | None:
        is_placed = self.wiring.is_named_for_a_pin
        buses = [bus for bus in self.board.buses.values() if not (bus.scl.tied or bus.sda.tied)]
        spare = [bus for bus in buses if not (is_placed(bus.scl) or is_placed(bus.sda))]
        if len(spare) == 1:
            return spare[0]
        return next((bus for bus in spare if bus.name == f"i2c-{number}"), None)

    def watched_may_change(self) -> bool:
        """Whether a chip or a PWM source is on a watched pin."""
        return any(
            pin.net and (pin.net.terminals or pin.net.source or self.wiring.is_shared(pin.number))
            for pin in self.watched
        )

    def pwm_horizon(self) -> int:
        """How far steady PWM can be skipped: not at all while another is still being locked on to."""
        board = self.board
        if any(net.source and not net.source.steady for net in board.nets.values()):
            return board.clock.now
        return min(board.clock.target, self._next_event())

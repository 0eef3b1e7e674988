"""Which net each pin of a microcontroller is on, and how a pin drives its net."""

import re
from collections.abc import Callable, Mapping

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.hosts.client_pins import chips_own_names
from chipdouble.protocols.errors import InputError, unknown


class Wiring:
    """Pins go by number. `names` has every name of each, and `label` gives the usual one.

    A net whose name matches `pin_like`, and is no pin of this part, is refused.
    """

    def __init__(
        self, board: Board, mcu: str, names: Mapping[str, int], label: Callable[[int], str], pin_like: str
    ) -> None:
        self.nets: dict[int, Net] = {}
        self._board = board
        self._mcu = mcu
        self._names = names
        self._label = label
        self._pin_like = re.compile(pin_like)
        self._lent: dict[int, Net] = {}  # a bus's lines, on pins that their names do not say
        self._driving: set[int] = set()
        self._pulling: set[int] = set()  # nets that have no pull but the pin's
        self._known: tuple[int, ...] = ()

    def update(self) -> bool:
        """Take in what has been added to the bench. False if that is nothing."""
        board = self._board
        if (known := (len(board.nets), len(board.buses), len(board.gpio))) == self._known:
            return False
        nets: dict[int, Net] = {}
        for name, net in [*self._placed_by_name(), *self._gpio_table()]:
            if (pin := self._names.get(name.upper())) is None:
                if self._pin_like.fullmatch(name.upper()):
                    raise InputError(f"the bench has the net {net.name!r} on pin {name}, which the {self._mcu} lacks")
            elif nets.setdefault(pin, net) is not net:
                both = f"{nets[pin].name!r} and {net.name!r}"
                raise InputError(f"the nets {both} are both on the {self._mcu}'s pin {self._label(pin)}; use one name")
        self.nets = self._lent | nets
        self._known = known
        return True

    def _placed_by_name(self) -> list[tuple[str, Net]]:
        """A net that has only a chip's name for its pin, as a display's D4, gives way to what the user has wired."""
        board = self._board
        wired = {net for seat in board.seats.values() for net in seat.chip.pins.values()}
        own_names = chips_own_names(board)
        table = self._gpio_table()
        listed = {net.name for _, net in table}
        taken = {self._names.get(name.upper()) for name in (*wired, *(line for line, _ in table))} - {None}

        def gives_way(name: str) -> bool:
            return name in own_names and (name in listed or self._names.get(name.upper()) in taken)

        return [(name, net) for name, net in board.nets.items() if not gives_way(name)]

    def _gpio_table(self) -> list[tuple[str, Net]]:
        """A bench that also serves Linux may list lines that are no pins here."""
        lines = ((str(line), net) for (chip, line), net in self._board.gpio.items() if chip == 0)
        return [(line, self._board.net(net)) for line, net in lines if line in self._names]

    def is_named_for_a_pin(self, net: Net) -> bool:
        return any(other is net and self._lent.get(pin) is not net for pin, other in self.nets.items())

    def lend(self, pin: int, net: Net) -> None:
        """Put a net on a pin that has none."""
        if pin not in self.nets:
            self.nets[pin] = self._lent[pin] = net

    def bus_on(self, scl: int, sda: int) -> Bus | None:
        lines = (self.nets.get(scl), self.nets.get(sda))
        return next((bus for bus in self._board.buses.values() if (bus.scl, bus.sda) == lines), None)

    def net_of(self, name: str) -> Net:
        """The net on a pin, made if there is none."""
        if (pin := self._names.get(name.upper())) is None:
            raise unknown(f"pin of the {self._mcu}", name, self._names)
        return self.nets.get(pin) or self._board.wire(self._label(pin))

    def is_shared(self, pin: int) -> bool:
        """Whether a chip may pull its net low."""
        return self.nets[pin].pull is not None and pin not in self._pulling

    def set(self, pin: int, level: int | None, pull: int | None = None) -> None:
        """An output's level, or None for an input, which leaves a test's own drive alone. The board's pull wins."""
        net = self.nets[pin]
        if pull is not None and (net.pull is None or pin in self._pulling):
            net.pull = pull
            self._pulling.add(pin)
        elif pin in self._pulling:
            if level is None and net.pull and net.inputs:
                self._board.note(
                    f"{net.name} was switched by the pull-up alone, while {self._label(pin)} was not an output"
                )
            net.pull = None
            self._pulling.remove(pin)
        if level is not None:
            self._driving.add(pin)
            net.drive(level)
        elif pin in self._driving:
            self._driving.remove(pin)
            net.drive(None)
        else:
            net.resolve()

"""What a replay cannot hold against the firmware, because the capture did not show all that happened."""

import heapq
from collections.abc import Callable
from functools import partial
from itertools import count

from chipdouble.devices.kit import I2CChip, I2CTarget
from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.core.rules import NO_ACTIVITY
from chipdouble.emulator.core.seat import Seat
from chipdouble.emulator.hosts.resolution import pin_gauges
from chipdouble.protocols.units import MS, NEVER

_REASON = "but the capture does not show all that came before"
_NEEDING_THE_WHOLE_PAST = (I2CChip.mismatch.name, NO_ACTIVITY.name)
_START_UP_NS = 10 * MS
"""A pin that comes out of a gap at another level moved at a time unknown. So long may a chip count from that."""


class _Doubt:
    """About one chip."""

    def __init__(self) -> None:
        self.rules: set[str] = set()  # doubted for good
        self.all_until_ns = 0
        self.widths: dict[Net, int] = {}  # up to which of its edges a net's widths are doubted


class Doubts:
    """A feed of gaps and lost messages. Its `reason` says why a chip's error is only inconclusive."""

    steady = False

    def __init__(self, board: Board) -> None:
        self.next_ns = NEVER
        self._board = board
        self._doubts: dict[str, _Doubt] = {}
        self._queue: list[tuple[int, int, Callable[[], None]]] = []
        self._order = count()

    def add_gap(self, net: Net, start_ns: int, end_ns: int) -> None:
        for seat in self._seats_on(net):
            self._at(start_ns, partial(self._enter_gap, seat, end_ns))
            self._at(end_ns, partial(self._leave_gap, seat, net))

    def add_jump(self, net: Net, time_ns: int) -> None:
        """The net comes out of a gap at another level."""
        for seat in self._seats_on(net):
            if any(seat.wires[pin] is net for pin in (*seat.inputs, *seat.terminals)):
                self._at(time_ns, partial(self._doubt_all, seat, time_ns + _START_UP_NS))

    def add_loss(self, bus: Bus, time_ns: int) -> None:
        """A message that ended then could not be read."""
        for seat in self._seats_on(bus.scl):
            self._at(time_ns, partial(self._lose_track, seat))
            self._at(time_ns, partial(seat.chip.on_gap, time_ns))

    def add_opening(self, bus: Bus, time_ns: int) -> None:
        """The capture opens inside a message, which ended then."""
        for seat in self._seats_on(bus.scl):
            self._at(time_ns, partial(seat.chip.on_gap, time_ns))

    def excuse_silence(self, bus: Bus) -> None:
        """Traffic that was not read may have been for any chip."""
        for seat in self._seats_on(bus.scl):
            self._doubt(seat).rules.add(NO_ACTIVITY.name)

    def step(self) -> None:
        _, _, action = heapq.heappop(self._queue)
        action()
        self.next_ns = self._queue[0][0] if self._queue else NEVER

    def reason(self, chip: str, rule: str) -> str | None:
        if chip not in self._doubts:
            return None
        doubt = self._doubts[chip]
        if rule in doubt.rules or self._board.clock.now < doubt.all_until_ns:
            return _REASON
        for net, last_edge in doubt.widths.items():
            gauges = pin_gauges(self._board.seats[chip], net)
            if net.edges <= last_edge and any(gauge.limit.name == rule for gauge in gauges):
                return _REASON
        return None

    def _at(self, time_ns: int, action: Callable[[], None]) -> None:
        heapq.heappush(self._queue, (max(time_ns, self._board.clock.now), next(self._order), action))
        self.next_ns = self._queue[0][0]

    def _seats_on(self, net: Net) -> list[Seat]:
        return [seat for seat in self._board.seats.values() if net in seat.wires.values()]

    def _doubt(self, seat: Seat) -> _Doubt:
        return self._doubts.setdefault(seat.name, _Doubt())

    def _doubt_all(self, seat: Seat, until_ns: int) -> None:
        doubt = self._doubt(seat)
        doubt.all_until_ns = max(doubt.all_until_ns, until_ns + 1)

    def _lose_track(self, seat: Seat) -> None:
        self._doubt(seat).rules.update(_NEEDING_THE_WHOLE_PAST)
        seat.chip.mount.lose_track()

    def _enter_gap(self, seat: Seat, end_ns: int) -> None:
        self._lose_track(seat)
        self._doubt_all(seat, end_ns)

    def _leave_gap(self, seat: Seat, net: Net) -> None:
        # The next edge ends a width that reaches into the gap. After a low, so does what counts as the first high.
        self._doubt(seat).widths[net] = net.edges + (1 if net.level else 2)
        seat.chip.on_gap(self._board.clock.now)


def may_hide_an_error(bus: Bus) -> bool:
    """Whether what a message says can be an error to a chip on this bus. To a memory, any bytes are legal."""
    of_any_target = I2CTarget.declaration.rule_names
    rules = (rule for chip in bus.chips for rule in chip.declaration.rules)
    return any(rule.severity == "error" and rule.name not in of_any_target for rule in rules)

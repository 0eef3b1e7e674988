"""Playing a capture into a board."""

import heapq
import math
import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

from chipdouble.emulator.core.activity import expecting_activity
from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.emulator.core.nets import Net
from chipdouble.emulator.core.rules import DOUBTFUL_CAPTURE
from chipdouble.emulator.hosts.channel_map import given_nets, map_channels, wired_buses
from chipdouble.emulator.hosts.doubts import Doubts, may_hide_an_error
from chipdouble.emulator.hosts.feeds import Feed, MessageFeed, PinFeed
from chipdouble.emulator.hosts.readers import BusReader, PinReader
from chipdouble.emulator.hosts.resolution import resolution_notes, shortest_pulse_ns
from chipdouble.protocols.captures import open_capture
from chipdouble.protocols.captures.channels import LINE_OPTIONS, confirm_bus
from chipdouble.protocols.captures.gaps import Stretch, stretches
from chipdouble.protocols.captures.i2c import GLITCH_NS, FoldingDecoder
from chipdouble.protocols.captures.model import Capture, ReadOptions
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.i2c.message import Message
from chipdouble.protocols.units import NEVER, hertz, number

if TYPE_CHECKING:
    from chipdouble.emulator.core.onewire.wire import Wire
    from chipdouble.emulator.hosts.onewire_reader import WireReader

_FLOAT_NOISE_NS = 1e-6


class ReplayOptions(NamedTuple):
    mapping: Mapping[str, str] = MappingProxyType({})  # net -> channel
    scl: str | None = None
    sda: str | None = None
    glitch_ns: int | None = None  # by default only SCL and SDA are filtered, as their inputs do
    assume_idle: bool = False
    read: ReadOptions = ReadOptions()
    from_reset: bool = False  # the chips had just been powered when the capture opened

    @staticmethod
    def reading(rate: str | float | None, thresholds: tuple[float, float] | None, bits: int | None) -> ReadOptions:
        levels = None if thresholds is None else (number(thresholds[0]), number(thresholds[1]))
        return ReadOptions(None if rate is None else hertz(rate), levels, bits)


def replay(
    board: Board,
    path: str | os.PathLike[str],
    options: ReplayOptions,
    progress: Callable[[float], None] = lambda share: None,
) -> None:
    if not board.seats:
        raise InputError("the bench has no chip to play a capture into")
    if options.from_reset and not _is_unused(board):
        raise InputError("from_reset says that the chips have just been powered, but this bench has been used")
    with board.firmware.lock:
        try:
            with open_capture(path, options.read) as capture:
                replay_capture(board, capture, options, progress)
        except (InputError, OSError) as error:  # a report of this bench must not read as a pass
            board.flag(DOUBTFUL_CAPTURE, "capture", f"the capture was unusable: {error}")
            raise
        board.notes += dict.fromkeys(capture.notes)
        if capture.doubts:
            board.flag(DOUBTFUL_CAPTURE, "capture", "; ".join(dict.fromkeys(capture.doubts)))


def replay_capture(
    board: Board, capture: Capture, options: ReplayOptions, progress: Callable[[float], None] = lambda share: None
) -> None:
    """Play one that is open already. Its notes and doubts are the caller's to report."""
    _Player(board, capture, options).play(progress)


def _is_unused(board: Board) -> bool:
    return board.clock.now == 0 and not board.firmware.acted


def _resting_level(net: Net) -> int:
    return net.rest if net.pull is None else net.pull


def _delayed(message: Message, by_ns: int) -> Message:
    byte_ns = [time + by_ns for time in message.byte_ns]
    return replace(message, start_ns=message.start_ns + by_ns, end_ns=message.end_ns + by_ns, byte_ns=byte_ns)


class _Player:
    """Reads the capture a stretch at a time into feeds, and merges their steps in order of time."""

    def __init__(self, board: Board, capture: Capture, options: ReplayOptions) -> None:
        self._board = board
        self._capture = capture
        self._options = options
        self._origin = board.clock.now  # the bench's time of the capture's start
        self._limit = self._origin  # up to when all feeds are complete
        self._doubts = Doubts(board)
        self._pins: list[PinReader] = []
        self._buses: list[BusReader] = []
        self._wires: list[WireReader] = []
        self._feeds: list[Feed] = [self._doubts]
        self._blind: frozenset[int] = frozenset()  # the columns that had no data in the last stretch
        self._undo = ExitStack()  # hands the board back to live use

        fed = map_channels(board, capture, options.mapping, options.scl, options.sda)
        self._channels = sorted(set(fed.values()))
        capture.sample_ns = capture.period_of(self._channels)
        self._columns = {board.nets[name]: self._channels.index(channel) for name, channel in fed.items()}
        # A channel that a simulator leaves undriven reads as its net would rest.
        capture.rest_levels = {channel: _resting_level(board.nets[name]) for name, channel in fed.items()}
        self._note_resting_nets()

    def play(self, progress: Callable[[float], None]) -> None:
        stream = stretches(self._capture, self._channels)
        first = next(stream)
        with self._undo:
            self._start_board(first)
            self._make_feeds()
            with expecting_activity(self._board):
                end_ns = self._origin
                for stretch in chain([first], stream):
                    end_ns = self._take(stretch.delayed(self._origin))
                    progress(stretch.block.progress)
                self._finish_readers()
                self._run_until(NEVER)
                self._board.clock.advance(end_ns)
            for wire in self._wires:
                wire.tell(self._capture)
            pins = [reader.feed.net for reader in self._pins]
            self._capture.notes += resolution_notes(self._board, pins, self._capture.sample_ns)

    def _note_resting_nets(self) -> None:
        unfed = [net for net in self._board.nets.values() if net.inputs and net not in self._columns]
        if unfed:
            levels = ", ".join(f"{net.name} {'high' if net.level else 'low'}" for net in unfed)
            self._capture.note(f"nets without a channel rest: {levels}")

    def _start_board(self, first: Stretch) -> None:
        """Nets stay as the capture leaves them."""
        board = self._board
        levels = {net: int(first.block.levels[column]) for net, column in self._columns.items()}
        board.sample_ns = math.ceil(self._capture.sample_ns - _FLOAT_NOISE_NS)
        self._undo.callback(board.set_sample_period, 0)
        self._undo.callback(setattr, board.log, "doubt", board.log.doubt)
        board.log.doubt = self._doubts.reason
        for net in levels:
            self._undo.callback(setattr, net, "captured", False)
            net.captured = True
        if _is_unused(board):
            board.restart({net.name: level for net, level in levels.items()}, self._options.from_reset)
            return
        for net, level in levels.items():
            net.drive(level)
        board.set_sample_period(board.sample_ns)

    def _make_feeds(self) -> None:
        buses = wired_buses(self._board)
        fed_buses = [bus for bus in buses if bus.scl in self._columns and bus.sda in self._columns]
        self._buses = [self._read_bus(bus) for bus in fed_buses]
        only_decoded = {net for bus in fed_buses for net in (bus.scl, bus.sda) if not (net.inputs or net.terminals)}
        self._pins = [self._read_pin(net) for net in self._columns if net not in only_decoded]
        self._wires = [self._read_wire(wire) for wire in self._board.onewire if wire.net in self._columns]
        self._feeds += [reader.feed for reader in self._pins]
        self._feeds += self._wires
        self._feeds += [feed for reader in self._buses for feed in reader.feeds]
        if self._capture.messages is not None and buses:
            table = self._message_feed(buses[0])
            table.extend([_delayed(message, self._origin) for message in self._capture.messages])
            self._feeds.append(table)
            if self._capture.opens_inside_a_message:
                self._doubts.add_opening(buses[0], self._origin)
                self._doubt_the_opening(buses[0])

    def _read_bus(self, bus: Bus) -> BusReader:
        bus.watch_pins(False)
        self._undo.callback(bus.watch_pins, True)
        decoder = FoldingDecoder(
            GLITCH_NS if self._options.glitch_ns is None else self._options.glitch_ns,
            self._options.assume_idle,
            timing=True,
            sample_ns=self._capture.sample_ns,
            start_ns=self._origin,
            data_hold=True,
        )
        scl = self._columns[bus.scl]
        sda = self._columns[bus.sda]
        return BusReader(bus, self._message_feed(bus), (scl, sda), decoder, self._doubts, self._board.sample_ns)

    def _message_feed(self, bus: Bus) -> MessageFeed:
        return MessageFeed(bus, self._alone_until)

    def _read_wire(self, wire: "Wire") -> "WireReader":
        from chipdouble.emulator.hosts.onewire_reader import WireReader
        from chipdouble.protocols.captures import onewire

        decoder = onewire.Decoder(self._board.sample_ns, self._options.glitch_ns, self._origin)
        return WireReader(wire, self._columns[wire.net], decoder)

    def _read_pin(self, net: Net) -> PinReader:
        glitch_ns = self._options.glitch_ns
        shortest = shortest_pulse_ns(self._board, net)
        if glitch_ns and shortest is not None:  # what may be a legal pulse stays, whatever the bus needs
            glitch_ns = min(glitch_ns, max(shortest - self._board.sample_ns - 1, 0))
        return PinReader(PinFeed(net, self._horizon), self._columns[net], glitch_ns)

    def _take(self, stretch: Stretch) -> int:
        """Play as much of it as can be decided. Gives its end."""
        end_ns = stretch.block.end_ns
        if stretch.blind or self._blind:
            self._take_gaps(stretch)
        complete = [pin.read(stretch) for pin in self._pins] + [bus.read(stretch) for bus in self._buses]
        complete += [wire.read(stretch) for wire in self._wires]
        self._run_until(min([end_ns, *complete]))
        return end_ns

    def _take_gaps(self, stretch: Stretch) -> None:
        for net, column in self._columns.items():
            if column in stretch.blind:
                self._doubts.add_gap(net, stretch.start_ns, stretch.block.end_ns)
            elif column in self._blind and stretch.start_ns in stretch.block.edges[column][:1]:
                self._doubts.add_jump(net, stretch.start_ns)
        self._blind = stretch.blind

    def _finish_readers(self) -> None:
        for wire in self._wires:
            wire.finish()
        for pin in self._pins:
            self._capture.notes += pin.finish()
        for reader in self._buses:
            reader.finish()
            try:
                reader.decoder.diagnose()
            except InputError as error:
                raise self._capture.error(str(error)) from None
            self._confirm(reader)
            self._capture.notes += reader.decoder.notes + reader.notes
            self._capture.doubts += reader.decoder.doubts
            if reader.decoder.losses.opening_has_data:
                self._doubt_the_opening(reader.bus)

    def _confirm(self, reader: BusReader) -> None:
        """Refuse another protocol's traffic, unless the user has named both lines."""
        bus = reader.bus
        options = self._options
        if {bus.scl.name, bus.sda.name} <= given_nets(self._board, options.mapping, options.scl, options.sda):
            return
        if reader.mostly_reaches_the_chips():  # however broken, that is this bench's traffic
            return
        scl, sda = (self._channels[self._columns[net]] for net in (bus.scl, bus.sda))
        is_first = bus is wired_buses(self._board)[0]
        naming = LINE_OPTIONS if is_first else (f"--map {bus.scl.name}=", f"--map {bus.sda.name}=")
        confirm_bus(self._capture, (scl, sda), reader.decoder.tally, reader.first_messages, naming)

    def _doubt_the_opening(self, bus: Bus) -> None:
        self._doubts.excuse_silence(bus)
        if self._options.from_reset or may_hide_an_error(bus):
            self._capture.doubts.append("the capture opens inside a message, which could not be judged")

    def _horizon(self) -> int:
        """How far PWM can be folded: to the next thing, other than more PWM, that might ask its pin's level."""
        others = (feed.next_ns for feed in self._feeds if not feed.steady)
        return min(self._limit, self._board.events.next_ns(), *others)

    def _alone_until(self, feed: Feed) -> int:
        """Up to when no other feed has a step."""
        return min(self._limit, *(other.next_ns for other in self._feeds if other is not feed))

    def _run_until(self, limit: int) -> None:
        self._limit = limit
        advance = self._board.clock.advance
        queue = [(feed.next_ns, order, feed) for order, feed in enumerate(self._feeds) if feed.next_ns < limit]
        heapq.heapify(queue)
        while queue:
            now, order, feed = queue[0]
            advance(now)
            feed.step()
            if feed.next_ns < limit:
                heapq.heapreplace(queue, (feed.next_ns, order, feed))
            else:
                heapq.heappop(queue)

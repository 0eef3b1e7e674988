"""Which of a capture's channels feeds which net."""

from collections.abc import Mapping

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.i2c.bus import Bus
from chipdouble.protocols.captures.channels import NoBus, find_bus, find_channel, match_channel
from chipdouble.protocols.captures.model import Capture


def wired_buses(board: Board) -> list[Bus]:
    return [bus for bus in board.buses.values() if not (bus.scl.tied or bus.sda.tied)]


def map_channels(
    board: Board, capture: Capture, mapping: Mapping[str, str], scl: str | None, sda: str | None
) -> dict[str, int]:
    """By net, its channel's index: as the user says, else by name, else for the first bus by waveform."""
    buses = wired_buses(board)
    given = _given(buses, mapping, scl, sda)
    if capture.messages is not None and not given:
        return {}
    fed = {_net_name(board, net): find_channel(capture, channel) for net, channel in given.items()}
    _match_names(board, capture, fed)
    if buses:
        _find_lines(capture, buses[0], fed)
    return fed


def given_nets(board: Board, mapping: Mapping[str, str], scl: str | None, sda: str | None) -> set[str]:
    """Those whose channels the user has named."""
    return {_net_name(board, net) for net in _given(wired_buses(board), mapping, scl, sda)}


def _given(buses: list[Bus], mapping: Mapping[str, str], scl: str | None, sda: str | None) -> dict[str, str]:
    given = dict(mapping)
    if buses and scl:
        given[buses[0].scl.name] = scl
    if buses and sda:
        given[buses[0].sda.name] = sda
    return given


def _net_name(board: Board, name: str) -> str:
    """In any letter case."""
    if name not in board.nets:
        folded = {known.casefold(): known for known in board.nets}
        name = folded.get(name.casefold(), name)
    return board.net(name).name


def _match_names(board: Board, capture: Capture, fed: dict[str, int]) -> None:
    lines = {net.name for bus in board.buses.values() for net in (bus.scl, bus.sda)}
    for name, net in board.nets.items():
        if name in fed or not (net.inputs or net.terminals or name in lines):
            continue
        index = match_channel(capture, name)
        if index is not None:
            fed[name] = index


def _find_lines(capture: Capture, bus: Bus, fed: dict[str, int]) -> None:
    lines = (bus.scl.name, bus.sda.name)
    if all(line in fed for line in lines):
        return
    scl, sda = (capture.channels[fed[line]] if line in fed else None for line in lines)
    taken = [index for name, index in fed.items() if name not in lines]
    try:
        fed.update(zip(lines, find_bus(capture, scl, sda, taken), strict=True))
    except NoBus:
        capture.note("no I²C bus was found in the capture; if it has one, name it with --scl and --sda")

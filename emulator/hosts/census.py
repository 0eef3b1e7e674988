"""Who is on a captured bus: the addresses that were used, and the parts that fit each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from typing import NamedTuple

from chipdouble.devices.catalog import find_part, part_names
from chipdouble.devices.kit import I2CChip
from chipdouble.devices.kit.arguments import FIRST_ADDRESS, LAST_ADDRESS
from chipdouble.emulator.core.board import Board
from chipdouble.emulator.hosts.replay import ReplayOptions, replay_capture
from chipdouble.protocols.captures.model import Block, Capture
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.i2c.message import ACK_CLOCK, Message
from chipdouble.protocols.units import NEVER, S, hertz

TRIAL_MESSAGES = 200
"""So many of an address's first messages in each capture are played into each part that could have it."""
_ADDRESSES = range(FIRST_ADDRESS, LAST_ADDRESS + 1)
_NO_SIGN_OF_THE_PART = ("bus-timing", "clock-too-fast", "unknown-start")
_CLOCK_LEEWAY = 1.2  # a clock so little above a part's limit was probably meant for it
_MOST_BY_PINS = 64
_BLOCK = 8  # what three address pins choose among


@dataclass
class Traffic:
    """Of one address."""

    address: int
    writes: int = 0
    reads: int = 0
    answered: bool = False
    openings: dict[int, list[Message]] = field(default_factory=dict)  # by capture

    @property
    def shortest_byte_ns(self) -> int:
        messages = chain.from_iterable(self.openings.values())
        return min((end - start for each in messages for start, end in pairwise(each.byte_ns)), default=NEVER)


class Fit(NamedTuple):
    """How well a part fits. These sort with the best first."""

    contradicted: bool  # the real chip answered otherwise than this part would
    errors: int
    addresses: int  # how many the part can have: the fewer, the more it says that this is one of them
    other_findings: int
    too_fast: bool  # the clock is well above its limit
    learnt: int  # bytes that the model could not foretell
    part: str

    def is_as_good_as(self, other: "Fit") -> bool:
        """What was learnt says more of the models than of the chip, so it only breaks ties."""
        return self._replace(learnt=other.learnt, part=other.part) <= other


def count_traffic(captures: Iterable[Iterable[Message]]) -> list[Traffic]:
    by_address: dict[int, Traffic] = {}
    for capture, messages in enumerate(captures):
        for message in messages:
            if message.ten_bit:
                continue
            traffic = by_address.setdefault(message.address, Traffic(message.address))
            traffic.reads += message.read
            traffic.writes += not message.read
            traffic.answered |= bool(message.address_ack)
            opening = traffic.openings.setdefault(capture, [])
            if len(opening) < TRIAL_MESSAGES:
                opening.append(message)
    return [by_address[address] for address in sorted(by_address)]


class Fitter:
    def __init__(self) -> None:
        self._parts = dict(_i2c_parts())
        self._addresses = {name: _addresses_of(part) for name, part in self._parts.items()}

    @property
    def never_tried(self) -> list[str]:
        """Parts whose address is not known, and that would therefore fit almost any."""
        return [name for name, addresses in self._addresses.items() if not addresses]

    def fits(self, traffic: Traffic) -> list[Fit]:
        names = [name for name, addresses in self._addresses.items() if traffic.address in addresses]
        return sorted(self._try(name, traffic) for name in names)

    def _try(self, name: str, traffic: Traffic) -> Fit:
        findings = []
        learnt = 0
        for opening in traffic.openings.values():
            board = Board()
            board.trace.on = False
            chip = self._parts[name](address=traffic.address)
            board.add(chip)
            replay_capture(board, _Opening(opening), ReplayOptions())
            findings += board.log.all()
            learnt += sum(bus.learnt[chip] for bus in board.buses.values())
        too_fast = traffic.shortest_byte_ns * hertz(chip.max_clock) * _CLOCK_LEEWAY < ACK_CLOCK * S
        findings = [finding for finding in findings if finding.rule not in _NO_SIGN_OF_THE_PART]
        errors = {finding.rule for finding in findings if finding.severity == "error"}
        others = {finding.rule for finding in findings} - errors
        return Fit("mismatch" in errors, len(errors), len(self._addresses[name]), len(others), too_fast, learnt, name)


def _i2c_parts() -> Iterator[tuple[str, type[I2CChip]]]:
    for name in part_names():
        try:
            part = find_part(name)
        except InputError:  # a broken plug-in, which `chipdouble chips` tells of
            continue
        if issubclass(part, I2CChip):
            yield name, part


def _addresses_of(part: type[I2CChip]) -> list[int]:
    """A part that takes almost any address is offered only near its usual one, if it has one."""
    taken = [address for address in _ADDRESSES if part.refusal_of({"address": address}) is None]
    if len(taken) <= _MOST_BY_PINS:
        return taken
    usual = part.declaration.arguments["address"].default
    return [address for address in taken if isinstance(usual, int) and address // _BLOCK == usual // _BLOCK]


class _Opening(Capture):
    """Messages that are decoded already."""

    def __init__(self, messages: list[Message]) -> None:
        super().__init__("the capture's opening")
        self.messages = messages
        self._end_ns = messages[-1].end_ns

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        yield Block([], [], self._end_ns, 1.0)

"""Finding channels by name, and the I²C bus by name or by its waveform."""

from collections.abc import Collection, Iterator, Sequence

from chipdouble.protocols.captures.evidence import is_a_chip_select, is_beyond_doubt
from chipdouble.protocols.captures.framing import Tally
from chipdouble.protocols.captures.line_names import Likeness, likeness
from chipdouble.protocols.captures.model import Capture
from chipdouble.protocols.errors import InputError, printable, unknown
from chipdouble.protocols.i2c.message import Message

JUDGED_MESSAGES = 200
LINE_OPTIONS = ("--scl ", "--sda ")
_MOST_LISTED = 40
_MOST_OFFERED = 10
_MOST_UNREAD = 3


class NoBus(InputError):
    """The capture holds no I²C."""


def _names(capture: Capture) -> Iterator[tuple[str, int]]:
    yield from ((name, index) for index, name in enumerate(capture.channels))
    yield from capture.aliases


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def _candidates(capture: Capture, indices: Sequence[int], name: str) -> str:
    """The channels, each by the scoped name that made it a candidate."""
    ending = name.strip().casefold()
    scoped = {index: known for known, index in reversed(capture.aliases) if known.casefold().endswith(ending)}
    return _listed([scoped.get(index, capture.channels[index]) for index in indices])


def _called(capture: Capture, name: str) -> list[int]:
    """The channels of this name: as spelled, else in any case, else as the end of a scoped name."""
    name = name.strip()
    folded = name.casefold()
    scoped = "." + folded.lstrip("/").replace("/", ".")
    names = list(_names(capture))
    found = (
        {index for known, index in names if known == name}
        or {index for known, index in names if known.casefold() == folded}
        or {index for known, index in capture.aliases if f".{known.casefold()}".endswith(scoped)}
    )
    return sorted(found)


def match_channel(capture: Capture, name: str) -> int | None:
    """The index of the channel with this name, or None. An ambiguous name raises InputError."""
    found = _called(capture, name)
    if len(found) > 1:
        raise capture.error(f"the channel name {name!r} is ambiguous. Candidates: {_candidates(capture, found, name)}")
    if not found and (cause := capture.unread.get(name.strip().casefold())):
        raise capture.error(cause)
    return found[0] if found else None


def find_channel(capture: Capture, name: str) -> int:
    """The index of the channel with this name."""
    index = match_channel(capture, name)
    if index is not None:
        return index
    if capture.messages is not None:
        raise capture.error(f"a table of decoded messages has no channels, so no {name!r}")
    if _called(capture, f"{name}[1]"):
        raise capture.error(f"{name!r} is several bits wide; name one of them, as in '{name}[1]'")
    raise capture.error(str(unknown("channel", name, capture.channels)))


class _Candidates:
    """The channels that may be one of the two lines."""

    def __init__(self, capture: Capture, line: str, given: int | None, free: list[int]) -> None:
        self.line = line
        self.ranks = _ranked(capture, line.lower(), set(free)) if given is None else {given: Likeness.EXACT}
        self.rank = min(self.ranks.values(), default=Likeness.NEARBY)
        self.best = [index for index, rank in self.ranks.items() if rank == self.rank]
        self.is_named = self.rank <= Likeness.WORD
        self.named = self.best if self.is_named else list(self.ranks)
        self.possible = self.best if self.is_named else free


def _ranked(capture: Capture, line: str, allowed: Collection[int]) -> dict[int, Likeness]:
    """The channels whose names are like the line's, the likeliest first."""
    found = ((likeness(name, line), index) for name, index in _names(capture) if index in allowed)
    ranks: dict[int, Likeness] = {}
    for rank, index in sorted((rank, index) for rank, index in found if rank is not None):
        ranks.setdefault(index, rank)
    return ranks


def find_bus(capture: Capture, scl: str | None, sda: str | None, exclude: Collection[int] = ()) -> tuple[int, int]:
    """The channels of SCL and SDA: as given, else by their usual names, else from the waveforms."""
    if capture.messages is not None:
        raise NoBus(f"{capture.name}: a table of decoded messages has no SCL or SDA")
    given = [None if name is None else find_channel(capture, name) for name in (scl, sda)]
    if given[0] is not None and given[0] == given[1]:
        raise capture.error(f"SCL and SDA are both channel {capture.channels[given[0]]!r}")
    taken = {*exclude, *given, *capture.twins}
    free = [index for index in range(len(capture.channels)) if index not in taken]
    clocks = _Candidates(capture, "SCL", given[0], free)
    datas = _Candidates(capture, "SDA", given[1], free)

    how = "found by name" if None in given else "as given"
    bus = _by_name(clocks, datas, Likeness.WORD)
    if not bus and (bus := _by_waveform(capture, clocks, datas)):
        how = "found from the waveforms"
    bus = bus or _by_name(clocks, datas, Likeness.PAD)
    if not bus:
        raise _refusal(capture, clocks, datas, free)
    capture.note(f"SCL is channel {capture.channels[bus[0]]!r} and SDA is {capture.channels[bus[1]]!r}, {how}")
    if datas.ranks.get(bus[1]) == Likeness.OUTPUT:
        capture.note(f"{capture.channels[bus[1]]!r} is named as an output, so it may lack what the other side sends")
    return bus


def confirm_bus(
    capture: Capture,
    bus: tuple[int, int],
    tally: Tally,
    messages: Sequence[Message],
    options: tuple[str, str] = LINE_OPTIONS,
) -> None:
    """After decoding: raise NoBus if the traffic is another protocol's, as on an SPI display's SCL and SDA.

    `messages` are the first JUDGED_MESSAGES. By `options` the user can insist on the two channels.
    """
    if is_a_chip_select(messages) or _carry_another_protocol(capture, bus, tally, messages):
        scl, sda = (repr(capture.channels[channel]) for channel in bus)
        cause = (
            f"{scl} and {sda} do not behave like SCL and SDA, and may carry another protocol. "
            f"To decode them all the same, give {options[0]}{scl} {options[1]}{sda}"
        )
        raise NoBus(printable(f"{capture.name}: no I²C found: {cause}"))


def _carry_another_protocol(capture: Capture, bus: tuple[int, int], tally: Tally, messages: Sequence[Message]) -> bool:
    is_quiet = not (tally.messages or tally.early_clocks or tally.stray_clocks or messages)
    if is_quiet or is_beyond_doubt(tally, messages):
        return False
    from chipdouble.protocols.captures.named_lines import carry_another_protocol

    return carry_another_protocol(capture, bus, tally, messages)


def _by_name(clocks: _Candidates, datas: _Candidates, worst: Likeness) -> tuple[int, int] | None:
    is_clear = all(line.rank <= worst and len(line.best) == 1 for line in (clocks, datas))
    return (clocks.best[0], datas.best[0]) if is_clear and clocks.best != datas.best else None


def _by_waveform(capture: Capture, clocks: _Candidates, datas: _Candidates) -> tuple[int, int] | None:
    from chipdouble.protocols.captures.survey import find_buses

    buses = []
    if clocks.named and datas.named:
        are_lines = max(clocks.rank, datas.rank) < Likeness.NEARBY
        buses = find_buses(capture, clocks.named, datas.named, is_named=are_lines)
        ranks = [(datas.ranks[sda], clocks.ranks[scl]) for scl, sda in buses]
        buses = [bus for bus, rank in zip(buses, ranks, strict=True) if rank == min(ranks)]
    if not buses and not (clocks.is_named and datas.is_named):
        buses = find_buses(capture, clocks.possible, datas.possible)
    if len(buses) > 1:
        names = capture.channels
        choices = "; ".join(f"--scl {names[scl]!r} --sda {names[sda]!r}" for scl, sda in buses[:_MOST_OFFERED])
        raise capture.error(f"more than one pair of channels carries I²C. Choose one: {choices}")
    return buses[0] if buses else None


def _refusal(capture: Capture, clocks: _Candidates, datas: _Candidates, free: list[int]) -> InputError:
    from chipdouble.protocols.captures.survey import MAX_SEARCHED

    if clocks.is_named and datas.is_named:
        unclear = clocks if len(clocks.best) > 1 else datas
        return capture.error(
            f"the name {unclear.line} is ambiguous, and the waveforms do not decide it. "
            f"Candidates for --{unclear.line.lower()}: {_candidates(capture, unclear.best, unclear.line)}"
        )
    causes = ["no pair of channels is named SCL and SDA or behaves like them"]
    causes += [f"{line} is several bits wide" for line in ("SCL", "SDA") if _called(capture, f"{line}[1]")]
    if sum("[" not in capture.channels[channel] for channel in free) > MAX_SEARCHED:
        causes.append(f"only the first {MAX_SEARCHED} waveforms were tried")
    unread = sorted(capture.unread, key=lambda name: not (likeness(name, "scl") or likeness(name, "sda")))
    causes += [capture.unread[name] for name in unread[:_MOST_UNREAD]]
    likeliest_first = dict.fromkeys([*clocks.ranks, *datas.ranks, *range(len(capture.channels))])
    return NoBus(
        f"{capture.name}: no I²C found: {'; '.join(causes)}. If there is a bus, name it with --scl and --sda. "
        f"Channels: {_listed([capture.channels[channel] for channel in likeliest_first])}"
    )

"""Saleae Logic 2's sessions (.sal): a ZIP archive with each digital channel as chunks of run lengths.

Saleae does not publish the layout. This one fits version 1 of the channel files, and every chunk is checked against it.
"""

import json
import re
import struct
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.edges import BLOCK_CHANGES, changes, merged, sample_times
from chipdouble.protocols.captures.formats.archive import Archive, Member
from chipdouble.protocols.captures.limits import MAX_SALEAE_CHANNELS, MAX_SESSION_CHUNK
from chipdouble.protocols.captures.model import NO_EDGES, Block, Capture, ReadOptions, Times
from chipdouble.protocols.captures.rates import checked_duration, sample_period
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.units import MS, format_time

EXPORT_ADVICE = "Open it in Logic 2, choose File > Export Raw Data, and export the channels as CSV or binary"

_MEMBER = re.compile(r"digital-([0-9]{1,4})\.bin")
_ANALOG_MEMBER = re.compile(r"analog-([0-9]{1,4})\.bin")
_PREAMBLE = struct.Struct("<8sii")  # mark, version, kind
_VERSION = 1
_DIGITAL = 100
_RATE = struct.Struct("<xd16x")
_COUNT = struct.Struct("<Q")
_CHUNK = struct.Struct("<QQ24xQ")  # first sample, end sample, bytes of runs
_INDEX_ENTRY = struct.Struct("<16xI")  # the level
_MAX_SAMPLE = 1 << 62

# A run's first byte has 6 bits of its length, and each further one 7. The next bit says that another byte follows.
_FIRST_GOES_ON = 0x40
_LATER_GOES_ON = 0x80
_LATER_BITS = 7
_MAX_RUN_BYTES = 8
_EARLY_END_NS = MS  # by more than this, the channels of one session do not differ


class _Chunk(NamedTuple):
    first: int
    end: int
    level: int
    runs: bytes


class _Channel:
    """One pass over a channel's member."""

    def __init__(self, capture: Capture, archive: Archive, name: str) -> None:
        self._capture = capture
        self._name = name
        self._member = Member(archive, name)
        mark, version, kind = self._unpack(_PREAMBLE)
        if mark != b"<SALEAE>":
            raise self.fault("it does not begin with <SALEAE>")
        if version != _VERSION or kind != _DIGITAL:
            raise capture.error(
                f"it is a Saleae .sal session with data of version {version} and type {kind}, and only version "
                f"{_VERSION} of type {_DIGITAL} can be read. {EXPORT_ADVICE}"
            )
        self.rate: float = self._unpack(_RATE)[0]
        self.trimmed_from = self._trim_mark(0)
        self.trimmed_to = self._trim_mark(_MAX_SAMPLE)
        self._count: int = self._unpack(_COUNT)[0]
        if not self._count:
            raise self.fault("it holds no samples")
        if self._count * (_CHUNK.size + _COUNT.size + _INDEX_ENTRY.size) > self._member.left:
            raise self.fault(f"it is too short for the {self._count:,} chunks that it states")

    def fault(self, cause: str) -> InputError:
        return self._capture.error(
            f"the Saleae .sal session is corrupt, or of a layout that is not known: {self._name}: {cause}. "
            + EXPORT_ADVICE
        )

    @property
    def progress(self) -> float:
        return self._member.progress

    def chunks(self) -> Iterator[_Chunk]:
        reached = None
        for _ in range(self._count):
            first, end, size = self._unpack(_CHUNK)
            if not first < end < _MAX_SAMPLE or reached not in (None, first):
                raise self.fault("a chunk does not begin where the one before it ends")
            runs = self._read(size)
            entries = self._unpack(_COUNT)[0]
            index = self._read(entries * _INDEX_ENTRY.size)
            level = _INDEX_ENTRY.unpack_from(index)[0] if index else None
            if not runs or level not in (0, 1):
                raise self.fault("a chunk has no runs, or no opening level")
            yield _Chunk(first, end, level, runs)
            reached = end
        if self._member.left:
            raise self.fault(f"{self._member.left:,} bytes follow its last chunk")
        self._member.finish()

    def _trim_mark(self, unset: int) -> int:
        """A flag, and a sample number if it is set. What a trim deleted is kept up to the edge of its chunk."""
        if self._read(1) == b"\0":
            return unset
        return int(min(self._unpack(_COUNT)[0], _MAX_SAMPLE))

    def _read(self, size: int) -> bytes:
        if size > self._member.left:
            raise self.fault("it is cut short")
        if size > MAX_SESSION_CHUNK:
            raise self._capture.error(f"a chunk of {self._name} is over the limit of {MAX_SESSION_CHUNK >> 20} MiB")
        return self._member.read(size)

    def _unpack(self, layout: struct.Struct) -> tuple[Any, ...]:
        return layout.unpack(self._read(layout.size))


class SaleaeSession(Capture):
    """A channel has the name that its owner gave it; `Channel 3` and `3` name it too."""

    def __init__(self, archive: Archive, options: ReadOptions) -> None:
        super().__init__(archive.name)
        self._archive = archive
        members = sorted((int(match[1]), name) for name in archive.sizes if (match := _MEMBER.fullmatch(name)))
        if not members:
            raise self.error(f"it is a Saleae .sal session with no digital channel. {EXPORT_ADVICE}")
        if len(members) > MAX_SALEAE_CHANNELS:
            raise self.error(f"it holds more than the limit of {MAX_SALEAE_CHANNELS} channels")
        self._members = [name for _, name in members]
        rates = set()
        firsts = set()
        trims = set()
        for name in self._members:
            channel = _Channel(self, archive, name)
            rates.add(channel.rate)
            firsts.add(next(channel.chunks()).first)
            trims.add((channel.trimmed_from, channel.trimmed_to))
        self.sample_ns = sample_period(self, channel.rate, options, needed=True)
        if len(rates) > 1:
            raise channel.fault("the channels differ in their sample rate")
        trimmed_from, trimmed_to = zip(*trims, strict=True)
        self._origin: int = max(*firsts, *trimmed_from)  # from here on, every channel is known
        self._last: int = min(trimmed_to)
        if self._last <= self._origin:
            raise channel.fault("its trim marks leave no samples")
        if trims != {(0, _MAX_SAMPLE)}:
            self.note(
                "the session was trimmed: what Logic 2 no longer shows is left out, and times count from the trim"
            )

        description = self._description()
        labels = _labels(description, "Digital")
        self.channels = [labels.get(number) or f"Channel {number}" for number, _ in members]
        self.aliases = [
            (alias, index) for index, (number, _) in enumerate(members) for alias in (f"Channel {number}", str(number))
        ]
        self._own_up_to_analog_channels(_labels(description, "Analog"), {number for number, _ in members})

    def _own_up_to_analog_channels(self, labels: dict[int, str], digital: set[int]) -> None:
        numbers = {int(match[1]) for name in self._archive.sizes if (match := _ANALOG_MEMBER.fullmatch(name))}
        if numbers:
            self.note("the session's analog channels are not read; File > Export Raw Data gives them")
        for number in sorted(numbers - digital)[:MAX_SALEAE_CHANNELS]:
            name = labels.get(number) or f"Channel {number}"
            self.unread[name.casefold()] = (
                f"channel {name!r} is only analog, which is read from File > Export Raw Data and not from a session"
            )

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        if not channels:
            yield from (Block([], [], block.end_ns, block.progress) for block in self._blocks(0, {}))
            return
        ends: dict[int, int] = {}
        yield from merged([self._blocks(channel, ends) for channel in channels])
        early_ns = max(ends.values()) - min(ends.values())
        if early_ns > _EARLY_END_NS:
            self.doubt(f"one channel ends {format_time(early_ns)} before another, and keeps its last level")

    def _description(self) -> object:
        text = self._archive.text("meta.json")
        try:
            return json.loads(text)
        except (ValueError, RecursionError):
            raise self.error("the Saleae .sal session is corrupt: its 'meta.json' is not JSON") from None

    def _blocks(self, index: int, ends: dict[int, int]) -> Iterator[Block]:
        """`ends` is told how far the channel reaches."""
        channel = _Channel(self, self._archive, self._members[index])
        level = None
        for batch in _batches(channel.chunks()):
            starts, levels = _runs(channel, batch)
            level = int(levels[0]) if level is None else level
            samples = starts[changes(levels, level)]
            samples = samples[samples < self._last] - self._origin
            early = int(samples.searchsorted(0, "right"))
            reached = min(batch[-1].end, self._last) - self._origin
            ends[index] = checked_duration(self, max(reached, 0) * self.sample_ns)
            if ends[index] and batch[0].first < self._last:
                edges = sample_times(samples[early:], self.sample_ns)
                yield Block([level ^ (early & 1)], [edges], ends[index], channel.progress)
            level = int(levels[-1])
        if channel.trimmed_from and not ends[index]:
            raise channel.fault("its trim marks leave no samples")
        if not ends[index]:
            yield Block([level or 0], [NO_EDGES], 0, 1.0)


def _batches(chunks: Iterator[_Chunk]) -> Iterator[list[_Chunk]]:
    """Most chunks hold one run, too little for a call into NumPy."""
    batch = []
    size = 0
    for chunk in chunks:
        batch.append(chunk)
        size += len(chunk.runs)
        if size >= BLOCK_CHANGES:
            yield batch
            batch = []
            size = 0
    if batch:
        yield batch


def _runs(channel: _Channel, chunks: list[_Chunk]) -> tuple[Times, Times]:
    """The first sample and the level of each run."""
    octets = np.frombuffer(b"".join(chunk.runs for chunk in chunks), np.uint8)
    opens = _opens_a_run(octets)
    bounds = opens.nonzero()[0]
    sizes = np.diff(bounds)
    chunk_bounds = np.cumsum([0] + [len(chunk.runs) for chunk in chunks])
    heads = octets[bounds[:-1]]
    if not opens[chunk_bounds].all() or sizes.max() > _MAX_RUN_BYTES or (heads & _LATER_GOES_ON).any():
        raise channel.fault("a run is malformed")
    lengths = (heads & (_FIRST_GOES_ON - 1)).astype(np.int64)
    for place in range(1, int(sizes.max())):
        longer = (sizes > place).nonzero()[0]
        lengths[longer] = lengths[longer] << _LATER_BITS | octets[bounds[longer] + place] & (_LATER_GOES_ON - 1)
    starts = np.append(chunks[0].first, lengths + 1).cumsum()

    first_runs = bounds.searchsorted(chunk_bounds)
    if starts.min() < 0 or starts[first_runs[1:]].tolist() != [chunk.end for chunk in chunks]:
        raise channel.fault("a chunk's runs do not add up to its length")
    phases = np.array([chunk.level for chunk in chunks]) - first_runs[:-1]
    return starts[:-1], (np.arange(len(lengths)) + np.repeat(phases, np.diff(first_runs))) & 1


def _opens_a_run(octets: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """For each byte, and for the place after the last.

    A byte with the top bit set is inside a run, and one with neither flag ends a run, wherever they stand. One with
    only the lower flag opens a long run or ends one, so those alternate.
    """
    alternates = (octets & (_LATER_GOES_ON | _FIRST_GOES_ON)) == _FIRST_GOES_ON
    places = np.arange(1, len(octets) + 1)
    certain = np.maximum.accumulate(np.where(alternates, 0, places))
    closes = np.append(True, octets < _FIRST_GOES_ON)
    return np.append(True, closes[certain] ^ ((places - certain) & 1).astype(bool))


def _labels(description: object, kind: str) -> dict[int, str]:
    """The names of the "Digital" or the "Analog" channels, by number, wherever this version keeps them."""
    match description:
        case {"data": {"rowsSettings": list(rows)}}:
            pass
        case _:
            return {}
    labels = {}
    for row in rows:
        match row:
            case {"name": str(name), "channel": {"type": its_kind, "deviceChannel": int(number)}} if its_kind == kind:
                labels[number] = name.strip()
            case {"name": str(name), "type": its_kind, "index": int(number)} if its_kind == kind:
                labels[number] = name.strip()
    return labels

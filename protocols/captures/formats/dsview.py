"""DSView sessions (.dsl): each logic channel is a bit stream of its own, eight samples a byte, lowest bit first."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from chipdouble.protocols.captures.edges import changes, merged, sample_times
from chipdouble.protocols.captures.formats.archive import Archive
from chipdouble.protocols.captures.model import Block, Capture, ReadOptions
from chipdouble.protocols.captures.rates import checked_duration, sample_period, stated_rate

_BITS = 8
_BYTES_AT_ONCE = 1 << 13
"""Bytes with a change in them that go into one block."""


def _probes(header: Mapping[str, str]) -> dict[int, str]:
    """The channels' names, by their numbers and in that order."""
    probes = {}
    for key, name in header.items():
        if match := re.fullmatch("probe([0-9]{1,4})", key):
            probes[int(match[1])] = name
    return dict(sorted(probes.items()))


class DsviewSession(Capture):
    def __init__(self, archive: Archive, options: ReadOptions) -> None:
        super().__init__(archive.name)
        self._archive = archive
        header = archive.settings("header").get("header", {})
        if header.get("device mode", "0") != "0":
            raise self.error("it is a DSView oscilloscope or data-logger session; export it from DSView as CSV")
        if not re.fullmatch("[1-9][0-9]{0,17}", header.get("total samples", "")):
            raise self.error("its header states no number of samples")
        self._samples = int(header["total samples"])
        probes = _probes(header)
        if not probes:
            raise self.error("its header names no channel")
        if not any(name.startswith("L-") for name in archive.sizes):
            raise self.error("it holds no logic data in the layout of DSView 0.97 or later; export it as CSV")
        self.channels = list(probes.values())
        self._members = [archive.numbered(f"L-{probe}/", 0) for probe in probes]
        for name, members in zip(self.channels, self._members, strict=True):
            held = _BITS * sum(archive.sizes[member] for member in members)
            if held < self._samples - self._samples % _BITS or not held:
                raise self.error(f"it is cut short: channel {name!r} has {held:,} of {self._samples:,} samples")
        self.sample_ns = sample_period(self, stated_rate(self, header.get("samplerate")), options, needed=True)
        self._end_ns = checked_duration(self, self._samples * self.sample_ns)

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        if not channels:
            return iter([Block([], [], self._end_ns, 1.0)])
        return merged([self._channel(channel) for channel in channels])

    def _channel(self, channel: int) -> Iterator[Block]:
        position = 0
        level = 0
        for piece in filter(None, self._archive.stream(self._members[channel])):
            octets = np.frombuffer(piece, np.uint8)
            if not position:
                level = piece[0] & 1
            # Only bytes that differ from the level before them are unpacked.
            before = np.append(np.uint8(level), octets[:-1] >> 7) * 0xFF
            busy = (octets != before).nonzero()[0]
            batches = np.split(busy, range(_BYTES_AT_ONCE, len(busy), _BYTES_AT_ONCE))
            for rows in batches:
                found = changes(np.unpackbits(octets[rows], bitorder="little"), level)
                samples = position + _BITS * rows[found // _BITS] + found % _BITS
                bytes_done = len(piece) if rows is batches[-1] else int(rows[-1]) + 1
                end = min(position + _BITS * bytes_done, self._samples)
                edges = sample_times(samples[samples < self._samples], self.sample_ns)
                yield Block([level], [edges], round(end * self.sample_ns), end / self._samples)
                level ^= len(edges) & 1
            position += _BITS * len(piece)

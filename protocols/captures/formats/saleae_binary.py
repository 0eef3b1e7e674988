"""Saleae Logic 2's binary export: a file for each channel, with the times of its transitions or with its volts."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from chipdouble.protocols.captures.analog import Histogram, Slicer, Volts, found_thresholds
from chipdouble.protocols.captures.edges import BLOCK_CHANGES, changes, merged
from chipdouble.protocols.captures.formats.saleae_headers import TIME_BYTES, VOLTS_BYTES, Export, Stretch
from chipdouble.protocols.captures.limits import MAX_SALEAE_CHANNELS
from chipdouble.protocols.captures.model import NO_EDGES, Block, Capture, GapEdge, ReadOptions, Times
from chipdouble.protocols.captures.rates import checked_duration, inferred_period, sample_period
from chipdouble.protocols.captures.source import Source
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.units import S, format_time

_FILE_NAME = re.compile(r"(digital|analog)[_-]([0-9]{1,4})\.bin(\.gz)?", re.IGNORECASE)
_ANALOG_LAG_SAMPLES = 8
_ANALOG_LAG_S = 10e-6
"""By up to either, an analog channel starts after the digital ones. In Saleae's own sample it is three samples."""
_SEAM_S = 1e-6  # chunks closer than this are one recording
_EARLY_END_S = 1e-3  # by more than this, the channels of one export do not differ
_ROUNDING_S = 1e-10
_SAMPLES_AT_ONCE = 1 << 18


def exported_files(folder: str) -> list[str]:
    """A folder's `digital_N.bin` in the order of N, and then its `analog_N.bin`."""
    try:
        names = os.listdir(folder)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    matches = filter(None, map(_FILE_NAME.fullmatch, names))
    found = sorted((match[1].lower() == "analog", int(match[2]), match[0]) for match in matches)
    if not found:
        raise InputError(
            f"{folder}: it is a folder with no digital_N.bin or analog_N.bin of a Saleae export; name a capture file"
        )
    if len(found) > MAX_SALEAE_CHANNELS:
        raise InputError(f"{folder}: it holds more than the limit of {MAX_SALEAE_CHANNELS} channels")
    return [os.path.join(folder, name) for *_, name in found]


class SaleaeBinary(Capture):
    """`digital_3.bin` is `Channel 3`, as in Logic; `3` and `digital_3` name it too.

    So is `analog_3.bin`, unless it has that digital twin. Then it is `analog_3`, and is read only when asked for.
    """

    def __init__(self, name: str, sources: list[Source], options: ReadOptions) -> None:
        super().__init__(name)
        self._options = options
        self._exports = [Export(source) for source in sources]
        self._thresholds: dict[int, tuple[float, float]] = {}
        self._name_channels()
        digital = [export for export in self._exports if not export.is_analog]
        # Analog channels start and stop a little apart from digital ones.
        timed = digital or [export for n, export in enumerate(self._exports) if n not in self.twins]
        self._origin = min(export.stretches[0].begin for export in timed)
        ends = [export.stretches[-1].end for export in timed]
        self._end_ns = checked_duration(self, (max(ends) - self._origin) * S)
        if (early := max(ends) - min(ends)) > _EARLY_END_S:
            self.doubt(f"one channel ends {format_time(early * S)} before another; are the files of one export?")
        self._digital_ns = self._digital_period(digital) if digital else 0.0
        if not digital and options.samplerate:
            self.note("--samplerate is not used: an analog export states the times of its samples")
        self.sample_ns = self.period_of([self._exports.index(export) for export in timed])

    def period_of(self, channels: Sequence[int]) -> float:
        exports = [self._exports[channel] for channel in channels]
        rates = [stretch.rate for export in exports if export.is_analog for stretch in export.stretches]
        analog_ns = sample_period(self, min(rates, default=None), ReadOptions())
        return max(self._digital_ns, analog_ns)

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        if not channels:
            yield Block([], [], self._end_ns, 1.0)
            return
        blocks = merged([self._channel(channel) for channel in channels])
        gaps = [edge for column, channel in enumerate(channels) for edge in self._gap_edges(column, channel)]
        yield replace(next(blocks), gap_edges=gaps)
        yield from blocks

    def _name_channels(self) -> None:
        aliases = []
        twins = set()
        for index, export in enumerate(self._exports):
            file_name = os.path.basename(export.source.name)
            match = _FILE_NAME.fullmatch(file_name)
            if not match:
                self.channels.append(file_name.partition(".")[0])
                continue
            stem = f"{match[1].lower()}_{match[2]}"
            name = f"Channel {int(match[2])}"
            aliases += [(stem, index), (file_name, index)]
            if export.is_analog and name in self.channels:
                twins.add(index)
                name = stem
            else:
                aliases.append((match[2], index))
            self.channels.append(name)
        self.aliases = aliases
        self.twins = twins

    def _digital_period(self, exports: list[Export]) -> float:
        known_ns = sample_period(self, exports[0].stretches[0].rate or None, self._options)
        return known_ns or inferred_period(self, [next(self._digital(export)).edges[0] for export in exports])

    def _ns(self, seconds: float) -> int:
        return round(min(max((seconds - self._origin) * S, 0), self._end_ns))

    def _gap_edges(self, column: int, channel: int) -> Iterator[GapEdge]:
        export = self._exports[channel]
        recorded = self._origin
        for stretch in export.stretches:
            seam = max(_SEAM_S, 1 / stretch.rate) if export.is_analog else _SEAM_S
            if export.is_analog and stretch is export.stretches[0]:
                seam = max(_ANALOG_LAG_S, _ANALOG_LAG_SAMPLES / stretch.rate)
            if stretch.begin - recorded > seam:
                self.doubt(f"channel {self.channels[channel]!r} has gaps with no data between its chunks")
                yield GapEdge(self._ns(recorded), column, begins=True)
                yield GapEdge(self._ns(stretch.begin), column, begins=False)
            recorded = stretch.end
        if self._end_ns - self._ns(recorded) > _EARLY_END_S * S:
            yield GapEdge(self._ns(recorded), column, begins=True)

    def _channel(self, channel: int) -> Iterator[Block]:
        export = self._exports[channel]
        return self._analog(channel) if export.is_analog else self._digital(export)

    def _digital(self, export: Export) -> Iterator[Block]:
        level = export.stretches[0].level
        latest = 0
        for stretch in export.stretches:
            if stretch.level != level:
                latest = max(latest, self._ns(stretch.begin))
                yield self._block(level, np.array([latest]), latest)
                level = stretch.level
            for raw in _pieces(export.source, stretch, TIME_BYTES, BLOCK_CHANGES):
                seconds = np.frombuffer(raw, "<f8")
                if not ((seconds >= stretch.begin - _ROUNDING_S) & (seconds <= stretch.end + _ROUNDING_S)).all():
                    raise export.source.error("it is corrupt: a transition lies outside the time span in its header")
                edges = np.rint((seconds - self._origin) * S).astype(np.int64).clip(0, self._end_ns)
                if (np.diff(edges, prepend=latest) < 0).any():
                    raise export.source.error("it is corrupt: its transitions are out of order")
                latest = int(edges[-1])
                yield self._block(level, edges, latest)
                level ^= len(edges) & 1
        yield self._block(level, NO_EDGES, self._end_ns)

    def _analog(self, channel: int) -> Iterator[Block]:
        export = self._exports[channel]
        slicer = Slicer(self._options.thresholds or self._found_thresholds(channel))
        level = None
        latest = 0
        for stretch in export.stretches:
            begin_ns = checked_duration(self, (stretch.begin - self._origin) * S)
            done = 0
            for volts in _volts(export.source, stretch):
                levels = slicer(volts)
                level = int(levels[0]) if level is None else level
                samples = done + np.append(changes(levels, level), len(levels) - 1)
                times = np.rint(begin_ns + samples * (S / stretch.rate)).clip(latest, self._end_ns).astype(np.int64)
                latest = int(times[-1])
                yield self._block(level, times[:-1], latest)
                level = int(levels[-1])
                done += len(levels)
        yield self._block(level or 0, NO_EDGES, self._end_ns)

    def _found_thresholds(self, channel: int) -> tuple[float, float]:
        if channel not in self._thresholds:
            export = self._exports[channel]
            histogram = Histogram()
            for stretch in export.stretches:
                for volts in _volts(export.source, stretch):
                    histogram.add(volts)
            self._thresholds[channel] = found_thresholds(self, channel, histogram)
        return self._thresholds[channel]

    def _block(self, level: int, edges: Times, end_ns: int) -> Block:
        return Block([level], [edges], end_ns, end_ns / self._end_ns if self._end_ns else 1.0)


def _pieces(source: Source, stretch: Stretch, item_bytes: int, at_once: int) -> Iterator[bytes]:
    for done in range(0, stretch.items, at_once):
        yield source.read(stretch.offset + item_bytes * done, item_bytes * min(at_once, stretch.items - done))


def _volts(source: Source, stretch: Stretch) -> Iterator[Volts]:
    for raw in _pieces(source, stretch, VOLTS_BYTES, _SAMPLES_AT_ONCE):
        yield np.frombuffer(raw, "<f4")

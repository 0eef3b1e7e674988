"""Value change dumps, from sigrok, Wokwi and simulators."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.edges import changes, sample_times
from chipdouble.protocols.captures.formats.text import Text
from chipdouble.protocols.captures.formats.vcd_changes import Body, Changes
from chipdouble.protocols.captures.formats.vcd_header import Header
from chipdouble.protocols.captures.gaps import gap_edges
from chipdouble.protocols.captures.model import NO_EDGES, Block, Capture, GapEdge, ReadOptions, Times
from chipdouble.protocols.captures.rates import checked_duration, sample_period, stated_rate

_UNDRIVEN = 2
_UNKNOWN = 3
_INVALID = 4
_MAX_TICKS = (1 << 63) - 1
_MAX_PRODUCT = 1 << 62
_LEVELS = np.full(256, _INVALID, np.uint8)
"""By letter, with VHDL's weak and unknown values."""
_LEVELS[list(b"0lL")] = 0
_LEVELS[list(b"1hH")] = 1
_LEVELS[list(b"zZ")] = _UNDRIVEN
_LEVELS[list(b"xXuUwW-")] = _UNKNOWN
_ILA_TICKS = "it is from Vivado's ILA, whose ticks count samples and not picoseconds; give their rate with --samplerate"
_ILA_WINDOWS = "its _WINDOW changes, so it may join several acquisitions, and what came between them is not known"


class _Line:
    """One channel's state. Of several values at one time stamp the last counts, so that one is held back."""

    def __init__(self, column: int, rest: int, every_change: bool) -> None:
        self.gap_edges: list[GapEdge] = []  # in ticks, for the caller to take
        self._column = column
        self._has_begun = False  # before that, a simulator's x only says that nothing drives the line yet
        self._in_gap = False
        self.level = rest
        self._rest = rest
        self._every_change = every_change
        self.instant_pulses = False
        self._ticks = NO_EDGES
        self._values: NDArray[np.uint8] = np.empty(0, np.uint8)

    def advance(self, ticks: Times, values: NDArray[np.uint8], before: int) -> tuple[int, Times]:
        """Take new values; give the level so far and the edges before a tick. Tick 0 sets the opening level."""
        ticks = np.concatenate((self._ticks, ticks))
        values = np.concatenate((self._values, values))
        final = np.diff(ticks, append=-1) != 0
        if not (self._every_change or final.all()):
            moved = ticks[changes(self._levels(values), self.level)]
            self.instant_pulses |= bool(((moved[1:] == moved[:-1]) & (moved[1:] > 0)).any())
            ticks = ticks[final]
            values = values[final]
        count = int(ticks.searchsorted(before))
        self._ticks = ticks[count:]
        self._values = values[count:]
        ticks = ticks[:count]
        values = values[:count]
        if self._in_gap or values.max(initial=0) >= _UNDRIVEN:
            self._find_gaps(ticks, values)
            values = self._levels(values)
        elif count:
            self._has_begun = True
        level = int(values[0]) if count and ticks[0] == 0 else self.level
        self.level = int(values[-1]) if count else level
        return level, ticks[changes(values, level)]

    def _levels(self, values: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.where(values >= _UNDRIVEN, np.uint8(self._rest), values)

    def _find_gaps(self, ticks: Times, values: NDArray[np.uint8]) -> None:
        if not len(values):
            return
        has_begun = self._has_begun | np.logical_or.accumulate(values != _UNKNOWN)
        unknown = has_begun & (values == _UNKNOWN)
        self.gap_edges += gap_edges(self._column, ticks, unknown, self._in_gap)
        self._has_begun = bool(has_begun[-1])
        self._in_gap = bool(unknown[-1])


def _origin(chunk: Changes) -> int | None:
    """The stamp at which the capture starts, if this opening chunk tells. Values before any are those of time 0."""
    if len(chunk.variables) and not chunk.stamps_before[0]:
        return int(chunk.stamps[:1].min(initial=0))
    return int(chunk.stamps[0]) if len(chunk.stamps) else None


class Vcd(Capture):
    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text.name)
        self._text = text
        self._header = Header(text)
        self.channels = self._header.names
        self.aliases = self._header.aliases
        if not self.channels:
            raise self.error("the VCD file declares no logic signal")
        self.sample_ns = sample_period(self, stated_rate(self, self._header.rate), options)
        self._tick_ns = self._find_tick(options)
        for name in self._header.reals:
            self.unread[name.casefold()] = f"{name!r} holds real numbers, and only a VCD file's logic signals are read"
        for omission in self._header.omissions:
            self.doubt(omission)

    def _find_tick(self, options: ReadOptions) -> Fraction:
        if self._header.tick_ns and not self._header.ila_window:
            return self._header.tick_ns
        if options.samplerate:
            return Fraction(self.sample_ns)
        if self._header.ila_window:
            raise self.error(_ILA_TICKS)
        raise self.error("the VCD file has no $timescale; give its ticks per second with --samplerate")

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        body = Body(self, self._text, self._header)
        signals = [self._header.signals[channel] for channel in channels]
        rests = [self.rest_levels.get(channel, 1) for channel in channels]
        lines = [_Line(column, rest, self._header.is_report) for column, rest in enumerate(rests)]
        pauses: list[GapEdge] = []
        windows: set[int] = set()
        now = 0
        for chunk, ticks in self._timed(body):
            now = int(ticks[-1])
            pauses += [GapEdge(int(ticks[stamps]), None, paused) for stamps, paused in chunk.pauses]
            parts = []
            for line, signal in zip(lines, signals, strict=True):
                rows = body.rows_of(signal, chunk)
                parts.append(line.advance(ticks[chunk.stamps_before[rows]], self._bit(chunk, rows, signal.bit), now))
            if self._header.ila_window:
                windows.update(self._bit(chunk, body.rows_of(self._header.ila_window, chunk), 0).tolist())
            if now:
                yield self._block(parts, now, self._take_gaps(pauses, lines))
        if len(windows) > 1:
            self.doubt(_ILA_WINDOWS)
        parts = [line.advance(NO_EDGES, np.empty(0, np.uint8), now + 1) for line in lines]
        for channel, line in zip(channels, lines, strict=True):
            if line.instant_pulses:
                self.note(f"channel {self.channels[channel]!r} changes and changes back in no time; that is no pulse")
        yield self._block(parts, now, self._take_gaps(pauses, lines))

    def _timed(self, body: Body) -> Iterator[tuple[Changes, Times]]:
        """Each chunk, with the tick at which it opens and those of its stamps, counted from the file's start."""
        origin: int | None = None
        now = 0
        has_changes = False
        for chunk in body:
            has_changes |= bool(len(chunk.variables))
            if origin is None:
                origin = _origin(chunk)
            for stamp in (*chunk.stamps[:1], *chunk.stamps[-1:]):
                self._check_span(int(stamp) - (origin or 0))
            ticks = np.append(now, chunk.stamps - (origin or 0))
            now = int(ticks[-1])
            yield chunk, ticks
        if not has_changes:
            raise self.error("the VCD file is cut short or empty: it has no value change")

    def _take_gaps(self, pauses: list[GapEdge], lines: list[_Line]) -> list[GapEdge]:
        """Empty these lists of edges in ticks, and give the edges in nanoseconds."""
        found: list[GapEdge] = []
        for edges in (pauses, *(line.gap_edges for line in lines)):
            found += edges
            edges.clear()
        ticks = np.array([edge.time_ns for edge in found], np.int64)
        times = self._nanoseconds(np.maximum(ticks - self._header.lead_ticks, 0)).tolist()
        return [GapEdge(time, edge.column, edge.begins) for time, edge in zip(times, found, strict=True)]

    def _check_span(self, ticks: int) -> None:
        if not 0 <= ticks < _MAX_TICKS:
            raise self.error("the VCD file is corrupt: a time lies before its first values, or 2^63 ticks after them")
        checked_duration(self, float(ticks * self._tick_ns))

    def _bit(self, chunk: Changes, rows: NDArray[np.int64], bit: int) -> NDArray[np.uint8]:
        """One bit of these values. A short value is extended by 0, or by its first letter if that is x or z."""
        starts = chunk.value_starts[rows]
        places = chunk.value_ends[rows] - 1 - bit
        levels = _LEVELS.take(chunk.text.codes.take(np.maximum(places, starts)))
        levels[(places < starts) & (levels == 1)] = 0
        if (levels == _INVALID).any():
            raise self.error("the VCD file is corrupt: a logic signal has a value other than 0, 1, x or z")
        return levels

    def _block(self, parts: list[tuple[int, Times]], now: int, gaps: list[GapEdge]) -> Block:
        lead = self._header.lead_ticks
        edges = [self._nanoseconds(ticks - lead) for _, ticks in parts]
        end_ns = int(self._nanoseconds(np.array([max(now - lead, 0)]))[0])
        return Block([level for level, _ in parts], edges, end_ns, self._text.source.progress, gaps)

    def _nanoseconds(self, ticks: Times) -> Times:
        scale, divisor = self._tick_ns.as_integer_ratio()
        if divisor == 1:
            return ticks * scale
        if scale * divisor >= _MAX_PRODUCT:
            return sample_times(ticks, float(self._tick_ns))
        whole, part = np.divmod(ticks, divisor)
        return np.asarray(whole * scale + (part * scale + divisor // 2) // divisor)

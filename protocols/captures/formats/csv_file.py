"""CSV files of samples or changes: Saleae, sigrok, DSView, WaveForms, Vivado and oscilloscopes."""

import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.analog import Histogram, Slicer, Volts, found_thresholds
from chipdouble.protocols.captures.edges import changes
from chipdouble.protocols.captures.formats.csv_channels import find_channels
from chipdouble.protocols.captures.formats.csv_clock import Clock, is_a_bare_waveform
from chipdouble.protocols.captures.formats.csv_layout import NO_ROWS, Layout
from chipdouble.protocols.captures.formats.csv_rows import UNDRIVEN, UNKNOWN, Rows, row_chunks
from chipdouble.protocols.captures.formats.text import UNTERMINATED, Text
from chipdouble.protocols.captures.gaps import gap_edges
from chipdouble.protocols.captures.model import NO_EDGES, Block, Capture, ReadOptions
from chipdouble.protocols.captures.rates import checked_duration, inferred_period

_NUMBERED = re.compile(r"channel ?([0-9]+)", re.IGNORECASE)
_LOST_DIGITS = "the times may have lost digits, as they do in a spreadsheet"
_CAPTURE_CONTROL = (
    "nearly every row differs from the one before, so the ILA's capture control may have stored only changes; "
    "then the times between the rows are not known"
)
_TELLING_ROWS = 6
"""So many rows, each unlike the one before, are a list of changes."""
_ROWS_TO_A_REPEAT = 20
"""A list of changes may repeat a row this seldom: its first, or one that marks a trigger."""
_THINNED = 1.01
"""Rows further apart than so many sample periods leave samples out."""
_ROUNDED_COUNT = 0.999
_MULTIPLES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


class CsvFile(Capture):
    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text.name)
        self._text = text
        self._options = options
        self._layout = Layout(text)
        self._thresholds: dict[int, tuple[float, float]] = {}
        head = next(row_chunks(text, self._layout), None)
        if head is None:
            raise self.error(NO_ROWS)
        if self._layout.is_nameless and not is_a_bare_waveform(self._layout, head):
            raise self.error("its columns have no names: the first row must name them, as in 'Time [s],SCL,SDA'")
        self._clock = Clock(self, self._layout, head, options)
        self._channels = find_channels(self._layout, head, bool(options.thresholds))
        if not self._channels:
            raise self.error("it has no column of logic levels or volts; a bus must be in hex, binary or decimal")
        self._is_analog = any(channel.volts for channel in self._channels)
        self.channels = [channel.name for channel in self._channels]
        self.aliases = list(self._other_names())
        self._tell_namesakes_apart()
        self._find_period(head)

    def blocks(self, channels: Sequence[int]) -> Iterator[Block]:
        slicers = self._slicers(channels)
        levels: list[int] = []
        unknown = [False] * len(channels)  # in the last row
        count = 0
        latest_ns = 0
        closing: deque[Rows] = deque(maxlen=2)
        for rows in row_chunks(self._text, self._layout):
            closing.append(rows)
            times = self._clock.times(rows, count, latest_ns)
            lines = [self._levels(rows, channel, slicers) for channel in channels]
            gaps = []
            for column, line in enumerate(lines):
                if unknown[column] or line.max() >= UNDRIVEN:
                    gaps += gap_edges(column, times, line == UNKNOWN, unknown[column])
                    unknown[column] = bool(line[-1] == UNKNOWN)
                    self._put_to_rest(line, channels[column])
            levels = levels or [int(line[0]) for line in lines]
            edges = [times[changes(line, level)] for line, level in zip(lines, levels, strict=True)]
            if any((moved[1:] == moved[:-1]).any() for moved in edges):
                self.doubt(f"some pulses have no width; {_LOST_DIGITS}")
            if slicers and not np.diff(times).all() and self._clock.lacks_digits(rows):
                self.doubt(f"some samples share one time; {_LOST_DIGITS}")
            count += rows.count
            latest_ns = int(times[-1])
            yield Block(levels, edges, latest_ns, self._text.source.progress, gaps)
            levels = [int(line[-1]) for line in lines]
        self._check_closing_row(closing)
        yield Block(levels, [NO_EDGES] * len(channels), self._end(count, latest_ns), 1.0)

    def _other_names(self) -> Iterator[tuple[str, int]]:
        for n, channel in enumerate(self._channels):
            label = self._layout.columns[channel.column].label
            if match := _NUMBERED.fullmatch(channel.name):
                yield match[1], n
            if label:
                yield label if channel.bit is None else f"{label}[{channel.bit}]", n
            if "/" in channel.name and self._layout.is_scoped:
                yield channel.name.replace("/", "."), n

    def _tell_namesakes_apart(self) -> None:
        """Some tools call every channel `Voltage`. The shared name stays, as a further one."""
        counts = Counter(self.channels)
        namesakes = [(name, n) for n, name in enumerate(self.channels) if counts[name] > 1]
        self.aliases = [*self.aliases, *namesakes]
        for name, n in namesakes:
            self.channels[n] = f"{name} (column {self._channels[n].column + 1})"

    def _logic_columns(self, rows: Rows) -> list[NDArray[Any]]:
        """The values of each column that is not analog, unchecked."""
        by_column = {channel.column: channel for channel in self._channels if not channel.volts}
        return [
            rows.levels(column, checked=False) if channel.bit is None else rows.words(column, channel.radix).values
            for column, channel in by_column.items()
        ]

    def _find_period(self, head: Rows) -> None:
        # A list of changes can be evenly spaced too, but does not repeat a row except to mark its end.
        logic = self._logic_columns(head)
        repeats = np.all([values[1:-1] == values[:-2] for values in logic], axis=0)
        seldom_repeats = np.count_nonzero(repeats) <= head.count // _ROWS_TO_A_REPEAT
        if self._clock.is_assumed and seldom_repeats and not self._is_analog and head.count >= _TELLING_ROWS:
            raise self.error(
                f"{'nearly ' if repeats.any() else ''}every row differs from the one before, so it is a list of "
                "changes, but it has no time column. "
                "Export it with times; or if the rows are samples after all, number them in a column 'Sample'"
            )
        if self._layout.may_skip_samples and self._seems_to_skip_samples(head):
            self.doubt(_CAPTURE_CONTROL)
        is_sampled = repeats.any() or self._clock.counts_rows or self._is_analog
        self._row_ns = self._clock.step_ns if is_sampled else 0.0
        self.sample_ns = max(self._clock.sample_ns, self._row_ns) if self._is_thinned() else self._clock.sample_ns
        if not self.sample_ns:
            times = self._clock.times(head, 0, 0)
            self.sample_ns = inferred_period(self, [times[changes(values, values[0])] for values in logic])

    def _seems_to_skip_samples(self, head: Rows) -> bool:
        """Whether nearly every row changes a single line, other than a clock that turns at each sample."""
        lines = (head.levels(channel.column, checked=False) for channel in self._channels if channel.bit is None)
        moves = [moved for moved in (line[1:] != line[:-1] for line in lines) if not moved.all()]
        if not moves or head.count < _ROWS_TO_A_REPEAT:
            return False
        return bool(np.count_nonzero(~np.any(moves, axis=0)) <= head.count // _ROWS_TO_A_REPEAT)

    def _is_thinned(self) -> bool:
        """Whether the rows, more than any stated rate, tell how well times are known."""
        return not self._options.samplerate and self._row_ns > _THINNED * self._clock.sample_ns

    def _volts(self, rows: Rows, channel: int) -> Volts:
        return rows.volts(self._channels[channel].column) * self._channels[channel].volts

    def _slicers(self, channels: Sequence[int]) -> dict[int, Slicer]:
        analog = [channel for channel in channels if self._channels[channel].volts]
        unknown = {n: Histogram() for n in analog if n not in self._thresholds and not self._options.thresholds}
        for rows in row_chunks(self._text, self._layout) if unknown else ():
            for channel, histogram in unknown.items():
                histogram.add(self._volts(rows, channel))
        self._thresholds |= {channel: found_thresholds(self, channel, counts) for channel, counts in unknown.items()}
        return {channel: Slicer(self._options.thresholds or self._thresholds[channel]) for channel in analog}

    def _levels(self, rows: Rows, index: int, slicers: dict[int, Slicer]) -> NDArray[np.uint8]:
        channel = self._channels[index]
        if channel.volts:
            return slicers[index](self._volts(rows, index))
        if channel.bit is None:
            return rows.levels(channel.column)
        values, valid = rows.words(channel.column, channel.radix)
        bits = (values >> channel.bit & 1).astype(np.uint8)
        if valid.all():
            return bits
        letters = rows.levels(channel.column, checked=False)
        lettered = ~valid & ((letters == UNDRIVEN) | (letters == UNKNOWN))
        rows.require(lettered | valid, f"column {channel.column + 1} is not a whole number in base {channel.radix}")
        return np.where(lettered, letters, bits)

    def _put_to_rest(self, line: NDArray[np.uint8], channel: int) -> None:
        """Give a level to the cells that have none."""
        if (line == UNKNOWN).any():
            self.note(f"channel {self.channels[channel]!r} has stretches with no data")
        rest_level = self.rest_levels.get(channel, 1)
        if (line == UNDRIVEN).any():
            self.note(f"channel {self.channels[channel]!r} is undriven at times, which reads as {rest_level}")
        line[line >= UNDRIVEN] = rest_level

    def _check_closing_row(self, chunks: Sequence[Rows]) -> None:
        """Logic 2 marks the end with a row that changes nothing. Other tools use its heading too, without that row."""
        if not self._layout.heading.startswith("Time [s],") or self._row_ns:
            return
        for column in {channel.column for channel in self._channels}:
            levels = np.concatenate([rows.levels(column, checked=False)[-2:] for rows in chunks])[-2:]
            if levels[0] != levels[-1] and levels[-1] not in (UNDRIVEN, UNKNOWN):
                is_evident = self._text.unterminated or any(map(_NUMBERED.fullmatch, self.channels))
                say = self.doubt if is_evident else self.note
                say("the row that closes a Logic 2 export is missing, so the file may be cut short")

    def _end(self, count: int, latest_ns: int) -> int:
        """When the capture ends, after checking what the file says about its own length."""
        if self._text.unterminated:
            self.note(UNTERMINATED)
        self._check_record_length(count)
        end_ns = latest_ns + self._row_ns
        # DSView leaves out rows that change nothing, the last one too.
        stated = self._layout.stated("Sample count", r"[\d.]+ ?[kmg]?") or ""
        if length := re.fullmatch(r"(\d+\.?\d*) ?([kmg]?)", stated.lower()):
            stated_ns = float(length[1]) * _MULTIPLES[length[2]] * self.sample_ns
            if not self._row_ns:
                end_ns = max(end_ns, stated_ns)
            elif end_ns < _ROUNDED_COUNT * stated_ns:
                self.doubt(f"it may be cut short: it has {count:,} samples, and states {length[0].upper()}")
        return max(checked_duration(self, end_ns), latest_ns)

    def _check_record_length(self, count: int) -> None:
        stated = self._layout.stated("(?:Record Length|Samples)", r"\d{1,18}(?![\d.])")
        is_whole_record = self._layout.stated("Gating", r"\d[^%]*%[^%]*%") in (None, "0.0% to 100.0%")
        is_thinned = self._clock.sample_ns and self._is_thinned()
        if stated and is_whole_record and not is_thinned and count < int(stated):
            raise self.error(f"it is cut short: it has {count:,} of the {int(stated):,} samples that it states")

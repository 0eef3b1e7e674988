"""When each row of a CSV file is. Tools write seconds, dates, ticks, sample numbers, or no time at all."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from chipdouble.protocols.captures.edges import sample_times
from chipdouble.protocols.captures.formats.csv_columns import (
    COUNTERS,
    SAMPLE_COUNTERS,
    SECONDS,
    Role,
    found_time,
    unit_within,
    unknown_unit,
)
from chipdouble.protocols.captures.formats.csv_layout import Layout
from chipdouble.protocols.captures.formats.csv_rows import Rows
from chipdouble.protocols.captures.model import Capture, ReadOptions, Times
from chipdouble.protocols.captures.rates import checked_duration, sample_period, stated_rate
from chipdouble.protocols.units import S

_SEVERAL_TIMES = "it has several time columns; export the digital or the analog channels alone"
_SEVERAL_ACQUISITIONS = "a further acquisition begins here, and what came between is not known; export one at a time"
_DURATIONS = "it lists how long each row lasts; add a column of times, such as 'Time [us]'"
_TELLING_ROWS = 6
_PRINTED_PRECISION = 1e-5
"""An oscilloscope prints six digits, too few to tell the samples of a long record apart."""
_RISES_TO_A_FALL = 1000
"""A column that falls this seldom holds times, and is damaged."""
_FLOAT_NOISE = 1e-9

Values = NDArray[np.float64]


def _rate(capture: Capture, layout: Layout) -> float | None:
    if interval := layout.increment or layout.stated("Sample Interval"):
        try:
            return float(f"{1 / float(interval):.12g}")
        except (ValueError, ZeroDivisionError):
            raise capture.error(f"its sample interval, {interval[:40]!r}, is not a time") from None
    return stated_rate(capture, layout.stated("Sample ?rate", r'[\d.][^\n,;|\t"]*'))


def _is_one_duration(values: Values) -> bool:
    """Whether each is the time since the row before, among samples."""
    return bool(values[0] == 0 and values[1] > 0 and (values[1:] == values[1]).all())


def _steps_if_rising(head: Rows, column: int) -> Values | None:
    """From row to row, if the column rises as time does, and as no level or voltage does."""
    whole, rest, valid = head.times(column, checked=False)
    values = ((whole - whole[0]) + rest)[valid]
    if 2 * len(values) <= head.count or np.isin((whole + rest)[valid], (0, 1)).all():
        return None
    steps = np.diff(values)
    rises = np.count_nonzero(steps > 0)
    falls = np.count_nonzero(steps < 0)
    rises_mostly = 2 * rises > len(steps) or (rises > 2 and not falls and not column)
    seldom_falls = not falls or (rises > 4 and falls <= 1 + rises // _RISES_TO_A_FALL)
    return steps if rises_mostly and seldom_falls else None


def is_a_bare_waveform(layout: Layout, head: Rows) -> bool:
    """Whether the rows are seconds and volts. Oscilloscopes save those without a heading, and use no other units."""
    columns = range(len(layout.columns))
    have_fractions = all(head.numbers(column, checked=False).rest.any() for column in columns)
    return len(columns) > 1 and have_fractions and _steps_if_rising(head, 0) is not None


def _recognise_times(layout: Layout, head: Rows, states_rate: bool) -> None:
    """Where no column is named as the time, name those that hold it or count the rows."""
    units = {column.unit for column in layout.columns if column.is_time}
    if units - COUNTERS:
        return
    if units & SAMPLE_COUNTERS:  # those are times too, and give way only to times with a unit
        candidates = [n for n, column in enumerate(layout.columns) if unit_within(column.name)]
    else:
        candidates = [n for n in range(len(layout.columns)) if n == 0 or not states_rate]
    # A row's number may rise as time does, in a file that kept only some rows, but time's name has a unit.
    for n in sorted(candidates, key=lambda n: not unit_within(layout.columns[n].name)):
        column = layout.columns[n]
        if column.unit or column.radix or column.role is not Role.DATA:
            continue
        steps = _steps_if_rising(head, n)
        if steps is None:
            continue
        found_time(column)
        if not column.unit and (steps == 1).all():
            column.unit = "index"
            continue
        column.is_found_time = True
        return


class Clock:
    """Set up from the first rows. The first row is at time 0."""

    def __init__(self, capture: Capture, layout: Layout, head: Rows, options: ReadOptions) -> None:
        self._capture = capture
        self._layout = layout
        stated = _rate(capture, layout)
        self._states_rate = stated is not None
        self.sample_ns = sample_period(capture, stated, options)
        self.step_ns = 0.0  # from row to row, if the first rows are evenly spaced
        self.counts_rows = True  # each row is one sample
        self.is_assumed = False  # nothing in the file says that its rows are samples, yet they are taken as such
        self._unit_ns = 0.0
        self._counted = False  # the row's number gives its time, which the column only confirms
        self._since_trigger: dict[int, float] = {}  # by column, the last value

        _recognise_times(layout, head, self._states_rate)
        self.column = self._time_column(head)
        if self.column is None:
            if any(column.role is Role.DURATION for column in layout.columns) and not self._states_rate:
                raise capture.error(_DURATIONS)
            self.step_ns = self._needed("has no time column")
            self.is_assumed = not self._states_rate
            return
        first = head.times(self.column)
        self._origin = int(first.whole[0]), float(first.rest[0])
        values = self._values(head)
        is_whole = np.allclose(first.rest, np.rint(first.rest), rtol=1e-12, atol=0)  # 1.2e+01 is whole too
        self._unit_ns = S if head.has_dates(self.column) else self._unit(self.column, np.rint(values), is_whole)
        unit = layout.columns[self.column].unit
        self.counts_rows = unit in COUNTERS and bool((np.diff(values) == 1).all())
        self.is_assumed = self.counts_rows and unit not in SAMPLE_COUNTERS and not self._states_rate
        if len(values) > 2 and values[-1] > 0:
            self._find_step(values)

    def times(self, rows: Rows, rows_before: int, latest_ns: int) -> Times:
        self._check_other_times(rows, rows_before)
        if self.column is not None and not self._counted:
            exact = self._values(rows) * self._unit_ns
            in_order = np.diff(exact, prepend=latest_ns - 0.5) >= 0
            rows.require(in_order, "its time is earlier than that of the row before")
            checked_duration(self._capture, exact[-1])
            return np.asarray(np.rint(exact), np.int64)
        checked_duration(self._capture, (rows_before + rows.count) * self.sample_ns)
        times = sample_times(np.arange(rows_before, rows_before + rows.count), self.sample_ns)
        if self._counted:
            magnitudes = times + 2 * abs(sum(self._origin)) * self._unit_ns
            slack = 0.6 * self.sample_ns + 1 + _PRINTED_PRECISION * magnitudes
            stated = self._values(rows) * self._unit_ns
            rows.require(abs(stated - times) <= slack, "rows before it are missing or repeated, to judge by its time")
        return times

    def lacks_digits(self, rows: Rows) -> bool:
        """Of samples: whether some are given the same time."""
        return self.column is not None and not self._counted and not np.diff(self._values(rows)).all()

    def _time_column(self, head: Rows) -> int | None:
        columns = [n for n, column in enumerate(self._layout.columns) if column.is_time]
        timed = [n for n in columns if self._layout.columns[n].unit not in COUNTERS]
        for other in timed[1:]:
            self._take_as_a_copy(head, other, timed[0])
        column = next(iter(timed + columns), None)
        if column is None:
            return None
        whole, rest, _ = head.times(column)
        if head.count >= _TELLING_ROWS and _is_one_duration(whole + rest):
            raise self._capture.error(_DURATIONS)
        stands_still = head.count > 1 and (whole == whole[0]).all() and not rest.any()
        return None if stands_still else column  # it does in sigrok's file, when that does not know the rate

    def _take_as_a_copy(self, head: Rows, other: int, first: int) -> None:
        """Some oscilloscopes repeat the time before each channel."""
        columns = self._layout.columns
        times = head.times(first)
        are_equal = all(map(np.array_equal, times, head.numbers(other, checked=False)))
        if columns[other].unit != columns[first].unit or not are_equal:
            raise self._capture.error(_SEVERAL_TIMES)
        columns[other].role = Role.SAME_TIME

    def _find_step(self, values: Values) -> None:
        step = float(values[-1]) / (len(values) - 1)
        is_scope = bool(self._layout.increment or self._layout.stated("Sample Interval"))
        self._counted = is_scope and math.isclose(step * self._unit_ns, self.sample_ns, rel_tol=1e-3)
        if self._counted or (abs(np.diff(values) - step) < step / 4).all():
            self.step_ns = float(f"{step * self._unit_ns:.6g}")

    def _check_other_times(self, rows: Rows, rows_before: int) -> None:
        for n, column in enumerate(self._layout.columns):
            if column.role is Role.SAME_TIME and self.column is not None:
                rows.refuse(rows.floats(n) != rows.floats(self.column), "its channels differ in their times")
            elif column.role is Role.SINCE_TRIGGER:
                values = rows.floats(n)
                before = self._since_trigger[n] if rows_before else values[0]
                rows.refuse(np.diff(values, prepend=before) < 0, _SEVERAL_ACQUISITIONS)
                self._since_trigger[n] = values[-1]

    def _values(self, rows: Rows) -> Values:
        assert self.column is not None
        whole, rest, _ = rows.times(self.column)
        return (whole - self._origin[0]) + (rest - self._origin[1])

    def _needed(self, lack: str) -> float:
        if not self.sample_ns:
            raise self._capture.error(f"the file {lack} and states no sample rate; give that with --samplerate")
        return self.sample_ns

    def _unit(self, index: int, values: Values, is_whole: bool) -> float:
        """The nanoseconds that 1 in the time column stands for."""
        column = self._layout.columns[index]
        if column.unit in COUNTERS:
            return self._needed("counts samples")
        if column.has_units_in_cells:
            return S
        if unit := unknown_unit(column):
            raise self._capture.error(
                f"the unit of its times, {unit!r}, is not known: name the column as in 'Time [us]'"
            )
        is_sigroks_unit = is_whole and self.sample_ns and re.fullmatch(r"\w+seconds", column.unit)
        if column.unit in SECONDS and not is_sigroks_unit:
            return float(f"{column.multiple * SECONDS[column.unit] * S:.12g}")
        name = column.name or "Time"
        advice = f"a name such as '{name} [us]' says otherwise"
        if not is_whole:
            if column.is_found_time:
                self._capture.note(f"column {name!r} is taken as the time in seconds; {advice}")
            return S
        if not self.sample_ns:
            raise self._capture.error(
                f"the file gives its times no unit: name the column as in '{name} [us]', "
                "or if it counts samples, give their rate with --samplerate"
            )
        steps = np.diff(values)
        tick_ns = self._sigroks_tick(column.unit, steps)
        if is_sigroks_unit or (self._states_rate and not column.is_found_time):
            return tick_ns
        per_sample = self.sample_ns / tick_ns
        is_on_samples = (abs(steps - np.rint(steps / per_sample) * per_sample) < 1).all()
        if column.is_found_time or not is_on_samples or math.isclose(per_sample, 1):
            self._capture.note(f"column {name!r} is taken to count samples; {advice}")
            return self.sample_ns
        self._capture.note(f"column {name!r} is taken to count steps of {tick_ns:g} ns, as sigrok's does; {advice}")
        return tick_ns

    def _sigroks_tick(self, unit: str, steps: Values) -> float:
        """sigrok's unit is the first of s, ms, µs, ... that is no longer than a sample.

        Its releases up to 0.5 add up a period that is rounded down to that unit, so that the times drift unless they
        are read as a count.
        """
        period = self.sample_ns
        tick = float(S)
        while tick > period * (1 + _FLOAT_NOISE):
            tick /= 1000
        if unit in SECONDS:
            tick = round(SECONDS[unit] * S, 6)
        elif len(steps) and (steps == math.floor(period)).all():
            tick = 1.0
        whole_period = math.floor(period / tick + _FLOAT_NOISE)
        return period / whole_period if whole_period and not (steps % whole_period).any() else tick

"""Makers' CSV files whose top is not simply some titles and then the column names."""

import re
from typing import NamedTuple

from chipdouble.protocols.captures.formats.csv_columns import RADICES, Column, Role, named_column
from chipdouble.protocols.captures.formats.csv_lines import VALUE, delimiter_of

ILA_COUNTER = "sample in buffer"

_SIDE_COLUMNS = 3  # Tektronix: a setting's name, value and unit
_SIDE_GROUP = 5  # those, the time and the volts
_SCIENTIFIC = re.compile(r"[0-9](\.[0-9]*)?e\+?0*[0-9]", re.IGNORECASE)
_RIGOL_INTERVAL = re.compile(r"tInc ?= ?([^s]+)s?", re.IGNORECASE)
_RIGOL_CHANNEL = re.compile(r"^(CH[0-9])V$")
_VIVADO_RADICES = RADICES | {"unsigned": 10, "signed": 10}
_VIVADO_VECTOR = re.compile(r"(.*)\[([0-9]{1,6}):([0-9]{1,6})\]")

Cells = list[str]


class Preamble(NamedTuple):
    first: int  # the line of the first row
    delimiter: str
    columns: list[Column]
    settings: dict[str, str]  # by the names that Tektronix gives them


def makers_preamble(lines: list[str], rows: list[Cells]) -> Preamble | None:
    """`rows` has the cells of each line."""
    for read in (_tektronix, _infiniium, _rigol, _gw_instek, _hantek, _vivado):
        if found := read(rows):
            first, columns, settings = found
            further = rows[first][len(columns) :] if first < len(rows) else []
            if not any(map(VALUE.fullmatch, further)):  # remarks
                columns += [Column("", role=Role.IGNORED)] * len(further)
            return Preamble(first, delimiter_of(lines[min(first, len(lines) - 1)]), columns, settings)
    return None


_Found = tuple[int, list[Column], dict[str, str]] | None


def _line_of(rows: list[Cells], key: str) -> int | None:
    return next((n for n, cells in enumerate(rows) if cells and cells[0].lower() == key), None)


def _line_with(rows: list[Cells], word: str) -> int | None:
    return next((n for n, cells in enumerate(rows) if word in map(str.lower, cells)), None)


def _settings(rows: list[Cells], column: int) -> dict[str, str]:
    return {cells[column].lower(): cells[column + 1] for cells in rows if len(cells) > column + 1 and cells[column]}


def _tektronix(rows: list[Cells]) -> _Found:
    """TDS, TBS and DPO: the settings stand beside the first rows of samples, and each channel repeats all columns."""
    first = _line_of(rows, "record length")
    if first is None:
        return None
    columns: list[Column] = []
    for n, at in enumerate(at for at, cell in enumerate(rows[first]) if cell.lower() == "record length"):
        group = rows[first][at : at + _SIDE_GROUP]
        samples = group[_SIDE_COLUMNS:]
        if len(samples) < 2 or not all(map(VALUE.fullmatch, samples)) or VALUE.fullmatch(group[2]):
            return None
        name = _settings(rows[first:], at).get("source") or f"CH{n + 1}"
        columns += [Column("", role=Role.IGNORED)] * (at + _SIDE_COLUMNS - len(columns))
        columns.append(Column("Time", "s", role=Role.SAME_TIME if n else Role.DATA))
        columns.append(Column(name, "v"))
    settings = _settings(rows[first:], 0)
    if _SCIENTIFIC.fullmatch(length := settings["record length"].replace(",", ".")):
        settings["record length"] = str(round(float(length)))
    return first, columns, settings


def _infiniium(rows: list[Cells]) -> _Found:
    """Keysight: a line for each setting, with a value for each channel. The rows may or may not have times."""
    interval = _line_of(rows, "xinc:")
    if interval is None or len(rows[interval]) < 2:
        return None
    numeric = (n for n in range(interval, len(rows)) if VALUE.fullmatch(next(filter(None, rows[n]), "")))
    first = next(numeric, None)
    if first is None:
        return None
    count = sum(bool(VALUE.fullmatch(cell)) for cell in rows[interval])
    named = (cells[1 : count + 1] for cells in rows[:interval] if len(cells) > count and not cells[0])
    channels = [Column(name, "v") for name in next(named, [f"Channel {n + 1}" for n in range(count)])]
    cells = [cell for cell in rows[first] if not cell or VALUE.fullmatch(cell)]
    if len(cells) == count:
        columns = channels
    elif len(cells) == count + 1:
        columns = [Column("Time", "s") if cells[0] else Column("", role=Role.IGNORED), *channels]
    else:
        columns = []
        for n, channel in enumerate(channels):
            columns += [Column("Time", "s", role=Role.SAME_TIME if n else Role.DATA), channel]
    settings = {"sample interval": rows[interval][1], "record length": _settings(rows[:first], 0).get("points:", "")}
    return first, columns, settings


def _rigol(rows: list[Cells]) -> _Found:
    """MSO5000 and DHO: the heading ends with the first time and the interval, as `t0 = -5e-07s, tInc = 4e-10s`."""
    for heading, cells in enumerate(rows):
        for at, cell in enumerate(cells[2:], 2):
            if interval := _RIGOL_INTERVAL.fullmatch(cell):
                names = (_RIGOL_CHANNEL.sub(r"\1 (V)", name) for name in cells[: at - 1])
                return heading + 1, list(map(named_column, names)), {"sample interval": interval[1]}
    return None


def _gw_instek(rows: list[Cells]) -> _Found:
    """A key and a value for each channel on every line, and then a time and volts for each."""
    heading = _line_of(rows, "waveform data")
    if heading is None or heading + 1 == len(rows):
        return None
    first = next((n for n in range(heading + 1, len(rows)) if rows[n]), heading + 1)
    count = sum(cell.lower() == "waveform data" for cell in rows[heading])
    if sum(bool(VALUE.fullmatch(cell)) for cell in rows[first]) != 2 * count:
        return None
    columns = []
    for n in range(count):
        name = _settings(rows[:heading], 2 * n).get("source") or f"CH{n + 1}"
        columns += [Column("Time", "s", role=Role.SAME_TIME if n else Role.DATA), Column(name, "v")]
    stated = _settings(rows[:heading], 0)
    names = {"sampling period": "sample interval", "memory length": "record length"}
    return first, columns, {name: stated[key] for key, name in names.items() if key in stated}


def _hantek(rows: list[Cells]) -> _Found:
    """DSO5000: the screen's scales as comments, whose units are not the columns'. Those hold seconds and millivolts."""
    scales = next((n for n, cells in enumerate(rows) if cells and cells[0].lower().startswith("#timebase=")), None)
    if scales is None:
        return None
    first = next((n for n in range(scales, len(rows)) if rows[n] and VALUE.fullmatch(rows[n][0])), len(rows))
    return first, [Column("Time", "s"), Column("CH1", "mv")], {}


def _vivado(rows: list[Cells]) -> _Found:
    """An ILA's export. Newer ones give each probe's radix in a second row; the default is hexadecimal."""
    heading = _line_with(rows, ILA_COUNTER)
    if heading is None:
        return None
    radix_line = _line_with(rows, "unsigned")
    radices = [] if radix_line is None else rows[radix_line]
    filled = (n for n in range(max(heading, radix_line or 0) + 1, len(rows)) if rows[n])
    first = next(filled, len(rows))
    columns = []
    for n, name in enumerate(rows[heading]):
        cells = [row[n] for row in rows[first:] if len(row) > n]
        columns.append(_probe(name, radices[n].lower() if n < len(radices) else None, cells))
    return first, columns, {}


def _probe(name: str, radix: str | None, cells: Cells) -> Column:
    if name.lower() == ILA_COUNTER:
        return Column(name, "sample")
    if name.lower() == "sample in window":
        return Column(name, role=Role.SINCE_TRIGGER)
    if radix and radix not in _VIVADO_RADICES:
        return Column(name, role=Role.IGNORED)
    vector = _VIVADO_VECTOR.fullmatch(name)
    if not vector:
        return Column(name)
    left = int(vector[2])
    right = int(vector[3])
    if left == right:
        return Column(vector[1] if not left else f"{vector[1]}[{left}]", label=name)
    bits = range(right, left + 1) if left > right else range(right, left - 1, -1)
    if not radix:
        radix = "binary" if all(len(cell) == len(bits) for cell in cells) else "hex"
    return Column(vector[1], radix=_VIVADO_RADICES[radix], bits=bits)

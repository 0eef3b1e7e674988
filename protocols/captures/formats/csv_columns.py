"""What a CSV column's name says about it."""

import re
from dataclasses import dataclass
from enum import Enum, auto

_SPELLINGS = {
    "h": "hour hours",
    "min": "minute minutes",
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
    "us": "us µs μs usec usecs µsec μsec micros microsec microsecs microsecond microseconds",
    "ns": "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
    "ps": "ps psec psecs picosecond picoseconds",
    "fs": "fsec femtosecond femtoseconds",
}
_SYMBOL_SECONDS = {"h": 3600.0, "min": 60.0, "s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_SYMBOLS = {spelling: symbol for symbol, spellings in _SPELLINGS.items() for spelling in spellings.split()}
SECONDS = {spelling: _SYMBOL_SECONDS[symbol] for spelling, symbol in _SYMBOLS.items()} | _SYMBOL_SECONDS
VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "v dc": 1.0, "mv": 1e-3, "kv": 1e3}
SAMPLE_COUNTERS = {"sample", "samples", "sequence"}
COUNTERS = SAMPLE_COUNTERS | {"index"}
RADICES = {"hex": 16, "hexadecimal": 16, "bin": 2, "binary": 2, "octal": 8, "dec": 10, "decimal": 10}

_MAX_NAME = 256
_SHORT_UNIT = 3  # letters; so brief a name may as well be a pin's
_BRACKETED = re.compile(r"(.*?)[(\[](?:unit: ?)?([^()\[\]]*)[)\]]", re.IGNORECASE)
_IN_UNIT = re.compile(r"(?:(.*) )?in (\w+)", re.IGNORECASE)
_TIME_IN_UNIT = re.compile(r"(time ?stamp|time|elapsed)[ _/-]*(\w+)", re.IGNORECASE)
_TIME_WORDS = {"t", "time", "timestamp", "elapsed"}
_MULTIPLE = re.compile(r"[x×*]? ?([0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]{1,2})?) ?([^\W\d]+)")
"""A unit such as `10ns`."""
_POD = re.compile(r"D(0|8)-D(7|15)", re.IGNORECASE)
"""Keysight's digital channels, as one number."""
_PARTED_PREFIX = re.compile(r"(milli|micro|nano|pico)[ _-](?=sec)", re.IGNORECASE)
_COUNTS = {"ticks", "tick", "cycles", "clocks", "counts", "count"}
_DURATIONS = {"duration", "delta", "dt", "δt", "width", "interval"}


class Role(Enum):
    DATA = auto()  # a channel, or the time
    IGNORED = auto()
    DURATION = auto()  # how long a row lasts, which is not when it is
    SAME_TIME = auto()  # a further channel's copy of the time
    SINCE_TRIGGER = auto()  # starts again with each acquisition in the file


@dataclass
class Column:
    name: str
    unit: str = ""  # in lower case
    label: str = ""
    role: Role = Role.DATA
    radix: int | None = None  # of a bus
    bits: range | None = None  # the numbers of a bus's bits, from its lowest
    is_found_time: bool = False  # by what it holds
    multiple: float = 1.0  # of its unit of time, as in `Time (10ns)`
    has_units_in_cells: bool = False  # as in `1.024 us`

    @property
    def is_time(self) -> bool:
        is_named = self.unit in SECONDS or self.unit in COUNTERS or self.name.lower() in ("time", "timestamp")
        return (is_named or self.is_found_time) and self.role is Role.DATA


def named_column(heading: str) -> Column:
    name = _PARTED_PREFIX.sub(r"\1", heading[:_MAX_NAME])
    folded = name.lower()
    match = _BRACKETED.fullmatch(name) or _IN_UNIT.fullmatch(name) or _TIME_IN_UNIT.fullmatch(name)
    stem = (match[1] or "").strip() if match else name
    unit = match[2].lower() if match else ""
    is_called_time = stem.lower() in _TIME_WORDS
    if unit in _SYMBOLS or (is_called_time and unit in SECONDS):  # elsewhere `min` and `h` are no times
        return Column(stem, _SYMBOLS.get(unit, unit), role=_role_of_a_time(stem))
    if is_called_time and (multiple := _multiple(unit)):
        return Column(stem, multiple[1], multiple=multiple[0])
    if unit in VOLTS or unit in SAMPLE_COUNTERS:
        return Column(stem, unit)
    if unit in RADICES:
        return Column(stem, label=name, radix=RADICES[unit])
    if pod := _POD.fullmatch(name):
        return Column(name, radix=RADICES["decimal"], bits=range(int(pod[1]), int(pod[2]) + 1))
    if folded in COUNTERS or (folded in SECONDS and len(name) > _SHORT_UNIT):
        return Column(name, folded)
    if _DURATIONS.intersection(_words(name)) and unit_within(name):
        return Column(name, role=Role.DURATION)
    return Column("Time" if folded == "time (sample_rate)" else heading)


def _multiple(unit: str) -> tuple[float, str] | None:
    match = _MULTIPLE.fullmatch(unit)
    if match and match[2] in SECONDS and float(match[1]):
        return float(match[1]), _SYMBOLS.get(match[2], match[2])
    return None


def found_time(column: Column) -> None:
    """The column has turned out to hold times. Take its unit from its name."""
    match = _BRACKETED.fullmatch(column.name[:_MAX_NAME])
    stated = match[2].strip().lower() if match else ""
    if stated in SECONDS:
        column.unit = _SYMBOLS.get(stated, stated)
    elif multiple := _multiple(stated):
        column.multiple, column.unit = multiple
    else:
        column.unit = unit_within(column.name)


def take_units_from_cells(column: Column) -> None:
    column.has_units_in_cells = True
    column.unit = "s"
    column.multiple = 1.0
    if column.role is Role.DATA:
        column.role = _role_of_a_time(column.name)


def unknown_unit(column: Column) -> str:
    """What a time column's name has in brackets, if that may be a unit which is not known, or not read whole."""
    match = _BRACKETED.fullmatch(column.name[:_MAX_NAME])
    stated = match[2].strip().lower() if match else ""
    if column.unit:
        has_a_factor = bool(re.search(r"\d", stated)) and bool(unit_within(stated)) and not _multiple(stated)
        return stated if has_a_factor else ""
    return "" if stated in _COUNTS else stated


def unit_within(name: str) -> str:
    """The unit in the name of a column that is known to hold times, such as `t_us`, `elapsedMs` or `Zeit/ms`."""
    return next((_SYMBOLS[word] for word in reversed(_words(name)) if word in _SYMBOLS), "")


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=^t)(?=[A-Z])", " ", name[:_MAX_NAME])
    return re.findall(r"[^\W\d_]+", spaced.lower())


def _role_of_a_time(name: str) -> Role:
    if _DURATIONS.intersection(_words(name)):
        return Role.DURATION
    return Role.SINCE_TRIGGER if name.lower() == "trigger" else Role.DATA

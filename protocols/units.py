"""Quantities as engineers write them. Time is integer nanoseconds everywhere else."""

import math
import re
from functools import lru_cache

from chipdouble.protocols.errors import InputError

US = 1_000
MS = 1_000_000
S = 1_000_000_000
NEVER = 1 << 62
"""Later than any time on a bench, and still an int64."""
END_OF_TIME = NEVER // 4
"""About 36 years. It leaves room to add a duration to any time."""

Duration = str | float
"""A string with a unit, such as "10us", or seconds."""

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(\S*)\s*")
_RKM = re.compile(r"\s*(\d+)([RrkKM])(\d+)\s*")
_TIME = {"ns": 1, "us": US, "µs": US, "μs": US, "ms": MS, "s": S, "min": 60 * S, "h": 3600 * S}
_PREFIX = {"": 1.0, "R": 1.0, "r": 1.0, "k": 1e3, "K": 1e3, "M": 1e6}
_OHMS = {prefix + unit: scale for prefix, scale in _PREFIX.items() for unit in ("", "\u03a9", "\u2126", "ohm", "Ohm")}
_HERTZ = {"": 1.0, "hz": 1.0, "k": 1e3, "khz": 1e3, "m": 1e6, "mhz": 1e6, "g": 1e9, "ghz": 1e9}


def _quantity(value: object, units: dict[str, float], what: str, fold_case: bool = False) -> float:
    result = math.nan
    if isinstance(value, str):
        # A decimal comma, unless it could as well group thousands.
        if match := _QUANTITY.fullmatch(re.sub(r"(?<=\d),(?!\d{3}(?!\d))(?=\d)", ".", value)):
            result = float(match[1]) * units.get(match[2].lower() if fold_case else match[2], math.nan)
    elif hasattr(value, "__float__") and not isinstance(value, bool):
        try:
            result = float(value)
        except OverflowError:
            result = math.inf
    if not math.isfinite(result):
        raise InputError(f"{value!r} is not {what}")
    return result


@lru_cache(maxsize=1024)
def _text_nanoseconds(text: str) -> float:
    if text.strip() == "0":
        return 0
    return _quantity(text, dict(_TIME), "a duration: give a unit (ns, us, ms, s, min or h), as in '10us'", True)


def nanoseconds(value: object) -> int:
    """A duration in nanoseconds, from a string with a unit or from seconds."""
    if isinstance(value, str):
        exact = _text_nanoseconds(value)
    else:
        exact = _quantity(value, {}, "a duration: give seconds, or a string such as '10us'") * S
    if exact < 0:
        raise InputError(f"a duration cannot be negative: {value!r}")
    if exact >= END_OF_TIME:
        raise InputError(f"{value!r} is too long: a duration is at most 36 years")
    return round(exact)


def ohms(value: object, allow_zero: bool = False) -> float:
    """A resistance, from ohms, "6.49k" or "6k49"."""
    if isinstance(value, str) and (match := _RKM.fullmatch(value)):
        value = f"{match[1]}.{match[3]}{match[2]}"
    result = round(_quantity(value, _OHMS, "a resistance: write 6490, '6.49k' or '6k49'"), 6)
    if result < 0 or (result == 0 and not allow_zero):
        raise InputError(f"a resistance must be above 0 Ω, not {value!r}")
    return result


def hertz(value: object) -> float:
    """A frequency, from hertz or a string such as "400kHz"."""
    result = _quantity(value, _HERTZ, "a frequency: write 400000 or '400kHz'", True)
    if not 1e-3 <= result <= 1e15:
        raise InputError(f"a frequency must be above 0 Hz, from 0.001 to 1e15; not {value!r}")
    return result


def volts(value: object) -> float:
    """A voltage that is not negative, from volts or a string such as "3.3V"."""
    result = _quantity(value, {"": 1.0, "v": 1.0, "mv": 1e-3}, "a voltage: write 3.3 or '3.3V'", True)
    if result < 0:
        raise InputError(f"a voltage cannot be negative: {value!r}")
    return result


def number(value: object) -> float:
    """A finite number, also from text."""
    return _quantity(value, {"": 1.0}, "a number")


@lru_cache(maxsize=256)  # a limit that is broken in every message is described again and again
def _scaled(value: float, units: tuple[tuple[float, str], ...], digits: int) -> str:
    scale, unit = next((pair for pair in units if abs(value) >= pair[0]), units[-1])
    return f"{value / scale:.{digits}g} {unit}"


def format_time(ns: float) -> str:
    """As in "300 µs", with enough digits to tell a value from a limit one nanosecond away."""
    return _scaled(round(ns), ((S, "s"), (MS, "ms"), (US, "µs"), (1, "ns")), 10)


def format_hertz(hz: float) -> str:
    return _scaled(hz, ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1, "Hz")), 6)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"

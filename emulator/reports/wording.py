"""Phrases that the terminal, the story, JUnit and the page share."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple, TypeVar

from chipdouble.emulator.core.trace import Change
from chipdouble.emulator.reports.data import Report
from chipdouble.protocols.units import S, counted, format_hertz, format_time

V = TypeVar("V")
_UNITS = {"v": "V", "ma": "mA", "hz": "Hz", "w": "W", "mw": "mW", "c": "°C"}
_TIGHT = 0.1  # of a limit


def percent(share: float) -> str:
    """A share that is not quite all never reads as 100 %."""
    text = f"{share * 100:.4g}"
    if text == "100" and share < 1:
        text = ">99.99"
    return f"{text} %"


def light(current_ma: float, duty: float, certain: bool) -> str:
    text = f"{current_ma:.4g} mA" if current_ma else "dark"
    if 0 < duty < 1:
        text += f" × {percent(duty)}"
    return text if certain else f"{text} (not certain)"


def name_range(names: list[str]) -> str:
    return f"{names[0]}-{names[-1]}" if len(names) > 1 else names[0]


def alike(named: Iterable[tuple[str, V]], *, by_stem: bool = False) -> Iterator[tuple[str, V]]:
    """Neighbours with one value become one entry, as "LED1-LED4". With `by_stem`, only those whose names differ in
    their numbers alone.
    """

    def likeness(entry: tuple[str, V]) -> tuple[V, str]:
        name, value = entry
        return value, name.rstrip("0123456789") if by_stem else ""

    for (value, _), group in groupby(named, likeness):
        yield name_range([name for name, _ in group]), value


def plain(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {plain(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"({', '.join(map(plain, value))})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "none" if value is None else str(value)


def reading(name: str, value: object) -> tuple[str, str]:
    """One of a chip's `values`, with the unit moved from its name to its number."""
    stem, _, suffix = name.rpartition("_")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return name, plain(value)
    if stem and suffix in _UNITS:
        return stem, format_hertz(value) if suffix == "hz" else f"{value:.4g} {_UNITS[suffix]}"
    return name, f"{value:.4g}" if isinstance(value, float) else str(value)


def changes(entries: Iterable[Change]) -> Iterator[tuple[int, str, str]]:
    """(time, chip, text) in the order of time. The fields that one byte changed go together."""
    ordered = sorted(entries, key=attrgetter("time_ns"))
    for (time_ns, chip, _), together in groupby(ordered, attrgetter("time_ns", "chip", "kind")):
        yield time_ns, chip, ", ".join(map(_change, together))


def _change(entry: Change) -> str:
    """As in "MAIN 0x00 → 0x28". What may be a flag stays a bare 0 or 1."""
    old = entry.old
    new = entry.new
    if entry.kind == "register" and isinstance(old, int) and isinstance(new, int) and (old > 1 or new > 1):
        return _register_change(entry.name, old, new)
    text = f"{entry.name} {plain(old)} → {plain(new)}"
    return f"board: {text}" if entry.kind == "board" else text


@lru_cache(maxsize=4096)
def _register_change(name: str, old: int, new: int) -> str:
    width = max(len(hex(max(old, new))), len("0x00"))
    return f"{name} {old:#0{width}x} → {new:#0{width}x}"


def answers(chip: Report) -> str:
    told = chip.get("answers")
    return f"{counted(told['compared'], 'answer')} compared, {told['learnt']:,} learnt" if told else ""


def tally(findings: list[Report]) -> str:
    """As in "1 error, 2 warnings"."""
    counts = Counter(finding["severity"] for finding in findings)
    nouns = {"error": "error", "inconclusive": "inconclusive finding", "warning": "warning"}
    words = ", ".join(counted(counts[severity], noun) for severity, noun in nouns.items() if counts[severity])
    expected = sum(bool(finding.get("expected")) for finding in findings)
    if not words:
        return "no findings"
    return f"{words} ({expected} expected)" if expected else words


def summary(report: Report) -> str:
    return f"{tally(report['findings'])} in {format_time(report['duration_ns'])}"


def program(entry: Any) -> str:
    """The key "program" of a run's report."""
    if not isinstance(entry, Mapping):
        return plain(entry)
    return ", ".join(f"{key} {_words(value)}" for key, value in entry.items())


def _words(value: object) -> str:
    return " ".join(map(str, value)) if isinstance(value, list) else plain(value)


class Margin(NamedTuple):
    chip: str
    what: str
    closest: str
    limit: str
    margin: str
    time_ns: int
    share: float  # the margin over the limit; negative where that was broken

    @property
    def grade(self) -> str:
        if self.share < 0:
            return "broken"
        return "tight" if self.share < _TIGHT else "wide"


def margins(report: Report) -> list[Margin]:
    """The tightest first."""
    return sorted(map(_margin, report["margins"]), key=lambda margin: margin.share)


def _rounded_hertz(hz: float) -> str:
    """A limit's period is whole nanoseconds, so its frequency has stray digits."""
    return format_hertz(float(f"{hz:.4g}"))


def _margin(entry: Report) -> Margin:
    limit_ns = entry["limit_ns"]
    closest_ns = entry["closest_ns"]
    margin_ns = entry["margin_ns"]
    is_minimum = entry["bound"] == "minimum"
    bound = format_time(limit_ns)
    closest = format_time(closest_ns)
    size = format_time(abs(margin_ns))
    if entry["period"] and limit_ns:  # told as frequencies
        is_minimum = not is_minimum
        bound = _rounded_hertz(S / limit_ns)
        if closest_ns:
            closest = format_hertz(S / closest_ns)
            size = _rounded_hertz(abs(S / limit_ns - S / closest_ns))
    return Margin(
        chip=entry["chip"],
        what=entry["what"],
        closest=closest,
        limit=f"{entry['symbol']} {'≥' if is_minimum else '≤'} {bound}",
        margin=f"{'-' if margin_ns < 0 else '+'}{size}",
        time_ns=entry["time_ns"],
        share=margin_ns / max(limit_ns, 1),
    )


def provisional(report: Report) -> list[str]:
    """A sentence, if the pass is one so far."""
    return ["a pass so far: the end of the run was not judged"] if report.get("provisional") else []

"""A report for people, on standard output."""

import shutil
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import TextIO

from chipdouble.emulator.reports import displays, wording
from chipdouble.emulator.reports.data import Report
from chipdouble.emulator.reports.screen import Line, Piece, Screen, bar
from chipdouble.protocols.units import counted, format_time

SEVERITY_STYLES = {"error": "bold red", "warning": "bold yellow", "inconclusive": "bold magenta"}
_VERDICT_STYLES = {"pass": "bold green", "fail": "bold red", "inconclusive": "bold magenta", "unusable": "bold red"}
_MARGIN_STYLES = {"broken": "red", "tight": "yellow", "wide": "green"}
_BAR_CELLS = 12
_KEPT_MARGINS = 3  # shown besides the broken ones
_VALUES_WIDTH = 96
_COLOURS_A_LINE = 12


def print_report(report: Report, file: TextIO | None = None) -> None:
    """One bench's report, or the joint one of several captures."""
    screen = Screen(file or sys.stdout)
    screen.write((_joint if "captures" in report else _single)(screen, report))


def _verdict(report: Report) -> Piece:
    return Piece(report["verdict"].upper(), _VERDICT_STYLES[report["verdict"]])


def headline(report: Report) -> Line:
    about = [report.get("capture"), f"{report['corner']} corner" if report["corner"] != "typ" else None]
    return [_verdict(report), Piece(f"  {wording.summary(report)}  "), Piece(", ".join(filter(None, about)), "dim")]


def _single(screen: Screen, report: Report) -> Iterator[Line]:
    yield headline(report)
    if "program" in report:
        yield [Piece("program  ", "bold"), Piece(wording.program(report["program"]))]
    sections: dict[str, list[Line]] = {
        "": chip_lines(screen, report["chips"]),
        "Findings": finding_lines(screen, report["findings"]),
        "Tightest margins": _margin_lines(screen, report),
        "Notes": [[Piece(f"  {note}")] for note in report["notes"]],
    }
    for title, lines in sections.items():
        if lines:
            yield []
            if title:
                yield [Piece(title, "bold")]
            yield from lines


def chip_lines(screen: Screen, chips: Mapping[str, Report]) -> list[Line]:
    """All chips' outputs share their columns, and their bars one scale: the highest current among them."""
    full_ma = max(
        (output["current_ma"] for chip in chips.values() for output in displays.leds(chip).values()), default=0
    )
    groups = {name: list(wording.alike(displays.leds(chip).items())) for name, chip in chips.items()}
    rows = [_output_row(label, output, full_ma) for group in groups.values() for label, output in group]
    table = iter(screen.table(rows, "<>><<<"))
    lines: list[Line] = []
    for name, chip in chips.items():
        answers = wording.answers(chip)
        lines.append(
            [
                Piece(name, "bold cyan"),
                Piece(f"  {chip['part']}, " if name != chip["part"] else "  "),
                Piece(chip["state"], "bold red" if chip["state"] == "fault" else ""),
                Piece(f"  ({answers})" if answers else "", "dim"),
            ]
        )
        lines += [next(table) for _ in groups[name]]
        lines += _pair_lines(displays.readings(chip), "")
        for label, output in displays.displays(chip).items():
            lines += _display_lines(screen, label, output)
        lines += _pair_lines(displays.values(chip), "dim")
    return lines


def _output_row(label: str, output: Report, full_ma: float) -> Line:
    lit, dimmed = output["current_ma"] > 0, 0 < output["duty"] < 1
    return [
        Piece(label),
        Piece(f"{output['current_ma']:.3f} mA") if lit else Piece("dark", "dim"),
        Piece(wording.percent(output["duty"]) if lit else ""),
        Piece(bar(output["average_ma"] / full_ma if lit else 0, _BAR_CELLS), "yellow" if lit else "dim"),
        Piece(f"{output['average_ma']:.3f} mA average" if dimmed else "", "dim"),
        Piece("" if output["certain"] else "not certain", "magenta"),
    ]


def _display_lines(screen: Screen, label: str, output: Report) -> Iterator[Line]:
    yield [Piece(f"  {label}"), Piece("" if output["certain"] else "  not certain", "magenta")]
    if displays.in_colour(output.get("pixels", [])):
        for row in displays.cells(output["pixels"]):
            for first in range(0, len(row), _COLOURS_A_LINE):
                colours = row[first : first + _COLOURS_A_LINE]
                yield [Piece("   "), *(Piece(f" {colour}", f"#{colour} on grey50") for colour in colours)]
        return
    room = shutil.get_terminal_size().columns - len("  ||")
    rows = displays.as_text(output, blocks=screen.clean("▀▄⣿") == "▀▄⣿", room=room)
    width = max(map(screen.width, rows), default=0)
    edge = [Piece(f"  +{'-' * width}+", "dim")]
    yield edge
    yield from ([Piece("  |", "dim"), Piece(screen.pad(row, width)), Piece("|", "dim")] for row in rows)
    yield edge


def _pair_lines(pairs: Iterable[tuple[str, str]], style: str) -> list[Line]:
    rows: list[str] = []
    for text in map(" ".join, pairs):
        if rows and len(rows[-1]) + len(text) < _VALUES_WIDTH:
            rows[-1] += f", {text}"
        else:
            rows.append(text)
    return [[Piece(f"  {row}", style)] for row in rows]


def finding_lines(screen: Screen, findings: list[Report], indent: str = "  ") -> list[Line]:
    rows = [
        [
            Piece(finding["severity"], SEVERITY_STYLES[finding["severity"]]),
            Piece(finding["rule"], "bold"),
            Piece(finding["chip"], "cyan"),
            Piece(f"at {format_time(finding['time_ns'])}"),
            Piece(f"{finding['count']:,} times" if finding["count"] > 1 else ""),
            Piece("expected" if finding.get("expected") else "", "green"),
        ]
        for finding in findings
    ]
    lines: list[Line] = []
    for heading, finding in zip(screen.table(rows, "<<<<><", indent), findings, strict=True):
        lines += [heading, [Piece(f"{indent}  {finding['message']}")], [Piece(f"{indent}  {finding['source']}", "dim")]]
    return lines


def _margin_lines(screen: Screen, report: Report) -> list[Line]:
    margins = wording.margins(report)
    shown = margins[: sum(margin.share < 0 for margin in margins) + _KEPT_MARGINS]
    rows = [
        [
            Piece(margin.chip, "cyan"),
            Piece(margin.what),
            Piece(margin.closest),
            Piece(margin.limit, "dim"),
            Piece(margin.margin, _MARGIN_STYLES[margin.grade]),
        ]
        for margin in shown
    ]
    rest = [[Piece(f"  and {len(margins) - len(shown)} wider, in --json or --report", "dim")]]
    return screen.table(rows, "<<><>") + (list(rest) if len(shown) < len(margins) else [])


def _joint(screen: Screen, report: Report) -> Iterator[Line]:
    captures = report["captures"]
    counts = Counter(capture["verdict"] for capture in captures)
    shares = ", ".join(f"{counts[verdict]} {verdict}" for verdict in _VERDICT_STYLES if counts[verdict])
    yield [_verdict(report), Piece(f"  {counted(len(captures), 'capture')}: {shares}")]
    yield []
    rows = [
        [_verdict(entry), Piece(entry["capture"]), Piece("" if "error" in entry else wording.summary(entry), "dim")]
        for entry in captures
    ]
    for heading, entry in zip(screen.table(rows, "<<<", ""), captures, strict=True):
        yield heading
        if "error" in entry:
            yield from ([Piece(f"  {line}")] for line in entry["error"].split("\n"))
        else:
            yield from finding_lines(screen, entry["findings"])
            yield from ([Piece(f"  note: {note}", "dim")] for note in entry["notes"])

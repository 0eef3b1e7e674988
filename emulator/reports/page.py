"""A report as one HTML page that needs no network. All but the timeline can be read without scripts."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from hashlib import sha256
from html import escape
from importlib.resources import files
from itertools import islice
from typing import TextIO

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.reports import displays, wording
from chipdouble.emulator.reports.data import Report
from chipdouble.emulator.reports.lanes import packed_timeline
from chipdouble.emulator.reports.signals import wires
from chipdouble.protocols.errors import printable
from chipdouble.protocols.units import counted, format_time

LISTED_CHANGES = 500  # the timeline has them all
_SCRIPTS = ("series.js", "drawing.js", "displays.js", "timeline.js")


class Html(str):
    """Markup. Any other string is text, and is escaped wherever it goes."""


def _markup(parts: Iterable[str]) -> Html:
    return Html("".join(part if isinstance(part, Html) else escape(printable(part)) for part in parts))


def _tag(name: str, *children: str, **attributes: object) -> Html:
    """`name` may end in classes, as in "td.number"."""
    name, *classes = name.split(".")
    attributes |= {"class": " ".join(classes)} if classes else {}
    words = "".join(f' {key.replace("_", "-")}="{_markup([str(value)])}"' for key, value in attributes.items())
    return Html(f"<{name}{words}>{_markup(children)}</{name}>" + "\n" * (name in ("tr", "li", "section")))


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")


def write_page(board: Board, report: Report, file: TextIO) -> None:
    signals, recorded_ns = wires(board)
    script = "\n".join(map(_asset, _SCRIPTS))
    subject = report.get("test") or report.get("capture") or ", ".join(report["chips"]) or "an empty bench"
    parts = {
        "script_hash": Html(b64encode(sha256(script.encode()).digest()).decode()),
        "title": f"{report['verdict'].upper()}: {subject}",
        "style": Html(_asset("page.css")),
        "header": _header(report, subject),
        "findings": _section("Findings", _tag("ul.findings", *map(_finding, report["findings"])), report["findings"]),
        "cut": _cut(board, recorded_ns),
        "details": _markup(_details(board, report)),
        "data": Html(packed_timeline(board, report, signals, recorded_ns)),
        "script": Html(script),
    }
    file.write(_asset("page.html").format_map({name: _markup([part]) for name, part in parts.items()}))


def _section(title: str, body: Html, present: object = True) -> Html:
    return _tag("section", _tag("h2", title), body, id=title.split()[0].lower()) if present else Html()


def _header(report: Report, subject: str) -> Html:
    facts = [wording.summary(report), counted(len(report["chips"]), "chip"), f"{report['corner']} corner"]
    facts += [wording.program(report["program"])] if "program" in report else []
    facts += ["this test failed; pytest's output says why"] if "test" in report else wording.provisional(report)
    about = _tag("div", _tag("h1", subject), _tag("p", " · ".join(facts)))
    return _tag(f"header.{report['verdict']}", _tag("strong", report["verdict"].upper(), id="verdict"), about)


def _cut(board: Board, recorded_ns: int) -> Html:
    if board.trace.cut_ns is None and recorded_ns == board.clock.now:
        return Html()
    text = (
        f"The trace was full at {format_time(recorded_ns)} of {format_time(board.clock.now)}. Edges, messages and "
        "changes after that are not shown; the currents, the findings and the verdict cover the whole time."
    )
    return _tag("p.notice", text, id="cut")


def _moment(time_ns: int, chip: str) -> Html:
    """A button that takes the timeline there."""
    return _tag("button.moment", format_time(time_ns), data_time=time_ns, data_chip=chip, title="Show on the timeline")


def _finding(finding: Report) -> Html:
    heading = _tag(
        "div.heading",
        _tag("span.severity", finding["severity"]),
        _tag("code", finding["rule"]),
        _tag("span", finding["chip"]),
        _moment(finding["time_ns"], finding["chip"]),
        _tag("span.mark", f"first of {finding['count']:,} times") if finding["count"] > 1 else "",
        _tag("span.mark", "expected") if finding["expected"] else "",
    )
    return _tag(
        f"li.finding.{finding['severity']}", heading, _tag("p", finding["message"]), _tag("cite", finding["source"])
    )


def _details(board: Board, report: Report) -> Iterator[Html]:
    outputs = [output for chip in report["chips"].values() for output in displays.leds(chip).values()]
    full_ma = max((output["current_ma"] for output in outputs), default=0)
    cards = (_chip(name, chip, full_ma) for name, chip in report["chips"].items())
    yield _section("Chips at the end", _tag("div.cards", *cards), report["chips"])
    yield _section("Margins", _margins(report), report["margins"])
    yield _section("1-Wire transactions", _transactions(report), report.get("onewire"))
    yield _section("Changes of registers, state and board", _changes(board), board.trace.changes)
    yield _section("Notes", _tag("ul.card", *(_tag("li", note) for note in report["notes"])), report["notes"])


def _chip(name: str, chip: Report, full_ma: float) -> Html:
    state = _tag("span.mark.error" if chip["state"] == "fault" else "span.mark", chip["state"])
    rows = (_output(label, output, full_ma) for label, output in wording.alike(displays.leds(chip).items()))
    registers = [(key, f"{value:#04x}") for key, value in chip["registers"].items()]
    folded = _tag("details", _tag("summary", counted(len(registers), "register")), _pairs(registers))
    return _tag(
        "article.card",
        _tag("h3", name, _tag("small", chip["part"] if name != chip["part"] else ""), state),
        _tag("table.outputs", *rows),
        *(_display(label, output) for label, output in displays.displays(chip).items()),
        _pairs([*displays.readings(chip), *displays.values(chip)]),
        folded if len(registers) > 8 else _pairs(registers),
        _tag("p.faint", wording.answers(chip)) if "answers" in chip else "",
    )


def _display(label: str, output: Report) -> Html:
    caption = _tag("figcaption", label, _tag("span.doubt", "" if output["certain"] else " not certain"))
    if "text" in output:
        lines = (_tag("div", line) for line in output["text"].split("\n"))
        return _tag("figure", caption, _tag("div.characters", *lines))
    rows = displays.cells(output["pixels"])
    lit = (
        _tag("rect", x=stripe.x, y=stripe.y, width=stripe.width, height=1, fill=f"#{stripe.colour}")
        for stripe in displays.stripes(output["pixels"])
    )
    size = f"0 0 {max(map(len, rows), default=1)} {len(rows) or 1}"
    return _tag("figure", caption, _tag("svg.pixels", *lit, viewBox=size, role="img", aria_label=label))


def _pairs(pairs: list[tuple[str, str]]) -> Html:
    return _tag("dl", *(_tag("div", _tag("dt", key), _tag("dd", value)) for key, value in pairs)) if pairs else Html()


def _output(label: str, output: Report, full_ma: float) -> Html:
    lit = output["current_ma"] > 0
    fill = _tag("i", style=f"width:{output['average_ma'] / full_ma:.2%}") if lit else ""
    return _tag(
        "tr" if output["certain"] else "tr.uncertain",
        _tag("th", label),
        _tag("td.number", f"{output['current_ma']:.3f} mA") if lit else _tag("td.number.faint", "dark"),
        _tag("td.number.faint", wording.percent(output["duty"]) if lit else ""),
        _tag("td.bar", _tag("span", fill, title=f"{output['average_ma']:.4g} mA on average")),
        _tag("td.doubt", "" if output["certain"] else "not certain"),
    )


def _table(headings: Iterable[str], rows: Iterable[Html]) -> Html:
    """A heading that starts with `>` is over numbers."""
    head = _tag("tr", *(_tag("th.number" if text[0] == ">" else "th", text.lstrip(">")) for text in headings))
    return _tag("div.card.listing", _tag("table", _tag("thead", head), _tag("tbody", *rows)))


def _margins(report: Report) -> Html:
    rows = (
        _tag(
            "tr",
            _tag("td", margin.chip),
            _tag("td", margin.what),
            _tag("td.number", margin.closest),
            _tag("td.faint", margin.limit),
            _tag(f"td.number.margin.{margin.grade}", margin.margin),
            _tag("td.number", _moment(margin.time_ns, margin.chip)),
        )
        for margin in wording.margins(report)
    )
    return _table(("chip", "what", ">closest", "limit", ">margin", ">at"), rows)


def _transactions(report: Report) -> Html:
    rows = []
    for net, wire in report.get("onewire", {}).items():
        for each in wire["transactions"]:
            cells = (
                net,
                {True: "yes", False: "no", None: "not captured"}[each["presence"]],
                each["rom_command_name"] or "",
                each["rom"] or "",
                bytes.fromhex(each["data"]).hex(" "),
            )
            moment = _tag("td.number", _moment(each["start_ns"], net))
            rows.append(_tag("tr", moment, *(_tag("td", cell) for cell in cells)))
        if wire["count"] > len(wire["transactions"]):
            rows.append(_tag("tr", _tag("td.faint", "Later transactions are on the timeline only.", colspan=6)))
    return _table((">at", "wire", "presence", "ROM command", "ROM code", "data"), rows)


def _changes(board: Board) -> Html:
    changes = list(islice(wording.changes(board.trace.changes), LISTED_CHANGES + 1))
    rows = [
        _tag("tr", _tag("td.number", _moment(time_ns, chip)), _tag("td", chip), _tag("td.change", text))
        for time_ns, chip, text in changes[:LISTED_CHANGES]
    ]
    if len(changes) > LISTED_CHANGES:
        rows.append(_tag("tr", _tag("td.faint", "Later changes are on the timeline only.", colspan=3)))
    return _table((">at", "chip", "change"), rows)

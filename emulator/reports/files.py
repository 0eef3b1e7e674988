"""Report files, chosen by extension and written whole or not at all."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.reports.data import Report
from chipdouble.protocols.errors import InputError, unknown

SUMMARIES = (".json", ".xml")  # made from the report alone
TIMELINES = (".html", ".vcd")  # need the board's trace
_VCD_OPENING = b"$version chipdouble"


def check_report_path(path: Path) -> None:
    """Refuse, before any work is done, a report that could not be written after it."""
    if path.suffix.lower() not in SUMMARIES + TIMELINES:
        raise InputError(f"{path}: {unknown('report extension', path.suffix, SUMMARIES + TIMELINES)}")
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a file for a report")
    if (path.exists() or _target(path).is_symlink()) and not path.is_file():
        raise InputError(f"{path}: a report replaces only a regular file, not a pipe, a device or a loop of links")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
        raise InputError(f"{path}: cannot write a report in {folder}")


def discard_report(path: Path) -> None:
    """Remove an earlier report. Whatever else has that name stays, such as a pipe or a captured VCD."""
    suffix = path.suffix.lower()
    if suffix not in SUMMARIES + TIMELINES or not os.path.isfile(path):
        return
    if suffix == ".vcd":
        with path.open("rb") as file:
            if not file.readline(len(_VCD_OPENING)).startswith(_VCD_OPENING):
                return
    _target(path).unlink(missing_ok=True)


def _target(path: Path) -> Path:
    """A link stays, and the file that it leads to is the report."""
    return Path(os.path.realpath(path))


@contextmanager
def whole_file(path: Path) -> Iterator[TextIO]:
    path = _target(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.urandom(6).hex()}.part")
    try:
        with draft.open("x", encoding="utf-8", errors="backslashreplace") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A report makes many objects and no cycles. The collector would search the whole trace again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def write_report(board: Board | None, report: Report, path: Path) -> None:
    """`board` is None for the joint report of several captures, which has only the summaries."""
    check_report_path(path)
    suffix = path.suffix.lower()
    with _collector_paused(), whole_file(path) as file:
        if suffix == ".json":
            import json

            json.dump(report, file, indent=2, ensure_ascii=False)
            file.write("\n")
        elif suffix == ".xml":
            from chipdouble.emulator.reports.junit import write_junit

            write_junit(report, file)
        elif board is None:
            raise InputError(f"{path}: a timeline is of one capture; the joint report is a .json or .xml file")
        elif suffix == ".html":
            from chipdouble.emulator.reports.page import write_page

            write_page(board, report, file)
        else:
            from chipdouble.emulator.reports.vcd import write_vcd

            write_vcd(board, file)

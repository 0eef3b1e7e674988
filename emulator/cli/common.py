"""What the commands with a bench share: building it, and reporting on it."""

import argparse
import sys
from pathlib import Path

from chipdouble.emulator.core import benchfile, settings
from chipdouble.emulator.core.board import Board
from chipdouble.emulator.reports.data import Report
from chipdouble.emulator.reports.files import TIMELINES, check_report_path, write_report
from chipdouble.protocols.errors import InputError


def add_bench_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bench", type=Path, metavar="FILE", help="the bench file")
    parser.add_argument(
        "--chip",
        action="append",
        default=[],
        metavar="PART[,key=value...]",
        help="a chip, in place of a bench file or besides it; may be repeated",
    )
    parser.add_argument("--corner", choices=("min", "typ", "max"), help="of the datasheets' figures (default: typ)")
    parser.add_argument("--json", action="store_true", help="print the report as JSON, alone on standard output")
    parser.add_argument(
        "--report",
        action="append",
        default=[],
        type=Path,
        metavar="FILE",
        help="write a .json, .xml (JUnit), .html or .vcd report; may be repeated",
    )
    parser.add_argument("--strict", action="store_true", help="exit 1 on any finding, not only on an error")


def build_board(args: argparse.Namespace) -> Board:
    if not (args.bench or args.chip):
        raise InputError("say what is on the board, with --bench FILE or --chip PART")
    for path in args.report:
        check_report_path(path)
    board = Board()
    board.trace.on = any(path.suffix.lower() in TIMELINES for path in args.report) or getattr(args, "trace", False)
    overrides = {"corner": args.corner} if args.corner else {}
    chips = benchfile.chips_of_options(args.chip)
    if args.bench:
        benchfile.load(board, args.bench, overrides, chips)
    else:
        settings.configure(board, overrides)
        for chip in chips:
            board.add(chip)
    return board


def exit_status(report: Report, strict: bool) -> int:
    return int(report["verdict"] == "fail" or (strict and bool(report["findings"])))


def present(board: Board | None, report: Report, args: argparse.Namespace) -> None:
    """Write the report's files, then print it, so that they are there even if nobody reads standard output."""
    if args.strict:
        report["strict"] = True
    try:
        for path in args.report:
            if board or path.suffix.lower() not in TIMELINES:
                write_report(board, report, path)
    finally:
        if board and getattr(args, "trace", False):
            from chipdouble.emulator.reports.story import print_story

            print_story(board, sys.stderr if args.json else sys.stdout)
        if args.json:
            import json

            print(json.dumps(report), flush=True)
        else:
            from chipdouble.emulator.reports.terminal import print_report

            print_report(report)

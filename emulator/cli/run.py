"""Run a Linux program, or with --mcu a microcontroller's image, against a bench; then report.

The program and its children find the bench at /dev/i2c-N, /dev/gpiochipN and /sys/bus/w1, or through chipdouble.h.
"""

import argparse
import signal
import sys
from collections.abc import Callable

from chipdouble.emulator.cli import run_image
from chipdouble.emulator.cli.common import add_bench_options, build_board, exit_status, present
from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.clock import CLOCKS
from chipdouble.emulator.core.rules import PROGRAM_FAILED
from chipdouble.emulator.hosts.stopping import Stopped, last_words
from chipdouble.emulator.reports.data import report_of

EXAMPLE = """\
chipdouble run --chip MC34844 -- i2cset -y 1 0x76 0x07 0x7f
chipdouble run --bench bench.toml --mcu stm32f103 --for 1s firmware.elf"""
_STANDARD_ERROR = 2


def configure(parser: argparse.ArgumentParser) -> None:
    add_bench_options(parser)
    parser.add_argument(
        "--clock",
        choices=CLOCKS,
        default="bench",
        help="the program's time: the bench's (default), or the wall's, which leaves timing rules inconclusive",
    )
    parser.add_argument(
        "--for",
        dest="duration",
        metavar="DURATION",
        help="end the run after this much of the bench's time, such as 1s; an image needs it",
    )
    run_image.add_options(parser)
    parser.add_argument("program", nargs="+", metavar="PROGRAM", help="after --, the program and its arguments")


def run(args: argparse.Namespace) -> int:
    run_image.check_options(args)
    board = build_board(args)
    with last_words(is_stuck=lambda: bool(board.firmware.hosts)) as hurry:
        try:
            _run_firmware(board, args, on_stop=hurry)
        except Stopped as stop:
            if args.mcu or board.firmware.acted:  # a program that is not in a long transfer ends in the usual way
                hurry(stop.number)
                name = signal.Signals(stop.number).name
                board.flag(PROGRAM_FAILED, "program", f"the run of {args.program[0]} was cut short by {name}")
                _conclude(board, args)
                sys.stdout.flush()
            raise
        return _conclude(board, args)


def _conclude(board: Board, args: argparse.Namespace) -> int:
    board.conclude()
    report = report_of(board)
    present(board, report, args)
    return exit_status(report, args.strict)


def _run_firmware(board: Board, args: argparse.Namespace, on_stop: Callable[[int], None]) -> None:
    with board.hosts.cleanups:
        if args.mcu:
            status = run_image.run_image(board, args)
            failure = "failed"
        else:
            from chipdouble.emulator.hosts.process import ending, run_attached

            stdout = _STANDARD_ERROR if args.json else None
            status = run_attached(
                board, args.program, clock=args.clock, duration=args.duration, stdout=stdout, on_stop=on_stop
            )
            failure = ending(status)
    if status:  # or the report files of a crash would say "pass"
        board.flag(PROGRAM_FAILED, "program", f"{args.program[0]} {failure}")

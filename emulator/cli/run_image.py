"""`chipdouble run --mcu`: a microcontroller's image in place of a program."""

import argparse
import codecs
import os
import sys
from pathlib import Path

from chipdouble.emulator.core.activity import expecting_activity
from chipdouble.emulator.core.board import Board
from chipdouble.protocols.errors import InputError, printable
from chipdouble.protocols.units import nanoseconds

_IMAGE_SUFFIXES = (".elf", ".hex", ".bin", ".uf2")


def add_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("microcontrollers' images")
    group.add_argument("--mcu", metavar="NAME", help="run an image on this chip: stm32f103, rp2040 or atmega328p, say")
    group.add_argument("--mhz", metavar="N", help="an AVR's clock (default: 16)")
    group.add_argument("--hse", metavar="FREQUENCY", help="the crystal (default: 8MHz on an STM32, 12MHz on an RP2040)")
    group.add_argument(
        "--no-shortcuts",
        action="store_true",
        help="make a Cortex-M run every turn of a wait; it is slower, and gives the same result",
    )


def check_options(args: argparse.Namespace) -> None:
    given = {"--mhz": args.mhz is not None, "--hse": args.hse is not None, "--no-shortcuts": args.no_shortcuts}
    for option in given:
        if given[option] and not args.mcu:
            raise InputError(f"{option} is for a microcontroller's image, and goes with --mcu")
    if args.mcu and args.clock == "real":
        raise InputError("--clock real is for Linux programs; an image runs to the cycle")
    path = Path(args.program[0])
    if not args.mcu and path.suffix.lower() in _IMAGE_SUFFIXES and path.is_file() and not os.access(path, os.X_OK):
        raise InputError(f"{path} is not executable; for an image, name its chip, as in --mcu stm32f103")


def run_image(board: Board, args: argparse.Namespace) -> int:
    """Run the image, showing its UART's output as it comes. Gives 1 if the firmware failed."""
    from chipdouble.emulator.mcu import FirmwareError
    from chipdouble.emulator.mcu.opening import open_image

    if len(args.program) != 1:
        raise InputError("--mcu takes one image, and no arguments after it")
    if args.duration is None:
        raise InputError("firmware does not end by itself: say how long it runs, as in --for 1s")
    if not nanoseconds(args.duration):
        raise InputError("a run of no time tests nothing: give --for a duration such as 1s")
    console = _Console(args.json)
    path = Path(args.program[0])
    shortcuts = not args.no_shortcuts
    with open_image(
        board, path, args.mcu, mhz=args.mhz, hse=args.hse, shortcuts=shortcuts, on_uart=console.show
    ) as mcu:
        try:
            with expecting_activity(board):
                mcu.run(args.duration)
        except FirmwareError as error:
            console.end_line()
            print(f"chipdouble: {error}", file=sys.stderr)
            board.notes.append(str(error))
            return 1
        finally:
            console.end_line()
    return 0


class _Console:
    """The firmware's bytes, as text that is safe on a terminal."""

    def __init__(self, to_stderr: bool) -> None:
        self._stream = sys.stderr if to_stderr else sys.stdout
        self._decode = codecs.getincrementaldecoder("utf-8")("backslashreplace").decode
        self._open_line = False

    def show(self, data: bytes, final: bool = False) -> None:
        if text := self._decode(data, final).replace("\r", ""):
            self._stream.write("".join(c if c in "\n\t" else printable(c) for c in text))
            self._stream.flush()
            self._open_line = not text.endswith("\n")

    def end_line(self) -> None:
        self.show(b"", final=True)
        if self._open_line:
            self.show(b"\n")

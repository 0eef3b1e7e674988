"""A sketch as an AVR image, or as a host program that knows how it differs from that image."""

import re
from dataclasses import dataclass
from pathlib import Path

from chipdouble.emulator.mcu.arduino.boards import ArduinoBoard
from chipdouble.emulator.mcu.arduino.build import Build, MissingHeaderError, Project
from chipdouble.emulator.mcu.arduino.toolchains import AvrToolchain, BuildError, HostToolchain
from chipdouble.protocols.errors import InputError, printable

_DIFFERENCE_SYMBOL = "chipdouble_board_difference_"  # arduino/main.h makes a finding of it
_LONGEST_DIFFERENCE = 400
_FIRST_ERROR = re.compile(r".*(?:error:|undefined reference).*")
_AVR_HEADER = re.compile(
    r"(?:avr|util|compat|utility)/|wiring_private|(?:SoftwareSerial|HID|new|Client|Server|Udp|IPAddress)\.h"
)
_AVR_NAME = re.compile(r"error: .*'(?:ISR|port\w+Register|digitalPinTo\w+|(?:PORT|DDR|PIN)[A-L]|[A-Z]{3,5}\d?[A-D]?)'")
_REFUSED_BY_A_HEADER = "error: #error"  # as a library does on a processor that it does not know
_WIDER_TYPES = "int has 32 bits here and 16 on the board; an overflow at run time shows only in an --avr image"
_ONLY_AS_IMAGE = "A host build has no AVR registers or interrupt vectors; if the sketch needs them, build it with --avr"


@dataclass(frozen=True)
class Program:
    path: Path
    remark: str  # how far it can be trusted


def avr_image(project: Project, toolchain: AvrToolchain, scratch: Path) -> Path:
    build = Build(project, toolchain, scratch)
    build.compile()
    return build.link()


def host_program(project: Project, board: ArduinoBoard, core: Path, scratch: Path) -> Program:
    """It is also built for the board, where that is possible, since the host's int and memory are larger."""
    build = Build(project, HostToolchain(board), scratch)
    _compile_for_host(build)
    try:
        toolchain = AvrToolchain(board, core)
    except InputError as error:
        return Program(
            build.link(), f"nothing checked that the sketch suits the board's 16-bit int and memory: {error}"
        )

    difference = _difference(build, Build(project, toolchain, scratch), board)
    if not difference:
        return Program(build.link(), _WIDER_TYPES)
    build.add_text(_DIFFERENCE_SYMBOL, printable(difference)[:_LONGEST_DIFFERENCE])
    return Program(build.link(), f"runs of this program will be inconclusive, since {difference}")


def _compile_for_host(build: Build) -> None:
    try:
        build.compile()
    except MissingHeaderError as error:
        if _AVR_HEADER.match(error.header):
            raise BuildError(
                f"{error.place}: a host build has no {error.header}; build the sketch with --avr"
            ) from None
        raise
    except BuildError as error:
        if _AVR_NAME.search(str(error)) or _REFUSED_BY_A_HEADER in str(error):
            raise BuildError(f"{error}\n{_ONLY_AS_IMAGE}") from None
        raise


def _difference(on_host: Build, on_board: Build, board: ArduinoBoard) -> str | None:
    """The first sign that the sketch is another program on the board."""
    try:
        on_board.compile()
        on_board.link()
    except BuildError as error:
        if isinstance(error, MissingHeaderError) and error.header == "chipdouble.h":  # it is meant for the host alone
            return None
        first_error = _FIRST_ERROR.search(str(error))
        return f"it does not build for the {board.title}: {first_error[0] if first_error else error}"
    for line, warning in on_board.width_warnings.items():
        if line not in on_host.width_warnings:
            return f"int has 16 bits and long 32 on the {board.title}, unlike here: {line}: {warning}"
    return None

"""The `chipdouble` command. Only the chosen command's module is imported, to keep start-up short."""

import argparse
import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

from chipdouble.emulator.cli.stale_reports import replacing_reports
from chipdouble.emulator.hosts.stopping import Stopped, stoppable
from chipdouble.protocols.errors import InputError, printable, unexpected, unknown

COMMANDS = {
    "replay": "play captures into the chips and report",
    "decode": "list a capture's I²C messages or 1-Wire transactions",
    "serve": "serve a bench on a pseudo-TTY",
    "run": "run a program or a microcontroller's image against a bench and report",
    "build": "build an Arduino sketch, for the host or as an AVR image",
    "chips": "list the parts, or describe one",
    "include-dir": "print the folder of the C headers",
}
USAGE = "\n".join(
    [
        "usage: chipdouble COMMAND [--help] ...",
        "",
        "Test doubles for I²C and single-wire chips.",
        "",
        *(f"  {name:<12} {summary}" for name, summary in COMMANDS.items()),
        "",
        "Exit status: 0 no error finding, 1 an error finding, 2 unusable input.",
        "",
        "example:",
        "  chipdouble replay capture.sr --chip MC34844",
    ]
)

_NEW_OBJECTS_A_COLLECTION = 200_000
_LARGER_THAN_ANY_ARRAY = 8 << 20  # bytes
_UNUSABLE = 2
_BY_SIGNAL = 128  # a shell's status for a command that a signal ended, less the signal's number


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if self.prog.endswith(" run") and message.startswith("unrecognized arguments"):
            message += "; if they are the program's, put -- before the program"
        raise InputError(f"{message} (see `{self.prog} --help`)")


def _prepare_for_numpy() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # it starts sooner without threads that we never use
    # Once glibc has freed so large a block, it reuses the memory of smaller ones. Until then it asks the kernel
    # for fresh pages for each array (M_MMAP_THRESHOLD in mallopt(3)).
    bytes(_LARGER_THAN_ANY_ARRAY)


def _dispatch(words: Sequence[str]) -> int:
    if not words:
        print(USAGE, file=sys.stderr)
        return _UNUSABLE
    if words[0] in ("-h", "--help"):
        print(USAGE)
        return 0
    if words[0] == "--version":
        from chipdouble import __version__

        print("chipdouble", __version__)
        return 0
    if words[0] not in COMMANDS:
        raise unknown("command", words[0], COMMANDS)
    if words[0] in ("decode", "replay"):
        _prepare_for_numpy()
    command = import_module(f"{__name__}.{words[0].replace('-', '_')}")
    parser = _Parser(
        prog=f"chipdouble {words[0]}",
        description=command.__doc__,
        epilog="example:\n" + "\n".join(f"  {line}" for line in command.EXAMPLE.splitlines()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # an abbreviation that works today would break when an option is added
    )
    command.configure(parser)
    status: int = command.run(parser.parse_args(words[1:]))
    sys.stdout.flush()
    return status


def describe(error: InputError | OSError) -> str:
    """The cause of an error, as text that is safe on a terminal."""
    text = str(error)
    if isinstance(error, OSError) and error.filename is not None:
        text = f"{error.filename}: {error.strerror}"
    return "\n".join(map(printable, text.split("\n")))


def _discard_output() -> None:
    """What has yet to be written to a pipe or a terminal."""
    with suppress(OSError):
        if not sys.stdout.seekable():
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _spare_the_collector() -> None:
    """Modules and messages make next to no cycles; searching them again and again takes a tenth of a short run."""
    gc.set_threshold(_NEW_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:  # the process is ours
        _spare_the_collector()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else argv
    try:
        with stoppable(), replacing_reports(words, describe):
            return _dispatch(words)
    except Stopped as stop:
        if stop.number != signal.SIGINT:  # whoever sent it expects to see that it was the cause
            signal.raise_signal(stop.number)
        _discard_output()  # or the flush at exit would wait for a reader that is stuck
        return _BY_SIGNAL + stop.number
    except BrokenPipeError:
        _discard_output()
        return _BY_SIGNAL + signal.SIGPIPE
    except (InputError, OSError) as error:
        print(f"chipdouble: {describe(error)}", file=sys.stderr)
        return _UNUSABLE
    except Exception as error:  # exit status 1 would read as a finding
        print(
            f"chipdouble: a part's model, or chipdouble itself, failed: {printable(unexpected(error))}", file=sys.stderr
        )
        return _UNUSABLE

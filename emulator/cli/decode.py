"""List the I²C messages of a capture, or its 1-Wire transactions.

A line reads `S 76w 07 7f P`: START, the address and direction, the data, STOP.
A byte that was not acknowledged has a `!`, and one whose ACK never came a `?`.
With --onewire it reads `R Skip ROM 44`: a reset, the ROM command, any ROM code, the data.
A reset that no chip answered is `R!`, and bits that fill no byte follow a `+`.
"""

import argparse
import json
import sys
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile

from chipdouble.emulator.cli.capture_options import add_capture_options, progress_bar, read_options
from chipdouble.protocols.captures import Capture, open_capture
from chipdouble.protocols.captures.channels import JUDGED_MESSAGES, confirm_bus, find_bus
from chipdouble.protocols.captures.gaps import stretches
from chipdouble.protocols.captures.i2c import GLITCH_NS, Decoder
from chipdouble.protocols.errors import InputError, printable
from chipdouble.protocols.i2c.message import Message
from chipdouble.protocols.units import S

EXAMPLE = "chipdouble decode capture.sr --scl D0 --sda D1"

_IN_MEMORY = 16 << 20
_JSON = {True: "true", False: "false", None: "null"}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("capture", metavar="CAPTURE", help="a capture file, a folder of Saleae exports, or - for stdin")
    parser.add_argument("--json", action="store_true", help="print the messages as JSON")
    parser.add_argument("--onewire", metavar="CH", help="decode this channel as 1-Wire, in place of I²C")
    add_capture_options(parser)


def run(args: argparse.Namespace) -> int:
    # Nothing is printed until the whole file has proved sound, so the listing waits, on disk if it is long.
    with open_capture(args.capture, read_options(args)) as capture, SpooledTemporaryFile(_IN_MEMORY, "w+") as listing:
        if args.onewire is not None:
            from chipdouble.emulator.cli.decode_onewire import list_transactions

            list_transactions(capture, args, listing)
            return 0
        names: list[str | None] = [None, None]
        batches: Iterable[list[Message]] = [capture.messages or []]
        if capture.messages is None:
            bus = find_bus(capture, args.scl, args.sda)
            names = [capture.channels[channel] for channel in bus]
            batches = decoded(capture, bus, args)
        count = 0
        for batch in filter(None, batches):
            if args.json:
                listing.write(("," if count else "") + ",".join(map(_as_json, batch)))
            else:
                listing.write("".join(map(_as_text, batch)))
            count += len(batch)
        for note in [*capture.notes, *([] if count else ["no I²C message found"])]:
            print(printable(f"{capture.name}: {note}"), file=sys.stderr)
        if args.json:
            print(f'{{"format": 1, "scl": {json.dumps(names[0])}, "sda": {json.dumps(names[1])}, "messages": [', end="")
        listing.seek(0)
        while text := listing.read(1 << 16):
            sys.stdout.write(text)
        if args.json:
            print("]}")
    return 0


def decoded(capture: Capture, bus: tuple[int, int], args: argparse.Namespace) -> Iterator[list[Message]]:
    glitch_ns = GLITCH_NS if args.glitch is None else args.glitch
    decoder = Decoder(glitch_ns, args.assume_idle, sample_ns=capture.period_of(bus), data_hold=True)
    first: list[Message] = []
    with progress_bar(capture.name) as advance:
        for stretch in stretches(capture, bus):
            yield (messages := decoder.read(stretch, scl=0, sda=1))
            first += messages[: JUDGED_MESSAGES - len(first)]
            advance(stretch.block.progress)
    yield (messages := decoder.finish())
    first += messages
    try:
        decoder.diagnose()
    except InputError as error:
        raise capture.error(str(error)) from None
    if not (args.scl and args.sda):
        confirm_bus(capture, bus, decoder.tally, first)
    capture.notes += decoder.notes


def _as_text(message: Message) -> str:
    return f"{message.start_ns // S:4}.{message.start_ns % S:09} s  {message}\n"


def _as_json(message: Message) -> str:
    """Written by hand, which is several times faster than `json`; no field needs escaping."""
    width = ', "ten_bit": true' if message.ten_bit else ""
    return (
        f'\n {{"start_ns": {message.start_ns}, "address": {message.address}{width}, "read": {_JSON[message.read]}, '
        f'"address_ack": {_JSON[message.address_ack]}, "data": "{message.data.hex()}", '
        f'"acks": [{", ".join(map(_JSON.__getitem__, message.acks))}], "end": "{message.end}"}}'
    )

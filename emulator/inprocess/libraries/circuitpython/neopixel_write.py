"""neopixel_write."""

from chipdouble.emulator.inprocess.libraries.circuitpython.digitalio import DigitalInOut
from chipdouble.emulator.inprocess.libraries.common import octets
from chipdouble.emulator.inprocess.libraries.pads import Pad
from chipdouble.emulator.inprocess.libraries.pixels import send_on_pad
from chipdouble.protocols.codes.frames import FrameReader
from chipdouble.protocols.units import US

_WIDTHS_NS = (312, 938, 667, 583)
"""Of a 0 and a 1, high and then low. These are within both WS2812B datasheets."""
_PORTS_NS = (300, 900, 700, 500)
"""About what CircuitPython's ports aim at."""
_RESET_NS = 300 * US


def neopixel_write(digitalinout: DigitalInOut, buf: object, /) -> None:
    """As in Blinka, the reset is over when it returns; a board waits for it before the next write."""
    if not isinstance(digitalinout, DigitalInOut):
        raise TypeError(f"digitalinout must be of type DigitalInOut, not {type(digitalinout).__name__}")
    send_on_pad(digitalinout.bench_pad, _WIDTHS_NS, bytes(octets(buf)), then_ns=_RESET_NS)
    _note_stricter_chips(digitalinout.bench_pad)


def _note_stricter_chips(pad: Pad) -> None:
    if not pad.has_bench:
        return
    line = pad.line
    readers = [pin.run_taker for pin in line.net.inputs if isinstance(pin.run_taker, FrameReader)]
    note = (
        f"neopixel_write was given times that the chip on {line.net.name} allows; a board's own, with a low of about "
        "500 ns in a 1, are outside that datasheet and were not checked"
    )
    if not all(reader.code.allows(_PORTS_NS) for reader in readers):
        line.board.note(note)

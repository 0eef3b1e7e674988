"""The cells of a table of decoded messages: bytes in whichever radix was on screen, and 7- or 8-bit addresses."""

import re
from collections.abc import Callable, Collection

from chipdouble.protocols.captures.model import Capture

MAX_7_BIT = 0x7F
_MAX_BYTE = 0xFF
_MARKED = re.compile(r"0x([0-9a-f]{1,16})|.*\(0x([0-9a-f]{2})\)|0b ?([01][01 ]{6,})", re.IGNORECASE)
_ESCAPED = {"\\0": 0, "\\t": 9, "\\n": 10, "\\r": 13, "' '": 32, "COMMA": 44, "\\\\": 92}


def _marked(cell: str) -> int | None:
    match = _MARKED.fullmatch(cell)
    if not match:
        return None
    return int(match[3].replace(" ", ""), 2) if match[3] else int(match[1] or match[2], 16)


def _decimal(cell: str) -> int | None:
    match = re.fullmatch(r"([0-9]{1,3})(?:[.,]0+)?", cell)
    return int(match[1]) if match else None


def _letter(cell: str) -> int | None:
    if match := re.fullmatch(r"'([0-9]{1,3})'|\\x([0-9a-fA-F]{2})", cell):
        return int(match[1]) if match[1] else int(match[2], 16)
    return ord(cell) if len(cell) == 1 else _ESCAPED.get(cell)


def _read_by(read: Callable[[str], int | None], cells: Collection[str]) -> dict[str, int]:
    return {cell: value for cell in cells if (value := read(cell)) is not None and value <= _MAX_BYTE}


def byte_values(capture: Capture, cells: Collection[str]) -> dict[str, int]:
    """The value of each cell that is a byte. A table has one radix, so `5` is a number or a letter throughout."""
    if cells and all(len(cell) == 1 and cell.isdigit() for cell in cells):
        raise capture.error("its values could be decimal numbers or ASCII digits; export it in hexadecimal")
    return _read_by(_marked, cells) or max(_read_by(_decimal, cells), _read_by(_letter, cells), key=len)


def address_bits(capture: Capture, seen: Collection[tuple[int, bool]], given: int | None) -> int:
    """Whether these addresses, each with its direction, are written with 7 bits or with the R/W bit as well."""
    wide = sorted(address for address, _ in seen if address > MAX_7_BIT)
    odd_writes = sorted(address for address, read in seen if address & 1 and not read)
    if wide and odd_writes:
        raise capture.error(f"it is corrupt: address {wide[0]:#04x} has 8 bits, but {odd_writes[0]:#04x} is written to")
    if given == 7 and wide:
        raise capture.error(f"--address-bits 7 does not fit the address {wide[0]:#04x}")
    if given == 8 and odd_writes:
        raise capture.error(f"--address-bits 8 does not fit a write to the odd address {odd_writes[0]:#04x}")
    if given or not seen:
        return given or 7
    if wide:
        bits = 8
        reason = f"{wide[0]:#04x} needs them"
    elif plain := sorted(address for address, read in seen if address & 1 != read):
        bits = 7
        reason = f"the last bit of {plain[0]:#04x} is not its direction"
    elif pairs := sorted(address for address, read in seen if read and (address - 1, False) in seen):
        bits = 8
        reason = f"{pairs[0] - 1:#04x} is written and {pairs[0]:#04x} read"
    else:
        address = min(seen)[0]
        raise capture.error(
            f"the table does not show whether {address:#04x} is a 7-bit address, or {address >> 1:#04x} with its R/W "
            "bit. Give --address-bits 7 or --address-bits 8"
        )
    capture.note(f"addresses are taken to have {bits} bits, since {reason} (--address-bits overrides that)")
    return bits

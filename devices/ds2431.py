"""Maxim's DS2431."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

from construct import BitsInteger, BitStruct, Flag, Padding

from chipdouble.devices import kit
from chipdouble.devices.kit import MS, InputError, Interrupted, Rule, Steps

TABLE = "Electrical Characteristics"
SYMBOLS = {"tLOW0": "tW0L", "tLOW1": "tW1L", "tRDV": "tMSR", "tPDHIGH + tPDLOW": "tMSP"}
ROW_BYTES = 8
PAGE_BYTES = 32
PROTECTION = 0x80  # a byte for each page
COPY_PROTECTION = 0x84
FACTORY_BYTE = 0x85
RESERVED_ROW = 0x88
SIZE = 0x90
ERASED = 0xFF
ALL_BITS = 0xFF
COPIED = 0xAA
T_PROG = 10 * MS
T_POWER_UP = 2 * MS
LOW_THAT_DRAINS = 10 * MS
TA1 = 0
TA2 = 1
ES = 2
ES_ZEROS = 0x58


class Code(IntEnum):
    WRITE_PROTECT = 0x55
    EPROM_MODE = 0xAA


LOCKS = (Code.WRITE_PROTECT, Code.EPROM_MODE)


def _contents(value: Any) -> bytes:
    try:
        contents = bytes(value) if isinstance(value, bytes | bytearray | list | tuple) else bytes.fromhex(value)
    except (TypeError, ValueError):
        raise InputError(f"{value!r} is not bytes, or pairs of hex digits") from None
    if len(contents) > SIZE:
        raise InputError(f"{len(contents)} bytes are more than the chip's {SIZE}")
    return contents


class DS2431(kit.OneWireChip):
    """A 1-Wire EEPROM of 128 bytes, written a row of 8 at a time through a scratchpad. It is powered from the wire, so
    `vin` is the pull-up's voltage. On a bench, `memory` reads as all 144 bytes, with the registers from 0x80.
    """

    datasheet = "DS2431 datasheet"
    checked_against = (
        "captures of its kin the DS2432 and DS1985, for the ROM commands and the CRC-16 (evidence A). Their "
        "function commands differ, so a replay reports those. Memory and protection rest on the datasheet alone, and "
        "no driver from PyPI was tried"
    )
    family = 0x2D
    kin_families = (0x0B, 0x33)  # the DS1985 and the DS2432
    pin_aliases = {"IO": "DQ"}
    vin = kit.Supply(3.3, TABLE, lowest=2.8, highest=5.25)
    memory = kit.Argument(_contents, "", "the first bytes, in hex; the rest is 0xff, and a replay learns it")
    resumes = True
    timing = kit.SlotTiming(
        TABLE,
        reset_high="305us",
        zero_low="52.1us",
        longest_reset="640us",
        read_low="5us",
        slot="65us",
        recovery="5us",
        symbols=SYMBOLS,
    )
    overdrive_timing = kit.SlotTiming(
        TABLE,
        kit.OVERDRIVE,
        reset_high="32us",
        zero_low="6us",
        longest_low="15.5us",
        slot="8us",
        recovery="2us",
        recovery_before_reset="5us",
        symbols=SYMBOLS,
    )
    copy_refused = Rule("copy-refused", "Copy Scratchpad fails, so nothing is written", "Copy Scratchpad")
    write_protected = Rule("write-protected", "Protection keeps out data that is copied", "Memory Access", "warning")
    reserved_row = Rule("reserved-row", "The row at 0x88, which is undefined, is written", "Memory Access", "warning")
    write_cut = Rule("write-cut", "Power goes while a row is programmed", f"{TABLE}, tPROG", "warning")
    early_reset = Rule("early-reset", "A reset ends within 2 ms of power-up", f"{TABLE}, note 15", "warning")
    assumptions = (
        "A new chip's memory is 0xff, and its factory byte is 0x55, which leaves the user bytes open.",
        "A row whose programming is cut short is left as 0xff, and the chip has a power-on reset.",
        "A low or a short of 10 ms is a power cut, which loses the scratchpad.",
        "Limits that only this chip has, as its slot of 65 µs, are warnings: masters in the field break them and work.",
        "In overdrive, tW0L is taken to need 6 µs at any voltage.",
        "The presence pulse at power-up is timed as after a reset. The pull-up's resistance and wear are not modelled.",
    )
    register_map = kit.RegisterMap(
        {
            TA1: BitStruct("T[7:0]" / BitsInteger(8)),
            TA2: BitStruct("T[15:8]" / BitsInteger(8)),
            ES: BitStruct("AA" / Flag, Padding(1), "PF" / Flag, Padding(2), "E" / BitsInteger(3)),
        },
        {"PF": 1},
    )
    function_commands = {
        0x0F: "write_scratchpad",
        0xAA: "read_scratchpad",
        0x55: "copy_scratchpad",
        0xF0: "read_memory",
    }

    @classmethod
    def idle_rules(cls) -> list[Rule]:
        return [*super().idle_rules(), cls.no_strong_pull_up]

    def __init__(self, /, **arguments: object) -> None:
        super().__init__(**arguments)
        self.given: bytes | None = None

    def setup(self, now: int) -> None:
        if self.given is None:
            self.given = self.memory
        self.cells = bytearray(self.given.ljust(SIZE, bytes([ERASED])))
        if len(self.given) <= FACTORY_BYTE:
            self.cells[FACTORY_BYTE] = Code.WRITE_PROTECT
        self.known_cells = set(range(len(self.given) if self.in_replay else SIZE))
        self.programming = self.deadline(self.programmed)
        self.powering_up = self.deadline()
        self.show_cells()

    def show_cells(self) -> None:
        vars(self)["memory"] = bytes(self.cells)

    def measure(self) -> Mapping[str, kit.Value]:
        pages = {f"page{page}": self.in_hex(page * PAGE_BYTES, PAGE_BYTES) for page in range(PROTECTION // PAGE_BYTES)}
        return {**super().measure(), **pages, "register_row": self.in_hex(PROTECTION, ROW_BYTES)}

    def in_hex(self, start: int, length: int) -> str | None:
        """With "??" for each byte that a replay has not seen."""
        addresses = range(start, start + length)
        if self.known_cells.isdisjoint(addresses):
            return None
        return "".join(f"{self.cells[at]:02x}" if at in self.known_cells else "??" for at in addresses)

    def on_reset(self, now: int) -> None:
        self.scratchpad = bytearray([ERASED] * ROW_BYTES)
        self.as_sent = bytearray(self.scratchpad)  # before protection had its say
        self.known_offsets: set[int] = set() if self.in_replay else set(range(ROW_BYTES))
        self.registers_known = not self.in_replay

    def on_gap(self, now: int) -> None:
        super().on_gap(now)
        self.programming.cancel()
        self.known_cells.clear()
        self.known_offsets.clear()
        self.registers_known = False

    def power_up(self, now: int) -> None:
        super().power_up(now)
        self.powering_up.at(now + T_POWER_UP)
        self.port.show_presence()

    def on_power_down(self, now: int) -> None:
        if self.programming.pending:
            self.flag(self.write_cut, now, f"power went while the row at {self.row_address:#04x} was programmed")
            self.spoil_row()

    def on_wire_reset(self, low_ns: int, now: int) -> None:
        if self.powering_up.pending:
            self.misused(self.early_reset, "within 2 ms of power-up, its presence pulse may come and spoil a slot")
        if low_ns >= LOW_THAT_DRAINS:
            self.reset(now)

    def on_starved(self, now: int) -> None:
        self.spoil_row()
        self.reset(now)

    def spoil_row(self) -> None:
        self.programming.cancel()
        self.fill_row(bytes([ERASED] * ROW_BYTES), known=set() if self.in_replay else set(range(ROW_BYTES)))

    # Protection.

    def mode_at(self, address: int) -> int | None:
        """The code that governs a byte. None where a replay has not seen it."""
        if address >= RESERVED_ROW:
            return ERASED
        if address == FACTORY_BYTE:
            return Code.WRITE_PROTECT
        governor = PROTECTION + address // PAGE_BYTES if address < PROTECTION else min(address, FACTORY_BYTE)
        if governor not in self.known_cells:
            return None
        code = self.cells[governor]
        if address < PROTECTION:
            return code
        is_locked = code == Code.EPROM_MODE if address > FACTORY_BYTE else code in LOCKS
        return Code.WRITE_PROTECT if is_locked else ERASED

    def is_copy_protected(self, address: int) -> bool | None:
        mode = Code.WRITE_PROTECT if address >= PROTECTION else self.mode_at(address)
        if mode not in (None, Code.WRITE_PROTECT):
            return False
        if COPY_PROTECTION not in self.known_cells:
            return None
        return self.cells[COPY_PROTECTION] in LOCKS and (None if mode is None else True)

    # The function commands.

    def write_scratchpad(self, now: int) -> Steps[None]:
        message = [0x0F, (yield from self.receive()), (yield from self.receive())]
        self.fields.write(TA1, message[1], self.slot_ns)
        self.fields.write(TA2, message[2], self.slot_ns)
        row, first = divmod(self.fields["T"], ROW_BYTES)
        self.fields.put("AA", 0, self.slot_ns)
        self.fields.put("PF", 1, self.slot_ns)
        self.registers_known = True
        last = first
        try:
            for offset in range(first, ROW_BYTES):
                message.append((yield from self.receive()))
                self.load(row * ROW_BYTES + offset, message[-1])
                last = offset
        except Interrupted:
            self.fields.put("E", last, self.slot_ns)
            raise
        self.fields.put("E", last, self.slot_ns)
        self.fields.put("PF", first != 0, self.slot_ns)
        yield from self.send_crc(message)

    def load(self, address: int, byte: int) -> None:
        offset = address % ROW_BYTES
        mode = self.mode_at(address)
        self.as_sent[offset] = byte
        if mode == Code.WRITE_PROTECT:
            byte = self.cells[address]
        elif mode == Code.EPROM_MODE:
            byte &= self.cells[address]
        self.scratchpad[offset] = byte
        self.known_offsets.add(offset)
        if mode is None or (mode in LOCKS and address not in self.known_cells):
            self.known_offsets.remove(offset)

    def read_scratchpad(self, now: int) -> Steps[None]:
        message = [0xAA]
        for register, name in enumerate(("TA1", "TA2", "E/S")):
            fixed = ES_ZEROS if register == ES else 0
            seen = yield from self.send(self.fields.read(register), name, ALL_BITS if self.registers_known else fixed)
            if seen is None:
                return
            self.fields.write(register, seen, self.slot_ns)
            message.append(seen)
        self.registers_known = True
        for offset in range(self.fields["T"] % ROW_BYTES, self.fields["E"] + 1):
            known = ALL_BITS if offset in self.known_offsets else 0
            seen = yield from self.send(self.scratchpad[offset], f"byte {offset} of the scratchpad", known)
            if seen is None:
                return
            self.scratchpad[offset] = seen
            self.known_offsets.add(offset)
            message.append(seen)
        yield from self.send_crc(message)

    def send_crc(self, message: list[int]) -> Steps[None]:
        for byte in kit.inverted_crc16(message):
            yield from self.send(byte, "a byte of the CRC-16")

    def copy_scratchpad(self, now: int) -> Steps[None]:
        pattern = bytes([(yield from self.receive()), (yield from self.receive()), (yield from self.receive())])
        address = int.from_bytes(pattern[:ES], "little")
        if self.registers_known and (reason := self.refusal(pattern, address)):
            self.misused(self.copy_refused, f"nothing was copied, since {reason}")
            return
        protected = self.is_copy_protected(address)
        if protected:
            self.misused(self.write_protected, f"nothing was copied, since the row at {address:#04x} is copy-protected")
            return
        self.row_address = address
        self.judge_row(address)
        is_sure = self.registers_known and protected is not None
        if self.registers_known:
            self.programming.at(self.slot_ns + T_PROG)
            self.draw_power(self.slot_ns, T_PROG, "programming", needs_strong_pull_up=False)
        self.fields.put("AA", 1, self.slot_ns)
        self.row_known = set(self.known_offsets) if is_sure else set()
        self.registers_known = is_sure
        self.known_cells -= set(range(address, address + ROW_BYTES))
        while True:
            seen = yield from self.send(COPIED, "the copy's status", ALL_BITS if is_sure else 0)
            if seen == COPIED and not is_sure and address in range(0, SIZE, ROW_BYTES):
                self.fill_row(bytes(self.scratchpad), self.known_offsets)

    def refusal(self, pattern: bytes, address: int) -> str | None:
        expected = bytes(self.fields.read(register) for register in (TA1, TA2, ES))
        if pattern != expected:
            return f"its authorization was {pattern.hex(' ')}, and TA1, TA2 and E/S are {expected.hex(' ')}"
        if address >= SIZE:
            return f"{address:#06x} is beyond the memory"
        if self.fields["PF"] or address % ROW_BYTES:
            return "PF is set: the scratchpad needs 8 bytes, from an address that is a multiple of 8"
        return None

    def judge_row(self, address: int) -> None:
        if address == RESERVED_ROW:
            self.misused(self.reserved_row, "the reserved row at 0x88 was written")
        changed = [address + at for at in sorted(self.known_offsets) if self.scratchpad[at] != self.as_sent[at]]
        kept_out = [at for at in changed if at < PROTECTION]
        if kept_out and not self.in_replay:
            self.misused(self.write_protected, f"the byte for {kept_out[0]:#04x} is not stored as it was sent")

    def programmed(self, now: int) -> None:
        self.fill_row(bytes(self.scratchpad), self.row_known)

    def fill_row(self, row: bytes, known: set[int]) -> None:
        start = self.row_address
        self.cells[start : start + ROW_BYTES] = row
        self.known_cells |= {start + offset for offset in known}
        self.show_cells()

    def read_memory(self, now: int) -> Steps[None]:
        start = int.from_bytes([(yield from self.receive()), (yield from self.receive())], "little")
        for address in range(start, SIZE):
            is_compared = address in self.known_cells and address < RESERVED_ROW
            seen = yield from self.send(self.cells[address], f"the byte at {address:#04x}", ALL_BITS * is_compared)
            if seen is not None and self.on_captured_wire:
                self.cells[address] = seen
                self.known_cells.add(address)
                self.show_cells()

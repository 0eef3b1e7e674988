"""Microchip's MCP4725; datasheet DS22039D."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import NamedTuple

from construct import BitsInteger, BitStruct, Flag, Padding

from chipdouble.devices import kit
from chipdouble.devices.kit import Answer, Argument, Bits, End, Figure, Rule, Value

ELECTRICAL = "Electrical Characteristics"
STEPS = 4096
FACTORY_CODE = 0x800
PULL_DOWN_OHMS = (None, 1e3, 100e3, 500e3)  # by PD
GENERAL_CALL = 0x00
GENERAL_RESET = 0x06
GENERAL_WAKE_UP = 0x09
COMMAND_SHIFT = 5  # C2-C0 lead a frame
WRITE_DAC = 0b010
WRITE_DAC_AND_EEPROM = 0b011

# Figures 6-1 to 6-3.
FAST_WRITE = BitStruct(Padding(2), "PD" / BitsInteger(2), "D" / BitsInteger(12))
WRITE = BitStruct(
    "C" / BitsInteger(3), Padding(2), "PD" / BitsInteger(2), Padding(1), "D" / BitsInteger(12), Padding(4)
)
READ = BitStruct(
    "RDY" / Flag,
    "POR" / Flag,
    Padding(3),
    "PD" / BitsInteger(2),
    Padding(1),
    "D" / BitsInteger(12),
    Padding(5),
    "EEPROM_PD" / BitsInteger(2),
    Padding(1),
    "EEPROM_D" / BitsInteger(12),
)
READ_BYTES = 5
STATUS_BYTE = 0
DAC_BYTES = range(3)
RDY_BIT = 0x80
DEFINED_BITS = bytes([0x86, 0xFF, 0xF0, 0x6F, 0xFF])  # of each byte read; the datasheet does not describe POR


class Setting(NamedTuple):
    power_down: int
    code: int


class Phase(Enum):
    FRAMES = auto()
    GENERAL_COMMAND = auto()
    NOTHING = auto()


class MCP4725(kit.I2CTarget):
    """A 12-bit DAC, whose reference is its supply.

    At power-on it gives what its EEPROM holds: from the factory, half the supply. While the EEPROM is written, further
    commands are acknowledged and ignored.
    """

    datasheet = "MCP4725 datasheet"
    checked_against = (
        "its datasheet, one public capture of writes to a real chip (evidence C), and the driver "
        "adafruit-circuitpython-mcp4725"
    )
    address = Argument(kit.address_among(range(0x60, 0x68)), 0x60, "the 7-bit address, by the order code and A0")
    vin = kit.Supply(3.3, ELECTRICAL, lowest=2.7, highest=5.5, reset_at=2.0)
    eeprom = Argument(kit.integer(0, STEPS - 1), FACTORY_CODE, "the code in its EEPROM at the start")
    vout = kit.Volts("VOUT")

    T_WRITE = Figure("50ms", f"{ELECTRICAL}, maximum")
    G_E = Figure(0.0, ELECTRICAL, minimum=-2, maximum=2, unit="% of full scale")
    V_OS = Figure(0.0, ELECTRICAL, maximum=0.75, unit="% of full scale")

    busy = Rule("busy", "A command while the EEPROM may still be written, which is ignored", "section 5.6")
    short_frame = Rule("short-frame", "A write ends inside a command, which is ignored", "section 6.1")
    reserved_value = Rule("reserved-value", "A reserved command, which is ignored", "table 6-2")
    interrupted = Rule("write-interrupted", "Power is cut while the EEPROM is written", "section 5.6", "warning")
    high_speed_clock = "3.4MHz"
    assumptions = (
        "The output settles at once, not in 6 µs, and has no load. The typical corner is ideal, and INL is left out.",
        "The EEPROM reads as before until its write has ended, and a cut in that time leaves the output after the next "
        "reset not certain. Bits that do not matter read 0, and POR reads 1.",
        "One byte before a repeated START, as an SMBus block read sends, is ignored with no finding.",
        "The capture's controller runs at 431 kHz, which is reported.",
    )
    register_map = kit.RegisterMap(
        {
            0: BitStruct(Padding(2), "PD" / BitsInteger(2), "D[11:8]" / BitsInteger(4)),
            1: BitStruct("D[7:0]" / BitsInteger(8)),
        }
    )

    # Power.

    def setup(self, now: int) -> None:
        self._stored = Setting(0, self.eeprom)
        self._being_stored = self._stored
        self._write_began = now
        self._write_is_unpolled = False  # the firmware has not seen it end
        self._stored_is_known = not self.in_replay
        self._writing = self.deadline(self._end_write)
        self._may_be_busy_until = now
        self._begin_message(Phase.NOTHING)

    def on_reset(self, now: int) -> None:
        self._load(self._stored, now, certain=self._stored_is_known)

    def on_power_down(self, now: int) -> None:
        if self._writing.pending:
            self._writing.cancel()
            self._stored_is_known = False
            self.flag(
                self.interrupted, now, "power was cut while the EEPROM was written, so what it holds is not known"
            )

    def on_unseen_past(self, now: int) -> None:
        self.on_gap(now)

    def on_gap(self, now: int) -> None:
        self._certain = False
        self._stored_is_known = False
        self._may_be_busy_until = now + self.T_WRITE
        self.update(now)

    def _load(self, setting: Setting, now: int, *, certain: bool = True) -> None:
        self.fields.put("PD", setting.power_down, now)
        self.fields.put("D", setting.code, now)
        self._certain = certain

    def _end_write(self, now: int) -> None:
        self._writing.cancel()
        self._stored = self._being_stored
        self._stored_is_known = True

    # Messages.

    def shares(self, address: int) -> bool:
        return address == GENERAL_CALL

    def answer(self, address: int, read: bool, now: int) -> Answer:
        return Answer.NACK if address == GENERAL_CALL and read else Answer.ACK

    def on_start(self, address: int, read: bool, now: int) -> None:
        self._begin_message(Phase.GENERAL_COMMAND if address == GENERAL_CALL else Phase.FRAMES)

    def _begin_message(self, phase: Phase) -> None:
        self._phase = phase
        self._frame = bytearray()
        self._read = bytearray()

    def on_stop(self, end: End, now: int) -> None:
        is_smbus_command = len(self._frame) == 1 and end == "restart"  # a block read has to send one
        if (
            self._frame
            and end != "cut"
            and not is_smbus_command
            and self._frame[0] >> COMMAND_SHIFT <= WRITE_DAC_AND_EEPROM
        ):
            self.flag(self.short_frame, now, f"the command {self._frame.hex(' ')} lacks its last byte or bytes")
        self._begin_message(Phase.NOTHING)

    # Writing.

    def on_write(self, byte: int, now: int) -> bool:
        if self._phase is Phase.GENERAL_COMMAND:
            self._general_call(byte, now)
        elif self._phase is Phase.FRAMES:
            self._take(byte, now)
        return True

    def on_refused(self, byte: int, now: int) -> bool:
        """The datasheet does not say whether what it ignores is acknowledged."""
        if self._writing.pending and self._phase is Phase.FRAMES:
            self._flag_busy(now)
        is_reserved = not self._frame and byte >> COMMAND_SHIFT > WRITE_DAC_AND_EEPROM
        self._frame.clear()
        return self._phase is not Phase.FRAMES or self._writing.pending or is_reserved

    def _general_call(self, byte: int, now: int) -> None:
        self._phase = Phase.NOTHING
        if byte == GENERAL_RESET:
            self._load(self._stored, now, certain=self._stored_is_known and not self._writing.pending)
        elif byte == GENERAL_WAKE_UP:
            self.fields.put("PD", 0, now)
        self.update(now)

    def _take(self, byte: int, now: int) -> None:
        self._frame.append(byte)
        command = self._frame[0] >> COMMAND_SHIFT
        layout = FAST_WRITE if command < WRITE_DAC else WRITE
        if command > WRITE_DAC_AND_EEPROM:
            self._phase = Phase.NOTHING
            self.flag(self.reserved_value, now, f"{byte:#04x} begins a reserved command, which is ignored")
        elif len(self._frame) == layout.sizeof():
            frame = layout.parse(self._frame)
            self._frame.clear()
            self._execute(Setting(frame.PD, frame.D), command == WRITE_DAC_AND_EEPROM, now)
            self.update(now)

    def _execute(self, setting: Setting, stores: bool, now: int) -> None:
        self._judge_wait(now)
        if self._writing.pending:
            if self.in_replay:  # the real chip may have been done
                self._certain = False
            if self.in_replay and stores:
                self._writing.cancel()
                self.on_gap(now)
            return
        self._load(setting, now)
        if stores:
            self._being_stored = setting
            self._write_began = now
            self._write_is_unpolled = True
            self._writing.at(now + self.T_WRITE)

    def _judge_wait(self, now: int) -> None:
        undecided = self._write_is_unpolled and kit.wait_is_undecided(
            self, self.busy, self._write_began, now, self.T_WRITE, "the EEPROM write"
        )
        if not self._writing.pending:
            self._write_is_unpolled = False
        elif not undecided:
            self._flag_busy(now)

    def _flag_busy(self, now: int) -> None:
        waited = kit.format_time(now - self._write_began)
        self.flag(self.busy, now, f"a command came {waited} into an EEPROM write, which may take 50 ms; poll RDY first")

    # Reading.

    def on_read(self, now: int, seen: int | None) -> Bits:
        place = len(self._read)
        known = DEFINED_BITS[place]
        if place == STATUS_BYTE and seen is not None:
            known &= ~self._follow_ready(seen, now)
        if place == STATUS_BYTE and not self._writing.pending:
            self._write_is_unpolled = False
        byte = self._answer()[place]
        if not (self._certain if place in DAC_BYTES else self._stored_is_known and not self._writing.pending):
            known &= RDY_BIT if place == STATUS_BYTE else 0
        self._read.append(byte if seen is None else seen)
        if seen is not None:
            self._learn(now)
        if len(self._read) == READ_BYTES:
            self._read.clear()
        return Bits(byte, known)

    def _answer(self) -> bytes:
        status = {"RDY": not self._writing.pending, "POR": True}
        stored = {"EEPROM_PD": self._stored.power_down, "EEPROM_D": self._stored.code}
        return bytes(READ.build({**status, **self.fields, **stored}))

    def _follow_ready(self, seen: int, now: int) -> int:
        """A real write is quicker than its maximum. Gives the bit that could have read either way."""
        in_doubt = self._writing.pending or now < self._may_be_busy_until
        if seen & RDY_BIT:
            self._may_be_busy_until = now
            if self._writing.pending:
                self._end_write(now)
        return RDY_BIT if in_doubt else 0

    def _learn(self, now: int) -> None:
        shown = READ.parse(bytes(self._read).ljust(READ_BYTES, b"\0"))
        if len(self._read) == len(DAC_BYTES) and not self._certain:
            self._load(Setting(shown.PD, shown.D), now)
            self.update(now)
        elif len(self._read) == READ_BYTES and shown.RDY and not self._stored_is_known:
            self._stored = Setting(shown.EEPROM_PD, shown.EEPROM_D)
            self._stored_is_known = True

    # Results.

    def present(self, now: int) -> None:
        share = self.fields["D"] / STEPS * (1 + self.G_E / 100) + self.V_OS / 100
        powered_down = self.fields["PD"] != 0
        self.vout.show(now, 0.0 if powered_down else self.vin * min(share, 1.0), certain=self._certain)
        self.show(now, "shutdown" if powered_down else "active")

    def measure(self) -> Mapping[str, Value]:
        return {
            "code": self.fields["D"] if self._certain else None,
            "eeprom": self._stored.code if self._stored_is_known else None,
            "writing": self._writing.pending,
            "pull_down_ohms": PULL_DOWN_OHMS[self.fields["PD"]] if self._certain else None,
        }

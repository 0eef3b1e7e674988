"""Maxim's DS2482-100."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from construct import BitsInteger, BitStruct, Flag, Padding

from chipdouble.devices import kit
from chipdouble.devices.kit import Bits, End, Rule

TABLE = "Electrical Characteristics"
COMMANDS = "Function Commands"
CHANNEL_SELECT = 0xC3  # the DS2482-800's command, by which drivers tell the two apart
V_BIT = 0x80
NIBBLE = 0x0F
RESERVED_CONFIGURATION_BIT = 0x02
RST_BIT = 0x10
BUSY_BIT = 0x01
ALL_BITS = 0xFF


class Command(IntEnum):
    DEVICE_RESET = 0xF0
    SET_READ_POINTER = 0xE1
    WRITE_CONFIGURATION = 0xD2
    WIRE_RESET = 0xB4
    SINGLE_BIT = 0x87
    WRITE_BYTE = 0xA5
    READ_BYTE = 0x96
    TRIPLET = 0x78

    @property
    def label(self) -> str:
        return self.name.replace("_", " ").title().replace("Wire", "1-Wire")


class Pointer(IntEnum):
    STATUS = 0xF0
    READ_DATA = 0xE1
    CONFIGURATION = 0xC3


AT_ANY_TIME = (Command.DEVICE_RESET, Command.SET_READ_POINTER)
WITHOUT_PARAMETER = (Command.DEVICE_RESET, Command.WIRE_RESET, Command.READ_BYTE)


class Times(NamedTuple):
    """In µs."""

    t_W1L: float
    t_MSR: float
    t_SLOT: float
    t_W0L: float
    t_RSTL: float
    t_SI: float
    t_MSP: float
    t_RSTH: float


# At the three corners. All come from one oscillator, so they move together.
STANDARD = (
    Times(t_W1L=7.6, t_MSR=13.3, t_SLOT=65.8, t_W0L=60, t_RSTL=570, t_SI=7.6, t_MSP=66.5, t_RSTH=554.8),
    Times(t_W1L=8, t_MSR=14, t_SLOT=69.3, t_W0L=64, t_RSTL=600, t_SI=8, t_MSP=70, t_RSTH=584),
    Times(t_W1L=8.4, t_MSR=15, t_SLOT=72.8, t_W0L=67.8, t_RSTL=630, t_SI=8.4, t_MSP=73.5, t_RSTH=613.2),
)
OVERDRIVE = (
    Times(t_W1L=1, t_MSR=1.4, t_SLOT=9.9, t_W0L=7.1, t_RSTL=68.4, t_SI=0.7, t_MSP=7.1, t_RSTH=70.3),
    Times(t_W1L=1, t_MSR=1.5, t_SLOT=10.5, t_W0L=7.5, t_RSTL=72, t_SI=0.75, t_MSP=7.5, t_RSTH=74),
    Times(t_W1L=1.1, t_MSR=1.8, t_SLOT=11, t_W0L=7.9, t_RSTL=75.6, t_SI=0.8, t_MSP=7.9, t_RSTH=77.7),
)
STATUS_FLAGS = ("DIR", "TSB", "SBR", "RST", "LL", "SD", "PPD", "1WB")
QUICKEST = 0
TYPICAL = 1
SLOWEST = 2
Waits = Iterator[float]
"""Work on the wire. It yields each wait, in µs."""


class DS2482(kit.I2CTarget):
    """The DS2482-100, a bridge from I²C to 1-Wire. Put its IO and the chips' DQ on one net: `pins={"IO": "DQ"}`."""

    datasheet = "DS2482-100 datasheet"
    checked_against = "its datasheet only, not a real chip. Adafruit's DS248x driver runs against it"
    address = kit.Argument(kit.address_among(range(0x18, 0x1C)), 0x18, "the 7-bit address, as AD1 and AD0 set it")
    vin = kit.Supply(3.3, TABLE, lowest=2.9, highest=5.5, reset_at=2.2, start_up="100us")
    bus_minima = {"t_SU;DAT": "250ns"}
    io = kit.TwoWayPins("IO", pulled_up=True)
    busy_command = Rule("busy", "A command comes while the 1-Wire line is busy, and is refused", COMMANDS)
    bad_command = Rule("bad-command", "A code, a pointer or a configuration is not valid, or is cut short", COMMANDS)
    strong_reset = Rule("strong-pull-up-in-reset", "1-Wire Reset is sent with SPU set", "Strong Pullup")
    early_read = Rule("early-read", "The Read Data register is read before Read Byte has ended", COMMANDS)
    assumptions = (
        "1WB lasts the datasheet's maximum at every corner, while the waveform on IO follows the corner.",
        "Single Bit and Triplet begin once their whole parameter has come, not after its first bit.",
        "At the corners, tW1L in overdrive is no less than 1 µs and tREC0 no less than 5 µs, as the slopes make them.",
        "APU changes nothing, since edges take no time. PCTLZ is not a net.",
        "In a replay it does not drive IO, and what it sampled there is learnt. Chips on IO need that channel too.",
    )
    register_map = kit.RegisterMap(
        {
            Pointer.STATUS: BitStruct(*(name / Flag for name in STATUS_FLAGS)),
            Pointer.READ_DATA: BitStruct("DATA" / BitsInteger(8)),
            Pointer.CONFIGURATION: BitStruct(Padding(4), "1WS" / Flag, "SPU" / Flag, Padding(1), "APU" / Flag),
        },
        {"RST": 1},
        {Pointer.STATUS: "Status", Pointer.READ_DATA: "ReadData", Pointer.CONFIGURATION: "Configuration"},
    )

    def setup(self, now: int) -> None:
        self.io.on_change = lambda now: None
        self.next_step = self.deadline(self.step)
        self.busy = self.deadline(self.finish)

    def on_reset(self, now: int) -> None:
        self.on_power_down(now)
        self.pointer: int | None = Pointer.STATUS
        self.command: Command | None = None  # that waits for its parameter
        self.running: Command | None = None
        self.strong = False
        self.settings_known = True
        self.io.drive(now, certain=not self.in_replay)

    def on_power_down(self, now: int) -> None:
        self.next_step.cancel()
        self.busy.cancel()

    def on_unseen_past(self, now: int) -> None:
        self.pointer = None
        self.settings_known = False

    def on_gap(self, now: int) -> None:
        self.finish(now)
        self.on_unseen_past(now)

    # I²C.

    def on_start(self, address: int, read: bool, now: int) -> None:
        self.command = None
        self.takes_command = not read
        if read and self.pointer == Pointer.STATUS and not self.in_replay:
            self.fields.put("LL", self.io.levels, now)

    def on_write(self, byte: int, now: int) -> bool:
        if self.command is not None:
            command = self.command
            self.command = None
            return self.execute(command, byte, now)
        if not self.takes_command:
            self.flag(self.bad_command, now, f"{byte:#04x} follows a command that is complete or was refused")
            return False
        self.takes_command = False
        if byte not in list(Command):
            message = f"{byte:#04x} is none of the DS2482-100's commands"
            self.flag(self.bad_command, now, message, severity="warning" if byte == CHANNEL_SELECT else None)
            return False
        command = Command(byte)
        if self.running is not None and command not in AT_ANY_TIME:
            message = f"{command.label} came before {self.running.label} was sure to be over"
            self.too_soon(self.busy_command, message, now)
            if not self.in_replay:
                return False
            self.finish(now)  # the real chip was quicker, and took it
        if command in WITHOUT_PARAMETER:
            return self.execute(command, 0, now)
        self.command = command
        return True

    def on_refused(self, byte: int, now: int) -> bool:
        needs_the_wire = self.takes_command and byte in list(Command) and byte not in AT_ANY_TIME
        if needs_the_wire and (self.running is not None or self.pointer is None):
            self.takes_command = False
            self.flag(self.busy_command, now, f"{Command(byte).label} came while the 1-Wire line was busy")
            return True
        return not self.on_write(byte, now)

    def on_stop(self, end: End, now: int) -> None:
        if self.command is not None and end != "cut":
            self.flag(self.bad_command, now, f"{self.command.label} came without its parameter")
        self.command = None

    def on_read(self, now: int, seen: int | None) -> int | Bits | None:
        if self.pointer is None:
            return None
        if self.pointer == Pointer.READ_DATA and self.running is Command.READ_BYTE:
            message = "the data was read before Read Byte was sure to be over; poll 1WB first"
            self.too_soon(self.early_read, message, now)
        value = self.fields.read(self.pointer)
        if not self.in_replay or seen is None:
            return value
        known = self.known_bits()
        self.fields.write(self.pointer, value & known | seen & ~known, now)
        if self.pointer == Pointer.STATUS and not seen & BUSY_BIT:
            self.finish(now)
        return Bits(value, known)

    def too_soon(self, rule: Rule, message: str, now: int) -> None:
        if self.settings_known or now < self.overdrive_ends_at:
            self.flag(rule, now, message)
        else:
            self.flag(rule, now, f"{message} (unless 1WS was set before the capture)", severity="inconclusive")

    def known_bits(self) -> int:
        if self.pointer == Pointer.CONFIGURATION:
            return ALL_BITS & ~NIBBLE | (NIBBLE if self.settings_known else 0)
        if self.pointer == Pointer.STATUS and self.settings_known:
            return RST_BIT | (BUSY_BIT if self.running is None else 0)
        return 0

    # Commands.

    def execute(self, command: Command, parameter: int, now: int) -> bool:
        match command:
            case Command.DEVICE_RESET:
                self.reset(now)
            case Command.SET_READ_POINTER if parameter not in list(Pointer):
                self.flag(self.bad_command, now, f"{parameter:#04x} is no register's pointer code")
                return False
            case Command.SET_READ_POINTER:
                self.pointer = parameter
            case Command.WRITE_CONFIGURATION:
                self.configure(parameter, now)
            case _:
                self.begin(command, parameter, now)
        return True

    def configure(self, byte: int, now: int) -> None:
        self.pointer = Pointer.CONFIGURATION
        if byte >> 4 != ~byte & NIBBLE:
            self.flag(self.bad_command, now, f"the configuration {byte:#04x} needs complementary nibbles")
            return
        if byte & RESERVED_CONFIGURATION_BIT:
            self.flag(self.bad_command, now, "bit 1 of the configuration is to be 0", "reserved", "warning")
        self.fields.write(Pointer.CONFIGURATION, byte, now)
        self.fields.put("RST", 0, now)
        self.settings_known = True
        if self.strong and not self.fields["SPU"]:
            self.strong = False
            self.pull_io(False, now)

    def begin(self, command: Command, parameter: int, now: int) -> None:
        if self.strong:
            self.strong = False
            self.fields.put("SPU", 0, now)
        if command is Command.WIRE_RESET and self.fields["SPU"]:
            self.flag(self.strong_reset, now, "the strong pull-up fights the presence pulse, and PPD may be wrong")
        self.pointer = Pointer.STATUS
        self.running = command
        self.fields.put("1WB", 1, now)
        speed = OVERDRIVE if self.fields["1WS"] else STANDARD
        self.times = speed[round(self.at_corner(QUICKEST, TYPICAL, SLOWEST))]
        self.busy.at(now + _ns(_duration(command, speed[SLOWEST])))
        self.overdrive_ends_at = now + _ns(_duration(command, OVERDRIVE[SLOWEST]))
        self.work = self.waveform(command, parameter)
        if self.in_replay:
            self.strong = bool(self.fields["SPU"]) and command in (Command.WRITE_BYTE, Command.SINGLE_BIT)
        else:
            self.step(now)

    def step(self, now: int) -> None:
        self.step_ns = now
        if (wait := next(self.work, None)) is not None:
            self.next_step.at(now + _ns(wait))

    def finish(self, now: int) -> None:
        self.busy.cancel()
        self.running = None
        self.fields.put("1WB", 0, now)

    # The wire.

    def pull_io(self, low: bool, now: int) -> None:
        self.io.drive(now, low=low, high=self.strong and not low, certain=not self.in_replay)

    def waveform(self, command: Command, parameter: int) -> Waits:
        chosen = bool(parameter & V_BIT)
        match command:
            case Command.WIRE_RESET:
                yield from self.reset_pulse()
            case Command.SINGLE_BIT:
                yield from self.slot(chosen, "SBR", may_power=True)
            case Command.WRITE_BYTE:
                for index in range(8):
                    yield from self.slot(bool(parameter >> index & 1), may_power=index == 7)
            case Command.READ_BYTE:
                byte = 0
                for index in range(8):
                    yield from self.slot(True)
                    byte |= self.sampled << index
                self.fields.put("DATA", byte, self.step_ns)
            case Command.TRIPLET:
                yield from self.slot(True, "SBR")
                yield from self.slot(True, "TSB")
                direction = bool(self.fields["SBR"]) or (chosen and not self.fields["TSB"])
                self.fields.put("DIR", direction, self.step_ns)
                yield from self.slot(direction)

    def reset_pulse(self) -> Waits:
        times = self.times
        self.pull_io(True, self.step_ns)
        yield times.t_RSTL
        self.pull_io(False, self.step_ns)
        yield times.t_SI
        self.fields.put("SD", not self.io.levels, self.step_ns)
        yield times.t_MSP - times.t_SI
        self.fields.put("PPD", not (self.io.levels or self.fields["SD"]), self.step_ns)

    def slot(self, bit: bool, result: str | None = None, may_power: bool = False) -> Waits:
        times = self.times
        low = times.t_W1L if bit else times.t_W0L
        powers = may_power and bool(self.fields["SPU"])
        self.pull_io(True, self.step_ns)
        yield low
        self.strong = powers and not bit
        self.pull_io(False, self.step_ns)
        if bit:
            yield times.t_MSR - low
        self.sampled = self.io.levels if bit else 0
        if result:
            self.fields.put(result, self.sampled, self.step_ns)
        if powers and self.sampled:
            self.strong = True
            self.pull_io(False, self.step_ns)
        yield times.t_SLOT - max(low, times.t_MSR)
        if powers:  # at the latest, a chip's 0 is over
            self.strong = True
            self.pull_io(False, self.step_ns)


def _ns(us: float) -> int:
    return round(us * kit.US)


def _duration(command: Command, times: Times) -> float:
    if command is Command.WIRE_RESET:
        return times.t_RSTL + times.t_RSTH
    return {Command.SINGLE_BIT: 1, Command.TRIPLET: 3}.get(command, 8) * times.t_SLOT

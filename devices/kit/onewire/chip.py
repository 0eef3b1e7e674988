"""The base of a part on a 1-Wire bus."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

from chipdouble.devices.kit.arguments import Argument, Figure, optional
from chipdouble.devices.kit.chip import HIGH
from chipdouble.devices.kit.face import Value
from chipdouble.devices.kit.onewire.judge import PIN, Judge
from chipdouble.devices.kit.onewire.link import FINISHED, LISTEN, Answers, Gear, Link, Role, Slot, Steps
from chipdouble.devices.kit.onewire.port import WirePort
from chipdouble.devices.kit.onewire.power import NO_STRONG_PULL_UP, WIRE_NOT_IDLE, Draw
from chipdouble.devices.kit.onewire.selection import Selection
from chipdouble.devices.kit.powered import PoweredChip
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.findings import Limit, Rule, Severity
from chipdouble.protocols.onewire.rom import INTO_OVERDRIVE, ROM_COMMANDS, RomCommand, rom_code, with_crc
from chipdouble.protocols.onewire.timing import Check, SlotTiming
from chipdouble.protocols.units import US

_SIGNALING = "1-Wire signaling"
_SEQUENCE = "transaction sequence"
_SERIAL_BYTES = 6
_OVERDRIVE_ANSWERS = {  # at the three corners
    "presence_after": (2 * US, 3 * US, 6 * US),
    "presence_low": (8 * US, 16 * US, 24 * US),
    "zero_low": (2 * US, 4 * US, 6 * US),
    "samples_at": (2 * US, 4 * US, 5 * US),
}


class OneWireChip(PoweredChip, abstract=True):
    """It has resets, slots and the ROM commands. A part adds its function commands: each is a method that takes the
    time, and is a generator of `receive`, `send` and `report_busy`.
    """

    family: ClassVar[int]
    kin_families: ClassVar[Sequence[int]] = ()  # of other parts for which this model may stand
    function_commands: ClassVar[Mapping[int, str]] = {}  # code -> the method's name
    timing: ClassVar[SlotTiming] = SlotTiming(_SIGNALING)
    overdrive_timing: ClassVar[SlotTiming | None] = None
    resumes: ClassVar[bool] = False  # it has the Resume command
    has_alarm_search: ClassVar[bool] = False

    inputs = {PIN: HIGH}
    rom = Argument(
        optional(lambda value: rom_code(value).hex()),
        None,
        "its ROM code in hex, family first, CRC optional; by default unique on the bench, and in a replay learnt",
    )
    t_presence_after = Figure("30us", _SIGNALING, minimum="15us", maximum="60us")
    t_presence_low = Figure("120us", _SIGNALING, minimum="60us", maximum="240us")
    t_zero_held = Figure("30us", _SIGNALING, minimum="15us", maximum="60us")
    t_sampled = Figure("30us", _SIGNALING, minimum="15us", maximum="52us")

    mismatch = Rule("mismatch", "In a capture, the real chip answered otherwise than the datasheet says", _SEQUENCE)
    contention = Rule("contention", "The master drives the wire high while the chip pulls it low", _SIGNALING)
    collision = Rule("collision", "Two chips send data at once, after Read ROM or Skip ROM", _SEQUENCE)
    unknown_command = Rule("unknown-command", "The chip was sent a command that it does not have", _SEQUENCE)
    missing_reset = Rule(
        "missing-reset", "The master writes where the chip is not listening, with no reset before", _SEQUENCE, "warning"
    )
    unknown_start = Rule(
        "unknown-start", "A capture does not show which chip Resume selects", _SEQUENCE, "inconclusive"
    )
    no_strong_pull_up = NO_STRONG_PULL_UP
    wire_not_idle = WIRE_NOT_IDLE
    _limits: ClassVar[list[dict[Check, Limit]]]
    _wire_limits: ClassVar[list[Limit]]

    def __init_subclass__(cls, abstract: bool = False) -> None:
        cls._limits = [timing.limits() for timing in (cls.timing, cls.overdrive_timing) if timing]
        cls._wire_limits = [limit for limits in cls._limits for limit in limits.values()]
        super().__init_subclass__(abstract)
        if not abstract and not isinstance(getattr(cls, "family", None), int):
            raise InputError(f"class {cls.__name__}: a 1-Wire part needs its `family` code, such as 0x28")
        for name in cls.function_commands.values():
            if not callable(getattr(cls, name, None)):
                raise InputError(f"class {cls.__name__}: `function_commands` names {name!r}, which is no method")

    @classmethod
    def idle_rules(cls) -> list[Rule]:
        return [*super().idle_rules(), *([] if cls.resumes else [cls.unknown_start])]

    def __init__(self, /, **arguments: object) -> None:
        self.port = WirePort()
        self._rom_is_made_up = False
        super().__init__(**arguments)

    # What a part implements.

    def has_alarm(self) -> bool | None:
        """For an alarm search. None where a replay does not know."""
        return False

    def on_alarm_seen(self, alarming: bool) -> None:
        """A captured alarm search has shown whether the real chip has one."""

    def on_wire_reset(self, low_ns: int, now: int) -> None:
        """The wire was low for a reset, or shorted, for this long."""

    def on_starved(self, now: int) -> None:
        """The wire did not power what `draw_power` began. By default the chip starts afresh."""
        self.reset(now)

    # What a function command calls.

    @property
    def slot_ns(self) -> int:
        """When the last slot or reset ended: the present time, inside a command."""
        return self.link.now

    @property
    def on_captured_wire(self) -> bool:
        return self.link.captured

    def receive(self) -> Steps[int]:
        byte = 0
        for index in range(8):
            byte |= (yield LISTEN) << index
        return byte

    def send(self, byte: int, what: str, known: int = 0xFF) -> Steps[int | None]:
        """A replay compares the bits of the mask `known`. Gives the byte that the chip sent, which in a replay is the
        wire's; or None, where other chips' answers may be mixed in.
        """
        shared = self.link.captured and self._shares_the_answer()
        seen = 0
        for index in range(8):
            own = byte >> index & 1
            bit = yield _SEND[own]
            if bit != own and known >> index & 1 and (bit or not shared):
                self.differs(f"bit {index} of {what} was {bit}; the model has {byte:#04x}")
                known = 0
            seen |= bit << index
        return None if shared else seen

    def send_bit(self, bit: Callable[[], int], what: str | None) -> Steps[int]:
        """One that is ANDed with other chips', and decided as its slot opens. A replay compares it if it has a name."""
        seen = yield Slot(Role.VOTES, bit)
        if what and seen != self.link.sent and (seen or not self._shares_the_answer()):
            self.differs(f"{what} was {seen}; the model has {self.link.sent}")
        return seen

    def report_busy(self, busy: Callable[[], bool], what: str, on_ready: Callable[[int], None]) -> Steps[None]:
        """Send 0s while `busy`, and then 1s. In a replay the chip may be quicker: then `on_ready(now)` is called."""
        while True:
            seen = yield from self.send_bit(lambda: int(not busy()), None)
            if seen and not self.link.sent:
                on_ready(self.slot_ns)
            elif self.link.sent and not seen and not self._shares_the_answer():
                self.differs(f"the chip was still busy after the longest that {what} may take")

    def draw_power(self, now: int, duration_ns: int, what: str, *, needs_strong_pull_up: bool) -> None:
        """The wire must stay high for so long, or else `on_starved` is called."""
        self.draw.start(now, duration_ns, what, needs_strong_pull_up, self.link.captured)

    def differs(self, message: str) -> None:
        self.flag(self.mismatch, self.slot_ns, message, self._command)

    def misused(self, rule: Rule, message: str) -> None:
        """Report what the master sent, unless an injected fault has changed that."""
        if not self.link.excused:
            self.flag(rule, self.mount.now(), message)

    def trace(self, name: str, old: str, new: str, now: int) -> None:
        """Put a change in the reports, beside those of the registers."""
        if new != old:
            self.mount.seat.changed(now, "register", name, old, new)

    def soften(self, rule: Rule, subject: str, reason: str) -> None:
        """Make a warning of an error that was flagged with this subject."""
        self.mount.seat.soften(rule, subject, reason)

    # The kit's side.

    def refine_argument(self, name: str, value: Any) -> Any:
        if name == "rom" and value and int(value[:2], 16) not in (self.family, *self.kin_families):
            raise InputError(f"{value} begins with {value[:2]}, and the part's family code is {self.family:02x}")
        return super().refine_argument(name, value)

    def make_up_rom(self, serial: int) -> None:
        """The bench does so for a chip that was given none."""
        self._rom_is_made_up = True
        self._show_rom(with_crc(bytes([self.family]) + serial.to_bytes(_SERIAL_BYTES, "little")))

    def _show_rom(self, code: bytes) -> None:
        vars(self)["rom"] = code.hex()

    def measure(self) -> Mapping[str, Value]:
        return {"rom": self.rom if self.selection.known else None}

    def setup_bases(self, now: int) -> None:
        self._command = ""
        self.link = Link(self, self._standard_gear(), self._overdrive_gear())
        self.draw = Draw(self)
        known = not (self._rom_is_made_up and self.in_replay)
        self.selection = Selection(self, bytes.fromhex(self.rom or ""), known, self._show_rom)
        super().setup_bases(now)

    def _standard_gear(self) -> Gear:
        answers = Answers(self.t_presence_after, self.t_presence_low, self.t_zero_held, self.t_sampled)
        return Gear(Judge(self, self.timing.speed, self._limits[0]), answers)

    def _overdrive_gear(self) -> Gear | None:
        if not self.overdrive_timing:
            return None
        answers = Answers(**{name: round(self.at_corner(*times)) for name, times in _OVERDRIVE_ANSWERS.items()})
        return Gear(Judge(self, self.overdrive_timing.speed, self._limits[1]), answers)

    def reset(self, now: int) -> None:
        self._leave_the_wire()
        super().reset(now)

    def power_up(self, now: int) -> None:
        self.port.power_changed()
        super().power_up(now)

    def power_down(self, now: int) -> None:
        self.port.power_changed()
        self._leave_the_wire()
        super().power_down(now)

    def _leave_the_wire(self) -> None:
        self.link.abandon()
        self.link.set_overdrive(False)
        self.draw.stop()
        self.selection.selected = False
        self.selection.resumable = False
        self.port.let_go()

    def on_unseen_past(self, now: int) -> None:
        self.selection.resumable = None

    def on_gap(self, now: int) -> None:
        """A part extends it, to forget what missed commands may have changed."""
        self.link.abandon()
        self.draw.stop()
        self.selection.resumable = None

    def lost_the_thread(self, now: int) -> None:
        self.on_gap(now)

    def reset_came(self, low_ns: int, now: int) -> None:
        self.port.resets += 1
        self.selection.selected = False
        self.on_wire_reset(low_ns, now)

    def written_over(self, now: int) -> None:
        if not (self.link.excused or self._shares_the_answer()):
            message = f"the master wrote a 0 after {self._command}, which the chip ignores until the next reset"
            self.flag(self.missing_reset, now, message)

    def transaction(self) -> Steps[None]:
        self._command = "a reset"
        code = yield from self.receive()
        command = ROM_COMMANDS.get(code)
        if command is None or not self._has(command):
            if command is None or not (self.link.captured or self.port.has_company()):
                self.misused(self.unknown_command, f"{code:#04x} is none of the chip's ROM commands")
            return
        self._command = command.label
        if command is RomCommand.RESUME and self.selection.resumable is None:  # it may be this chip's turn
            message = "the capture does not show whether Resume selects this chip, so what follows it was not checked"
            self.flag(self.unknown_start, self.slot_ns, message)
            self.on_gap(self.slot_ns)
            return
        self.selection.selected = yield from self.selection.follow(command)
        if self.selection.selected:
            self.port.addressed += 1
            yield from self._function()

    def _has(self, command: RomCommand) -> bool:
        if command in INTO_OVERDRIVE:
            return self.overdrive_timing is not None
        if command is RomCommand.ALARM_SEARCH:
            return self.has_alarm_search
        return self.resumes or command is not RomCommand.RESUME

    def _function(self) -> Steps[None]:
        code = yield from self.receive()
        if code not in self.function_commands:
            if not (self._shares_the_answer() or self.link.excused):
                message = f"{code:#04x} is none of the chip's function commands"
                self.flag(self.unknown_command, self.slot_ns, message, severity=self._blame())
            return
        self._command = self.command_name(code)
        yield from getattr(self, self.function_commands[code])(self.slot_ns) or ()
        while True:
            yield FINISHED

    def _blame(self) -> Severity | None:
        """In a capture, the command may be for a chip that the bench lacks, or a kin's own."""
        may_be_anothers = not self.selection.by_code or self.selection.code[0] != self.family
        return "inconclusive" if self.link.captured and may_be_anothers else None

    def _shares_the_answer(self) -> bool:
        return not self.selection.by_code and self.port.shares_selection()

    @classmethod
    def command_name(cls, code: int) -> str:
        return cls.function_commands[code].replace("_", " ").title()


_SEND = (Slot(Role.SENDS, lambda: 0), Slot(Role.SENDS, lambda: 1))

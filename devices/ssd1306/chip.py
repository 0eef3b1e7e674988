"""The SSD1306 on its bus: control bytes, commands and data, and the picture that follows."""

from enum import Enum, auto

from chipdouble.devices import kit
from chipdouble.devices.kit import HIGH, Answer, Bits, End, Figure, Picture, Rule, Value
from chipdouble.devices.ssd1306 import commands, rules
from chipdouble.devices.ssd1306.commands import Addressing, Command
from chipdouble.devices.ssd1306.frame import Frame
from chipdouble.devices.ssd1306.panel import PANELS
from chipdouble.devices.ssd1306.ram import COLUMNS, PAGES, ROWS, Ram
from chipdouble.devices.ssd1306.scroll import Scroll, ScrollSetup

CO = 0x80  # in a control byte: another follows the next byte
DATA = 0x40
STATUS_OFF = 0x40
STATUS_OF_64_ROWS = 0x06  # its reserved bits, by which drivers tell the chip from an SH1106
STATUS_OF_FEWER_ROWS = 0x03
NIBBLE = 0x0F
PLACING = frozenset({"ADDRESSING", "SEGMENT_REMAP"})  # the settings on which the place of a byte rests
SHOWING = frozenset({"DISPLAY_ON", "PUMP", "INVERSE", "START_LINE", "MUX", "OFFSET", "COM_REMAP", "COM_ALTERNATIVE"})


class Placement(Enum):
    """The kind of command that last moved the pointer."""

    PAGE = auto()
    WINDOW = auto()


class SSD1306(kit.I2CTarget):
    """The controller of a monochrome OLED module. `pixels` is its picture, as rows of booleans.

    The picture is upright after 0xa1 and 0xc8, as on the common modules. It is not certain where it shows RAM that was
    not written since power came, which on a real panel is noise; nor during a scroll, whose position rests on an
    oscillator of ± 10 %.
    """

    datasheet = "SSD1306 datasheet"
    checked_against = (
        "its datasheet, and a public capture of writes to a real chip (evidence C). luma.oled and "
        "adafruit-circuitpython-ssd1306 run against it"
    )
    inputs = {"RES": HIGH}
    pin_aliases = {"RES#": "RES", "RESET": "RES", "RST": "RES"}
    address = kit.Argument(kit.address_among((0x3C, 0x3D)), 0x3C, "the 7-bit address, as SA0 sets it")
    width = kit.Argument(kit.integer(1, COLUMNS), COLUMNS, "of the panel, in pixels")
    height = kit.Argument(kit.integer(1, ROWS), ROWS, "of the panel, in pixels")
    external_vcc = kit.Argument(kit.boolean, False, "the board supplies the panel, which then needs no charge pump")
    vin = kit.Supply(3.3, "table 12-1", lowest=1.65, highest=3.3)
    screen = kit.Pixels("OLED")
    register_map = commands.SETTINGS
    all_rules = rules.ALL

    F_OSC = Figure(370.0, "table 13-1", minimum=333, maximum=407, unit="kHz")
    t_AF = Figure("100ms", "section 8.9")
    assumptions = (
        "The module resets the chip when power comes, and a later reset keeps the RAM.",
        "The picture changes at the end of each message. For t_AF after 0xaf the state is `starting`, and the picture "
        "is the one that will light, but not certain.",
        "A command of another addressing mode moves the pointer all the same. In page mode the column wraps within the "
        "window of 0x21, by default to 0.",
        "A scroll to the right goes to higher column addresses. `pixels` follows it at any time; the history has it "
        "only at each message and each look.",
        "0xad, which this datasheet lacks and Adafruit's driver sends, takes one more byte and changes no pixel.",
        "A read gives 0x06, or with fewer than 64 rows 0x03, and 0x40 more while the display is off. The library "
        "OneBitDisplay expects those of real modules.",
        "A capture that opens in mid-operation is drawn as if after the usual set-up, and is not certain.",
    )

    def check(self) -> None:
        if (self.width, self.height) not in PANELS:
            sizes = ", ".join(f"{width} × {height}" for width, height in PANELS)
            raise kit.InputError(f"SSD1306 has no panel of {self.width} × {self.height}; the sizes are {sizes}")

    @property
    def pixels(self) -> list[list[bool]]:
        self.update(self.mount.now())
        rows: list[list[bool]] = self.outputs["OLED"].pixels
        return rows

    def measure(self) -> dict[str, Value]:
        return {"contrast": self.fields["CONTRAST"]}

    # Starting.

    def setup(self, now: int) -> None:
        self.panel = PANELS[self.width, self.height]
        self.ram = Ram()
        self.reset_pin = kit.ResetPin(self, "RES", rules.RESET_PULSE)
        self.starting = self.deadline()
        self.scroll: Scroll | None = None
        self.screen.show(now, Picture(self.width, (0,) * self.height))

    def on_reset(self, now: int) -> None:
        self.stop_scroll(b"", now)
        self.ram.home()
        self.starting.cancel()
        self.code = bytearray()  # of the command under way
        self.control: int | None = None  # None while a control byte is due
        self.bytes_read = 0
        self.asked = False  # the last message was a control byte alone, as before a read
        self.placed_by: Placement | None = None
        self.scroll_setup: ScrollSetup | None = None
        self.was_on = False
        self.was_dark = False  # on, without the pump
        self.pump_came_late = False
        self.assumed: set[str] = set()  # settings that a capture has not shown
        self.unframed_bytes = 0  # command bytes to come that may be the tail of one that a capture missed

    def on_power_down(self, now: int) -> None:
        self.ram = Ram()
        self.starting.cancel()

    def on_unseen_past(self, now: int) -> None:
        usual = {"DISPLAY_ON": 1, "PUMP": not self.external_vcc, "SEGMENT_REMAP": 1, "COM_REMAP": 1}
        usual |= {
            "ADDRESSING": Addressing.HORIZONTAL,
            "MUX": self.height - 1,
            "COM_ALTERNATIVE": self.panel.alternative,
        }
        for name, value in usual.items():
            self.fields.put(name, value, now)
        self.on_gap(now)

    def on_gap(self, now: int) -> None:
        self.assumed = set(self.fields)
        self.unframed_bytes = commands.LONGEST_ARGUMENTS
        self.code.clear()
        self.scroll = None
        self.ram.forget()
        self.update(now)

    # Messages: section 8.1.5.

    def answer(self, address: int, read: bool, now: int) -> Answer:
        if self.reset_pin.held:
            return Answer.PROBABLY_NACK
        return Answer.PROBABLY_ACK if read else Answer.ACK

    def on_start(self, address: int, read: bool, now: int) -> None:
        self.control = None
        self.bytes_read = 0
        self.asked &= read

    def on_write(self, byte: int, now: int) -> bool:
        control = self.control
        self.asked = control is None
        if control is None:
            self.control = byte
            if byte & ~(CO | DATA):
                self.flag(rules.CONTROL_BYTE, now, f"{byte:#04x} is no control byte; begin with 0x00, 0x40 or 0x80")
            return True
        if control & CO:
            self.control = None
        if control & DATA:
            self.take_data(byte, now)
        else:
            self.take_command_byte(byte, now)
        return True

    def on_read(self, now: int, seen: int | None) -> Bits:
        """One byte that nothing asked for is a probe."""
        self.bytes_read += 1
        if self.asked or self.bytes_read > 1:
            self.flag(rules.UNREADABLE, now, "neither the RAM nor the status can be read through a serial interface")
        status = STATUS_OF_64_ROWS if self.height == ROWS else STATUS_OF_FEWER_ROWS
        return Bits(status if self.fields["DISPLAY_ON"] else status | STATUS_OFF, known=0)

    def on_stop(self, end: End, now: int) -> None:
        self.update(now)

    def take_data(self, byte: int, now: int) -> None:
        if self.code and not self.unframed_bytes:
            self.flag(rules.SHORT_FRAME, now, f"data came while the command {self.code.hex(' ')} lacked bytes")
        elif self.unframed_bytes:  # no command is cut by data
            self.code.clear()
            self.unframed_bytes = 0
        if self.placed_by:
            self.judge_placement(now)
        self.judge_pump(now)
        self.ram.write(byte, self.fields)
        if self.scroll:
            self.flag(rules.WHILE_SCROLLING, now, "RAM was written during a scroll; send 0x2e first", "RAM")
        if not self.assumed.isdisjoint(PLACING):
            self.ram.forget()

    def take_command_byte(self, byte: int, now: int) -> None:
        self.code.append(byte)
        command = commands.BY_OPCODE.get(self.code[0])
        if command is None:
            self.code.clear()
            self.judge(rules.UNKNOWN_COMMAND, now, f"{byte:#04x} is no command, and its result is undefined")
        elif len(self.code) == len(command.layouts):
            code = bytes(self.code)
            self.code.clear()
            self.execute(command, code, now)
        self.unframed_bytes = max(self.unframed_bytes - 1, 0)

    def execute(self, command: Command, code: bytes, now: int) -> None:
        settings = commands.decode(command, code)
        what = f"{command.name} ({code.hex(' ')})"
        if problem := commands.why_invalid(settings):
            self.judge(rules.INVALID_VALUE, now, f"{what}: {problem}", command.name)
            return
        if commands.is_unlisted(code, settings):
            self.judge(rules.RESERVED_VALUE, now, f"{what}: the datasheet does not list that value", command.name)
        for name, value in settings.items():
            self.fields.put(name, value, now)
        self.assumed -= settings.keys()
        if command.effect:
            getattr(self, command.effect)(code, now)

    def judge(self, rule: Rule, now: int, message: str, subject: str = "") -> None:
        """Report a command, unless it may be the tail of another."""
        if self.unframed_bytes:
            self.flag(rule, now, f"{message}, but the capture may have missed its beginning", subject, "inconclusive")
        else:
            self.flag(rule, now, message, subject)

    # The pointer: sections 10.1.1 to 10.1.5.

    def set_lower_column(self, code: bytes, now: int) -> None:
        self.place(self.ram.page, self.ram.column & ~NIBBLE | code[0] & NIBBLE)

    def set_higher_column(self, code: bytes, now: int) -> None:
        column = (code[0] & NIBBLE) << 4 | self.ram.column & NIBBLE
        if column >= COLUMNS:
            self.judge(rules.RESERVED_VALUE, now, f"{code[0]:#04x} sets a column beyond {COLUMNS - 1}", "column")
        self.place(self.ram.page, column % COLUMNS)

    def set_page(self, code: bytes, now: int) -> None:
        self.place(code[0] % PAGES, self.ram.column)

    def place(self, page: int, column: int) -> None:
        if (page, column) != (self.ram.page, self.ram.column) or self.fields["ADDRESSING"] == Addressing.PAGE:
            self.placed_by = Placement.PAGE
        self.ram.page = page
        self.ram.column = column

    def set_columns(self, code: bytes, now: int) -> None:
        self.ram.column = self.fields["COLUMN_START"]
        self.placed_by = Placement.WINDOW

    def set_pages(self, code: bytes, now: int) -> None:
        self.ram.page = self.fields["PAGE_START"]
        self.placed_by = Placement.WINDOW

    def judge_placement(self, now: int) -> None:
        by_page = self.placed_by is Placement.PAGE
        self.placed_by = None
        mode = Addressing(self.fields["ADDRESSING"])
        if by_page == (mode is Addressing.PAGE):
            return
        if "ADDRESSING" in self.assumed:
            self.fields.put("ADDRESSING", Addressing.PAGE if by_page else Addressing.HORIZONTAL, now)
            return
        used = "0x00 to 0x1f and 0xb0 to 0xb7 are only" if by_page else "0x21 and 0x22 are not"
        self.flag(
            rules.ADDRESSING_MODE, now, f"{used} for page mode, and 0x20 has the chip in {mode.name.lower()} mode"
        )

    # The panel's supply: section 8.9.

    def switch_display(self, code: bytes, now: int) -> None:
        self.pump_came_late = False
        if not self.fields["DISPLAY_ON"]:
            self.starting.cancel()
        elif not self.was_on:
            self.starting.at(now + self.t_AF)
        self.was_on = bool(self.fields["DISPLAY_ON"])
        self.was_dark = self.was_on and not self.fields["PUMP"]

    def set_pump(self, code: bytes, now: int) -> None:
        pumping = bool(self.fields["PUMP"])
        self.pump_came_late = pumping and (self.pump_came_late or self.was_dark)
        self.was_dark = self.was_on and not pumping

    def select_reference(self, code: bytes, now: int) -> None:
        self.judge(rules.RESERVED_VALUE, now, "0xad is not in this datasheet's command table", "0xad")

    def judge_pump(self, now: int) -> None:
        """Only once there is something to show: drivers turn the display on and off while they set it up."""
        self.watch(rules.CHARGE_PUMP, now, self.pump_problem())

    def pump_problem(self) -> str | None:
        if not self.fields["DISPLAY_ON"] or not self.assumed.isdisjoint(("PUMP", "DISPLAY_ON")):
            return None
        if self.external_vcc:
            return "the charge pump is on, though the board supplies VCC" if self.fields["PUMP"] else None
        if not self.fields["PUMP"]:
            return "the display is on, but dark without its charge pump; send 0x8d 0x14 before 0xaf"
        return "the charge pump was enabled after 0xaf, which must follow it" if self.pump_came_late else None

    def on_finish(self, now: int) -> None:
        if self.powered:
            self.judge_pump(now)
            self.update(now)

    # Scrolling and fading: sections 10.2 and 10.3.

    def set_up_scroll(self, code: bytes, now: int) -> None:
        setup = ScrollSetup.of(code)
        if self.scroll:
            self.judge(rules.WHILE_SCROLLING, now, "a scroll was set up during another; send 0x2e first", "set-up")
            self.ram.forget()
        if setup.pages:
            self.scroll_setup = setup
        else:
            self.judge(rules.INVALID_VALUE, now, f"the scroll {code.hex(' ')} ends before its start page", "scroll")

    def start_scroll(self, code: bytes, now: int) -> None:
        if self.scroll_setup is None:
            self.ram.forget()
            if not self.assumed:
                self.judge(rules.NO_SCROLL_SETUP, now, "0x2f came with no 0x26, 0x27, 0x29 or 0x2a before it")
        elif self.scroll is None:
            problem = self.scroll_setup.why_invalid(self.fields)
            if problem and not self.assumed:
                self.judge(rules.INVALID_VALUE, now, problem, "scroll")
            self.scroll = Scroll(self.scroll_setup, self.fields, self.F_OSC * 1000, now)

    def stop_scroll(self, code: bytes, now: int) -> None:
        if self.scroll:
            self.ram.rotate(self.scroll.pages, self.scroll.segments_moved(now))
            self.ram.forget(self.scroll.pages)
        self.scroll = None

    def set_fade(self, code: bytes, now: int) -> None:
        if self.fields["FADE"] & commands.FADE_ENABLED:
            self.judge(rules.NOT_MODELLED, now, "the datasheet does not say how many steps a fade has")

    # The outcome.

    def present(self, now: int) -> None:
        on = self.fields["DISPLAY_ON"]
        if on and (self.fields["PUMP"] or self.external_vcc):
            self.draw(now)
            self.show(now, "starting" if self.starting.pending else "active")
            return
        certain = self.assumed.isdisjoint(("PUMP", "DISPLAY_ON") if on else ("DISPLAY_ON",))
        self.screen.show(now, Picture(self.width, (0,) * self.height), certain=certain)
        if self.reset_pin.held:
            self.show(now, "shutdown")
        else:
            self.show(now, "fault" if on else "standby")

    def draw(self, now: int) -> None:
        picture, known = Frame(self.panel, self.ram, self.fields, self.scroll, now).picture()
        may_be_dark = self.starting.pending or self.pump_came_late
        certain = known and not may_be_dark and self.assumed.isdisjoint(SHOWING)
        self.screen.show(now, picture, certain=certain)

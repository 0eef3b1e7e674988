"""What the 24xx EEPROMs share, from Atmel's AT24C256C datasheet, 8568F."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from chipdouble.devices.kit import (
    LOW,
    Argument,
    End,
    Figure,
    InputError,
    MemoryTarget,
    Rule,
    Value,
    integer,
    optional,
    wait_is_undecided,
)

FAMILY = "AT24C256C datasheet"
ERASED = 0xFF
BITS_PER_BYTE = 8
LARGEST = 1 << 18  # bytes
LARGEST_WITH_ONE_ADDRESS_BYTE = 2048
MOST_BLOCKS = 8  # the three low bits of the I²C address

SHARED_ASSUMPTIONS = (
    "On a live bench the write cycle takes its 5 ms maximum, so that no shorter wait passes by luck. In a "
    "replay it ends at the first ACK, and one may still be running when the capture opens.",
    "On a live bench, memory that was never written is 0xFF. The address counter is 0 at power-on and after half a "
    "word address; the datasheets leave both open.",
    "Bytes whose write cycle is cut by a loss of power are erased. Wear is not modelled.",
    "A part whose word address is too short for its size takes the upper bits from its I²C address.",
    "A repeated START discards a write: the datasheets say only that STOP starts the write cycle.",
)


def size_argument(default: int) -> Argument[int]:
    return Argument(integer(16, LARGEST), default, "bytes")


def page_size_argument(default: int) -> Argument[int]:
    return Argument(integer(1, 256), default, "bytes")


def _bytes(value: object) -> bytes:
    try:
        return bytes(value) if isinstance(value, bytes | bytearray) else bytes.fromhex(str(value))
    except ValueError:
        raise InputError(f"{value!r} is not bytes, or pairs of hex digits") from None


class Eeprom(MemoryTarget, abstract=True):
    inputs = {"WP": LOW}
    refuses_protected_data: ClassVar[bool] = False  # or else it acknowledges what WP keeps out

    size: Argument[int]
    page_size: Argument[int]
    address_bytes = Argument(
        optional(integer(1, 2)), None, "in the word address; by default 1 up to 2,048 bytes, then 2"
    )
    contents = Argument(_bytes, "", "the first bytes, in hex; the rest is erased")

    t_WC = Figure("5ms", "AC Characteristics, maximum")

    page_wrap = Rule("page-wrap", "A write runs past its page's end, and on at its start", "Page Write", "warning")
    write_protected = Rule(
        "write-protected", "A write to the read-only part, or while WP is high", "Write Protection", "warning"
    )
    abandoned = Rule(
        "write-abandoned", "A write ends in a repeated START, so nothing is stored", "Byte Write", "warning"
    )
    half_address = Rule(
        "half-address", "A message ends after one of two word address bytes", "Random Read", "warning", document=FAMILY
    )
    close_wait = Rule(
        "close-wait", "On the board, a wait may end before the write cycle does", "Write Cycle Timing", "inconclusive"
    )
    interrupted = Rule(
        "write-interrupted", "Power is cut during the write cycle", "Write Cycle Timing", "warning", document=FAMILY
    )

    # The geometry.

    @property
    def word_bytes(self) -> int:
        """The length of the word address."""
        if self.address_bytes:
            return self.address_bytes
        return 1 if self.size <= LARGEST_WITH_ONE_ADDRESS_BYTE else 2

    @property
    def _blocks(self) -> int:
        """How many I²C addresses it takes."""
        return max(self.size >> (BITS_PER_BYTE * self.word_bytes), 1)

    def protected_bytes(self) -> int:
        """How many at the top can never be written."""
        return 0

    def factory_addresses(self) -> range:
        """Of the bytes that are alike in every chip."""
        return range(0)

    def first_contents(self) -> bytes:
        return self.contents.ljust(self.size, bytes([ERASED]))

    def known_addresses(self) -> Iterable[int]:
        return [*range(len(self.contents)), *self.factory_addresses()]

    def check(self) -> None:
        for name, value in (("size", self.size), ("page_size", self.page_size)):
            if value.bit_count() != 1:
                raise InputError(f"{self.part} {name}: {value} is not a power of two")
        amounts = {"page_size": self.page_size, "read_only": self.protected_bytes(), "contents": len(self.contents)}
        for name, amount in amounts.items():
            if amount > self.size:
                raise InputError(f"{self.part} {name}: {amount} bytes do not fit a size of {self.size}")
        if self._blocks > MOST_BLOCKS:
            raise InputError(
                f"{self.part}: this size would take {self._blocks} addresses, and {MOST_BLOCKS} is the most"
            )
        if self.address % self._blocks:
            raise InputError(f"{self.part}: this size takes {self._blocks} addresses, from a multiple of that")

    # Power.

    def setup(self, now: int) -> None:
        self._wp = self.listen("WP")
        self._being_written: list[int] = []  # in the last write cycle
        self._cycles = 0
        self._cycle_began = 0
        self._cycle_is_unpolled = False
        self._first_answer: int | None = None  # when the message began, if it is the first since that cycle
        if self.past_unseen:
            self.write_cycle.may_run_until = now + self.t_WC

    def on_reset(self, now: int) -> None:
        super().on_reset(now)
        self._begin_message(block=0)

    def on_power_down(self, now: int) -> None:
        if not self.write_cycle.pending:
            return
        self.write_cycle.cancel()
        for at in self._being_written:
            self.cells.store(at, ERASED, known=False)
        if self._being_written:
            where = f"{len(self._being_written)} bytes from {min(self._being_written):#04x}"
            self.flag(self.interrupted, now, f"power was cut during the write cycle of {where}")

    def on_gap(self, now: int) -> None:
        super().on_gap(now)
        self.write_cycle.may_run_until = now + self.t_WC

    # Messages.

    def owns(self, address: int) -> bool:
        return 0 <= address - self.address < self._blocks

    def on_start(self, address: int, read: bool, now: int) -> None:
        super().on_start(address, read, now)
        self._first_answer = now if self._cycle_is_unpolled else None
        self._cycle_is_unpolled = False
        self._begin_message(block=(address - self.address) % self._blocks)

    def _begin_message(self, block: int) -> None:
        self._word_address = block
        self._address_bytes_due = self.word_bytes
        self._page_buffer: dict[int, int] = {}

    def on_write(self, byte: int, now: int) -> bool:
        if self._first_answer is not None:  # judged only now: an address alone is a poll, which may come at any time
            wait_is_undecided(self, self.close_wait, self._cycle_began, self._first_answer, self.t_WC, "the write")
            self._first_answer = None
        if self._address_bytes_due:
            self._take_address_byte(byte)
        elif self.refuses_protected_data and self._wp.level != LOW and not self.in_replay:
            self._flag_wp(now)
            return False
        else:
            self._take_data_byte(byte, now)
        return True

    def on_refused(self, byte: int, now: int) -> bool:
        if self._address_bytes_due or self._wp.level == LOW:
            return False
        self._flag_wp(now)
        self.cells.counter = None
        return True

    def _take_address_byte(self, byte: int) -> None:
        self._word_address = (self._word_address << BITS_PER_BYTE | byte) % self.size
        self._address_bytes_due -= 1
        self.cells.counter = None if self._address_bytes_due else self._word_address

    def _take_data_byte(self, byte: int, now: int) -> None:
        at = self._word_address if self.cells.counter is None else self.cells.counter
        page_start = at - at % self.page_size
        if self._page_buffer and at == page_start:
            message = f"a write from {self._word_address:#04x} runs past its {self.page_size}-byte page, to {at:#04x}"
            self.flag(self.page_wrap, now, message)
        self._page_buffer[at] = byte
        self.cells.counter = page_start + (at + 1) % self.page_size

    def on_stop(self, end: End, now: int) -> None:
        if end == "cut":
            return
        if 0 < self._address_bytes_due < self.word_bytes:
            message = (
                "one byte of a two-byte word address was sent, as SMBus calls do; what is read next is not defined"
            )
            self.flag(self.half_address, now, message)
        if not self._page_buffer:
            return
        if end == "restart":
            self.flag(self.abandoned, now, "a write ended in a repeated START; only STOP starts the write cycle")
        elif self._wp.level == LOW:
            self._start_write_cycle(now)
        else:
            self._flag_wp(now)
            self.write_cycle.may_run_until = now + self.t_WC

    def _flag_wp(self, now: int) -> None:
        self.flag(
            self.write_protected, now, f"WP is high, so the write to {self._word_address:#04x} is not stored", "WP"
        )

    def _start_write_cycle(self, now: int) -> None:
        self._cycle_began = now
        self._cycle_is_unpolled = True
        top = max(self._page_buffer)
        read_only_from = self.size - self.protected_bytes()
        if top >= read_only_from:
            self.flag(self.write_protected, now, f"{top:#04x} is read-only, as is all from {read_only_from:#04x}")
        self._being_written = [at for at in self._page_buffer if at < read_only_from]
        for at in self._being_written:
            self.cells.store(at, self._page_buffer[at])
        self._cycles += 1
        self.write_cycle.run_until(now + self.t_WC)

    # Results.

    @property
    def memory(self) -> bytes:
        return self.cells.contents

    def measure(self) -> Mapping[str, Value]:
        return {
            "writing": self.write_cycle.pending,
            "write_cycles": self._cycles,
            "addresses_refused_during_write_cycle": self.write_cycle.refusals,
        }

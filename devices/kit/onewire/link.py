"""A chip's side of the wire, at the level of edges: resets, presence and slots, at both speeds."""

from collections.abc import Callable, Generator
from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple, Protocol, TypeVar

from chipdouble.devices.kit.onewire.judge import Judge
from chipdouble.protocols.onewire.timing import LONGEST_OVERDRIVE_RESET, STANDARD, Check
from chipdouble.protocols.timing.leeway import Leeway

T = TypeVar("T")

_CAPTURED_GRACE_NS = 999
"""Arduino's OneWire asks for 480 µs, and on an Uno gets 479.25. Chips answer that."""


class Role(Enum):
    """What a chip does in a slot."""

    IGNORES = auto()  # it waits for a reset
    LISTENS = auto()
    SENDS = auto()  # data, which no other chip may send at once
    VOTES = auto()  # a bit that is meant to be ANDed with other chips'
    HAS_FINISHED = auto()  # its command is over, and reads give 1s


class Slot(NamedTuple):
    role: Role
    bit: Callable[[], int] = lambda: 1
    """What it sends, asked as the slot opens."""


Steps = Generator[Slot, int, T]
"""A chip's part in a transaction. It yields what to do in each slot, and is sent the bit that the slot had."""

IGNORE = Slot(Role.IGNORES)
LISTEN = Slot(Role.LISTENS)
FINISHED = Slot(Role.HAS_FINISHED)


class Interrupted(Exception):
    """Raised inside a command when the master resets the wire."""


class Answers(NamedTuple):
    """A chip's own times at one speed and its corner, in nanoseconds."""

    presence_after: int
    presence_low: int
    zero_low: int
    samples_at: int


class Gear(NamedTuple):
    judge: Judge
    answers: Answers


class Upper(Protocol):
    """The chip."""

    sample_ns: int
    timing_leeway: Leeway | None

    def transaction(self) -> Steps[None]: ...

    def reset_came(self, low_ns: int, now: int) -> None: ...

    def written_over(self, now: int) -> None: ...

    def lost_the_thread(self, now: int) -> None: ...


class _Opened(Enum):
    """By the master's last low."""

    NOTHING = auto()
    RESET = auto()
    SLOT = auto()


class Link:
    """A live wire tells it of the master's own edges and samples. A capture has only the wire's edges."""

    def __init__(self, chip: Upper, standard: Gear, overdrive: Gear | None) -> None:
        self.now = 0  # of the last edge
        self.sent = 1  # in the present slot
        self.captured = False  # the transaction is a capture's
        self.excused = False  # an injected fault has spoiled it
        self.wants_only_settings = False  # the host drops any result that it reads in it
        self._chip = chip
        self._standard = standard
        self._overdrive = overdrive
        self._gear = standard
        self._steps: Steps[None] | None = None
        self._fell = 0
        self._last_fall = 0
        self._last_rise = 0
        self._was_reset = False
        self.abandon()

    @property
    def role(self) -> Role:
        return self._slot.role

    @property
    def answers(self) -> Answers:
        return self._gear.answers

    @property
    def in_overdrive(self) -> bool:
        return self._gear is self._overdrive

    def set_overdrive(self, on: bool) -> None:
        self._gear = self._overdrive if on and self._overdrive else self._standard

    def abandon(self) -> None:
        """Wait for the next reset."""
        self._steps = None
        self._slot = IGNORE
        self._opened = _Opened.NOTHING
        self._unsampled: Check | None = None
        self._lucky_look_at: int | None = None  # the master's only one so far, which saw the presence pulse early

    # A live wire.

    def fall(self, now: int) -> int:
        """Gives the bit that the chip puts on the wire."""
        if self._lucky_look_at is not None:
            self._gear.judge.check(Check.EARLY_PRESENCE, self._lucky_look_at - self._last_rise, self._lucky_look_at)
        self._lucky_look_at = None
        self._fell = now
        self._unsampled = None
        self.sent = self._slot.bit()
        return self.sent

    def rise(self, now: int, flipped: bool = False, grace_ns: int = 0) -> bool:
        """The master lets go. True if that was a reset, which the chip answers. It may be short by `grace_ns`."""
        low = now - self._fell
        judge = self._gear.judge
        if low >= min(judge.speed.reset_low, STANDARD.reset_low - grace_ns) or self._may_be_a_reset(now):
            return self._reset(now, grace_ns, captured=False)
        if low > judge.longest_low:
            judge.neither_slot_nor_reset(low, now, reset_is_due=not self._was_reset or self.role is Role.HAS_FINISHED)
            self.abandon()
        elif self.role is Role.LISTENS:
            self._judge_spacing(now)
            judge.written(low, now)
            is_one = low <= self.answers.samples_at and low < judge.speed.zero_low
            self.excused |= flipped
            self._advance(int(is_one != flipped), now)
        elif self.role is not Role.IGNORES:
            self._judge_spacing(now)
            if low >= judge.speed.zero_low:
                self._chip.written_over(now)
            elif self.role is not Role.HAS_FINISHED:
                judge.read(low, now)
            if self.role is not Role.HAS_FINISHED:
                self._unsampled = Check.SAMPLE
            self._advance(self.sent, now)
        return False

    def _may_be_a_reset(self, now: int) -> bool:
        """Where the low's time is an estimate. The chip then answers, and the finding is inconclusive."""
        leeway = self._chip.timing_leeway
        if leeway is None or now - self._fell <= self._gear.judge.longest_low:
            return False
        return leeway.between(self._fell, now).longest >= STANDARD.reset_low

    def sample(self, now: int) -> None:
        """Only the master's first look counts: later ones may be waiting for the wire to rise."""
        judge = self._gear.judge
        speed = judge.speed
        self._lucky_look_at = None
        if self._unsampled is Check.SAMPLE:
            looks_at_the_idle_wire = self.sent and now - self._last_rise > judge.longest_low
            if not looks_at_the_idle_wire:
                judge.check(Check.SAMPLE, now - self._fell, now)
        elif self._unsampled is Check.PRESENCE_SAMPLE:
            waited = now - self._last_rise
            if waited < speed.one_low:  # a look for a short
                return
            if waited <= speed.presence_from + speed.presence_low:
                judge.check(Check.PRESENCE_SAMPLE, waited, now)
            if self.answers.presence_after <= waited < speed.presence_from:
                self._lucky_look_at = now
        self._unsampled = None

    # A capture.

    def captured_reset(self, now: int, in_overdrive: bool, whole: bool) -> bool:
        """It is not `whole` if it began before the capture showed the wire. True if the chip must answer."""
        if in_overdrive and not self.in_overdrive:
            self.abandon()
            return False
        if not in_overdrive:
            self.set_overdrive(False)
        return self._reset(now, _CAPTURED_GRACE_NS, captured=True, judged=whole)

    def captured_slot(self, now: int) -> None:
        low = now - self._fell
        judge = self._gear.judge
        if self.role is Role.IGNORES:
            if low > STANDARD.presence_low:  # no chip pulls for so long
                self._standard.judge.check(Check.RESET_LOW, low, now)
        elif low > judge.longest_low + self._chip.sample_ns:
            judge.neither_slot_nor_reset(low, now)
            self._lose_the_thread(now)
        elif self.role is Role.LISTENS:
            self._judge_spacing(now)
            self._captured_write(low, now)
        else:
            self._judge_spacing(now)
            self._captured_read(low, now)

    def _captured_write(self, low: int, now: int) -> None:
        judge = self._gear.judge
        judge.written(low, now)
        sample = self._chip.sample_ns
        if low <= judge.speed.one_low + sample:
            self._advance(1, now)
        elif low >= judge.speed.zero_low - sample:
            self._advance(0, now)
        else:
            self._lose_the_thread(now)

    def _captured_read(self, low: int, now: int) -> None:
        judge = self._gear.judge
        speed = judge.speed
        sample = self._chip.sample_ns
        no_chips = low > speed.slot + max(sample, 1) or (self.role is Role.HAS_FINISHED and low >= speed.zero_low)
        if no_chips:
            self._chip.written_over(now)
            self.abandon()
        elif abs(low - speed.one_low) <= sample:  # the longest 1 and the shortest 0 look alike
            self._advance(self.sent, now)
        elif low < speed.one_low:
            judge.read(low, now)
            self._advance(1, now)
        else:
            self._advance(0, now)

    def _lose_the_thread(self, now: int) -> None:
        self.abandon()
        self._chip.lost_the_thread(now)

    # Both.

    def _reset(self, now: int, grace_ns: int, captured: bool, judged: bool = True) -> bool:
        low = now - self._fell
        self.now = now
        if self._opened is _Opened.SLOT and judged:
            self._gear.judge.check(Check.RESET_RECOVERY, self._fell - self._last_rise, self._fell)
        if self._steps:
            with suppress(Interrupted, StopIteration):
                self._steps.throw(Interrupted())
        self.abandon()
        is_marginal = 0 < STANDARD.reset_low - low <= grace_ns
        if low >= STANDARD.reset_low or is_marginal or self._may_be_a_reset(now):
            self.set_overdrive(False)
        judge = self._gear.judge
        if self.in_overdrive and low > LONGEST_OVERDRIVE_RESET and not captured:  # its speed is then undetermined
            self._standard.judge.check(Check.RESET_LOW, low, now)
            return False
        if judged and judge.check(Check.MARGINAL_RESET if is_marginal else Check.RESET_LOW, low, now):
            judge.check(Check.RESET_LONG, low, now)
        self._chip.reset_came(low, now)
        self.captured = captured
        self.excused = False
        self.wants_only_settings = False
        self._was_reset = True
        self._opened = _Opened.RESET
        self._unsampled = Check.PRESENCE_SAMPLE
        self._last_rise = now
        self._steps = self._chip.transaction()
        self._slot = next(self._steps)
        return True

    def _judge_spacing(self, now: int) -> None:
        """From the pulse before, once this one has proved to be a slot."""
        judge = self._gear.judge
        if self._opened is _Opened.RESET:
            judge.check(Check.RESET_HIGH, self._fell - self._last_rise, self._fell)
        else:
            judge.spacing(self._fell - self._last_fall, self._fell - self._last_rise, self._fell)
        self._opened = _Opened.SLOT
        self._last_fall = self._fell
        self._last_rise = now

    def _advance(self, bit: int, now: int) -> None:
        self.now = now
        if self._steps:
            try:
                self._slot = self._steps.send(bit)
            except StopIteration:
                self._steps = None
                self._slot = IGNORE

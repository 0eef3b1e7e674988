"""What a capture did not show. The part cannot be read, so a register is known only once it is written."""

from collections.abc import Callable
from enum import Enum, auto

from chipdouble.devices.kit import Chip, PwmMeter, PwmTiming, Rule
from chipdouble.devices.mc34844.registers import (
    ALL_CHANNELS,
    CHANNELS,
    CHANNELS_IN,
    CHEN_HIGH,
    CHEN_LOW,
    CONFIG,
    DPWM,
    ICH_REGISTERS,
    ICHG,
    MODE,
    NO_CHANNELS,
)
from chipdouble.devices.mc34844.rules import UNKNOWN_START

OFF_TIME_LEEWAY = 1.1  # as for the periods of PWM


class Opening(Enum):
    FRESH = auto()  # nothing says that the part was set up before: its registers are taken to be the defaults
    UNDECIDED = auto()  # PWM opened low, which its first period may show to have been an off-time
    RUNNING = auto()


class Past:
    def __init__(self, chip: Chip, pwm: PwmMeter, timing: PwmTiming, on_running: Callable[[int], None]) -> None:
        self._chip = chip
        self._pwm = pwm
        self._longest_period = timing.slowest.bound_ns
        self._on_running = on_running
        self._patience = chip.deadline(self._decide_fresh)
        self._opened_low = False  # and PWM has not yet shown an off-time to compare that low with
        self._first_rise: int | None = None
        self._presumed: dict[tuple[Rule, str], bool] = {}  # by rule and subject: whether all rest on the defaults
        self._held: dict[Rule, tuple[int, str]] = {}  # findings that wait for the decision
        self._opening = Opening.FRESH
        has_bus = chip.net("SCL") != "low"
        self.unseen = set(chip.register_map.pieces) if chip.past_unseen and has_bus else set()

    # The opening.

    def open(self, now: int) -> None:
        """The part is on when the capture opens."""
        if self._pwm.level:
            self.suspect("the capture opens with PWM high", now)
        elif self.unseen:
            self._opening = Opening.UNDECIDED
            self._opened_low = True
            self._patience.at(now + self._longest_period + 1)

    def on_pwm_rise(self, now: int) -> None:
        if not self._opened_low:
            return
        if self._first_rise is None or self._pwm.fell_at is None:
            self._first_rise = now
            self._patience.at(now + round(OFF_TIME_LEEWAY * self._longest_period))
            return
        self._opened_low = False
        if self._first_rise > OFF_TIME_LEEWAY * (now - self._pwm.fell_at) + self._pwm.tolerance_ns:
            self._decide_fresh(now)
        elif self._opening is Opening.UNDECIDED or self._withdraw_presumed():
            self.suspect("the capture opens in an off-time of PWM", now)
            self._on_running(now)

    def _withdraw_presumed(self) -> bool:
        """A blink shows its off-time only after the defaults have been judged. True if they had given a finding."""
        presumed = [finding for finding, rests_on_defaults in self._presumed.items() if rests_on_defaults]
        for rule, subject in presumed:
            self._chip.mount.seat.withdraw(rule, subject)
        return bool(presumed)

    def suspect(self, why: str, now: int) -> None:
        """Something shows that the part may have been set up before the capture."""
        if self.unseen and self._opening is not Opening.RUNNING:
            self._opening = Opening.RUNNING
            self._patience.cancel()
            self._held.clear()
            message = f"{why}, so the registers may not be at their defaults"
            self._chip.flag(UNKNOWN_START, now, message)

    def finish(self, now: int) -> None:
        self._decide_fresh(now)

    def _decide_fresh(self, now: int) -> None:
        if self._opening is not Opening.UNDECIDED:
            return
        self._opening = Opening.FRESH
        self._patience.cancel()
        for rule, (time_ns, message) in self._held.items():
            self._chip.watch(rule, time_ns, message)
        self._chip.update(now)

    # The registers.

    def saw(self, register: int) -> None:
        self.unseen.discard(register)
        if register == ICHG:
            self.unseen.difference_update(ICH_REGISTERS)

    def saw_reset(self) -> None:
        """SETI2C alone outlasts a shutdown."""
        self.unseen &= {MODE}

    def lose_track(self) -> None:
        """Any register may have changed unseen."""
        self.unseen = set(self._chip.register_map.pieces)
        self._opening = Opening.RUNNING

    def hides(self, *registers: int) -> bool:
        """Whether any of these may hold something other than the model has."""
        return self._opening is not Opening.FRESH and not self.unseen.isdisjoint(registers)

    def caveat(self, *registers: int) -> str:
        """The end of a finding's message, where it takes these to have had their defaults."""
        return "" if self.unseen.isdisjoint(registers) else " (unless the part was set up before the capture)"

    def presume(self, rule: Rule, subject: str, rests_on_defaults: bool) -> None:
        """A finding is being reported."""
        self._presumed[rule, subject] = rests_on_defaults and self._presumed.get((rule, subject), True)

    def excuse(self, rule: Rule, now: int, message: str) -> None:
        """In place of a finding that rests on a hidden register."""
        if self._opening is Opening.UNDECIDED:
            self._held.setdefault(rule, (now, message))
        else:
            self._chip.watch(UNKNOWN_START, now, f"if the unseen registers are at their defaults, {message}", rule.name)

    @property
    def running(self) -> bool:
        return self._opening is Opening.RUNNING

    @property
    def doubtful_channels(self) -> int:
        """Those whose output rests on a register that was not seen."""
        if not self.running or (CHEN_HIGH not in self.unseen and self._chip.fields["ALL_OFF"]):
            return NO_CHANNELS
        if self.hides(CONFIG, DPWM, CHEN_HIGH):
            return ALL_CHANNELS
        doubtful = CHANNELS_IN[CHEN_LOW] if self.hides(CHEN_LOW) else NO_CHANNELS
        return doubtful | sum(1 << channel for channel in CHANNELS if self.hides(ICH_REGISTERS[channel]))

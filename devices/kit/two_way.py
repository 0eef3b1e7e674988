"""Pins that a chip both drives and reads."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Protocol, Self, overload

from chipdouble.devices.kit.signals import Signal
from chipdouble.devices.kit.socket import Drive, Terminal
from chipdouble.devices.kit.wave import Wave
from chipdouble.protocols.findings import Rule, Severity
from chipdouble.protocols.timing.owner import Deadline
from chipdouble.protocols.units import Duration, format_time, nanoseconds

Shown = int | Wave | None

ALL = -1
"""A mask with every pin in it."""

CONTENTION = Rule("contention", "Two outputs drive one net to different levels", "pin description")
PIN_MISMATCH = Rule(
    "mismatch", "In a capture, a real pin had another level than the datasheet gives it", "pin description"
)
NOT_COMPARED = Rule(
    "not-compared",
    "In a capture, a pin follows what the chip sensed, so it is compared only where the traffic tells its level",
    "pin description",
    "warning",
)
FLOATING_INPUT = Rule(
    "floating-input", "A pin in use is read while nothing drives or pulls it", "pin description", "warning"
)


class TwoWayPins:
    """Declares a pin, or a port of them with the first as bit 0. On a chip it reads as their `Port`.

    The board pulls up pins that are `pulled_up`, and those that are only ever `open_drain`. `shared` pins of several
    chips are on one net unless the user wires them otherwise, as on a bus; others get nets of their own. In a capture,
    a pin may follow its model by `lag`. One that `follows_sensed` is `not-compared` there while it is not certain.
    """

    def __init__(
        self,
        *names: str,
        open_drain: bool = False,
        pulled_up: bool = False,
        shared: bool = False,
        lag: Duration = "100us",
        follows_sensed: bool = False,
    ) -> None:
        self.names = names
        self.open_drain = open_drain
        self.pulled_up = pulled_up or open_drain
        self.shared = shared
        self.lag_ns = nanoseconds(lag)
        self.follows_sensed = follows_sensed

    def rules(self) -> list[Rule]:
        possible = {FLOATING_INPUT: not self.pulled_up, NOT_COMPARED: self.follows_sensed}
        return [CONTENTION, PIN_MISMATCH, *(rule for rule, can_arise in possible.items() if can_arise)]

    if TYPE_CHECKING:

        @overload
        def __get__(self, chip: None, owner: type) -> Self: ...
        @overload
        def __get__(self, chip: object, owner: type) -> "Port": ...
        def __get__(self, chip: object, owner: type) -> "Self | Port": ...


class Driving(Protocol):
    """The chip."""

    sample_ns: int
    in_replay: bool

    def deadline(self, action: Callable[[int], None]) -> Deadline: ...

    def flag(self, rule: Rule, now: int, message: str, subject: str = "", severity: Severity | None = None) -> None: ...

    def watch(self, rule: Rule, now: int, problem: str | None, subject: str = "") -> None: ...

    def update(self, now: int) -> None: ...


class _Pin:
    def __init__(self, chip: Driving, terminal: Terminal, shown: Signal[Shown], declared: TwoWayPins) -> None:
        self.terminal = terminal
        self.name = shown.name
        self.certain = True
        self.judges_contention = True
        self.wave: Wave | None = None
        self.wave_drives_high = False
        self._chip = chip
        self._shown = shown
        self._declared = declared
        self._lagged_enough = chip.deadline(self._mismatch)
        self._spot_check = chip.deadline(self._mismatch)
        self._moved_at: int | None = None

    def note_edge(self, now: int) -> None:
        self._moved_at = now
        self._spot_check.cancel()

    def compare(self, level: int, since: int, now: int) -> None:
        leeway = self._declared.lag_ns + self._chip.sample_ns
        steady = self._moved_at is None or self._moved_at < since - leeway
        others_may_pull = level and not self.terminal.alone
        if self.terminal.captured and steady and self.terminal.level != level and not others_may_pull:
            self._spot_check.at(now + leeway)

    def review(self, now: int) -> None:
        terminal = self.terminal
        self._shown.show(now, self.wave or terminal.level, certain=self.certain or terminal.captured)
        if terminal.captured and self._declared.follows_sensed:
            problem = f"{self.name} follows what the chip sensed, so it is compared only where the traffic tells that"
            self._chip.watch(NOT_COMPARED, now, None if self.certain else problem, self.name)
        if not terminal.captured:
            self._chip.watch(CONTENTION, now, self._contention(), self.name)
        elif not (self.certain and self._differs_from_capture()):
            self._lagged_enough.cancel()
        elif not self._lagged_enough.pending:
            self._lagged_enough.at(now + self._declared.lag_ns + self._chip.sample_ns)

    def _contention(self) -> str | None:
        if not (self.certain and self.judges_contention and self.terminal.opposed):
            return None
        ours, theirs = ("low", "high") if self.terminal.drive is Drive.LOW else ("high", "low")
        return f"{self.name} drives its net {ours} while something else drives it {theirs}"

    def _differs_from_capture(self) -> bool:
        terminal = self.terminal
        if terminal.drive in (Drive.LOW, Drive.HIGH):
            return terminal.opposed
        only_ours_to_pull = self._declared.open_drain and not self._declared.shared and terminal.alone
        return only_ours_to_pull and terminal.level == 0

    def _mismatch(self, now: int) -> None:
        seen, model = ("high", "low") if self.terminal.level else ("low", "high")
        lag = format_time(self._declared.lag_ns)
        self._chip.flag(
            PIN_MISMATCH, now, f"{self.name} was {seen} for over {lag}; the model has it {model}", self.name
        )


class Port:
    """Some two-way pins, as the bits of a number. `on_change(now)`, by default the chip's `update`, is called when
    something else changes a level.
    """

    def __init__(self, chip: Driving, declared: TwoWayPins, ends: Sequence[tuple[Terminal, Signal[Shown]]]) -> None:
        self.on_change: Callable[[int], None] = chip.update
        self._chip = chip
        self._pins = [_Pin(chip, terminal, shown, declared) for terminal, shown in ends]
        self._driving = False
        for pin in self._pins:
            pin.terminal.on_change = self._listener(pin)
            pin.terminal.review()

    def _listener(self, pin: _Pin) -> Callable[[bool, int], None]:
        def hear(edge: bool, now: int) -> None:
            if edge:
                pin.note_edge(now)
            pin.review(now)
            if edge and not self._driving:
                self.on_change(now)

        return hear

    def drive(self, now: int, *, low: int = 0, high: int = 0, pull_up: int = 0, certain: int = ALL) -> None:
        """Each argument is a mask, or for one pin a truth value. Pins in none of the three are released."""
        self._driving = True
        try:
            for bit, pin in enumerate(self._pins):
                drive = _drive_of(low >> bit & 1, high >> bit & 1, pull_up >> bit & 1)
                sure = certain is True or bool(certain >> bit & 1)
                if pin.wave or drive is not pin.terminal.drive or sure != pin.certain:
                    pin.wave = None
                    pin.terminal.set_wave(None)
                    pin.certain = sure
                    pin.terminal.set_drive(drive)
        finally:
            self._driving = False

    def oscillate(self, now: int, wave: Wave, *, push_pull: bool = False) -> None:
        """Put a wave on the pins, until the next `drive`. A replay knows neither its phase nor its level."""
        if self._chip.in_replay:
            self.drive(now, certain=False)
            return
        for pin in self._pins:
            if wave != pin.wave or push_pull != pin.wave_drives_high:
                pin.wave = wave
                pin.wave_drives_high = push_pull
                pin.certain = True
                pin.terminal.set_wave(wave, Drive.HIGH if push_pull else Drive.RELEASED)

    def compare(self, now: int, *, high: int, since: int) -> None:
        """In a replay, the traffic has told which pins were high at some instant from `since` until now."""
        for bit, pin in enumerate(self._pins):
            pin.compare(high >> bit & 1, since, now)

    def allow_contention(self) -> None:
        """For a part that judges `opposed` by rules of its own."""
        for pin in self._pins:
            pin.judges_contention = False

    @property
    def opposed(self) -> bool:
        """Something else drives a pin's net to the other level."""
        return any(pin.terminal.opposed for pin in self._pins)

    @property
    def captured(self) -> bool:
        """A capture gives the levels."""
        return all(pin.terminal.captured for pin in self._pins)

    @property
    def alone(self) -> bool:
        """No other chip can drive their nets."""
        return all(pin.terminal.alone for pin in self._pins)

    @property
    def levels(self) -> int:
        """A pin that floats reads 0."""
        return sum(1 << bit for bit, pin in enumerate(self._pins) if pin.terminal.level)

    @property
    def unseen(self) -> int:
        """The pins whose level a replay does not know: the capture lacks them, and no chip drives them."""
        if not self._chip.in_replay:
            return 0
        return sum(1 << bit for bit, pin in enumerate(self._pins) if not (pin.terminal.captured or pin.terminal.held))

    @property
    def in_use(self) -> int:
        """The pins that something else has driven."""
        return sum(1 << bit for bit, pin in enumerate(self._pins) if pin.terminal.driven_from_outside)

    def read(self, now: int) -> int:
        """The levels, as firmware reads them. A pin that was never driven is taken for unused."""
        for pin in self._pins:
            if pin.terminal.level is None and pin.terminal.driven_from_outside and not self._chip.in_replay:
                self._chip.flag(
                    FLOATING_INPUT, now, f"{pin.name} was read while it floats; it may read either way", pin.name
                )
        return self.levels


def _drive_of(low: int, high: int, pull_up: int) -> Drive:
    if low:
        return Drive.LOW
    if high:
        return Drive.HIGH
    return Drive.PULL_UP if pull_up else Drive.RELEASED

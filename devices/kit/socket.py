"""What a bench offers a chip."""

from collections.abc import Callable, Mapping
from enum import Enum, auto
from typing import Protocol

from chipdouble.devices.kit.wave import Wave
from chipdouble.protocols.findings import Rule, Severity
from chipdouble.protocols.timing.owner import Deadline, Input, Onward


class Drive(Enum):
    """What a chip does to a pin."""

    RELEASED = auto()
    PULL_UP = auto()
    LOW = auto()
    HIGH = auto()


class Terminal(Protocol):
    """A pin that the chip both drives and reads."""

    drive: Drive
    driven_from_outside: bool  # at any time so far
    on_change: Callable[[bool, int], None]
    """Takes whether the level changed, and the time."""

    def set_drive(self, drive: Drive) -> None: ...

    def set_wave(self, wave: Wave | None, high: Drive = Drive.RELEASED) -> None:
        """`high` is what the pin does between the lows. With None, the pin stays as the last wave left it."""

    def review(self) -> None:
        """Call `on_change` for the net as it is."""

    @property
    def level(self) -> int | None:
        """None while the net floats."""

    @property
    def captured(self) -> bool:
        """A capture gives the level, whatever the chips drive."""

    @property
    def held(self) -> bool:
        """It is tied, or a chip drives it."""

    @property
    def alone(self) -> bool:
        """No other chip can drive the net."""

    @property
    def opposed(self) -> bool:
        """Something else drives the net to the other level."""


class Driver(Onward, Protocol):
    """An output stage, on a push-pull pin or on an input that the chip sometimes pulls. It has no history."""

    def set_drive(self, drive: Drive) -> None: ...

    def watch_host(self, on_host: Callable[[int], None] | None) -> None:
        """Call `on_host(now)` whenever the net is driven, even if its level cannot follow; None ends that."""

    @property
    def host_level(self) -> int | None:
        """What the host drives; None if it does not, or if a capture gives the net."""

    @property
    def captured_edges(self) -> int | None:
        """How many the net has had, if a capture gives it."""

    @property
    def heard(self) -> bool:
        """A chip's pin reads the net."""


class Socket(Protocol):
    """A chip's place on a bench."""

    inputs: dict[str, Input]
    nets: dict[str, str]

    @property
    def terminals(self) -> Mapping[str, Terminal]: ...

    def bus_is_low(self) -> bool: ...

    def now(self) -> int: ...

    def deadline(self, action: Callable[[int], None]) -> Deadline: ...

    def report(
        self, rule: Rule, now: int, message: str, subject: str, severity: Severity, *, worsened: bool = False
    ) -> None:
        """`worsened` marks a condition that was reported when it arose, and so is not counted again."""

    def soften(self, rule: Rule, subject: str, reason: str) -> None: ...

    def withdraw(self, rule: Rule, subject: str) -> None: ...

    def note(self, sentence: str) -> None:
        """For the report's notes, where it stands once."""

    def changed(self, now: int, kind: str, name: str, old: object, new: object) -> None: ...

    def pull(self, pin: str, low: bool) -> None: ...

    def driver(self, pin: str) -> Driver: ...

    def clock(self, pin: str, hz: float | None) -> None: ...

    def between_events(self, action: Callable[[int], None]) -> None: ...

"""Nets: what drives a wire, and who hears it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from chipdouble.devices.kit.socket import Drive
from chipdouble.emulator.core.clock import Clock, Timer
from chipdouble.emulator.core.edge_log import EdgeLog
from chipdouble.emulator.core.trace import Trace
from chipdouble.protocols.timing.owner import EdgeHandler, Input

TIES = {"high": 1, "low": 0}


class Reviewer(Protocol):
    def review(self) -> None:
        """Something on the net has changed, if not its level."""


class PwmSetting(NamedTuple):
    period_ns: int
    high_ns: int


class Source(Protocol):
    """Hardware PWM, which drives a net until the host next writes it."""

    setting: PwmSetting
    timer: Timer

    @property
    def steady(self) -> bool: ...

    @property
    def stoppable_at(self) -> int: ...

    def stop(self) -> None: ...


class ChipWave(Protocol):
    """A chip's wave, whose edges wait to be asked for while nothing listens."""

    @property
    def due(self) -> int: ...

    def catch_up(self) -> None: ...

    def look(self) -> None: ...

    def plan(self) -> None: ...


class Net:
    """Whatever pulls it low wins; then the host's drive; then a chip's high or pull-up; then the board's pull. With
    none of them each pin rests by itself. While a capture gives its level, that wins over all.
    """

    def __init__(self, name: str, rest: int, clock: Clock, trace: Trace) -> None:
        self.name = name
        self.rest = rest
        self._level = rest
        self.waves: list[ChipWave] = []
        self.tied = name in TIES
        self.driven = TIES.get(name)
        self.pull: int | None = None
        self.lows: set[object] = set()
        self.highs: set[object] = set()
        self.captured = False
        self.terminals: list[Reviewer] = []  # the pins that chips both drive and read
        self.inputs: list[Input] = []
        self.samplers: list[Callable[[int], None]] = []  # told when the host reads the net
        self._watchers: list[EdgeHandler] = []
        self.edges = 0
        self.quiet = False  # a bus line: its messages stand for its edges among the recent events
        self.clock_hz: float | None = None
        self.clock_sender: Input | None = None
        self.source: Source | None = None
        self.before_drive: Callable[[int | None], None] | None = None
        """Hears the host, even where the level cannot follow."""
        self._clock = clock
        self._trace = trace
        self.rebase()

    @property
    def level(self) -> int:
        if self.waves:
            self.look()
        return self._level

    @level.setter
    def level(self, level: int) -> None:
        self._level = level

    def sample(self) -> int:
        """The level, as firmware reads it now. Every host's read of a pin comes here, for chips that judge when."""
        for sampler in self.samplers:
            sampler(self._clock.now)
        return self.level

    @property
    def last_level(self) -> int:
        """For those who are told of each change: it does not ask a wave for its edges."""
        return self._level

    @property
    def log(self) -> EdgeLog:
        self._catch_up()
        return self._log

    @property
    def watchers(self) -> list[EdgeHandler]:
        return self._watchers

    @watchers.setter
    def watchers(self, watchers: list[EdgeHandler]) -> None:
        self._catch_up()
        self._watchers = watchers
        for wave in self.waves:
            wave.plan()

    def look(self) -> None:
        """Bring it up to date, and make the clock's `quiet_until` hold for it."""
        for wave in self.waves:
            wave.look()

    def _catch_up(self) -> None:
        for wave in self.waves:
            wave.catch_up()

    def is_left_to(self, pin: object) -> bool:
        """Whether the level follows this open-drain pin alone, and nothing needs to hear of an edge."""
        heard = self._watchers or self.inputs or len(self.terminals) > 1
        return not heard and self.driven is None and self.pull == 1 and self.lows <= {pin}

    def pass_edges(self, count: int) -> EdgeLog:
        """Edges have passed that nothing heard. Gives the log that they belong in."""
        self._level ^= count % 2
        self.edges += count
        return self._log

    def _forced(self) -> int | None:
        if self.lows and not self.captured:
            return 0
        if self.driven is not None:
            return self.driven
        return 1 if self.highs else self.pull

    @property
    def floats(self) -> bool:
        return self._forced() is None

    def rebase(self) -> None:
        """Take the level as the one that the net has long had, with no edge."""
        forced = self._forced()
        self._level = self.rest if forced is None else forced
        self._log = EdgeLog(self._trace, self._level)
        self.edges = 0
        for pin in self.inputs:
            pin.level = pin.rest if forced is None else forced

    def forget_edges(self) -> None:
        self.rebase()
        self._trace.forget_recent(self.name)

    def restart(self, driven: int | None) -> None:
        """For a replay: no chip has a hold on it, and the host has long driven it so."""
        self.driven = driven
        self.clock_hz = None
        self.lows.clear()
        self.highs.clear()
        self.rebase()

    def connect(self, pin: Input) -> None:
        self._catch_up()
        forced = self._forced()
        pin.level = pin.rest if forced is None else forced
        self.inputs.append(pin)
        for wave in self.waves:
            wave.plan()

    def drive(self, level: int | None) -> None:
        """The host's side. None lets go."""
        if self.before_drive:
            self.before_drive(level)
        if self.source:
            self.source.stop()
        self.driven = level
        self.resolve()

    def hold_low(self, who: object, low: bool) -> None:
        if low == (who in self.lows):
            return
        if low:
            self.lows.add(who)
        else:
            self.lows.remove(who)
        self.resolve()

    def note_drive(self, who: object, drive: Drive) -> None:
        """What a chip's pin does to it, which shows at the next `resolve`."""
        for holders, holds in ((self.lows, drive is Drive.LOW), (self.highs, drive in (Drive.HIGH, Drive.PULL_UP))):
            if holds:
                holders.add(who)
            else:
                holders.discard(who)

    def resolve(self) -> None:
        """Work the level out afresh, and tell of an edge: first the watchers, then the chips' pins."""
        if self.waves:
            self._catch_up()
        forced = self._forced()
        now = self._clock.now
        level = self.rest if forced is None else forced
        if level != self._level:
            self._level = level
            self.edges += 1
            self._log.add(now)
            if not self.quiet:
                self._trace.recent.append((now, self.name, level))
            for watcher in self._watchers:
                watcher(level, now)
            forced = self._forced()  # a watcher may have moved it again
        for pin in self.inputs:
            level = pin.rest if forced is None else forced
            if level != pin.level:
                pin.level = level
                if pin.on_edge:
                    pin.on_edge(level, now)
        for terminal in self.terminals:
            terminal.review()
        for wave in self.waves:
            wave.plan()

    def carry_clock(self, hz: float | None, sender: Input | None) -> None:
        """A chip's clock output, which the others' meters follow unless the host drives the net."""
        self.clock_hz = hz
        self.clock_sender = sender
        for pin in self.inputs:
            if pin is not sender and pin.meter and self.driven is None:
                pin.meter.follow(hz, self._clock.now)

    def skippable(self) -> bool:
        """Whether everything on the net is content with a span in place of more periods like the last."""
        if self.watchers or self.lows or self.terminals:
            return False
        return all(pin.meter and pin.meter.skippable() for pin in self.inputs)

    def skip(self, until: int, period_ns: int, duty: float) -> None:
        for pin in self.inputs:
            if pin.meter:
                pin.meter.skip(self._clock.now, until, period_ns, duty)

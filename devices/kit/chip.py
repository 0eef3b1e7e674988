"""The base of every part: a chip as its author sees it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Literal, get_args

from chipdouble.devices.kit import arguments as parse
from chipdouble.devices.kit.conditions import Change, OutOfRange
from chipdouble.devices.kit.declaration import Declaration, State
from chipdouble.devices.kit.face import Face
from chipdouble.devices.kit.mount import Mount
from chipdouble.devices.kit.output_log import Shown
from chipdouble.devices.kit.outputs import OutputsByName
from chipdouble.devices.kit.registers import RegisterMap
from chipdouble.devices.kit.socket import Driver
from chipdouble.protocols.certainty import Certainty
from chipdouble.protocols.errors import InputError, unknown
from chipdouble.protocols.findings import Rule, Severity
from chipdouble.protocols.pwm.meter import PwmMeter
from chipdouble.protocols.timing.gauge import Gauge
from chipdouble.protocols.timing.leeway import Leeway
from chipdouble.protocols.timing.owner import Deadline, EdgeHandler, Input

LOW = 0
HIGH = 1


class Chip(Face):
    """A part. A subclass declares its tables as class attributes, builds its state in `setup`, and sets its
    outputs in `update`. It does no I/O and reads no clock: every method is handed the time, in nanoseconds.
    """

    part: ClassVar[str]
    datasheet: ClassVar[str]
    inputs: ClassVar[Mapping[str, int]] = {}  # pin -> the level at which it rests
    open_drain: ClassVar[Sequence[str]] = ()  # pins that the chip pulls low
    push_pull: ClassVar[Sequence[str]] = ()  # pins that it drives both ways, and never reads
    bus_pins: ClassVar[Sequence[str]] = ()  # set by the base of a bus's parts
    pin_aliases: ClassVar[Mapping[str, str]] = {}  # the datasheet's other spellings
    channels: ClassVar[Sequence[str]] = ()  # the LED outputs
    channel_aliases: ClassVar[Mapping[str, str]] = {}  # other names for them in `outputs`
    register_map: ClassVar[RegisterMap] = RegisterMap({})
    assumptions: ClassVar[Sequence[str]] = ()
    checked_against: ClassVar[str] = "its datasheet only, not a real chip"
    declaration: ClassVar[Declaration]

    sample_ns: int
    """How well a width is known: one sample of a capture, and 0 where times are exact."""

    timing_leeway: Leeway | None = None
    """While an image runs whose instructions' time is an estimate: how far a time could differ on the board."""

    in_replay: bool
    """True if a replay started the chip: the wire is the truth, and the firmware may go on after the end."""

    past_unseen: bool
    """True in a replay, unless the capture is known to open at power-on."""

    def __init_subclass__(cls, abstract: bool = False) -> None:
        cls.part = vars(cls).get("part", cls.__name__)
        cls.declaration = Declaration(cls, abstract)

    def __init__(self, /, **arguments: object) -> None:
        if not hasattr(self, "declaration") or self.declaration.abstract:
            raise TypeError(f"{type(self).__name__} is a base for parts, not a part")
        self.mount = Mount(self, self.declaration)
        self.outputs = OutputsByName(self.mount.outputs, self.channel_aliases)
        self._dark = [0.0] * len(self.channels)
        self.mount.take_arguments(arguments)

    # What a part implements.

    def check(self) -> None:
        """Raise InputError for arguments that do not go together."""

    def setup(self, now: int) -> None:
        """Build all the state, for a board whose supplies and pins have long been as they are."""

    def update(self, now: int) -> None:
        """Work out `state` and the outputs. Called after `setup`, by the engines, and when an argument changes."""

    def on_finish(self, now: int) -> None:
        """The test, run or capture is over: judge what was left waiting for more."""

    def on_gap(self, now: int) -> None:
        """A capture did not show the wires up to now: messages or edges may have been missed."""

    # What a part calls.

    def listen(self, pin: str, on_edge: EdgeHandler | None = None) -> Input:
        """An input pin. Each edge goes to `on_edge(level, now)`, or else to `update`."""
        if pin not in self.inputs:
            raise unknown(f"input of {self.part}", pin, self.inputs)
        heard = self.mount.seat.inputs[pin]
        earlier, handler = heard.on_edge, on_edge or (lambda level, now: self.update(now))

        def both(level: int, now: int) -> None:
            if earlier:
                earlier(level, now)
            handler(level, now)

        heard.on_edge = both if earlier else handler
        return heard

    def net(self, pin: str) -> str:
        """The name of the net that a pin is on; "high" or "low" if it is tied."""
        return self.mount.seat.nets[pin]

    def deadline(self, action: Callable[[int], None] | None = None) -> Deadline:
        """A wake-up call, to `action(now)` or else to `update`. Arm it with `.at(time)`."""
        return self.mount.seat.deadline(action or self.update)

    def show(
        self,
        now: int,
        state: State,
        currents_ma: Sequence[float] | None = None,
        duty: float | Sequence[float] = 1.0,
        certain: bool | Sequence[Certainty] = True,
        *,
        gate: PwmMeter | None = None,
        scale: PwmMeter | None = None,
        duty_hz: float | None = None,
    ) -> None:
        """Set the state and the outputs, in the order of `channels`. Without currents, all are dark.

        Under a PWM pin, show what flows while it is high, and give its meter: as `gate` if the pin switches the
        outputs, or as `scale` if its duty scales their current. `duty_hz` is the frequency of the part's own `duty`,
        which decides whether that multiplies with the gate's. If the gate is low, `update` is called when it rises.
        """
        mount = self.mount
        if state != mount.state:
            if state not in get_args(State):
                raise unknown("state", state, get_args(State))
            if mount.log.started:
                mount.seat.changed(now, "state", "state", mount.state, state)
            mount.state = state
        if currents_ma is None:
            currents_ma, duty = self._dark, 0.0
        elif len(currents_ma) != len(self._dark):
            raise InputError(f"{self.part} has {len(self._dark)} channels, but shows {len(currents_ma)} currents")
        if isinstance(duty, (float, int)):
            valid = 0 <= duty <= 1
        else:
            valid = len(duty := tuple(duty)) == len(self._dark) and all(0 <= each <= 1 for each in duty)
        if not valid:
            raise InputError(f"{self.part} shows the duty {duty}; it is from 0 to 1, for all the channels or for each")
        if mount.lost_track:
            certain = False
        elif certain is not True:
            certain = bool(certain) if isinstance(certain, int) else tuple(certain)
        # Copies, since a part may go on changing its own lists. This is the quick way to make a named tuple.
        mount.log.record(now, tuple.__new__(Shown, (tuple(currents_ma), duty, certain, gate, scale, duty_hz)))

    def flag(self, rule: Rule, now: int, message: str, subject: str = "", severity: Severity | None = None) -> None:
        """Report a broken rule. Repeats with one `subject` are folded together."""
        if rule.name not in self.declaration.rule_names:
            raise InputError(f"{self.part} reports {rule.name!r}, which is not one of its class attributes")
        self.mount.seat.report(rule, now, message, subject, severity or rule.severity)

    def watch(
        self,
        rule: Rule,
        now: int,
        problem: str | Literal[False, 0] | None,
        subject: str = "",
        *,
        excess: float | None = None,
    ) -> None:
        """Report a condition once each time that it arises. `problem` is its message, or false while all is well.

        A test that expected the condition hears of it again if it gets worse: if `excess`, which says how far
        it is beyond the limit, grows; or without that, if the message changes.
        """
        conditions = self.mount.conditions
        if not problem:
            if conditions:
                conditions.pop((rule, subject), None)
            return
        if excess is None and isinstance(problem, OutOfRange):
            excess = problem.excess
        change = conditions.note(rule, subject, problem, excess)
        if change is Change.AROSE:
            self.flag(rule, now, str(problem), subject)
        elif change is Change.WORSENED:
            self.mount.seat.report(rule, now, str(problem), subject, rule.severity, worsened=True)

    def note(self, sentence: str) -> None:
        """Add to the report's notes, once, what is no finding."""
        self.mount.seat.note(sentence)

    def at_corner(self, minimum: float, typical: float, maximum: float) -> float:
        """For a row of a table, where a Figure for each row would be too many."""
        return (minimum, typical, maximum)[parse.CORNERS.index(self.mount.corner)]

    def pull(self, pin: str, low: bool) -> None:
        """Pull an open-drain pin low, or release it."""
        self.mount.seat.pull(pin, low)

    def pin_driver(self, pin: str) -> Driver:
        """The output stage of a `push_pull` or `open_drain` pin, or of an input that the chip sometimes pulls."""
        pins = [*self.push_pull, *self.open_drain, *self.inputs]
        if pin not in pins:
            raise unknown(f"output pin or input of {self.part}", pin, pins)
        return self.mount.seat.driver(pin)

    def drive_clock(self, pin: str, hz: float | None) -> None:
        """Put a clock on a pin for other chips' PWM meters to follow, or stop it."""
        self.mount.seat.clock(pin, hz)

    # What the kit's own bases extend, so that a part's methods need no call to super.

    @classmethod
    def idle_rules(cls) -> list[Rule]:
        """Those of its bases that this part cannot break, and that stay off its page."""
        return []

    def setup_bases(self, now: int) -> None:
        self.setup(now)

    def on_arguments(self, now: int) -> None:
        """A live argument changed."""
        self.update(now)

    def expand_changes(self, changes: Mapping[str, object]) -> Mapping[str, object]:
        """What `set` was given, as arguments."""
        return changes

    def refine_argument(self, name: str, value: Any) -> Any:
        """Check the arguments that name something of this part."""
        if name == "pins":
            return {self.declaration.pin(pin): parse.text(net) for pin, net in value.items()}
        if name == "spread":
            for figure, spread in value.items():
                self.declaration.figure(figure).bounds(spread)
        return value

    # What the engines call.

    def add_gauge(self, gauge: Gauge) -> None:
        if gauge.limit.name not in self.declaration.rule_names:
            raise InputError(f"{self.part} checks {gauge.limit.name!r}, which is not one of its class attributes")
        self.mount.gauges.append(gauge)

    def update_since(self, since: int, now: int) -> None:
        """Update, for something that turns out to have been so since an earlier time."""
        self.update(now)
        self.mount.log.backdate(since, now)

"""The base of a real-time clock."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from chipdouble.devices import kit
from chipdouble.devices.families.rtc.alarm import HORIZON_S, Alarm
from chipdouble.devices.families.rtc.calendar import CARRY_CHAIN, FIELDS, Calendar, iso_time
from chipdouble.devices.families.rtc.flag import TickFlag
from chipdouble.devices.families.rtc.tearing import Reading
from chipdouble.devices.families.rtc.timekeeper import Timekeeper
from chipdouble.devices.families.rtc.wave_pin import NOT_COMPARED
from chipdouble.devices.kit import Argument, End, Register, Rule, Value, Wave, Write

CALENDAR = "clock and calendar registers"
POWER_ON_TIME = "2000-01-01T00:00:00"
_DATE_FIELDS = {"DATE", "MONTH", "YEAR"}

SHARED_ASSUMPTIONS = (
    "A counter that holds an illegal value stays as it is, and passes no carry on.",
    "`torn-read` is a warning, since firmware may go on to notice the carry and read again.",
    "The oscillator starts at once, where a real one takes up to a second.",
    "A wave's period is rounded to a nanosecond. One above 100 Hz enters the trace once something reads its net.",
    "A replay learns the time and the phase of the seconds from the wire, and compares all that follows from them, "
    "allowing 300 ppm of drift. Of a wave whose settings it was shown, it compares the period, within 2 %.",
)


def counter(address: int, name: str, *fields: Any, default: int = 0) -> Register:
    """A register of the clock or the calendar. Its fields have the names in `calendar.FIELDS`."""
    return Register(
        address,
        name,
        *fields,
        default=default,
        on_write="write_counter",
        before_read="read_counter",
        on_learn="learn_counter",
    )


class RealTimeClock(kit.RegisterTarget, abstract=True):
    """The time's registers are a buffer, which each message fills from the counters. Those are brought up to date
    only when something asks, so that time costs nothing.
    """

    calendar: ClassVar[Calendar]
    halt_bit: ClassVar[str | None] = None
    alarm_flags: ClassVar[Sequence[str]] = ()
    distrust_flags: ClassVar[Sequence[str]]  # set at power-on, and clear in a clock that has been given a `time`
    auto_increment = True

    time = Argument(
        kit.optional(iso_time), None, "what it has been set to, in ISO 8601; by default it never was", live=True
    )

    invalid_time = Rule("invalid-time", "The time or date that is set is not BCD, or does not exist", CALENDAR)
    invalid_weekday = Rule("invalid-weekday", "The day of the week is out of its range", CALENDAR, "warning")
    torn_read = Rule("torn-read", "The time is read in several messages, across a carry", CALENDAR, "warning")
    not_compared = NOT_COMPARED

    # What a part implements.

    def counts(self) -> bool:
        """Whether the registers and the supplies let the time run."""
        return not (self.halt_bit and self.fields[self.halt_bit])

    def start_counting(self, now: int) -> None:
        self.keeper.start(now)

    def alarms(self) -> Sequence[Alarm]:
        return ()

    def counted_until(self, now: int) -> int:
        """For a part that holds its counters during a message."""
        return now

    def may_be_halted(self) -> bool:
        """In a replay: by a bit that the capture has not shown."""
        return self.halt_bit is not None and bool(self.assumed(self.halt_bit))

    # Starting.

    def setup_bases(self, now: int) -> None:
        self._alarm_due = self.deadline(self._on_alarm_due)
        self._time_given = self.time
        super().setup_bases(now)
        if self.time and self.powered:
            self._set_time(self.time, now)
        if self.in_replay and (self.past_unseen or self.outlasts_power_cuts()):
            self.on_gap(now)

    def outlasts_power_cuts(self) -> bool:
        return False

    def reset(self, now: int) -> None:
        self.keeper = Timekeeper(self.calendar, {**self.calendar.counters(POWER_ON_TIME), "WEEKDAY": 1}, self.in_replay)
        self._flags = {field: TickFlag(self, field) for field in self.alarm_flags}
        self._matched: set[str] = set()  # the alarms that matched at the last tick
        self._reading_so_far = Reading()
        self._latched_at: int | None = None  # during a message
        self._written: set[str] = set()  # the counters, in this message
        self._date_unjudged = False
        super().reset(now)
        self.follow_oscillator(now)

    def power_down(self, now: int) -> None:
        self._alarm_due.cancel()
        self.keeper.stop(now)
        self._latched_at = None
        super().power_down(now)

    def on_arguments(self, now: int) -> None:
        self.catch_up(now)
        super().on_arguments(now)
        if self.time is not self._time_given:
            self._time_given = self.time
            if self.time and self.powered:
                self._set_time(self.time, now)
        self.follow_oscillator(now)
        self.update(now)

    def reset_interface(self, now: int) -> None:
        super().reset_interface(now)
        self._latched_at = None

    def _set_time(self, time: str, now: int) -> None:
        for field in self.distrust_flags:
            self.fields.put(field, 0, now)
        self.keeper.counters = self.calendar.counters(time)
        self._reading_so_far.forget()
        self.follow_oscillator(now)
        if self.keeper.ticks:
            self.keeper.start(now)
        self.latch(now)

    def on_gap(self, now: int) -> None:
        """A clock runs for years, so nothing in it is likely to be at its default."""
        super().on_gap(now)
        for field in self.register_map.places:
            self.forget(field)
        self.follow_oscillator(now)
        self.keeper.forget_all(now)

    def follow_oscillator(self, now: int) -> None:
        counts = self.powered and (self.counts() or self.may_be_halted())
        if counts and not self.keeper.ticks:
            self.start_counting(now)
        elif self.keeper.ticks and not counts:
            self.keeper.stop(now)

    # Counting.

    def catch_up(self, now: int) -> None:
        """Before anything is read or changed."""
        until = self.counted_until(now)
        self.keeper.forget_carries(until)
        self._count(self.keeper.due(until), now)
        if lead := self.keeper.lead(until):
            for alarm in self.alarms():
                if not self._can_follow(alarm):
                    self._lose_track_of(alarm, lead)
                elif self._seconds_until(alarm, lead):
                    self._flags[alarm.flag].may_be_raised()

    def _count(self, ticks: int, now: int) -> None:
        if not ticks:
            return
        alarms = self.alarms()
        for alarm in alarms:
            if not self._can_follow(alarm):
                self._lose_track_of(alarm, ticks)
            elif seconds := self._seconds_until(alarm, ticks):
                self._flags[alarm.flag].raised_by(self.keeper.count + seconds, now)
        self.keeper.advance(ticks)
        self._matched = set()
        for alarm in alarms:
            if not (self._can_follow(alarm) and alarm.matches(self.keeper.counters)):
                continue
            if self._flags[alarm.flag].is_sure_of(self.keeper.count):
                self._matched.add(alarm.flag)
            else:  # the real tick may have met other settings
                self._lose_track_of(alarm, 0)

    def _lose_track_of(self, alarm: Alarm, ticks: int) -> None:
        """The tick after those is in doubt too, since a match may have begun before it."""
        self._flags[alarm.flag].may_be_raised()
        self._flags[alarm.flag].unsure_until(self.keeper.count + ticks + alarm.only_on_entry)

    def _can_follow(self, alarm: Alarm) -> bool:
        if not self.in_replay:
            return True
        unknown = self.keeper.unknown & {"SECONDS", *alarm.wanted}
        return not (unknown or self.may_be_halted() or any(self.assumed(name) for name in alarm.registers))

    def _seconds_until(self, alarm: Alarm, within: int) -> int | None:
        if self._flags[alarm.flag].is_up:
            return None
        return alarm.seconds_until(self.calendar, self.keeper.counters, within, alarm.flag in self._matched)

    def update(self, now: int) -> None:
        super().update(now)
        self._plan_alarms(now)

    def _plan_alarms(self, now: int) -> None:
        """Only an alarm that moves a pin needs a deadline."""
        times = []
        ticks = self.keeper.ticks
        for alarm in self.alarms():
            if not (ticks and alarm.interrupts):
                continue
            if seconds := self._seconds_until(alarm, HORIZON_S) if self._can_follow(alarm) else 1:
                tick = self.keeper.count + seconds
                times += [ticks.earliest(tick), ticks.latest(tick)]
        self._alarm_due.at(min((time for time in times if time > now), default=kit.NEVER))

    def _on_alarm_due(self, now: int) -> None:
        self.catch_up(now)
        self.update(now)

    def square_wave(self, hz: int) -> Wave | None:
        """At 1 Hz it falls as the seconds count. None while the divider stands still."""
        ticks = self.keeper.ticks
        if ticks is None:
            return None
        return Wave.square(ticks.anchor - 2 * int(ticks.period), round(ticks.period / hz))

    # Messages.

    def latch(self, now: int) -> None:
        """Fill the time's registers from the counters."""
        self.catch_up(now)
        self._fill_registers(self.counted_until(now), now)

    def _fill_registers(self, as_of: int, now: int) -> None:
        unknown = self.keeper.unknown | self.keeper.in_doubt(as_of)
        for field in FIELDS:
            if field not in self.fields:
                continue
            self.fields.put(field, self.keeper.counters[field], now)
            if field in unknown:
                self.forget(field)
            elif self.in_replay:
                self.know(field, assuming=-1 if self.may_be_halted() else 0)
        self._latched = self.keeper.counters

    def on_message(self, read: bool, now: int) -> None:
        self._latched_at = now
        self._written = set()
        self._registers_read: list[str] = []
        self.latch(now)

    def on_write(self, byte: int, now: int) -> bool:
        self.catch_up(now)
        return super().on_write(byte, now)

    def note_write(self, write: Write, now: int) -> None:
        """An effect for the registers that bear on an alarm."""
        for flag in self._flags.values():
            flag.unsure_until(self.keeper.count + self.keeper.lead(now))

    def on_message_end(self, end: End, now: int) -> None:
        self._latched_at = None
        self._judge_tearing(now)
        if self._written >= _DATE_FIELDS:
            self._judge_date(now)
        self.catch_up(now)

    def _counters_in(self, name: str) -> list[str]:
        pieces = self.register_map.pieces[self.register_map.by_name[name].address]
        return [piece.field for piece in pieces if piece.field in FIELDS]

    def write_counter(self, write: Write, now: int) -> None:
        self._reading_so_far.forget()
        for field in self._counters_in(write.register):
            code = write.written[field]
            self.keeper.put(field, code, self.counted_until(now))
            self._written.add(field)
            self._date_unjudged |= field in _DATE_FIELDS
            if self.calendar.number(field, code) is None:
                self._flag_illegal(write.register, field, code, now)
        self.follow_oscillator(now)
        self.note_write(write, now)

    def _flag_illegal(self, register: str, field: str, code: int, now: int) -> None:
        if field == "WEEKDAY":
            days = self.calendar.weekdays
            self.flag(self.invalid_weekday, now, f"{register} was set to {code}; it runs from {days[0]} to {days[-1]}")
        else:
            message = f"{register} was set to {code:#04x}, which is not BCD within its range; counting is undefined"
            self.flag(self.invalid_time, now, message, register)

    def _judge_date(self, now: int) -> None:
        """One that is set a register at a time may pass through a day that does not exist."""
        counters = self.keeper.counters
        if not self._date_unjudged or self.keeper.unknown & _DATE_FIELDS:
            return
        self._date_unjudged = False
        each_legal = all(self.calendar.number(field, counters[field]) is not None for field in _DATE_FIELDS)
        if each_legal and self.calendar.day(counters) is None:
            date = "20{YEAR:02x}-{MONTH:02x}-{DATE:02x}".format(**counters)
            self.flag(self.invalid_time, now, f"the date was set to {date}, which does not exist")

    def on_finish(self, now: int) -> None:
        self._judge_date(now)

    def read_counter(self, name: str, now: int) -> None:
        self._judge_date(now)
        self._registers_read.append(name)

    def _judge_tearing(self, now: int) -> None:
        for name in self._registers_read:
            for field in self._counters_in(name):
                if field not in self.keeper.unknown and self._reading_so_far.is_torn_by(field, self._latched, now):
                    message = f"{name} was read apart from the rest, and a carry came between: together they are a "
                    self.flag(self.torn_read, now, message + "time that never was. Read them in one message")

    def learn_counter(self, name: str, now: int) -> None:
        latched_at = now if self._latched_at is None else self._latched_at
        shown = {field: self.fields[field] for field in self._counters_in(name) if not self.assumed(field)}
        with_seconds = any("SECONDS" in self._counters_in(each) for each in self._registers_read)
        self.follow_oscillator(now)
        for field, code in shown.items():
            if field not in self.keeper.unknown:
                self._follow_the_wire(name, field, code, latched_at)
            if field in self.keeper.unknown:
                self.keeper.adopt(field, code, latched_at, with_seconds=with_seconds)
        self._fill_registers(latched_at, now)

    def _follow_the_wire(self, name: str, field: str, code: int, now: int) -> None:
        behind = self.keeper.ticks_to(field, code, now)
        if behind is not None:
            self._count(behind, now)
            if behind and self.halt_bit and self.may_be_halted():
                self.fields.put(self.halt_bit, 0, now)
                self.know(self.halt_bit)
            return
        message = f"{name} read {code:#04x}; by the time before, it should be {self.keeper.counters[field]:#04x}"
        self.flag(self.unknown_start if self.may_be_halted() else self.mismatch, now, message, "time")
        self.keeper.forget_all(now)

    # Results.

    def before_look(self) -> None:
        super().before_look()
        if self.mount.socket and self.powered and self._latched_at is None:
            self.latch(self.mount.now())

    def measure(self) -> Mapping[str, Value]:
        self.before_look()
        known = self.powered and not self.keeper.unknown & set(CARRY_CHAIN)
        return {
            "time": self.calendar.iso(self.keeper.counters) if known else None,
            "running": self.keeper.ticks is not None,
        }

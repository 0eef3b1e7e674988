"""What a chip's datasheet asks of a master's resets and slots, at one speed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from chipdouble.protocols.findings import Limit, Severity
from chipdouble.protocols.units import US, format_time, nanoseconds


class Speed(NamedTuple):
    """The bounds that every 1-Wire chip shares, in nanoseconds. To break one is an error."""

    name: str
    reset_low: int
    presence_from: int  # after a reset, the latest at which a presence pulse begins
    presence_until: int  # and the earliest at which it ends
    presence_low: int  # the longest
    low: int  # the shortest of any slot
    one_low: int  # the longest; a chip's 0 is sure to last this long
    zero_low: int  # the shortest that is read as 0: Maxim's own masters are under the 60 µs of most datasheets
    longest_low: int
    slot: int
    recovery: int


STANDARD = Speed(
    name="standard",
    reset_low=480 * US,
    presence_from=60 * US,
    presence_until=75 * US,
    presence_low=240 * US,
    low=1 * US,
    one_low=15 * US,
    zero_low=52 * US,
    longest_low=120 * US,
    slot=60 * US,
    recovery=1 * US,
)
OVERDRIVE = Speed(
    name="overdrive",
    reset_low=48 * US,
    presence_from=6 * US,
    presence_until=10 * US,
    presence_low=24 * US,
    low=1 * US,
    one_low=2 * US,
    zero_low=5 * US,
    longest_low=16 * US,
    slot=6 * US,
    recovery=1 * US,
)
LONGEST_OVERDRIVE_RESET = 80 * US


class Check(Enum):
    """Each is a rule's name, and how its message opens."""

    RESET_LOW = "reset-too-short", "the reset pulse lasted"
    RESET_LONG = "reset-too-long", "the reset pulse lasted"
    RESET_HIGH = "slot-too-soon", "after a reset, the master waited"
    PRESENCE_SAMPLE = "late-presence-sample", "before it sampled the presence pulse, the master waited"
    EARLY_PRESENCE = "early-presence-sample", "before its one sample of the presence pulse, the master waited"
    LOW = "low-too-short", "the master held a slot low"
    ONE_LOW = "write-1-too-long", "the master held a slot low"
    ZERO_LOW = "write-0-too-short", "the master held a slot low"
    LONGEST_LOW = "write-0-too-long", "the master held a slot low"
    READ_LOW = "read-low-too-long", "the master held a read slot low"
    SAMPLE = "late-sample", "before it sampled a read slot, the master waited"
    SLOT = "slot-too-short", "a slot lasted"
    RECOVERY = "recovery-too-short", "between two slots the wire was high"
    MARGINAL_RESET = "marginal-reset", "the reset pulse lasted"
    MARGINAL_ZERO = "marginal-write-0", "the master held a 0 low"
    MARGINAL_READ = "marginal-read-low", "the master held a read slot low"
    MARGINAL_SLOT = "marginal-slot", "a slot lasted"
    MARGINAL_RECOVERY = "marginal-recovery", "between two slots the wire was high"
    RESET_RECOVERY = "marginal-recovery", "between a slot and a reset the wire was high"

    def __init__(self, rule: str, what: str) -> None:
        self.rule = rule
        self.what = what


_MAXIMA = (Check.RESET_LONG, Check.PRESENCE_SAMPLE, Check.ONE_LOW, Check.LONGEST_LOW, Check.READ_LOW, Check.SAMPLE)


@dataclass(frozen=True)
class SlotTiming:
    """A datasheet's timing at one speed. Where it asks more than all chips do, to fall between the two is a warning,
    since masters that work in the field do so.
    """

    source: str
    speed: Speed = STANDARD
    reset_high: str = "480us"
    zero_low: str = "60us"
    longest_low: str | None = None
    longest_reset: str | None = None
    read_low: str | None = None
    slot: str | None = None
    recovery: str | None = None
    recovery_before_reset: str | None = None
    symbols: Mapping[str, str] = field(default_factory=dict)  # the datasheet's, where they are not the DS18B20's

    def limits(self) -> dict[Check, Limit]:
        speed = self.speed
        errors = {
            Check.RESET_LOW: ("tRSTL", speed.reset_low),
            Check.RESET_HIGH: ("tRSTH", nanoseconds(self.reset_high)),
            Check.LOW: ("tLOW1", speed.low),
            Check.ONE_LOW: ("tLOW1", speed.one_low),
            Check.ZERO_LOW: ("tLOW0", speed.zero_low),
            Check.LONGEST_LOW: ("tLOW0", nanoseconds(self.longest_low) if self.longest_low else speed.longest_low),
            Check.READ_LOW: ("tRDV", speed.one_low),
            Check.SAMPLE: ("tRDV", speed.one_low),
            Check.SLOT: ("tSLOT", speed.slot),
            Check.RECOVERY: ("tREC", speed.recovery),
        }
        warnings = {
            Check.RESET_LONG: ("tRSTL", self.longest_reset),
            Check.PRESENCE_SAMPLE: ("tPDHIGH + tPDLOW", format_time(speed.presence_until)),
            Check.EARLY_PRESENCE: ("tPDHIGH", format_time(speed.presence_from)),
            Check.MARGINAL_RESET: ("tRSTL", format_time(speed.reset_low) if speed is STANDARD else None),
            Check.MARGINAL_ZERO: ("tLOW0", self.zero_low),
            Check.MARGINAL_READ: ("tRL", self.read_low),
            Check.MARGINAL_SLOT: ("tSLOT", self.slot),
            Check.MARGINAL_RECOVERY: ("tREC", self.recovery),
            Check.RESET_RECOVERY: ("tREC before a reset", self.recovery_before_reset),
        }
        limits = {check: self._limit(check, symbol, format_time(ns), "error") for check, (symbol, ns) in errors.items()}
        for check, (symbol, bound) in warnings.items():
            if bound:
                limits[check] = self._limit(check, symbol, bound, "warning")
        return limits

    def _limit(self, check: Check, symbol: str, bound: str, severity: Severity) -> Limit:
        symbol = self.symbols.get(symbol, symbol)
        if self.speed is OVERDRIVE:
            symbol += " in overdrive"
        if check in _MAXIMA:
            return Limit(check.rule, symbol, self.source, maximum=bound, severity=severity)
        return Limit(check.rule, symbol, self.source, minimum=bound, severity=severity)

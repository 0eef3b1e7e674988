"""I²C bit timing: the limits of the specification, and the waveform of a whole transaction."""

from collections.abc import Iterable, Iterator, Mapping

from chipdouble.protocols.errors import unknown
from chipdouble.protocols.findings import Limit
from chipdouble.protocols.i2c.message import ACK_CLOCK, ALL_ONES, DATA_CLOCKS, BitTiming, Message, bits_of
from chipdouble.protocols.timing.gauge import Gauge
from chipdouble.protocols.timing.owner import Owner
from chipdouble.protocols.units import NEVER, S, format_hertz

STRETCH_SETUP_NS = 1250
"""A target that stretches the clock has its next bit on SDA this long before it lets go: t_r + t_SU;DAT."""

Change = tuple[int, int, int]  # a time, and SCL and SDA from then on
_LOW = 0
_HIGH = 1
_NEAR_THE_SLOWEST = 2  # a clock that is this many times a part's slowest has no margin worth showing
_CLOCK_SOURCE = "Electrical Characteristics"
_REMEMBERED_TIMINGS = 1024

# UM10204, tables 10 and 12, in the order of BitTiming after the period: standard mode, fast mode, fast mode plus, and
# high-speed mode on a bus of 400 pF and of 100 pF.
_MODES = (100e3, 400e3, 1e6, 1.7e6, 3.4e6)
_MINIMA = (
    ("t_LOW", "SCL was low", ("4.7us", "1.3us", "0.5us", "320ns", "160ns")),
    ("t_HIGH", "SCL was high", ("4us", "0.6us", "0.26us", "120ns", "60ns")),
    ("t_SU;DAT", "SDA was set up", ("250ns", "100ns", "50ns", "10ns", "10ns")),
    ("t_HD;STA", "START was held", ("4us", "0.6us", "0.26us", "160ns", "160ns")),
    ("t_SU;STA", "a repeated START was set up", ("4.7us", "0.6us", "0.26us", "160ns", "160ns")),
    ("t_SU;STO", "STOP was set up", ("4us", "0.6us", "0.26us", "160ns", "160ns")),
    ("t_BUF", "the bus was free", ("4.7us", "1.3us", "0.5us", "160ns", "160ns")),
)


MASTER_CODES = range(0x04, 0x08)
"""As addresses, the bytes 00001xxx. Nobody acknowledges one, and high-speed mode lasts from it to the STOP."""


def bus_limits(max_hz: float, own_minima: Mapping[str, str], min_hz: float | None = None) -> list[Limit]:
    """The limits for a part of this speed, in the order of BitTiming; then that of its slowest clock, if it has one.

    `own_minima`, by symbol, are those in which its datasheet departs from the specification.
    """
    symbols = [symbol for symbol, _, _ in _MINIMA]
    for symbol in own_minima:
        if symbol not in symbols:
            raise unknown("time of the bus", symbol, symbols)
    mode = next((n for n, hz in enumerate(_MODES) if max_hz <= hz), len(_MODES) - 1)
    summary = f"SCL above {format_hertz(max_hz)}"
    limits = [Limit("clock-too-fast", "f_SCL", _CLOCK_SOURCE, minimum=1 / max_hz, summary=summary)]
    limits += [
        Limit(
            "bus-timing",
            symbol,
            "bus characteristics",
            minimum=own_minima.get(symbol, minima[mode]),
            severity="warning",
            document=None if symbol in own_minima else "I²C specification (UM10204)",
        )
        for symbol, _, minima in _MINIMA
    ]
    if min_hz:
        summary = f"SCL below {format_hertz(min_hz)} for a whole message"
        limits.append(
            Limit("clock-too-slow", "f_SCL", _CLOCK_SOURCE, maximum=1 / min_hz, severity="warning", summary=summary)
        )
    return limits


class BusGauges:
    """Judges each message's bit timing for one chip. Only what is certainly broken is reported."""

    def __init__(self, owner: Owner, limits: list[Limit]) -> None:
        def of_the_clock(limit: Limit) -> Gauge:
            return Gauge(owner, limit, "SCL ran", only_certain=True, frequency=True, of_a_message=True)

        intervals = len(BitTiming._fields)
        self._gauges = [of_the_clock(limits[0])] + [
            Gauge(owner, limit, what, subject=symbol, only_certain=True, of_a_message=True)
            for limit, (symbol, what, _) in zip(limits[1:intervals], _MINIMA, strict=True)
        ]
        self._slowest_clock = of_the_clock(limits[intervals]) if limits[intervals:] else None
        self.passed: BitTiming | None = None  # the last, if it was legal: a controller's is always the same
        self._clock_limit = limits[0]
        self._owner = owner
        self._legal: set[tuple[int, BitTiming]] = set()  # by sample period; a capture has the same few again and again

    def check(self, timing: BitTiming, now: int) -> bool:
        """False if the timing was remembered as legal."""
        is_exact = not self._owner.timing_leeway
        measured = (self._owner.sample_ns, timing)
        if is_exact and measured in self._legal:
            self.passed = timing
            return False
        results = [g.check(width, now) for g, width in zip(self._gauges, timing, strict=True) if width < NEVER]
        if self._slowest_clock and self._slowest_clock.bound_ns // _NEAR_THE_SLOWEST < timing.period < NEVER:
            results.append(self._slowest_clock.check(timing.period, now))
        self.passed = timing if all(results) else None
        if self.passed and is_exact and len(self._legal) < _REMEMBERED_TIMINGS:
            self._legal.add(measured)
        return True

    def forget(self) -> None:
        """Check the next message afresh, whatever its timing."""
        self.passed = None
        self._legal.clear()

    def is_too_fast(self, period: int, now: int) -> bool:
        """Whether such a clock is certainly above the chip's limit."""
        leeway = self._owner.timing_leeway
        longest = leeway.somewhere_after(now, period).longest if leeway else period + self._owner.sample_ns
        return longest < self._clock_limit.bound_ns

    def report_overheard(self, period: int, address: int, now: int) -> None:
        """A chip must follow the clock to tell that a message is not its own."""
        limit = self._clock_limit
        seen = f"SCL ran at {format_hertz(S / period)} in a message to {address:#04x}"
        allowed = f"{limit.symbol} allows {format_hertz(S / limit.bound_ns)}"
        self._owner.flag(limit, now, f"{seen}; {allowed}, and the chip may misread the address", "overheard", "warning")

    def would_ignore(self, shortest: BitTiming, longest_period: int) -> bool:
        """True only if no message whose timing is within these would be reported, or be the closest yet."""
        slowest = self._slowest_clock
        if slowest and longest_period > slowest.bound_ns // _NEAR_THE_SLOWEST:
            return False
        return all(g.would_ignore(width) for g, width in zip(self._gauges, shortest, strict=True) if width < NEVER)


class Waveform:
    """How the bench's own controller clocks a message: 55 % low, which meets every mode at its full speed."""

    def __init__(self, hz: float) -> None:
        self.hz = hz
        self.bit_ns = max(round(S / hz), 4)
        self.high_ns = self.bit_ns * 9 // 20
        self.low_ns = self.bit_ns - self.high_ns
        self.byte_ns = ACK_CLOCK * self.bit_ns
        self.address_ns = self.high_ns + DATA_CLOCKS * self.bit_ns  # from a START to the first ACK slot
        # A controller makes its own set-up and hold times; only its speed is the firmware's choice.
        self.timing = BitTiming(period=self.bit_ns)

    def edges(self, message: Message) -> Iterator[Change]:
        """Of a message that was clocked this way, up to where the controller let go of it."""
        pen = _Pen(self, message.start_ns)
        yield from pen.start()
        handover = message.handover
        count = 1 + (handover.bytes if handover else len(message.data))
        octets = [(message.address << 1 | message.read) & ALL_ONES, *message.data]
        acks = [message.address_ack, *message.acks]
        for n in range(count):
            bits = bits_of(octets[n])
            if not (handover and handover.in_slot and n == count - 1):
                bits.append(int(not acks[n]))
            begins_ns = message.byte_ns[n] - DATA_CLOCKS * self.bit_ns
            yield from pen.wait(begins_ns, _HIGH if message.read and n else bits[0])
            yield from pen.clock(bits)
        if handover:
            yield from pen.clock(handover.bits)
            yield from pen.let_go(handover.time_ns, handover.sda)
        elif message.end == "stop":
            yield from pen.stop(message.end_ns)
        elif message.end == "restart":
            yield from pen.prepare_restart(message.end_ns)


class _Pen:
    """Draws one message. Between its calls SCL is low."""

    def __init__(self, wave: Waveform, now: int) -> None:
        self._wave = wave
        self._now = now
        self._sda = _LOW

    def _move_sda(self, level: int) -> Iterator[Change]:
        if level != self._sda:
            self._sda = level
            yield self._now + self._wave.low_ns // 4, _LOW, level

    def start(self) -> Iterator[Change]:
        yield self._now, _HIGH, _LOW
        self._now += self._wave.high_ns
        yield self._now, _LOW, _LOW

    def wait(self, until: int, sda: int) -> Iterator[Change]:
        """Through a stretch, or a pause of the host's."""
        if until > self._now + self._wave.bit_ns:
            yield from self._move_sda(sda)
            yield until, _LOW, sda
        self._now = max(self._now, until)

    def clock(self, bits: Iterable[int]) -> Iterator[Change]:
        wave = self._wave
        for bit in bits:
            if bit != self._sda:
                yield from self._move_sda(bit)
            yield self._now + wave.low_ns, _HIGH, bit
            self._now += wave.bit_ns
            yield self._now, _LOW, bit

    def stop(self, end_ns: int) -> Iterator[Change]:
        yield from self._move_sda(_LOW)
        rise = max(self._now + self._wave.low_ns, end_ns - self._wave.high_ns)
        yield rise, _HIGH, _LOW
        yield max(end_ns, rise + 1), _HIGH, _HIGH

    def prepare_restart(self, start_ns: int) -> Iterator[Change]:
        yield from self._move_sda(_HIGH)
        yield max(self._now + self._wave.low_ns, start_ns - self._wave.low_ns), _HIGH, _HIGH

    def let_go(self, time_ns: int, sda: int) -> Iterator[Change]:
        yield from self._move_sda(sda)
        yield max(self._now + self._wave.low_ns, time_ns), _HIGH, _HIGH

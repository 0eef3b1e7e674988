"""What Maxim's 1-Wire thermometers share: the scratchpad and its EEPROM, conversions, alarms and parasite power."""

from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

from chipdouble.devices import kit
from chipdouble.devices.kit import MS, Figure, Interrupted, Limit, Rule, Steps, format_time

DC = "DC Electrical Characteristics"
AC = "AC Electrical Characteristics"
TEMP_LSB = 0
TEMP_MSB = 1
TH = 2
TL = 3
SCRATCHPAD_BYTES = 8  # before the CRC
FACTORY_TH = 75
FACTORY_TL = 70
POWER_ON_C = 85.0
CENTRAL_RANGE_C = (-10, 85)
T_CONV = 750 * MS
T_WR = 10 * MS
HOTTEST_PARASITE_C = 100
ALL_BITS = 0xFF
READS_AFTER_A_RECALL = 8  # drivers read the whole scratchpad once or twice for each setting
BEFORE_ANY_CONVERSION = "before any conversion"


class Wait(NamedTuple):
    """From Convert T to a read."""

    duration_ns: int
    end_ns: int


class Thermometer(kit.OneWireChip, abstract=True):
    settings: ClassVar[range]  # the bytes that Write Scratchpad sets, and the EEPROM keeps
    results: ClassVar[tuple[int, ...]]  # those that a conversion sets
    fixed_bits: ClassVar[Mapping[int, int]]  # by byte, the mask of those that never change
    undefined: ClassVar[tuple[int, ...]] = ()  # bytes that may read as anything
    shortest_conversion_ns: ClassVar[int] = T_CONV

    vin = kit.Supply(3.3, DC, lowest=3.0, highest=5.5)
    temperature = kit.Temperature(rated=(-55, 125))
    parasite = kit.Argument(kit.boolean, False, "VDD is grounded, and `vin` is the pull-up's voltage")
    t_ERR = Figure(0.0, f"{DC}, from -10 to 85 °C", minimum=-0.5, maximum=0.5, unit="°C")
    t_ERR_wide = Figure(0.0, f"{DC}, from -55 to 125 °C", minimum=-2, maximum=2, unit="°C")
    timing = kit.SlotTiming(AC)
    has_alarm_search = True
    partial_write = Rule("partial-write", "A reset cuts Write Scratchpad short", "Write Scratchpad")
    write_cut = Rule("write-cut", "Power goes while the EEPROM is written", "NV Write Cycle Time", "warning")
    parasite_reset = Limit("reset-too-long", "tRSTL under parasite power", AC, maximum="960us", severity="warning")
    parasite_too_hot = Rule("parasite-too-hot", "Parasite power is used above 100 °C", "Powering", "warning")
    function_commands = {
        0x44: "convert_t",
        0xBE: "read_scratchpad",
        0x4E: "write_scratchpad",
        0x48: "copy_scratchpad",
        0xB8: "recall_e2",
        0xB4: "read_power_supply",
    }
    assumptions: ClassVar[Sequence[str]] = (
        "The EEPROM holds TH = 75 °C and TL = 70 °C at first, as real chips do. A replay learns it.",
        "A conversion rounds to the nearest step. Convert T starts a conversion afresh; Recall E2 takes no time.",
        "Without its strong pull-up, a parasite chip has a power-on reset, and so reads 85 °C.",
        "Reading the scratchpad before any conversion is `early-read`, but not to check what was just written or "
        "recalled. Drivers read the settings so as they start. It therefore becomes a warning if the read reached "
        "them, and Write Scratchpad or Read Power Supply follows, it is among the eight after Recall E2, or Read "
        "Power Supply comes before the first conversion.",
        "The datasheet has no presence pulse at power-up, and the model sends none.",
    )

    @classmethod
    def idle_rules(cls) -> list[Rule]:
        return [*super().idle_rules(), cls.wire_not_idle]

    # What the two parts differ in.

    def factory_settings(self) -> list[int]:
        return [FACTORY_TH, FACTORY_TL]

    def conversion_ns(self) -> int | None:
        """None where it rests on a setting that a replay has not seen."""
        return T_CONV

    def store(self, celsius: float, now: int) -> None:
        """Put a conversion's result in the scratchpad."""
        raise NotImplementedError

    def stored_celsius(self) -> float:
        """As finely as the known bytes tell."""
        raise NotImplementedError

    def is_alarming(self) -> bool:
        raise NotImplementedError

    # Power.

    def setup(self, now: int) -> None:
        self.adc = kit.Converter(self, self.sample, self.converted)
        self.copying = self.deadline(self.copied)
        self.longest_low = kit.Gauge(
            self, self.parasite_reset, "the wire was low", note=", and more may reset the chip", only_certain=True
        )
        self.eeprom = self.factory_settings()
        self.eeprom_known = not self.in_replay
        self.doubtful_read: Wait | None = None
        self.reads_back = False  # the next read is for the settings
        self.read_back: list[int] = []  # the bytes of such a read, made before any conversion

    def on_reset(self, now: int) -> None:
        self.copying.cancel()
        self.known = set(range(SCRATCHPAD_BYTES)) - set(self.undefined)
        self.alarm: bool | None = False
        self.alarm_fits_scratchpad = False  # TH and TL are as they were at the last conversion
        self.has_converted = False
        self.supply_was_asked = False
        self.copy_began: int | None = None
        self.asked_at: int | None = None  # of a conversion whose length a replay does not know
        self.results_settle_at = now
        self.first_reads_were_whole = True
        self.was_starved = False
        self.reads_left_for_settings = 0
        self.reading = None if self.past_unseen else POWER_ON_C
        self.load_settings(now)

    def on_power_down(self, now: int) -> None:
        if self.copying.pending:
            self.flag(self.write_cut, now, "power went during Copy Scratchpad; the model keeps the old settings")
        self.copying.cancel()

    def on_starved(self, now: int) -> None:
        if self.on_captured_wire:
            self.on_gap(now)
        else:
            self.reset(now)
            self.reads_back = True  # its 85 °C has been reported
            self.was_starved = True

    def on_wire_reset(self, low_ns: int, now: int) -> None:
        self.judge_doubtful_read()
        self.judge_read_back(now)
        if self.parasite and not self.link.excused:
            self.longest_low.check(low_ns, now)
        if self.parasite and low_ns > self.parasite_reset.bound_ns + self.sample_ns:
            self.on_starved(now)

    def on_unseen_past(self, now: int) -> None:
        self.known.clear()
        self.eeprom_known = False
        self.alarm = None
        self.alarm_fits_scratchpad = False
        self.has_converted = True
        self.results_settle_at = now + T_CONV

    def on_gap(self, now: int) -> None:
        super().on_gap(now)
        self.judge_doubtful_read()
        self.adc.stop()
        self.copying.cancel()
        self.asked_at = None
        self.on_unseen_past(now)

    def on_finish(self, now: int) -> None:
        self.judge_doubtful_read()
        self.judge_read_back(now)

    # Conversions.

    def convert_t(self, now: int) -> Steps[None]:
        if self.supply_was_asked or self.a_parasite_was_found():
            self.explain_first_reads()
        self.alarm_fits_scratchpad = True
        duration = self.conversion_ns()
        self.asked_at = now if duration is None else None
        self.has_converted = True
        self.reads_back = False
        self.adc.start(now, duration or self.shortest_conversion_ns)
        if self.on_captured_wire:
            self.known -= set(self.results)
            self.alarm = None
            self.results_settle_at = now + (duration or T_CONV)
        if self.parasite:
            self.draw_power(now, duration or self.shortest_conversion_ns, "the conversion", needs_strong_pull_up=True)
        else:
            yield from self.report_busy(self.may_be_converting, "a conversion", self.seen_ready)

    def may_be_converting(self) -> bool:
        return self.adc.busy or self.mount.now() < self.results_settle_at

    def seen_ready(self, now: int) -> None:
        self.adc.saw_ready(now)
        self.asked_at = None
        self.results_settle_at = now

    def sample(self, time: int) -> float:
        celsius = self.sense("temperature", time)
        return celsius + (self.t_ERR if CENTRAL_RANGE_C[0] <= celsius <= CENTRAL_RANGE_C[1] else self.t_ERR_wide)

    def converted(self, celsius: float, now: int) -> None:
        if not self.on_captured_wire:
            self.store(celsius, now)
            self.alarm = self.is_alarming()
            self.show_reading(now)
            if self.parasite and celsius > HOTTEST_PARASITE_C:
                self.flag(self.parasite_too_hot, now, f"at {celsius:g} °C, leakage may starve a parasite chip")

    def judge_wait(self, now: int) -> None:
        """The master asks for what the conversion gave."""
        if self.adc.awaited:
            self.adc.result_read(now)
        else:
            self.adc.wait_is_undecided(now)

    def show_reading(self, now: int) -> None:
        old = "unknown" if self.reading is None else f"{self.reading:.7g} °C"
        self.reading = self.stored_celsius()
        self.trace("reading", old, f"{self.reading:.7g} °C", now)

    def measure(self) -> Mapping[str, kit.Value]:
        return {**super().measure(), "reading_c": self.reading}

    # The alarm.

    def has_alarm(self) -> bool | None:
        self.judge_wait(self.slot_ns)
        self.alarm_is_settled = self.slot_ns >= self.results_settle_at
        return self.alarm

    def on_alarm_seen(self, alarming: bool) -> None:
        if self.alarm_is_settled:
            self.alarm = alarming

    def compare_alarm(self) -> None:
        """With a captured scratchpad, which has the result and the limits that made it."""
        alarming = self.is_alarming()
        if self.alarm is not None and self.alarm != alarming:
            self.differs(f"the scratchpad gives {'an' if alarming else 'no'} alarm, unlike the search before it")
        self.alarm = alarming

    # The scratchpad.

    def read_scratchpad(self, now: int) -> Steps[None]:
        sent: list[int] = []
        if self.link.wants_only_settings:
            yield from self.send_scratchpad(sent, now)
            return
        is_first = not (self.has_converted or self.reads_back)
        if is_first:
            self.flag_power_on_value(now)
        elif not self.has_converted and not self.was_starved:
            self.read_back = sent
        self.reads_back = False
        self.judge_wait(now)
        if self.asked_at is not None and not self.adc.awaited:
            self.doubtful_read = Wait(now - self.asked_at, now)
        try:
            yield from self.send_scratchpad(sent, now)
        except Interrupted:
            self.first_reads_were_whole &= len(sent) > TH or not is_first
        if self.reads_left_for_settings:
            self.reads_left_for_settings -= 1
            self.explain_first_reads()

    def flag_power_on_value(self, now: int) -> None:
        message = f"the scratchpad was read before any conversion, so it has the power-on {POWER_ON_C:g} °C"
        self.flag(self.early_read, now, message, BEFORE_ANY_CONVERSION)

    def judge_read_back(self, now: int) -> None:
        """One that ended before the settings was for the temperature after all."""
        if self.read_back and len(self.read_back) <= TH:
            self.flag_power_on_value(now)
            self.first_reads_were_whole = False
        self.read_back = []

    def send_scratchpad(self, sent: list[int], now: int) -> Steps[None]:
        latched = [self.fields.read(index) for index in range(SCRATCHPAD_BYTES)]
        if now < self.results_settle_at:
            self.known -= set(self.results)
        for index, byte in enumerate(latched):
            known = ALL_BITS if index in self.known else self.fixed_bits.get(index, 0)
            seen = yield from self.send(byte, f"byte {index} of the scratchpad", known)
            if seen is None:
                return
            sent.append(seen)
            if self.on_captured_wire:
                self.learn_byte(index, seen, self.slot_ns)
        if now < self.results_settle_at:
            self.known -= set(self.results)
        crc = yield from self.send(kit.crc8(sent), "the scratchpad's CRC")
        if crc != kit.crc8(sent):
            self.known.clear()
        elif self.on_captured_wire and self.alarm_fits_scratchpad and now >= self.results_settle_at:
            self.compare_alarm()

    def learn_byte(self, index: int, byte: int, now: int) -> None:
        if index == TEMP_LSB and byte != self.fields.read(index):
            self.known -= set(self.results)
        self.put_byte(index, byte, now)
        is_power_on_value = self.stored_celsius() == POWER_ON_C and (self.adc.awaited or not self.has_converted)
        if index < TEMP_MSB or index not in self.results:
            return
        self.show_reading(now)
        if not is_power_on_value:
            self.learn("temperature", self.stored_celsius(), now)

    def put_byte(self, index: int, byte: int, now: int) -> None:
        fixed = self.fixed_bits.get(index, 0)
        self.fields.write(index, byte & ~fixed | self.fields.read(index) & fixed, now)
        if index not in self.undefined:
            self.known.add(index)

    def judge_doubtful_read(self) -> None:
        """Once it has ended, since it may have shown the resolution."""
        if self.doubtful_read is None:
            return
        waited, now = self.doubtful_read
        self.doubtful_read = None
        needed = self.conversion_ns()
        if waited < (needed or T_CONV):
            message = f"the result was read {format_time(waited)} after the conversion was started, which may take "
            message += format_time(needed) if needed else f"{format_time(T_CONV)}; the capture lacks the resolution"
            self.flag(self.early_read, now, message, severity=None if needed else "inconclusive")

    def a_parasite_was_found(self) -> bool:
        """A driver then asks no other chip on the wire about its supply."""
        return any(isinstance(it, Thermometer) and it.parasite and it.supply_was_asked for it in self.port.company())

    def explain_first_reads(self) -> None:
        if not self.has_converted and self.first_reads_were_whole:
            self.soften(self.early_read, BEFORE_ANY_CONVERSION, "that is harmless if only its settings were used")

    def write_scratchpad(self, now: int) -> Steps[None]:
        self.explain_first_reads()
        self.reads_back = True
        self.alarm_fits_scratchpad = False
        for count, index in enumerate(self.settings):
            try:
                byte = yield from self.receive()
            except Interrupted:
                message = f"a reset came after {count} of its {len(self.settings)} bytes; they may be corrupted"
                self.misused(self.partial_write, message)
                self.known -= set(self.settings)
                raise
            self.put_byte(index, byte, self.slot_ns)

    # The EEPROM.

    def copy_scratchpad(self, now: int) -> Steps[None]:
        self.being_copied = [self.fields.read(index) for index in self.settings]
        self.eeprom_known = False
        self.copy_is_known = self.known >= set(self.settings)
        self.reads_back = True
        self.copy_began = now
        self.copying.at(now + T_WR)
        if self.parasite:
            self.draw_power(now, T_WR, "the EEPROM's write", needs_strong_pull_up=True)
        else:
            yield from self.report_busy(lambda: self.copying.pending, "the EEPROM's write", self.copied)

    def copied(self, now: int) -> None:
        self.copying.cancel()
        self.eeprom = self.being_copied
        self.eeprom_known = self.copy_is_known

    def recall_e2(self, now: int) -> None:
        self.judge_recall(now)
        self.reads_left_for_settings = READS_AFTER_A_RECALL
        self.reads_back = True
        self.alarm_fits_scratchpad = False
        self.load_settings(now)

    def judge_recall(self, now: int) -> None:
        began = self.copy_began
        if began is None or kit.wait_is_undecided(self, self.early_read, began, now, T_WR, "the EEPROM's write"):
            return
        if self.copying.pending:
            came = f"Recall E2 came {format_time(now - began)} after Copy Scratchpad"
            self.flag(self.early_read, now, f"{came}, which may take {format_time(T_WR)}; it may give the old settings")

    def load_settings(self, now: int) -> None:
        for index, byte in zip(self.settings, self.eeprom, strict=True):
            self.put_byte(index, byte, now)
        if self.in_replay and not self.eeprom_known:
            self.known -= set(self.settings)

    def read_power_supply(self, now: int) -> Steps[None]:
        self.explain_first_reads()
        self.supply_was_asked = True
        while True:
            yield from self.send_bit(lambda: int(not self.parasite), "the bit that is 0 under parasite power")

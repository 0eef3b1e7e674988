"""What the two parts share: how the registers, the pins and the board make the light."""

from collections.abc import Mapping
from typing import ClassVar

from chipdouble.devices.families.boost import MA, BoostDriver, power_values
from chipdouble.devices.families.sinks import Converter, Sinks, Strings, mask_of
from chipdouble.devices.kit import (
    HIGH,
    LOW,
    Answer,
    Argument,
    Comparator,
    End,
    Figure,
    I2CChip,
    InputError,
    PwmMeter,
    PwmTiming,
    Rule,
    State,
    Value,
    i2c_address,
    optional,
    outside,
    volts,
)
from chipdouble.devices.mc34844 import registers, rules, tables
from chipdouble.devices.mc34844.boost import Boost, Stage
from chipdouble.devices.mc34844.generator import Generator
from chipdouble.devices.mc34844.light import Light, Setting
from chipdouble.devices.mc34844.mirror import analog_scale, analog_terms
from chipdouble.devices.mc34844.pairs import Pairs
from chipdouble.devices.mc34844.past import Past
from chipdouble.devices.mc34844.power import Cause, OperatingModes, Power
from chipdouble.devices.mc34844.protection import Protection
from chipdouble.devices.mc34844.registers import ALL_CHANNELS, NO_CHANNELS
from chipdouble.devices.mc34844.tables import TABLE, Ratings

KHZ = 1000.0


class Common(I2CChip, BoostDriver, abstract=True):
    judges_unanswered = True
    inputs = {"EN": HIGH, "PWM": LOW, "CK": HIGH, "SEN": HIGH, "MS": HIGH}
    open_drain = ("FAIL",)
    pin_aliases = {"SCK": "SCL", "A0/SEN": "SEN", "M/~S": "MS"}
    channels = tuple(f"I{channel}" for channel in registers.CHANNELS)
    shared_rules = rules.RULES

    vpin = Argument(optional(volts), None, "the PIN input, V; by default tied high", live=True)
    vnin = Argument(optional(volts), None, "the NIN input, V; by default tied high", live=True)
    hardware_ovp = Argument(optional(volts), None, "the OVP level of a divider or zener on A0/SEN, V")
    address = Argument(i2c_address, tables.ADR_I2C, "fixed; tell several parts apart by SEN")
    vin = Argument(volts, 24, "supply, V", live=True)

    UVLO = Figure(6.0, TABLE, minimum=5.4, maximum=6.4, unit="V")
    O_TT = Figure(165.0, TABLE, minimum=150, maximum=175, unit="°C")
    t_SS = Figure("6.5ms", TABLE)
    I_FET = Figure(2.5, TABLE, minimum=2.3, maximum=2.7, unit="A")
    t_BOOST_TIME = Figure("10ms", "Over-current Protection")
    EFF_BOOST = Figure(0.9, TABLE)
    D_MAX = Figure(0.85, TABLE, minimum=0.8)
    OVP_HW = Figure(1.0, f"{TABLE}, as a ratio", minimum=6.15 / 6.5, maximum=6.85 / 6.5)

    # What each part declares.

    ratings: ClassVar[Ratings]
    riset: Argument[float]
    t_SHUTDOWN: Figure[int]
    UVLO_HYST: Figure[float]
    V_MIN: Figure[float]
    I_SINK: Figure[float]
    I_DIM_HALF: Figure[float]
    I_DIM_FULL: Figure[float]
    f_PWM_CLOCK: Figure[float]
    pwm_timing: PwmTiming
    ck_timing: PwmTiming
    overcurrent: Rule
    no_headroom_control: Rule

    # Where each part may differ.

    def is_enabled(self) -> bool:
        """By software."""
        return bool(self.fields["EN"])

    def is_bst_locked(self) -> bool:
        return self._boost.stage is not Stage.NOT_STARTED

    def selected_channels(self) -> int:
        """Those that may light, besides CHEN."""
        return ALL_CHANNELS

    def doubtful_channels(self) -> int:
        return NO_CHANNELS

    def needs_every_pwm_edge(self) -> bool:
        return False

    def on_pwm_rise(self, now: int) -> None:
        pass

    def on_en_rise(self, now: int) -> None:
        pass

    def on_turned_on(self, cause: Cause, now: int) -> None:
        pass

    def on_turning_off(self, cause: Cause, now: int) -> None:
        """The registers are still as they were."""

    def on_setup(self, now: int) -> None:
        pass

    def on_reset(self, now: int) -> None:
        """At the start, and after turning off: forget all that is not in the registers."""

    def on_written(self, register: int, now: int) -> None:
        """Any but MODE, DPWM and the ICH."""

    # Power.

    def check(self) -> None:
        if self.address != tables.ADR_I2C:
            fixed = f"it is fixed at {tables.ADR_I2C:#04x}"
            raise InputError(f"{self.part} address: {fixed}; tell several parts apart by SEN")

    def setup(self, now: int) -> None:
        self._pwm = PwmMeter(
            self, "PWM", self.pwm_timing, on_edge=self._on_pwm, can_skip=lambda: not self.needs_every_pwm_edge()
        )
        self._boost = Boost(self, self.t_SS)
        self._past = Past(self, self._pwm, self.pwm_timing, self._boost.take_as_running)
        self._modes = OperatingModes(
            self,
            self._past,
            uvlo=Comparator(self.UVLO, self.UVLO - self.UVLO_HYST),
            o_tt=self.O_TT,
            t_shutdown=self.t_SHUTDOWN,
            on_turned_on=self.on_turned_on,
            on_turning_off=self._turn_off,
        )
        self._light = Light(self, self._pwm, self.I_FET)
        self._protection = Protection(
            self,
            self._past,
            self._light,
            i_max=self.ratings.I_MAX,
            overcurrent=self.overcurrent,
            no_headroom_control=self.no_headroom_control,
            i_fet=self.I_FET,
            t_boost_time=self.t_BOOST_TIME,
            latch_off=self._boost.latch_off,
        )
        self._generator = Generator(self, self.ck_timing, self.f_PWM_CLOCK)
        self._pairs = Pairs(self)
        self._sen = self.listen("SEN", lambda level, now: None)
        self.listen("EN", self._on_en)
        self.on_setup(now)
        self._reset(now)
        self._modes.start(self.vin, self.temperature)
        if self._modes.is_on:
            self._past.open(now)
            if self._pwm.level:
                self._boost.stage = Stage.RUNNING
        self._fail_pin = self.pin_driver("FAIL")
        self._fail_pin.watch_host(self._judge_fail_pin)
        self.on_board(now)

    def on_board(self, now: int) -> None:
        conditions = [self.condition(channel) for channel in self.channels]
        self._strings = Strings(
            needs_v=tuple(across + self.V_MIN for across in self.string_volts()),
            open=mask_of(condition == "open" for condition in conditions),
            unused=mask_of(condition == "unused" for condition in conditions),
        )
        self._modes.sense(self.vin, self.temperature, now)
        problem = outside("VIN", self.vin, tables.V_IN_MIN, tables.V_IN_MAX, "V") if self.vin > 0 else None
        self.watch(rules.SUPPLY_RANGE, now, problem, "VIN")

    def on_bus_low(self, low: bool, now: int) -> None:
        if low:
            self._modes.on_bus_low(now)
        else:
            self._modes.on_bus_released(now)

    def on_bus_long_low(self, now: int) -> None:
        self._modes.on_bus_long_low(now)

    def on_gap(self, now: int) -> None:
        self._past.lose_track()

    def on_finish(self, now: int) -> None:
        self._past.finish(now)
        self._protection.finish(now)
        if self._is_about_to_light():
            setting = self._read_setting("active", Stage.RUNNING, now)
            self._protection.judge_ahead(self._light.load_under(setting), setting, now)

    def _is_about_to_light(self) -> bool:
        if self.state == "starting":
            return True
        pwm = self._pwm
        return self.state == "active" and pwm.locked and pwm.certain and not pwm.level

    def _on_en(self, level: int, now: int) -> None:
        if level:
            self._boost.clear_latch()
            self.on_en_rise(now)
        self.update(now)

    def _judge_fail_pin(self, now: int) -> None:
        is_opposed = self._fail_pin.host_level == 1 and self.state not in ("unpowered", "fault") and not self._fail
        self.watch(rules.CONTENTION, now, is_opposed and "FAIL is open-drain, and pulls low against a high output")

    def _on_pwm(self, level: int, now: int) -> None:
        if level:
            self._past.on_pwm_rise(now)
            self.on_pwm_rise(now)

    def _turn_off(self, cause: Cause, now: int) -> None:
        if cause is not Cause.START:
            self.on_turning_off(cause, now)
            self._past.saw_reset()
        self.fields.reset(now, keep=("SETI2C",))
        self._reset(now)

    def _reset(self, now: int) -> None:
        self._boost.stop()
        self._failed_open = NO_CHANNELS
        self._fail = False
        self._ovp_code = registers.OVP_DEFAULT
        self._pairs.is_heard = False
        self.on_reset(now)

    # The bus.

    def shares(self, address: int) -> bool:
        """It shares no address; but a message to any is activity on the bus."""
        self._modes.on_message()
        return False

    def on_address(self, address: int, read: bool, started: int, now: int) -> Answer:
        if self._sen.level and not read:
            return self._modes.answer(started)
        self._modes.on_message()
        if self._sen.level:
            self.flag(rules.READ_UNSUPPORTED, started, "the part cannot be read; keep a copy of its registers")
        return Answer.NACK

    def on_start(self, address: int, read: bool, now: int) -> None:
        self._pairs.start(self._modes.is_on)

    def on_write(self, byte: int, now: int) -> bool:
        pairs = self._pairs
        is_heard = pairs.is_heard
        if pairs.take(byte, now) and is_heard:
            self._write(pairs.register, byte, now)
        return is_heard

    def on_refused(self, byte: int, now: int) -> bool:
        self._pairs.take(byte, now)
        return not (self._pairs.in_order and self._pairs.is_heard)

    def on_stop(self, end: End, now: int) -> None:
        self._pairs.stop(end, now)

    def _write(self, register: int, byte: int, now: int) -> None:
        if register in registers.LEVELS:
            self.fields.write(register, byte, now)
            if register == registers.ICHG:
                self.fields.put_all(registers.ICH, byte, now)
            if not self._past.unseen:
                self._shine(now)
                return
        elif register == registers.CONFIG:
            self._write_config(byte, now)
        elif register == registers.MODE:
            self._write_mode(byte, now)
        elif register == registers.BST:
            self._write_bst(byte, now)
        else:
            self.fields.write(register, byte, now)
            self.on_written(register, now)
        self._modes.on_acknowledged()
        if register != registers.MODE:
            self._past.saw(register)
        self.update(now)

    def _write_config(self, byte: int, now: int) -> None:
        was_enabled = self.is_enabled()
        self.fields.write(registers.CONFIG, byte, now)
        code = self.fields["OVP"]
        if code in tables.OVP_VOLTS:
            self._ovp_code = code
        else:
            self.flag(rules.RESERVED_VALUE, now, f"OVP code {code} is not in the table, which starts at 2")
        if self.is_enabled() and not was_enabled:
            self._boost.clear_latch()
        self.on_written(registers.CONFIG, now)

    def _write_mode(self, byte: int, now: int) -> None:
        """SETI2C is a latch, which only CLRI2C clears."""
        bits = self.register_map.decode(registers.MODE, byte)
        self.fields.put("CLRI2C", bits["CLRI2C"], now)
        if bits["CLRI2C"]:
            self.fields.put("SETI2C", 0, now)
        elif bits["SETI2C"]:
            self.fields.put("SETI2C", 1, now)
        if any(bits.values()):
            self._past.saw(registers.MODE)
        self._modes.switch(Cause.SETI2C, now)
        if self._modes.power is Power.SHUTDOWN:
            self.flag(rules.LOCKED_OUT, now, "SETI2C is set with the EN pin low: the part is off until that pin rises")

    def _write_bst(self, byte: int, now: int) -> None:
        code = self.register_map.decode(registers.BST, byte)["BST"]
        if code != self.fields["BST"] and self.is_bst_locked():
            message = f"BST is written as {code} after the boost has started; it stays {self.fields['BST']}"
            if self._modes.may_have_shut_down and self._modes.en.level:
                self._past.suspect("BST is written as if EN had shut the part down, which needs SETI2C", now)
            elif self._past.hides(registers.BST, registers.CONFIG):
                self._past.excuse(rules.LOCKED_REGISTER, now, message)
            else:
                self.flag(rules.LOCKED_REGISTER, now, message + self._past.caveat(registers.BST))
                return
        self.fields.write(registers.BST, byte, now)
        self.on_written(registers.BST, now)

    # The light.

    def update(self, now: int) -> None:
        if self._modes.is_on and self.is_enabled() and self._pwm.level:
            self._boost.start(now)
        state = self._read_state()
        self._generator.run(state in ("starting", "active"), now)
        self._light.setting = self._read_setting(state, self._boost.stage, now)
        self._shine(now)
        self.pull("FAIL", state not in ("unpowered", "fault") and not self._fail)

    def _read_state(self) -> State:
        power = self._modes.power
        if power is Power.UNPOWERED:
            return "unpowered"
        if power is Power.OVERHEATED or self._boost.stage is Stage.LATCHED_OFF:
            return "fault"
        if power is Power.SHUTDOWN:
            return "shutdown"
        if not self.is_enabled():
            return "standby"
        return "starting" if self._boost.stage is Stage.SOFT_START else "active"

    def _read_setting(self, state: State, stage: Stage, now: int) -> Setting:
        fields = self.fields
        terms = analog_terms(fields, self.vpin, self.vnin)
        self._watch_riset(len(terms) > 1, now)
        scale = analog_scale(terms, self.I_DIM_HALF, self.I_DIM_FULL)
        step_ma = MA * self.ratings.volts_per_step / self.riset * self.I_SINK * scale
        ovp_v = self._ovp_v()

        doubtful = self._past.doubtful_channels if state in ("starting", "active") else NO_CHANNELS
        candidates = NO_CHANNELS
        if state == "active" and stage is Stage.RUNNING:
            doubtful |= self.doubtful_channels() if fields["OVP"] in tables.OVP_VOLTS else ALL_CHANNELS
            if step_ma and not fields["ALL_OFF"]:
                candidates = self.selected_channels() & ~self._failed_open & ~self._strings.unused
        enabled = candidates & fields["CHEN"]
        disabled = candidates & ~fields["CHEN"] & ~self._strings.open
        doubtful |= enabled & self._strings.needing_over(self._vout_max_v()) & ~self._strings.needing_over(ovp_v)
        if not self._generator.is_master and not self._generator.slave_in_range:
            doubtful |= enabled
            if not self._generator.hz:
                enabled = NO_CHANNELS
        converter = Converter(self.vin, ovp_v, self.EFF_BOOST, self.ratings.dhc_pulse_width)
        return Setting(
            state=state,
            sinks=Sinks(self._strings, converter, enabled, step_ma),
            disabled=disabled,
            doubtful=doubtful,
            is_scaled=bool(terms),
            generator_hz=self._generator.hz,
            fpwm_is_bad=self._generator.is_master and not tables.FPWM_MIN <= fields["FPWM"] <= tables.FPWM_MAX,
        )

    def _watch_riset(self, uses_pin_and_nin: bool, now: int) -> None:
        least = self.ratings.riset_for_pin_and_nin
        problem = None
        if uses_pin_and_nin and self.riset < least:
            problem = f"RISET is {self.riset:g} Ω; PIN and NIN together need {least:g} Ω"
        self.watch(rules.SUPPLY_RANGE, now, problem, "RISET", excess=least - self.riset)

    def _ovp_v(self) -> float:
        by_register = float(self.at_corner(*self.ratings.OVP[self._ovp_code]))
        return min(by_register, self.hardware_ovp * self.OVP_HW) if self.hardware_ovp else by_register

    def _vout_max_v(self) -> float:
        by_table = self.ratings.V_OUT1_MAX * self.vin / tables.V_IN_MIN
        by_duty = self.vin / (1 - self.D_MAX) if self.D_MAX < 1 else by_table
        return min(by_table, by_duty, tables.V_OUT2_MAX)

    def _shine(self, now: int) -> None:
        """The load is judged only while it flows. An off-time leaves the judgement as it is."""
        load = self._light.show(now)
        if not self._pwm.level:
            if not self._pwm.locked:
                self._protection.judge(self._light.load, now)
        elif load.open:
            self._failed_open |= load.open
            self._fail = True
            self.update(now)
        else:
            self._protection.judge(load, now)

    def measure(self) -> Mapping[str, Value]:
        averages = [output.average_ma for output in self.outputs.values()]
        vout_v = self._light.load.vout_v
        return {
            "pwm_hz": self._generator.hz,
            "boost_hz": KHZ * self.at_corner(*self.ratings.f_SW[self.fields["BST"]]),
            "ovp_v": self._ovp_v(),
            "fail": self._fail or self._boost.stage is Stage.LATCHED_OFF,
            **power_values(averages, self.string_volts(), vout_v, self.vin, self.EFF_BOOST, self._supply_ma()),
        }

    def _supply_ma(self) -> float:
        """The part's own current."""
        if self.state in ("starting", "active"):
            return self.ratings.I_OPERATIONAL
        if self._modes.is_on:
            return self.ratings.I_SLEEP
        if self._modes.power is Power.SHUTDOWN:
            return tables.I_SHUTDOWN_I2C if self.fields["SETI2C"] else tables.I_SHUTDOWN
        return 0.0

"""The MPU-6050's interface, power modes, outputs and auxiliary bus."""

from chipdouble.devices import kit
from chipdouble.devices.kit import LOW, MS, NEVER, Answer, End, Limit, Rule, Write
from chipdouble.devices.mpu6050 import registers
from chipdouble.devices.mpu6050.registers import FSYNC_OUTPUT, OUTPUTS, STATUS_FLAGS
from chipdouble.devices.mpu6050.sensors import GYRO_TABLE
from chipdouble.devices.mpu6050.stream import MAP, OUTPUT_BYTES, T_INT, SampleStream

GYRO_START_UP = 30 * MS
EXTERNAL_CLOCKS = (4, 5)  # as CLKSEL
RESERVED_CLOCK = 6
RESERVED_LOW_PASS = 7
AUXILIARY_BUS = 0
STANDBY_BITS = {f"{sensor}_{axis}OUT": f"STBY_{axis}{sensor[0]}" for sensor in ("ACCEL", "GYRO") for axis in "XYZ"}


class MPU6050(SampleStream):
    """An accelerometer and a gyroscope of three axes each, with a FIFO and an interrupt. It starts asleep.

    A chip on its auxiliary bus takes `behind="MPU6050:0"`, and is reached in bypass mode.
    """

    datasheet = "MPU-6050 documents"
    checked_against = (
        "its datasheet and register map alone, not a real chip, and the driver adafruit-circuitpython-mpu6050"
    )
    inputs = {"FSYNC": LOW}
    address = kit.Argument(kit.address_among([0x68, 0x69]), 0x68, "the 7-bit address, as AD0 sets it")
    vin = kit.Supply(3.3, "Product Specification, section 6.3", lowest=2.375, highest=3.46)
    register_map = registers.REGISTER_MAP
    kept_fields = (*registers.FACTORY_TRIM, *registers.FACTORY_OFFSETS, "XA_TC", "YA_TC", "ZA_TC")
    auto_increment = True
    shadows_results = True
    bus_channels = 1

    not_modelled = Rule(
        "not-modelled", "The DMP, motion detection, the auxiliary master or an external clock", MAP, "inconclusive"
    )
    unknown_register = Rule("not-modelled", "A register that the map leaves out", MAP, "inconclusive")
    trim_lost = Rule(
        "trim-overwritten", "An accelerometer's offset is written unread: each chip has its own", MAP, "warning"
    )
    split_read = Rule("split-read", "An output's bytes are of two samples", f"{MAP}, section 4.17", "warning")
    asleep = Rule(
        "asleep", "An output is read while the part or its axis takes no samples", f"{MAP}, section 4.28", "warning"
    )
    settling = Rule("settling", "The gyroscope is read within 30 ms of power-on", GYRO_TABLE, "warning")
    reset_time = Limit(
        "early-command", "an unpolled reset", f"{MAP}, section 4.28", minimum="100ms", severity="warning"
    )
    fifo_running = Rule("busy", "The FIFO is reset while it is enabled", f"{MAP}, section 4.27", "warning")
    assumptions = (
        "The low-pass filter is of the first order, with its table's bandwidth. A step reaches its half after the "
        "table's delay, or at 5 Hz after 22 ms. With DLPF_CFG 0 it only delays; the temperature is never filtered.",
        "The offset registers, at 0x06 and 0x13, are not in the map. They follow the library i2cdevlib: 2048 to a g, "
        "with bit 0 unused, and 32.75 to a °/s. What a replay learns includes them.",
        "The first sample comes one period after waking. A sensor in standby reads 0.",
        "The documents give no time for power-up or for a reset. Both are instant, but a write within 100 ms of a "
        "reset that was not polled is a warning.",
        "The status flags are set whether or not their interrupts are enabled. A FIFO that is enabled can be reset.",
        "INT has a pull-up on the board.",
        "The self-test's and the accelerometer's factory trims are made up, and a reset restores them.",
        "Where a capture does not show the ranges being set, they are taken to be the defaults. The FIFO's bytes are "
        "samples, so any are right. A captured INT is compared from a reset until an interrupt is enabled.",
    )

    def setup(self, now: int) -> None:
        super().setup(now)
        self.adc = kit.OnDemandConverter(self, self.sample, self.store, "a sample")
        self.since_reset = kit.Gauge(self, self.reset_time, "DEVICE_RESET had been set")
        self.fsync = self.listen("FSYNC", self.on_fsync)
        self.powered_at: int | None = None  # if that was not long ago
        self.reading = False
        self.bytes_written = 0
        self.trims_read: set[str] = set()
        self.read_in_message: set[str] = set()  # the outputs whose high byte was
        self.told: set[str] = set()  # the outputs that a capture has shown

    def on_reset(self, now: int) -> None:
        super().on_reset(now)
        for field, trim in registers.FACTORY_TRIM.items():
            self.fields.put(field, trim, now)
        for field, trim in registers.FACTORY_OFFSETS.items():
            self.fields.put_signed(field, trim, now)
        self.high_byte_lasts: dict[str, int] = {}  # by output: the next sample after it was last read
        self.may_be_awake = False
        self.fsync_level = self.fsync.level
        self.fsync_strobe: int | None = None  # the first change since the last sample
        self.open_channels((), now)

    def on_unseen_past(self, now: int) -> None:
        self.may_be_awake = True
        self.may_interrupt = True

    def on_gap(self, now: int) -> None:
        super().on_gap(now)
        self.on_unseen_past(now)
        self.update(now)

    def power_up(self, now: int) -> None:
        self.powered_at = now
        super().power_up(now)

    def on_power_down(self, now: int) -> None:
        self.next_interrupt.cancel()
        self.open_channels((), now)

    # The interface.

    def answer(self, address: int, read: bool, now: int) -> Answer:
        return Answer.ACK if self.reset_at is None else Answer.PROBABLY_ACK

    def on_pointer(self, byte: int, now: int) -> int:
        if byte in registers.DMP_REGISTERS:
            self.refuse("the DMP", now)
        return byte

    def next_pointer(self, pointer: int) -> int:
        stays = pointer in (registers.FIFO_R_W, registers.DMP_MEMORY_PORT)
        return pointer if stays else super().next_pointer(pointer)

    def on_message(self, read: bool, now: int) -> None:
        self.reading = read
        self.read_in_message.clear()
        self.bytes_written = 0

    def on_message_end(self, end: End, now: int) -> None:
        if self.read_in_message and all(self.is_in_standby(output) for output in self.read_in_message):
            self.flag(self.asleep, now, f"{min(self.read_in_message)} was read while its axis is in standby", "standby")
        if self.reading and self.fields["INT_RD_CLEAR"]:
            for flag in STATUS_FLAGS:
                self.fields.put(flag, False, now)

    def on_write(self, byte: int, now: int) -> bool:
        self.bytes_written += 1
        if self.reset_at is not None and self.bytes_written > 1:  # the first is the pointer
            self.since_reset.check(now - self.reset_at, now)
            self.reset_at = None
        return super().on_write(byte, now)

    def on_bus_free(self, now: int) -> None:
        bypassed = self.powered and self.fields["I2C_BYPASS_EN"] and not self.fields["I2C_MST_EN"]
        self.open_channels([AUXILIARY_BUS] if bypassed else [], now)

    def refuse(self, feature: str, now: int) -> None:
        self.flag(self.not_modelled, now, f"the firmware uses {feature}, which the model does not have", feature)

    # Power and control.

    def manage_power(self, write: Write, now: int) -> None:
        if write.written["DEVICE_RESET"]:
            self.reset(now)
            self.reset_at = now
            return
        if self.fields["CLKSEL"] in EXTERNAL_CLOCKS:
            self.refuse("an external clock", now)
        elif self.fields["CLKSEL"] == RESERVED_CLOCK:
            self.flag(self.reserved_value, now, f"CLKSEL {RESERVED_CLOCK} is reserved", "CLKSEL")
        self.retime(write, now)
        self.may_be_awake = False

    def poll_reset(self, register: str, now: int) -> None:
        if not self.fields["DEVICE_RESET"]:
            self.reset_at = None

    def retime(self, write: Write, now: int) -> None:
        if write.written.get("DLPF_CFG") == RESERVED_LOW_PASS:
            self.flag(self.reserved_value, now, f"DLPF_CFG {RESERVED_LOW_PASS} is reserved", "DLPF_CFG")
        period = self.sample_period()
        if period == self.period:
            return
        if period is None:
            self.adc.stop()
        else:
            self.adc.start(now, period, then_every=period, awaited=not (self.adc.busy or self.may_be_awake))
        self.period = period
        self.pulsing_since = None

    def control(self, write: Write, now: int) -> None:
        if write.written["dmp_enable"]:
            self.refuse("the DMP", now)
        if write.written["I2C_MST_EN"]:
            self.refuse("the auxiliary I²C master", now)
        if write.written["FIFO_RESET"]:
            if self.fields["FIFO_ENABLE"] and "FIFO_ENABLE" not in write.changed:
                self.flag(self.fifo_running, now, "FIFO_RESET is sure to work only while FIFO_EN is 0")
            self.fifo.clear()
            self.unseen_overflow = False
        if write.written["SIG_COND_RESET"]:
            for output in OUTPUTS:
                self.fields.put(output, 0, now)

    def enable_interrupts(self, write: Write, now: int) -> None:
        if write.written["motion_interrupts"]:
            self.refuse("motion detection", now)
        if write.written["dmp_interrupts"]:
            self.refuse("the DMP", now)

    def note_trim(self, register: str, now: int) -> None:
        self.trims_read.add(register)

    def retrim(self, write: Write, now: int) -> None:
        if not (write.register in self.trims_read or self.past_unseen):
            message = f"{write.register} was written unread; what suits one chip's factory trim is wrong on another"
            self.flag(self.trim_lost, now, message)

    # Samples.

    def store(self, codes: dict[str, int], now: int) -> None:
        if self.in_replay:
            return
        if carrier := FSYNC_OUTPUT[self.fields["EXT_SYNC_SET"]]:
            codes[carrier] = codes[carrier] & ~1 | (
                self.fsync_level if self.fsync_strobe is None else self.fsync_strobe
            )
        self.fsync_strobe = None
        for output, code in codes.items():
            self.fields.put_signed(output, code, now)
        self.fields.put("DATA_RDY_INT", True, now)
        self.fill_fifo(b"".join(self.fields[output].to_bytes(OUTPUT_BYTES) for output in self.fifo_outputs()), now)

    def judge_low_byte(self, register: str, now: int) -> None:
        output = register.removesuffix("_L")
        lasted_until = self.high_byte_lasts.pop(output, NEVER)
        if output not in self.read_in_message and lasted_until <= now and not self.in_replay:
            self.flag(self.split_read, now, f"a new sample came between the reads of {output}_H and {register}")

    def is_in_standby(self, output: str) -> bool:
        return output in STANDBY_BITS and bool(self.fields[STANDBY_BITS[output]])

    def judge_output(self, register: str, now: int) -> None:
        output = register.removesuffix("_H")
        self.read_in_message.add(output)
        self.high_byte_lasts[output] = self.adc.next_end(now)
        if not (self.adc.busy or self.may_be_awake):
            cause = "SLEEP is set" if self.fields["SLEEP"] else "its clock is stopped"
            self.flag(self.asleep, now, f"{register} was read while {cause}, so it does not follow the sensor")
        elif register.startswith("GYRO") and self.powered_at is not None and now - self.powered_at < GYRO_START_UP:
            self.flag(
                self.settling, now, f"{register} was read {kit.format_time(now - self.powered_at)} after power-on"
            )

    def on_fsync(self, level: int, now: int) -> None:
        self.refresh_converters(now)
        self.fsync_level = level
        if self.fsync_strobe is None:
            self.fsync_strobe = level
        if self.powered and self.fields["FSYNC_INT_EN"] and level != self.fields["FSYNC_INT_LEVEL"]:
            self.fields.put("PASS_THROUGH", True, now)
            self.fields.put("I2C_MST_INT", True, now)
            self.single_pulse.at(now + T_INT)
            self.update(now)

    # In a replay.

    def doubt(self, register: str, now: int) -> None:
        self.forget(register)

    def doubt_reset(self, register: str, now: int) -> None:
        if self.reset_at is not None:
            self.forget(register)

    def learn_status(self, register: str, now: int) -> None:
        if self.fields["DATA_RDY_INT"]:
            self.adc.saw_ready(now)

    def learn_output(self, register: str, now: int) -> None:
        output = register.removesuffix("_L")
        if self.adc.busy or self.may_be_awake:
            self.told.add(output)
            self.learn_sensed(output, self.told, now)

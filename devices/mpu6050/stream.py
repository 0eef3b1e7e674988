"""How the MPU-6050's samples reach firmware that does not poll its outputs: the FIFO and the interrupt."""

from chipdouble.devices import kit
from chipdouble.devices.kit import NEVER, US, Rule, Write
from chipdouble.devices.mpu6050 import fifo, registers
from chipdouble.devices.mpu6050.registers import FIFO_ENABLES
from chipdouble.devices.mpu6050.sensors import MotionSensors

MAP = "Register Map"
T_INT = 50 * US
OUTPUT_BYTES = 2
FSYNC_MEMORY = 2  # samples: one that takes a latched strobe, and the one after it


class SampleStream(MotionSensors, abstract=True):
    adc: kit.OnDemandConverter[dict[str, int]]
    int_pin = kit.TwoWayPins("INT", pulled_up=True, follows_sensed=True)

    fifo_empty = Rule("fifo-empty", "The FIFO is read while empty or disabled", f"{MAP}, section 4.31", "warning")
    fifo_overflow = Rule(
        "overflow", "The FIFO is read after an overflow that was not seen", f"{MAP}, section 4.31", "warning"
    )

    def setup(self, now: int) -> None:
        self.next_interrupt = self.deadline(self.interrupt)
        self.single_pulse = self.deadline()

    def on_reset(self, now: int) -> None:
        self.period: int | None = None
        self.reset_at: int | None = None  # until firmware has seen its end
        self.fifo = fifo.Fifo()
        self.may_interrupt = False
        self.interrupt_due = NEVER
        self.pulsing_since: int | None = None
        self.single_pulse.cancel()
        self.unseen_overflow = False

    # The FIFO.

    def fifo_outputs(self) -> list[str]:
        if not self.fields["FIFO_ENABLE"]:
            return []
        return [output for enable, outputs in FIFO_ENABLES.items() if self.fields[enable] for output in outputs]

    def fill_fifo(self, data: bytes, now: int) -> None:
        if self.fifo.put(data):
            self.fields.put("FIFO_OFLOW_INT", True, now)
            self.unseen_overflow = True

    def write_fifo(self, write: Write, now: int) -> None:
        if self.fields["FIFO_ENABLE"]:
            self.fill_fifo(bytes([write.written["FIFO_DATA"]]), now)

    def count_fifo(self, register: str, now: int) -> None:
        self.fields.put("FIFO_COUNT", len(self.fifo), now)
        self.forget(register)

    def read_fifo(self, register: str, now: int) -> None:
        if self.in_replay:
            self.forget(register)
            return
        self.refresh_converters(now)
        if not self.fields["FIFO_ENABLE"]:
            self.flag(self.fifo_empty, now, "the FIFO was read while it is disabled")
            return
        if not self.fifo:
            self.flag(self.fifo_empty, now, "the FIFO was read while it is empty, and repeats its last byte")
        if self.unseen_overflow:
            self.unseen_overflow = False
            self.flag(self.fifo_overflow, now, "the FIFO has lost its oldest bytes, so its frames may be out of step")
        self.fields.put("FIFO_DATA", self.fifo.take(), now)
        self.update(now)

    def read_status(self, register: str, now: int) -> None:
        self.forget(register)
        if self.fields["FIFO_OFLOW_INT"]:
            self.unseen_overflow = False

    # The interrupt.

    def samples_to_interrupt(self, frame_bytes: int) -> int | None:
        if self.fields["DATA_RDY_EN"]:
            return 1
        if self.fields["FIFO_OFLOW_EN"] and frame_bytes:
            return self.fifo.frames_to_overflow(frame_bytes)
        return None

    def interrupt(self, now: int) -> None:
        self.refresh_converters(now)
        self.update(now)

    def is_latched(self) -> bool:
        data_ready = self.fields["DATA_RDY_INT"] and self.fields["DATA_RDY_EN"]
        overflow = self.fields["FIFO_OFLOW_INT"] and self.fields["FIFO_OFLOW_EN"]
        return bool(data_ready or overflow or self.fields["I2C_MST_INT"])

    def present(self, now: int) -> None:
        frame_bytes = OUTPUT_BYTES * len(self.fifo_outputs())
        self.adc.memory = FSYNC_MEMORY + (fifo.CAPACITY // frame_bytes if frame_bytes else 0)
        self.drive_interrupt(self.samples_to_interrupt(frame_bytes), now)
        self.show(now, "active" if self.adc.busy else "standby")

    def drive_interrupt(self, samples_to_go: int | None, now: int) -> None:
        latches = self.fields["LATCH_INT_EN"]
        if latches or samples_to_go != 1:
            self.pulsing_since = None
        elif self.interrupt_due <= now:
            self.pulsing_since = self.interrupt_due
        self.interrupt_due = NEVER
        self.next_interrupt.cancel()
        if self.pulsing_since is not None and self.period is not None:
            wave = self.pulses(self.pulsing_since, self.period)
            self.int_pin.oscillate(now, wave, push_pull=not self.fields["INT_OPEN"])
            return
        active = self.is_latched() if latches else self.single_pulse.pending
        if samples_to_go and self.period and not (latches and active) and not self.in_replay:
            self.interrupt_due = self.adc.next_end(now) + (samples_to_go - 1) * self.period
            self.next_interrupt.at(self.interrupt_due)
        high = active != self.fields["INT_LEVEL"]
        self.may_interrupt |= bool(self.fields.read(registers.INT_ENABLE) or self.fields["FSYNC_INT_EN"])
        certain = not self.in_replay or not (self.may_interrupt or self.reset_at is not None)
        self.int_pin.drive(now, low=not high, high=high and not self.fields["INT_OPEN"], certain=certain)

    def pulses(self, first: int, period: int) -> kit.Wave:
        if self.fields["INT_LEVEL"]:
            return kit.Wave(first, period, low_ns=T_INT)
        return kit.Wave(first + T_INT, period, low_ns=period - T_INT)

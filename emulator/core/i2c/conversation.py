"""Which chips take part in the message on a bus, and what they are told of it. Live or captured, that is the same."""

from chipdouble.devices.kit import I2CChip
from chipdouble.emulator.core.i2c.targets import Targets
from chipdouble.emulator.core.trace import Trace
from chipdouble.protocols.i2c.message import BitTiming, End, Message
from chipdouble.protocols.i2c.timing import MASTER_CODES, BusGauges, Waveform


class Conversation:
    message: Message
    """The last one to have been opened."""

    def __init__(self, bus: str, targets: Targets, trace: Trace) -> None:
        self.hearing: list[I2CChip] = []  # the chips whose address the message has
        self.active: list[I2CChip] = []  # those that acknowledged it
        self._willing: list[I2CChip] = []  # those that refused it, though the datasheet would let them answer
        self._involved: list[I2CChip] = []  # those that acknowledged any since the last STOP
        self._in_transfer = False
        self._high_speed = False
        self._bus = bus
        self._targets = targets
        self._trace = trace

    def drop(self, chip: I2CChip) -> None:
        """The chip hears no more of the message."""
        self.active = [other for other in self.active if other is not chip]

    def free(self, now: int) -> None:
        """A STOP."""
        self._in_transfer = False
        self._high_speed = False
        while self._involved:
            self._involved.pop().on_bus_free(now)

    def judge_timing(self, timing: BitTiming) -> None:
        for chip in self.hearing:
            gauges = chip.bus_port.gauges
            if self._high_speed and chip.bus_port.high_speed_gauges:
                gauges = chip.bus_port.high_speed_gauges
            if timing is not gauges.passed and gauges.check(timing, self.message.start_ns):
                self._judge_bystanders(gauges, timing.period)

    def _judge_bystanders(self, addressed: BusGauges, period: int) -> None:
        """Of a clock that the addressed chip can follow. Only a bus with a slower chip pays for each message."""
        message = self.message
        for chip in self._targets.chips:
            if chip in self.hearing or self._high_speed:
                continue
            gauges = chip.bus_port.gauges
            if gauges.is_too_fast(period, message.start_ns) and not addressed.is_too_fast(period, message.start_ns):
                addressed.forget()
                if chip.bus_port.connected and chip.state != "unpowered":
                    gauges.report_overheard(period, message.address, message.start_ns)

    def _open(self, message: Message, clocked: Waveform | None) -> None:
        self.message = message
        self._in_transfer = True
        self._trace.sent(self._bus, message, clocked)
        self._targets.addresses.add(message.address)
        self.hearing = [] if message.ten_bit else self._targets.call(message.address)

    def _accept(self, chips: list[I2CChip], now: int) -> None:
        message = self.message
        self.active = chips
        if len(chips) > 1:
            self._judge_conflict(now)
        for chip in chips:
            chip.on_start(message.address, message.read, now)
            if chip not in self._involved:
                self._involved.append(chip)

    def _judge_conflict(self, now: int) -> None:
        address = self.message.address
        owner = next((chip for chip in self.active if chip.owns(address)), None)
        if owner:
            names = " and ".join(str(chip.name) for chip in self.active)
            owner.flag(owner.address_conflict, now, f"{names} answer {address:#04x} together")

    def _close(self, end: End, now: int, timing: BitTiming | None, cut_short: bool = False) -> None:
        """A message that an injected fault has `cut_short` is not the firmware's mistake."""
        self.message.end = end
        self.message.end_ns = now
        if timing:
            self.judge_timing(timing)
        if self.message.address in MASTER_CODES and not (self.message.address_ack or self.message.ten_bit):
            self._high_speed = True
        active = self.active
        self.active = self.hearing = []  # neither is ever changed in place
        for chip in active:
            chip.on_stop("cut" if cut_short else end, now)
        if self._willing:
            if not self.message.address_ack:
                self._judge_refused(end, now)
            self._willing = []
        if end == "stop":
            self.free(now)

    def _judge_refused(self, end: End, now: int) -> None:
        """Bytes that were written although nobody had acknowledged the address."""
        message = self.message
        if message.read or not message.data:
            return
        for chip in self._willing:
            if chip.judges_unanswered:
                chip.on_start(message.address, False, now)
                for byte in message.data:
                    chip.on_refused(byte, now)
                chip.on_stop(end, now)

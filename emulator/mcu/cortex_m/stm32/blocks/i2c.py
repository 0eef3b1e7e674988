"""What the two I²C blocks share: their pins, their wire and their interrupts."""

from chipdouble.devices.kit.i2c import I2CChip
from chipdouble.emulator.core.rules import NOT_SET_UP
from chipdouble.emulator.mcu.cortex_m.kit import I2cWire, register
from chipdouble.emulator.mcu.cortex_m.stm32.block import Block, Place
from chipdouble.emulator.mcu.cortex_m.stm32.fabric import Fabric
from chipdouble.emulator.mcu.cortex_m.stm32.pads import Function, Pad

PE = 1 << 0


class I2c(Block):
    CR1 = register(0x00)

    def __init__(self, fabric: Fabric, place: Place) -> None:
        super().__init__(fabric, place)
        self.wire = I2cWire(self.mcu, self.name, int(self.name[-1]))
        self.event_irq = self.irqs[0]
        self.error_irq = self.mcu.irq(place.irqs[-1], self.name)
        self.tx_request = self.request("TX")
        self.rx_request = self.request("RX")
        self._is_on = False
        self._pins_are_judged = False
        self._scl = self.function("SCL")
        self._sda = self.function("SDA")
        self._scl.on_move = self._connect
        self._sda.on_move = self._connect

    def switch(self, on: bool) -> None:
        self._is_on = on
        if not on:
            self.wire.release()
        for function in (self._scl, self._sda):
            if on:
                function.drive(None)
            else:
                function.give_up()
        self._connect()

    def _connect(self) -> None:
        self._pins_are_judged = False
        scl = _pad_of(self._scl)
        sda = _pad_of(self._sda)
        if self._is_on and scl and sda:
            self.wire.connect(scl.pin, sda.pin)
        else:
            self.wire.connect(None, None)

    def why_never(self, address: int) -> str | None:
        return None if self.CR1 & PE else f"PE in {self.name}_CR1 is not set"

    def judge_dma(self) -> None:
        for way, request in (("TX", self.tx_request), ("RX", self.rx_request)):
            if request.is_ignored and self.wire.holds_bus:
                self.mcu.not_set_up(f"{self.name} DMA", f"{self.name}_{way} waits for DMA, and no channel serves it")

    def judge_pins(self) -> None:
        """Before a START."""
        if self._pins_are_judged:
            return
        self._pins_are_judged = True
        scl = _pad_of(self._scl)
        sda = _pad_of(self._sda)
        for function, pad in ((self._scl, scl), (self._sda, sda)):
            if pad:
                self.fabric.judge_package(pad)
            else:
                self._tell_of_missing_pin(function)
        if sda and not sda.open_drain:
            message = f"{self.name}'s SDA, {sda.name}, is push-pull: on a board it fights every ACK and every bit read"
            self.mcu.flag(NOT_SET_UP, sda.name, message, "inconclusive")
        if scl and not scl.open_drain:
            self.mcu.not_set_up(scl.name, f"{self.name}'s SCL, {scl.name}, is push-pull: no chip can stretch it")

    def _tell_of_missing_pin(self, function: Function) -> None:
        """It names the pin that was most likely meant. Where there is none, the wire has a finding of its own."""
        pads = self.fabric.pads_for(function.name)
        meant = [pad for pad in pads if pad.has_chip] or [pad for pad in pads if pad.open_drain]
        if meant:
            why = self.fabric.why_not_on(function.name, meant[0])
            self.mcu.not_set_up(
                f"{self.name} pins", f"nothing hears {self.name}: no pin has {function.name}, since {why}"
            )

    @property
    def chips(self) -> list[I2CChip]:
        """Those on its pins."""
        scl = _pad_of(self._scl)
        sda = _pad_of(self._sda)
        bus = self.mcu.pins.bus_on(scl.pin, sda.pin) if scl and sda else None
        return list(bus.chips) if bus else []

    def clock_changed(self) -> None:
        if not self.hz and self.wire.holds_bus and not self.is_stopping:
            self.not_modelled("loss of its clock in mid-transfer, as in Stop mode")

    @property
    def is_stopping(self) -> bool:
        raise NotImplementedError

    @property
    def is_busy(self) -> bool:
        return self.wire.holds_bus or not self.wire.lines_high


def _pad_of(function: Function) -> Pad | None:
    """Of several, one that is on the bench."""
    pads = function.outputs
    return next((pad for pad in pads if pad.pin.net), pads[0] if pads else None)

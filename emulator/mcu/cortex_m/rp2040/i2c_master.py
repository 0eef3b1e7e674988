"""How an I²C controller works through its FIFO of commands."""

from collections import deque

from chipdouble.emulator.mcu.cortex_m.kit import I2cWire, Machine, Outcome
from chipdouble.emulator.mcu.cortex_m.rp2040 import i2c_registers as ic
from chipdouble.emulator.mcu.cortex_m.rp2040.block import field
from chipdouble.protocols.units import S

_LEAST_HIGH_COUNT = 6
_LEAST_LOW_COUNT = 8
_EXTRA_HIGH_CYCLES = 7
_EXTRA_LOW_CYCLES = 1
_GENERAL_CALL = 0x00
_TEN_BIT_PREFIX = 0x78
_ACK = Outcome.ACK
_NACK = Outcome.NACK


class I2cMaster(ic.I2cRegisters):
    """With no command to go on with, it holds SCL low, even while it is disabled: only a STOP frees the bus."""

    def __init__(self, mcu: Machine, number: int, base: int) -> None:
        super().__init__(mcu, f"I2C{number}", base)
        self.wire = I2cWire(mcu, self.name, number)
        self.commands: deque[int] = deque()
        self.received: deque[int] = deque()
        self.shifting = False  # a command has left the FIFO, and its byte is not through
        self.aborting = False
        self._command = 0  # the last to leave the FIFO
        self._ack_is_open = False
        self._nacked = False
        self._is_first_byte = False

    def reset(self) -> None:
        super().reset()
        self.wire.release()
        self.commands.clear()
        self.received.clear()
        self.shifting = self.aborting = self._ack_is_open = self._nacked = False

    def changed(self) -> None:
        """The FIFOs or the flags have."""

    def judge_pins(self) -> None:
        """Before a START."""

    @property
    def active(self) -> bool:
        return self.wire.holds_bus or self.wire.stepping

    def _set_scl(self) -> None:
        """With no time for the lines to rise."""
        is_standard = self.IC_CON & ic.SPEED == ic.STANDARD_SPEED
        high = max(self.IC_SS_SCL_HCNT if is_standard else self.IC_FS_SCL_HCNT, _LEAST_HIGH_COUNT)
        low = max(self.IC_SS_SCL_LCNT if is_standard else self.IC_FS_SCL_LCNT, _LEAST_LOW_COUNT)
        high += max(self.IC_FS_SPKLEN, 1) + _EXTRA_HIGH_CYCLES
        low += _EXTRA_LOW_CYCLES
        hz = self.mcu.core_hz
        self.wire.set_scl(hz / (low + high), low * S / hz, high * S / hz)

    def go_on(self) -> None:
        if not self.wire.stepping:
            self._take_next_step()
        self.changed()

    def _take_next_step(self) -> None:
        if self._ack_is_open:
            if (ack := self._acknowledges()) is not None:
                self._ack_is_open = False
                self.wire.acknowledge(ack, self._byte_ended)
        elif self.aborting:
            self._abort(ic.USER_ABORT)
        elif not self.commands or self.IC_ENABLE & ic.TX_CMD_BLOCK:
            self._rest()
        elif not self.wire.holds_bus:
            self._start()
        elif self._nacked or self._needs_restart(self.commands[0]):
            self._restart()
        elif not (self._command & ic.READ and self._must_wait_for_room()):
            self._pop()
            self._move_byte()

    def _rest(self) -> None:
        if not (self.IC_ENABLE & ic.ENABLE or self.active):
            self.IC_RAW_INTR_STAT = self.IC_TX_ABRT_SOURCE = 0

    def _needs_restart(self, command: int) -> bool:
        return bool(command & ic.RESTART or (command ^ self._command) & ic.READ)

    def _must_wait_for_room(self) -> bool:
        return len(self.received) == ic.FIFO_DEPTH and bool(self.IC_CON & ic.RX_FIFO_FULL_HLD_CTRL)

    def _pop(self) -> None:
        self._command = self.commands.popleft()
        self.shifting = True

    # START and the address.

    def _restart(self) -> None:
        if self.IC_CON & ic.RESTART_EN:
            self._start()
        else:
            self.wire.stop(self._stopped)

    def _start(self) -> None:
        if not self.IC_CON & ic.MASTER_MODE:
            self._abort(ic.MASTER_DISABLED)
        elif self.IC_TAR & ic.SPECIAL and self.commands[0] & ic.READ:
            self._abort(ic.GENERAL_CALL_READ)
        else:
            self._pop()
            self._nacked = False
            self._is_first_byte = True
            self.IC_RAW_INTR_STAT |= ic.ACTIVITY
            self.judge_pins()
            self._set_scl()
            self.wire.start(self._started)

    def _target(self) -> tuple[int, int]:
        """The seven bits that go first, and the cause that is given if nothing acknowledges them."""
        if self.IC_TAR & ic.SPECIAL:
            if self.IC_TAR & ic.START_BYTE:
                self.mcu.not_modelled(self.name, f"the firmware had {self.name} send a START byte")
            return _GENERAL_CALL, ic.GENERAL_CALL_NACKED
        if self.IC_CON & ic.TEN_BIT_ADDRESS:
            self.mcu.not_modelled(self.name, f"the firmware had {self.name} send a 10-bit address")
            return _TEN_BIT_PREFIX | field(self.IC_TAR, 8, 2), ic.TEN_BIT_ADDRESS_NACKED
        return field(self.IC_TAR, 0, 7), ic.ADDRESS_NACKED

    def _started(self, outcome: Outcome) -> None:
        self.IC_RAW_INTR_STAT |= ic.START_DET
        byte = self._target()[0] << 1 | bool(self._command & ic.READ)
        self.wire.address(byte, self._addressed, length=1 + len(self.commands))
        self.changed()

    def _addressed(self, outcome: Outcome) -> None:
        if outcome is _ACK:
            self._move_byte()
        else:
            self._fail(outcome, self._target()[1])

    # Bytes.

    def _move_byte(self) -> None:
        if self._command & ic.READ:
            self.wire.read(self._acknowledges, self._byte_read)
        else:
            self.wire.write(self._command & 0xFF, self._byte_written)

    def _acknowledges(self) -> bool | None:
        """That depends on the next command, and so waits for it."""
        if self._command & ic.STOP or self.aborting:
            return False
        return not self._needs_restart(self.commands[0]) if self.commands else None

    def _byte_written(self, outcome: Outcome) -> None:
        if outcome is _ACK:
            self._byte_ended(outcome)
        else:
            self._fail(outcome, ic.DATA_NACKED)

    def _byte_read(self, outcome: Outcome) -> None:
        if outcome in (_ACK, _NACK, Outcome.HELD) and self.IC_ENABLE & ic.ENABLE:
            if len(self.received) == ic.FIFO_DEPTH:
                self.IC_RAW_INTR_STAT |= ic.RX_OVER
            else:
                self.received.append(self.wire.received | ic.FIRST_DATA_BYTE * self._is_first_byte)
        self._is_first_byte = False
        if outcome is Outcome.HELD:
            self._ack_is_open = True
            self.shifting = False
            self.changed()
        else:
            self._byte_ended(outcome)

    def _byte_ended(self, outcome: Outcome) -> None:
        if outcome is not _ACK and outcome is not _NACK:
            self._fail(outcome, ic.ARBITRATION_LOST)
            return
        self.shifting = False
        self._nacked = outcome is _NACK
        if self._command & ic.STOP:
            self.wire.stop(self._stopped)
        self.go_on()

    # The end.

    def _stopped(self, outcome: Outcome) -> None:
        self.IC_RAW_INTR_STAT |= ic.STOP_DET
        self.go_on()

    def _fail(self, outcome: Outcome, if_nacked: int) -> None:
        if outcome is _NACK:
            self._abort(if_nacked)
        else:
            self.IC_RAW_INTR_STAT |= ic.STOP_DET  # that of the controller which won
            self._abort(ic.ARBITRATION_LOST)
        self.changed()

    def _abort(self, cause: int) -> None:
        """Both FIFOs are emptied, and no command is taken until the firmware has cleared the flag."""
        self.IC_TX_ABRT_SOURCE |= cause | len(self.commands) << ic.FLUSH_COUNT_SHIFT
        self.IC_RAW_INTR_STAT |= ic.TX_ABRT
        self.commands.clear()
        self.received.clear()
        self.shifting = self.aborting = False
        if self.wire.holds_bus:
            self.wire.stop(self._stopped)

"""A running chip as its peripherals see it: the core, the bus, time, pins and findings."""

from collections.abc import Callable, Mapping
from functools import partial

from chipdouble.emulator.core.board import Board
from chipdouble.emulator.core.clock import Clock, Timer
from chipdouble.emulator.core.rules import NOT_MODELLED, NOT_SET_UP
from chipdouble.emulator.mcu.cortex_m import mailbox
from chipdouble.emulator.mcu.cortex_m.kit.family import Model, Reset, Start
from chipdouble.emulator.mcu.cortex_m.kit.memory import BusFault, Memories, Order
from chipdouble.emulator.mcu.cortex_m.kit.pins import Pins
from chipdouble.emulator.mcu.cortex_m.kit.ports import Port, Ports, UnmodelledPort
from chipdouble.emulator.mcu.cortex_m.symbols import Functions
from chipdouble.emulator.mcu.errors import FirmwareError
from chipdouble.protocols.errors import InputError, printable
from chipdouble.protocols.findings import Rule, Severity
from chipdouble.protocols.units import NEVER, S, format_time

FIRST_IRQ = 16  # as the number of an exception
_SYSTEM_SPACE = range(0xE000_0000, 0xE010_0000)
_THUMB = 1
_ACCESSES = (mailbox.WRITE, mailbox.READ, mailbox.BREAKPOINT)

Trap = Callable[[list[int]], None]
"""Changes r0 to r15. It finds the PC set to the LR, so that by default the core goes back to the caller."""


class Irq:
    """One source of an interrupt. The line is high while any of its sources is."""

    def __init__(self, number: int, name: str, raised: set["Irq"], orders: list[Order], clock: Clock) -> None:
        self.number = number
        self.name = name
        self.level = False
        self.raised_at = 0
        self.needs_handler = bool(name)
        """Whether firmware that has turned it on in the peripheral is likely to depend on its being taken."""
        self._clock = clock
        self._exception = FIRST_IRQ + number
        self._raised = raised
        self._orders = orders

    def set(self, level: object) -> None:
        if bool(level) == self.level:
            return
        self.level = not self.level
        self._raised.discard(self)
        if not self._raised:
            self._orders.append((mailbox.SET_LINE, self._exception, self.level, 0))
        if level:
            self._raised.add(self)
            self.raised_at = self._clock.now

    def pulse(self) -> None:
        self.set(True)
        self.set(False)


class Machine:
    def __init__(
        self,
        board: Board,
        model: Model,
        shared: memoryview,
        offsets: Mapping[int, int],
        functions: Functions,
        on_uart: Callable[[bytes], None],
    ) -> None:
        self.board = board
        self.model = model
        self.clock = board.clock
        self.functions = functions
        self.uart = on_uart
        """Takes the bytes that a UART has sent."""
        self.crystal_hz: int | None = None
        """The user's, if it was given."""
        self.image_start = model.flash.base
        """The lowest address that the image loads, in flash if it has anything there."""
        self.core_hz = 1
        self.orders: list[Order] = []  # for the core, with the next reply
        self.traps: dict[int, Trap] = {}
        """What is called in place of a BKPT instruction, by its address."""
        self.on_reset: Callable[[Reset, str], None] = lambda cause, why: None
        self.on_message: Callable[[bool], None] = lambda begins: None
        self.before_clock_change: Callable[[], None] = lambda: None
        self._box = shared[: mailbox.BYTES].cast("q")
        self._timers: list[Timer] = []
        self._irqs: list[Irq] = []
        self._raised: dict[int, set[Irq]] = {}
        self.bus = Ports(self._port_in_no_block)
        self.memory = Memories(model, shared, offsets, self.orders, self._core_is_behind)
        self.pins = Pins(board, model, self.next_event)

    # Time.

    def true_hz(self, nominal: float) -> int:
        """Of an oscillator, with the bench's `host_clock`."""
        return max(round(nominal * self.board.firmware.rate), 1)

    def timer(self, action: Callable[[int], None]) -> Timer:
        """An event: set it with `at`, in the bench's nanoseconds. `action` is given the time. Make each only once."""
        self._timers.append(Timer(self.clock, action, late=True))
        return self._timers[-1]

    def next_event(self) -> int:
        """Of a peripheral, or of a bench file."""
        return min(min([timer.due for timer in self._timers], default=NEVER), self.board.events.next_ns())

    # The core.

    def set_core_clock(self, hz: int, *, systick_divider: int = 8, wait_states: int = 0) -> None:
        """`systick_divider` gives SysTick's reference clock. `wait_states` are those that no cache hides."""
        if hz != self.core_hz and self.in_instruction():
            self.before_clock_change()
        self.core_hz = min(max(hz, 1), S)  # the bench's clock counts nanoseconds
        self.orders.append((mailbox.SET_CLOCK, self.core_hz, max(systick_divider, 1), wait_states))

    def irq(self, number: int, name: str = "") -> Irq:
        """A new source for the line of this number, as CMSIS has it: the NMI is -14. A reset lowers it.

        One that is given its peripheral's name is a finding if it stays high and is never enabled in the NVIC.
        """
        self._irqs.append(Irq(number, name, self._raised.setdefault(number, set()), self.orders, self.clock))
        return self._irqs[-1]

    def raised_irqs(self) -> list[Irq]:
        return [irq for irq in self._irqs if irq.level]

    def hear_sleep(self, hears: bool) -> None:
        """Whether `System.light_sleep` is called. Each call costs a crossing."""
        self._box[mailbox.HEARS_SLEEP] = hears

    def thread_interrupted_at(self) -> int:
        """The cycle at which that last happened."""
        return self._box[mailbox.LEFT_THREAD]

    def spend(self, cycles: int) -> None:
        """The core stands still, as for a ROM's routine or while the flash is busy."""
        self.orders.append((mailbox.SPEND, cycles, 0, 0))

    def send_event(self) -> None:
        """Wakes a WFE."""
        self.orders.append((mailbox.SEND_EVENT, 0, 0, 0))

    def lock_up(self) -> None:
        """In a trap: the core stops until a reset, and the peripherals run on."""
        self.orders.append((mailbox.LOCK_UP, 0, 0, 0))

    def reset(self, cause: Reset, why: str = "") -> None:
        """Reset the chip now. `why` follows "the firmware", as in "was reset by its watchdog", and fails the run."""
        self.on_reset(cause, why)

    def start_at(self, vector_table: int) -> Start:
        """As a core does from this table. Refuses one that cannot be this chip's."""
        model = self.model
        sp = self.memory.word(vector_table)
        pc = self.memory.word(vector_table + 4)
        if sp == pc == 0xFFFF_FFFF:
            raise InputError(f"it has no vector table at {vector_table:#010x}, where the {model.name} starts")
        if not (pc & _THUMB and model.memory_at(pc)):
            raise InputError(f"its reset vector, {pc:#010x}, is no code of the {model.name}: it is for another chip")
        stack = model.memory_at(sp - 4)
        if not (stack and stack.writable):
            rams = [memory for memory in model.memories if memory.writable and memory.shows is None]
            has = " and ".join(f"{ram.size >> 10} KiB at {ram.base:#010x}" for ram in rams)
            raise InputError(f"its stack is at {sp:#010x}, and the {model.name} has {has}: it is for another chip")
        return Start(vector_table, pc, sp)

    def stop_everything(self) -> None:
        for timer in self._timers:
            timer.cancel()
        for irq in self._irqs:
            irq.set(False)

    def in_instruction(self) -> bool:
        """Whether what happens now is the work of an access, rather than of an event."""
        return self._box[mailbox.TIME] == self.clock.now and self._box[mailbox.REQUEST] in _ACCESSES

    def _core_is_behind(self) -> bool:
        return self._box[mailbox.REQUEST] == mailbox.WAIT

    # The bus, for a master other than the core. These raise BusFault.

    def load(self, address: int, size: int) -> int:
        if self.model.memory_at(address):
            return int.from_bytes(self.memory.read(address, size), "little")
        return self.bus.read(address, size, self.clock.now)

    def store(self, address: int, value: int, size: int) -> None:
        value &= (1 << 8 * size) - 1
        memory = self.model.memory_at(address)
        if memory is None:
            self.bus.write(address, value, size)
        elif memory.writable:
            self.memory.write(address, value.to_bytes(size, "little"))
        else:
            raise BusFault(address)

    def _port_in_no_block(self, address: int) -> Port:
        if not any(address in space for space in (*self.model.peripheral_spaces, _SYSTEM_SPACE)):
            raise BusFault(address)
        title = f"the register at {address:#010x}"
        return UnmodelledPort(title, partial(self.not_modelled, f"{address & ~0x3FF:#x}", f"the firmware used {title}"))

    # Findings. Those of one rule and one subject are folded into one.

    def where(self) -> str:
        """The core's place, as in "0x08000130 in main"."""
        return self.functions.locate(self._box[mailbox.PC])

    def flag(self, rule: Rule, subject: str, message: str, severity: Severity | None = None) -> None:
        if self._box[mailbox.REQUEST] in _ACCESSES:
            message += f" (at {self.where()})"
        severity = severity or rule.severity
        self.board.log.add(self.clock.now, self.model.name, rule.name, severity, message, rule.cite(""), subject)

    def not_set_up(self, subject: str, message: str) -> None:
        """A peripheral's clock, reset or pins keep it from doing what the firmware asks."""
        self.flag(NOT_SET_UP, subject, message)

    def not_modelled(self, subject: str, what: str) -> None:
        """The run goes on, but may differ from the board's. `what` is as in "the firmware used TIM1's break input"."""
        self.flag(NOT_MODELLED, subject, f"{what}, which is not modelled")

    def note(self, text: str) -> None:
        self.board.note(text)

    def refusal(self, what: str) -> InputError:
        """To raise where going on would mean nothing. `what` is as in "the PIO"."""
        return InputError(f"the simulator does not model {what}, which the firmware used (at {self.where()})")

    def failure(self, what: str, where: str | None = None) -> FirmwareError:
        """To raise for a fault. `what` follows "the firmware"."""
        when = format_time(self.clock.now)
        return FirmwareError(printable(f"after {when} the firmware {what} (at {where or self.where()})"))

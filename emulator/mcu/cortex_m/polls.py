"""Telling what the firmware was left waiting for."""

from collections.abc import Iterator

from chipdouble.emulator.core.rules import FIRMWARE_STUCK, GAVE_UP, NOT_MODELLED, NOT_SET_UP
from chipdouble.emulator.mcu.cortex_m import mailbox
from chipdouble.emulator.mcu.cortex_m.faults import exception_name
from chipdouble.emulator.mcu.cortex_m.giving_up import GivingUp
from chipdouble.emulator.mcu.cortex_m.kit import Machine, System
from chipdouble.emulator.mcu.cortex_m.kit.machine import FIRST_IRQ
from chipdouble.protocols.findings import Rule, Severity
from chipdouble.protocols.units import MS, S, format_time

LONG_WAIT = 100 * MS
"""A wait that has lasted this long when the run ends, or for half the run, is taken to last for ever."""

_WORD_BITS = 64
_INTERRUPTION = 5 * MS  # that another task may have kept the core from a wait for


class Polls:
    def __init__(self, mcu: Machine, system: System, box: memoryview, giving_up: GivingUp) -> None:
        self.has_failed = False
        """The user has been told why, and there is nothing to add."""
        self._mcu = mcu
        self._giving_up = giving_up
        self._system = system
        self._box = box
        self._started = mcu.clock.now

    def judge(self) -> None:
        half_the_run = (self._mcu.clock.now - self._started) // 2
        long_wait = min(LONG_WAIT, half_the_run)
        self._judge_registers(long_wait, half_the_run)
        if not self.has_failed:
            self._judge_interrupts(long_wait)
            self._judge_giving_up(long_wait)
            self._judge_disabled_irqs(long_wait)
            self._note_stranding(half_the_run)

    def _judge_registers(self, long_wait: int, half_the_run: int) -> None:
        mcu = self._mcu
        for address, pc, waited in self._under_way():
            port = mcu.bus.get(address)
            if port is None or waited <= long_wait:
                continue
            wait = f"when the run ended, the firmware had waited {format_time(waited)} for {port.title}"
            where = f"(at {mcu.functions.locate(pc)})"
            if not port.modelled:
                self._flag(NOT_MODELLED, "error", port.title, f"{wait}, which is not modelled {where}")
            elif needed := self._system.why_waiting(address):
                self._flag(
                    NOT_MODELLED, "error", port.title, f"{wait}; that needs {needed}, which is not modelled {where}"
                )
            elif undone := self._system.why_never(address):
                self._flag(NOT_SET_UP, "error", port.title, f"{wait}, which cannot change, since {undone} {where}")
            elif line := self._system.held_line(address):
                self._flag(FIRMWARE_STUCK, "warning", port.title, f"{wait} with no timeout: {line} is held low {where}")
            elif waited > half_the_run:
                mcu.note(f"the run ended with the firmware waiting for {port.title} to change {where}")

    def _judge_giving_up(self, long_wait: int) -> None:
        call = self._giving_up.call
        since = self._giving_up.since
        if since is not None and self._mcu.clock.now - since > long_wait:
            message = f"the firmware called {call} after {format_time(since - self._started)}, and has not come back"
            self._flag(GAVE_UP, "error", "", message)
        elif call:
            self._flag(GAVE_UP, "warning", "", f"the firmware called {call}")

    def _judge_disabled_irqs(self, long_wait: int) -> None:
        """The firmware has turned an interrupt on in its peripheral, and neither takes it nor clears its flag."""
        for irq in self._mcu.raised_irqs():
            word, bit = divmod(FIRST_IRQ + irq.number, _WORD_BITS)
            waited = self._mcu.clock.now - irq.raised_at
            if irq.needs_handler and waited > long_wait and not self._box[mailbox.EVER_ENABLED + word] >> bit & 1:
                message = f"{irq.name} has asked for an interrupt for {format_time(waited)}, and no handler runs"
                why = f"IRQ {irq.number} was never enabled in the NVIC"
                self._flag(NOT_SET_UP, "warning", f"IRQ {irq.number}", f"{message}, since {why}")

    def _note_stranding(self, half_the_run: int) -> None:
        """Firmware that has done its work may mean it."""
        mcu = self._mcu
        box = self._box
        waits_for_no_register = box[mailbox.REQUEST] == mailbox.WAIT and not box[mailbox.POLLED_COUNT]
        if waits_for_no_register and box[mailbox.STRANDED] and mcu.clock.now - box[mailbox.TIME] > half_the_run:
            how = "asleep" if box[mailbox.ACTIVE] < 0 else "in a loop that only reads memory"
            mcu.note(f"the run ended with the firmware {how}, and no interrupt enabled (at {mcu.where()})")

    def _judge_interrupts(self, long_wait: int) -> None:
        """As when a handler calls a delay that counts on SysTick, whose priority is no higher, or clears no flag."""
        box = self._box
        in_handler = box[mailbox.EXCEPTION] > 0
        held_since = box[mailbox.LEFT_THREAD] if in_handler else box[mailbox.MASKED]
        if held_since < 0 or box[mailbox.ACTIVE] < 0:
            return
        cycles = box[mailbox.CYCLES] - max(held_since, box[mailbox.ACTIVE])
        waited = cycles * S // self._mcu.core_hz + max(self._mcu.clock.now - box[mailbox.TIME], 0)
        if waited > max(long_wait, _INTERRUPTION):
            handled = exception_name(self._mcu, box[mailbox.EXCEPTION])
            how = f"in the handler of {handled}" if in_handler else "with interrupts off"
            message = f"when the run ended, the firmware had done nothing for {format_time(waited)} {how}"
            doubt = "it may be waiting for an interrupt that cannot come, or taking one whose flag it never clears"
            self._flag(FIRMWARE_STUCK, "warning", "", f"{message}; {doubt} (at {self._mcu.where()})")

    def _flag(self, rule: Rule, severity: Severity, subject: str, message: str) -> None:
        """A test may judge more than once."""
        mcu = self._mcu
        mcu.board.log.add(
            mcu.clock.now, mcu.model.name, rule.name, severity, message, rule.cite(""), subject, counts=False
        )

    def _under_way(self) -> Iterator[tuple[int, int, int]]:
        """Each poll's address, its instruction's, and how long it has lasted."""
        box = self._box
        ns_per_cycle = S / self._mcu.core_hz
        behind = max(self._mcu.clock.now - box[mailbox.TIME], 0)  # the core is, while it sleeps or skips a wait
        in_skipped_wait = box[mailbox.SLOTS :: mailbox.SLOT_WORDS][: box[mailbox.POLLED_COUNT]].tolist()
        for number in range(mailbox.MAX_POLLS):
            poll = box[mailbox.POLLS + number * mailbox.POLL_WORDS :]
            address = poll[mailbox.POLL_ADDRESS]
            polled = (poll[mailbox.POLL_LAST] - poll[mailbox.POLL_SINCE]) * ns_per_cycle
            overdue = (box[mailbox.CYCLES] - poll[mailbox.POLL_LAST] - 2 * poll[mailbox.POLL_GAP]) * ns_per_cycle
            if box[mailbox.REQUEST] == mailbox.WAIT and address in in_skipped_wait:
                yield address, poll[mailbox.POLL_PC], round(polled) + behind
            elif overdue + behind < _INTERRUPTION:
                yield address, poll[mailbox.POLL_PC], round(polled)

"""Boost: it starts when PWM is first high, and the over-current protection can latch it off."""

from enum import Enum, auto

from chipdouble.devices.kit import Chip


class Stage(Enum):
    NOT_STARTED = auto()
    SOFT_START = auto()
    RUNNING = auto()
    LATCHED_OFF = auto()


class Boost:
    def __init__(self, chip: Chip, t_ss: int) -> None:
        self._chip = chip
        self._t_ss = t_ss
        self._soft_start = chip.deadline(self.end_soft_start)
        self.stage = Stage.NOT_STARTED

    def start(self, now: int) -> None:
        if self.stage is Stage.NOT_STARTED:
            self.stage = Stage.SOFT_START
            self._soft_start.at(now + self._t_ss)

    def end_soft_start(self, now: int) -> None:
        if self.stage is Stage.SOFT_START:
            self.stage = Stage.RUNNING
            self._soft_start.cancel()
        self._chip.update(now)

    def take_as_running(self, now: int) -> None:
        """If it has started, it did so before the capture opened."""
        if self.stage is not Stage.NOT_STARTED:
            self.stage = Stage.RUNNING
            self._soft_start.cancel()
        self._chip.update(now)

    def stop(self) -> None:
        self.stage = Stage.NOT_STARTED
        self._soft_start.cancel()

    def latch_off(self, now: int) -> None:
        self.stage = Stage.LATCHED_OFF
        self._chip.update(now)

    def clear_latch(self) -> None:
        if self.stage is Stage.LATCHED_OFF:
            self.stage = Stage.NOT_STARTED

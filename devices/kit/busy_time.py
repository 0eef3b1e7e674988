"""A time in which a part refuses its address."""

from chipdouble.protocols.timing.owner import Deadline


class BusyTime:
    """Such as a memory's write cycle, whose end a host finds by polling. A real part may be done sooner."""

    def __init__(self, end: Deadline, refuses_in_bulk: bool) -> None:
        self.refuses_in_bulk = refuses_in_bulk  # a replay need not ask the part about each poll
        self.refusals = 0
        self.last_refusal_ns: int | None = None
        self._end = end

    @property
    def pending(self) -> bool:
        return self._end.pending

    def until(self, when: int) -> None:
        self._end.at(when)

    def cancel(self) -> None:
        self._end.cancel()

    def end_early(self) -> None:
        """In a capture, the real part acknowledged the address that was last refused."""
        self.refusals -= 1
        self.cancel()

    def refuse(self, now: int, addresses: int = 1) -> None:
        """For the kit and the bench. `now` is the time of the last of them."""
        self.refusals += addresses
        self.last_refusal_ns = now

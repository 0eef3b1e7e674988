"""What a memory keeps: its cells, and its write cycle."""

from collections.abc import Iterable

from chipdouble.protocols.errors import InputError
from chipdouble.protocols.timing.owner import Deadline


class Cells:
    """Bytes that are read in sequence, from an address counter that wraps. A replay learns those it does not know."""

    def __init__(self, part: str, contents: bytes, known: Iterable[int]) -> None:
        self.counter: int | None = None  # where the datasheet determines it
        self._part = part
        self._addresses = range(len(contents))
        self._values = bytearray(contents)
        self._is_known = bytearray(len(contents))  # to a replay
        for at in known:
            if at not in self._addresses:
                raise self._outside("known_addresses gives", at)
            self._is_known[at] = True

    @property
    def contents(self) -> bytes:
        return bytes(self._values)

    def store(self, at: int, byte: int, known: bool = True) -> None:
        if at not in self._addresses:
            raise self._outside("cells.store was given", at)
        self._values[at] = byte
        self._is_known[at] = known

    def read(self, seen: int | None) -> int | None:
        """As `on_read`. A counter that is not determined is taken as 0."""
        at = self.counter or 0
        if at not in self._addresses:
            raise self._outside("cells.counter is", at)
        self.counter = (at + 1) % len(self._values)
        if seen is None or self._is_known[at]:
            return self._values[at]
        self.store(at, seen)
        return None

    def read_all(self, seen: bytes) -> int | None:
        """For the bench: `read` for each, if all are learnt or all are as known. Gives how many were compared.

        Otherwise it gives None, and nothing has changed.
        """
        if self.counter is None or self.counter + len(seen) > len(self._values):
            return None
        span = slice(self.counter, self.counter + len(seen))
        known = self._is_known[span].count(True)
        if known and (known < len(seen) or self._values[span] != seen):
            return None
        self._values[span] = seen
        self._is_known[span] = bytes([True]) * len(seen)
        self.counter = span.stop % len(self._values)
        return known

    def _outside(self, what: str, at: object) -> InputError:
        return InputError(f"{self._part}: {what} {at!r}, but its addresses are 0 to {self._addresses[-1]}")


class WriteCycle:
    """The time in which a memory refuses its address. A host finds its end by polling; a real part may be quicker."""

    def __init__(self, end: Deadline) -> None:
        self.refusals = 0
        self.last_refusal_ns: int | None = None
        self.may_run_until = 0  # a real part may be in one that the model has not seen start
        self._end = end

    @property
    def pending(self) -> bool:
        return self._end.pending

    def run_until(self, when: int) -> None:
        self._end.at(when)

    def cancel(self) -> None:
        self._end.cancel()

    def end(self, now: int) -> None:
        """The address was acknowledged. If the model had refused it, the real part in a capture was quicker."""
        if self.pending:
            self.refusals -= 1
            self.cancel()
        self.may_run_until = now

    def refuse(self, now: int, addresses: int = 1) -> None:
        """For the kit and the bench. `now` is the time of the last of them."""
        self.refusals += addresses
        self.last_refusal_ns = now

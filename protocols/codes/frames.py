"""The engine for frames of bits that a pause ends, as in a strip of pixels."""

from collections.abc import Callable
from enum import Enum, auto
from typing import TYPE_CHECKING, NamedTuple

from chipdouble.protocols.codes.code import BitCode
from chipdouble.protocols.codes.judge import BitJudge
from chipdouble.protocols.errors import InputError
from chipdouble.protocols.timing.owner import Onward, Owner
from chipdouble.protocols.units import NEVER, format_time

if TYPE_CHECKING:
    from chipdouble.protocols.timing.owner import Edges

_DIGITS = b"01"
_LONGEST_RUN = 8192  # edges that are searched for a pause at once


class Frame(NamedTuple):
    start_ns: int
    length: int  # in bits, with those that were passed on
    kept: int  # the first bits, up to the reader's capacity, with the first one highest
    certain: bool  # false if a limit was broken, or a capture did not show each bit


class _State(Enum):
    IDLE = auto()
    IN_FRAME = auto()
    ADRIFT = auto()  # a frame may be under way whose start was not seen
    OFF = auto()


class FrameReader:
    """Reads bits whose mark tells their value. A space of `reset_ns` ends the frame, and calls `on_frame(frame, now)`.

    It keeps `capacity` bits, and passes the rest to `onward`. A space over `pause_ns` that does not end the frame
    calls `on_pause(bits so far, its width, now)`. Hosts and captures may hand it the edges of a frame in bulk.
    """

    def __init__(
        self,
        owner: Owner,
        pin: str,
        code: BitCode,
        *,
        reset_ns: int,
        capacity: int,
        on_frame: Callable[[Frame, int], None],
        onward: Onward | None = None,
        pause_ns: int = NEVER,
        on_pause: Callable[[int, int, int], None] = lambda bits, width, now: None,
    ) -> None:
        if code.ratio is not None:
            raise InputError("a FrameReader takes a code without a ratio, since a frame's last space has no end")
        self._owner = owner
        self._pin = pin
        self._code = code
        self._reset_ns = reset_ns
        self._capacity = capacity
        self._on_frame = on_frame
        self._onward = onward
        self._pause_ns = pause_ns
        self._on_pause = on_pause
        self._judge = BitJudge(owner, pin, code)
        self._threshold_ns = self._judge.threshold_ns
        self._reset = owner.deadline(self._end_frame)
        self._input = owner.listen(pin, self._edge)
        self._input.run_taker = self
        self._edge_at: int | None = None  # of the last edge, if that was seen
        self._last_bit: int | None = None  # likewise
        self._passing = False  # the mark under way goes onward
        self._begin_frame(0)
        self._state = _State.IDLE

    def _begin_frame(self, now: int) -> None:
        self._start_ns = now
        self._length = 0
        self._digits = bytearray()
        self._sampled_marks: set[int] = set()
        self._legal = True

    @property
    def code(self) -> BitCode:
        return self._code

    @property
    def pending_bits(self) -> int:
        """Of the frame that has not ended yet."""
        return self._length if self._state is _State.IN_FRAME else 0

    def lose_step(self, now: int) -> None:
        """Edges may have been missed, as when a capture opens: no frame is read until there has been a reset."""
        if self._state is not _State.OFF:
            self._drop_frame(_State.ADRIFT)
            if self._input.level == self._code.idle:
                self._reset.at(now + self._reset_ns)

    def power(self, powered: bool) -> None:
        """Either way, the frame under way is lost."""
        self._drop_frame(_State.IDLE if powered else _State.OFF)

    def finish(self, now: int) -> None:
        """Judge a mark that has not ended."""
        if self._input.level != self._code.idle and self._edge_at is not None:
            longest = self._code.marks[1].longest
            if longest and now - self._edge_at > longest.bound_ns:
                self._judge.marks[1].check(now - self._edge_at, now)

    def _drop_frame(self, state: _State) -> None:
        self._state = state
        self._edge_at = None
        self._last_bit = None
        self._reset.cancel()
        self._pass_on(False)

    def _pass_on(self, passing: bool) -> None:
        if passing != self._passing:
            self._passing = passing
            if self._onward:
                self._onward.set_level(self._code.idle ^ passing)

    # Edge by edge.

    def _edge(self, level: int, now: int) -> None:
        if self._state is _State.OFF:
            return
        width = None if self._edge_at is None else now - self._edge_at
        self._edge_at = now
        if level == self._code.idle:
            self._end_mark(width, now)
        else:
            self._begin_mark(width, now)

    def _begin_mark(self, space_ns: int | None, now: int) -> None:
        self._reset.cancel()
        if self._state is _State.IDLE:
            self._state = _State.IN_FRAME
            self._begin_frame(now)
        elif space_ns is not None and self._last_bit is not None:
            self._legal &= self._judge.spaces[self._last_bit].check(space_ns, now)
            if space_ns > self._pause_ns and self._state is _State.IN_FRAME:
                self._on_pause(self._length, space_ns, now)
        if self._is_full():
            self._pass_on(True)

    def _is_full(self) -> bool:
        return self._state is _State.IN_FRAME and self._length >= self._capacity

    def _end_mark(self, mark_ns: int | None, now: int) -> None:
        self._reset.at(now + self._shortest_reset_ns())
        self._pass_on(False)
        if mark_ns is None:
            return
        bit = int(mark_ns >= self._threshold_ns)
        self._last_bit = bit
        self._legal &= self._judge.marks[bit].check(mark_ns, now)
        if self._state is not _State.IN_FRAME:
            return
        if self._length < self._capacity:
            self._digits.append(_DIGITS[bit])
        if self._owner.sample_ns:
            self._sampled_marks.add(mark_ns)
        self._length += 1

    def _shortest_reset_ns(self) -> int:
        """A capture may show a legal reset as one sample shorter."""
        return max(self._reset_ns - self._owner.sample_ns, 1)

    def _end_frame(self, now: int) -> None:
        whole = self._state is _State.IN_FRAME
        self._state = _State.IDLE
        if not whole:
            return
        readable = not self._sampled_marks or self._judge.are_told_apart(self._sampled_marks)
        if not readable:
            message = f"samples {format_time(self._owner.sample_ns)} apart do not show each bit on {self._pin}"
            self._owner.flag(self._code.coarse_samples, now, message, "bits")
        kept = int(self._digits or b"0", 2)
        self._on_frame(Frame(self._start_ns, self._length, kept, readable and self._legal), now)

    # In bulk: from inside one mark to inside a later one, so that no deadline moves.

    def room_for(self, edges: "Edges") -> int:
        if self._input.level == self._code.idle or self._edge_at is None:
            return 0
        bits = min(len(edges), _LONGEST_RUN) // 2
        if self._passing and self._onward:
            bits = min(bits, self._onward.room_for(edges) // 2)
        elif self._state is _State.IN_FRAME and not self._passing:
            bits = min(bits, self._capacity - self._length - 1)  # the first mark to be passed on comes by itself
        spaces = edges[1 : 2 * bits : 2] - edges[0 : 2 * bits : 2]
        eventful = (spaces >= min(self._pause_ns, self._shortest_reset_ns())).nonzero()[0]
        return 2 * (int(eventful[0]) if len(eventful) else bits)

    def take_run(self, edges: "Edges") -> None:
        from chipdouble.protocols.codes.runs import judge_run

        assert self._edge_at is not None
        run = judge_run(self._judge, self._edge_at, edges)
        self._edge_at = int(edges[-1])
        self._last_bit = int(run.bits[-1])
        if self._state is not _State.IN_FRAME:
            return
        self._legal &= run.legal
        self._length += len(run.bits)
        if self._owner.sample_ns:
            self._sampled_marks.update(run.marks_ns)
        if not self._passing:
            self._digits += (run.bits + _DIGITS[0]).tobytes()
        elif self._onward:
            self._onward.take_run(edges)

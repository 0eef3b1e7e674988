"""What happened on a bench, for reports: messages, and changes of registers, state and board."""

from collections import deque
from typing import NamedTuple

from chipdouble.protocols.i2c.message import Message, Polls
from chipdouble.protocols.i2c.timing import Waveform
from chipdouble.protocols.units import format_time

MAX_EVENTS = 500_000  # messages, and changes
RECENT = 8
_new = tuple.__new__  # makes a named tuple in a third of the time


class Change(NamedTuple):
    time_ns: int
    chip: str
    kind: str  # "register", "state" or "board"
    name: str
    old: object
    new: object


class Sent(NamedTuple):
    bus: str  # a key of Board.buses
    message: Message
    waveform: Waveform | None  # how it was clocked, if its edges are not in the nets' logs


class Trace:
    """Bounded: when a part of it is full, all recording stops and `cut_ns` says when."""

    def __init__(self) -> None:
        self.on = True
        self.cut_ns: int | None = None
        self.changes: list[Change] = []
        # Levels and messages, with their time and their net or bus. They are kept even while it is off.
        self.recent: deque[tuple[int, str, int | Message | Polls]] = deque(maxlen=RECENT)
        self._messages: list[Sent] = []
        self._folded: list[tuple[int, str, Polls]] = []  # each with its place among the messages, and its bus
        self._room = MAX_EVENTS  # for more messages

    @property
    def messages(self) -> list[Sent]:
        if self._folded:
            self._unfold_messages()
        return self._messages

    def _unfold_messages(self) -> None:
        messages: list[Sent] = []
        done = 0
        for place, bus, polls in self._folded:
            messages += self._messages[done:place]
            messages += [Sent(bus, poll, None) for poll in polls.unfold()]
            done = place
        self._messages = messages + self._messages[done:]
        self._folded = []

    def stop(self, now: int) -> None:
        self.on = False
        self.cut_ns = now

    def sent(self, bus: str, message: Message, waveform: Waveform | None) -> None:
        self.recent.append((message.start_ns, bus, message))
        if self.on:
            self._messages.append(_new(Sent, (bus, message, waveform)))
            self._room -= 1
            if self._room <= 0:
                self.stop(message.start_ns)

    def polled(self, bus: str, polls: Polls) -> None:
        """As `sent` for each, but they stay folded until someone looks."""
        if self.on and polls.count >= self._room:
            for poll in polls.unfold():
                self.sent(bus, poll, None)
            return
        self.recent.append((polls.end_ns, bus, polls))
        if self.on:
            self._folded.append((len(self._messages), bus, polls))
            self._room -= polls.count

    def changed(self, chip: str, now: int, kind: str, name: str, old: object, new: object) -> None:
        if self.on:
            self.changes.append(_new(Change, (now, chip, kind, name, old, new)))
            if len(self.changes) >= MAX_EVENTS:
                self.stop(now)

    def forget_recent(self, net: str) -> None:
        others = [(time, name, what) for time, name, what in self._recent_unfolded() if name != net]
        self.recent.clear()
        self.recent.extend(others)

    def describe_recent(self) -> list[str]:
        def describe(what: int | Message) -> str:
            if isinstance(what, Message):
                return str(what).replace("? (cut)", " ...").replace("(cut)", "...")
            return "rises" if what else "falls"

        return [f"{format_time(time):>14}  {name} {describe(what)}" for time, name, what in self._recent_unfolded()]

    def _recent_unfolded(self) -> deque[tuple[int, str, int | Message]]:
        events: deque[tuple[int, str, int | Message]] = deque(maxlen=RECENT)
        for time, name, what in self.recent:
            if isinstance(what, Polls):
                events += [(poll.start_ns, name, poll) for poll in what.unfold()]
            else:
                events.append((time, name, what))
        return events

"""Measuring times against a limit, within what the sample rate or an estimate of the firmware's speed can tell."""

from typing import Protocol

from chipdouble.protocols.findings import Limit, Rule, Severity
from chipdouble.protocols.timing.leeway import Leeway, Range
from chipdouble.protocols.units import NEVER, S, format_hertz, format_time

_NO_WIDTH = "; a pin write takes no time unless the bench's gpio_delay says how long it takes on your board"


class GaugeOwner(Protocol):
    """What a gauge needs of its chip."""

    sample_ns: int
    """How well a width is known: one sample of a capture, and 0 where times are exact."""
    timing_leeway: Leeway | None
    """While an image runs whose instructions' time is an estimate."""
    in_replay: bool

    def flag(self, rule: Rule, now: int, message: str, subject: str = "", severity: Severity | None = None) -> None: ...

    def add_gauge(self, gauge: "Gauge") -> None: ...


class Gauge:
    """Checks widths against one limit, reports those that break it, and keeps the closest approach.

    `what` opens the message ("ENM was low") and `note` ends it. `bound_ns` replaces the limit's bound, for one
    that depends on the board. From `legal_from` on a width is legal again. With `only_certain`, what the sample
    rate cannot decide is not reported. With `as_measured`, a width that measures as legal passes.
    With `frequency`, widths are periods and are shown in hertz. With
    `of_a_message`, the time that comes with a width is not its end, but the start of the message that it lies in.
    A limit that is missed by no more than `grace_ns` is only a warning.
    """

    def __init__(
        self,
        owner: GaugeOwner,
        limit: Limit,
        what: str,
        *,
        subject: str = "",
        note: str = "",
        bound_ns: int | None = None,
        legal_from: int = NEVER,
        only_certain: bool = False,
        as_measured: bool = False,
        frequency: bool = False,
        of_a_message: bool = False,
        grace_ns: int = 0,
    ) -> None:
        self.limit = limit
        self.what = what
        self.subject = subject
        self.frequency = frequency
        self.bound_ns = limit.bound_ns if bound_ns is None else bound_ns
        # The closest approach so far: its margin, its width and when it was.
        self.margin_ns = NEVER
        self.closest_ns = 0
        self.time_ns = 0
        self._owner = owner
        self._note = note
        self._legal_from = legal_from
        self._only_certain = only_certain
        self._as_measured = as_measured
        self._of_a_message = of_a_message
        self._grace_ns = grace_ns
        self._sign = 1 if limit.is_minimum else -1
        self._safe = NEVER  # a margin from which there is nothing to report or to remember
        owner.add_gauge(self)

    def check(self, width: int, now: int) -> bool:
        """False if the width gave a finding."""
        margin = (width - self.bound_ns) * self._sign
        if margin >= self._safe:
            return True
        sample = self._owner.sample_ns
        if margin < self.margin_ns:
            self.margin_ns = margin
            self.closest_ns = width
            self.time_ns = now
        if leeway := self._owner.timing_leeway:
            possible = leeway.somewhere_after(now, width) if self._of_a_message else leeway.between(now - width, now)
            if self._is_undecided(possible):
                self._report_estimate(width, possible, now)
                return margin >= 0
        else:
            self._safe = max(self.margin_ns, sample)
        certain = margin + sample < 0 and width + sample < self._legal_from
        if margin >= sample or (self._as_measured and margin >= 0) or (self._only_certain and not certain):
            return True
        message = self._describe(width)
        if not width and not self._owner.in_replay:
            message += _NO_WIDTH
        if not certain:
            message += f"; samples {format_time(sample)} apart cannot decide that"
        severity: Severity | None = None if certain else "inconclusive"
        if certain and margin + sample + self._grace_ns >= 0:
            severity = "warning"
        self._owner.flag(self.limit, now, message, self.subject, severity)
        return False

    def would_ignore(self, width: int) -> bool:
        """True only if `check` would neither report this width nor remember it."""
        margin = (width - self.bound_ns) * self._sign
        sample = self._owner.sample_ns
        least_unreported = -sample if self._only_certain else sample
        return margin >= max(self.margin_ns, least_unreported) and not self._owner.timing_leeway

    def forget_safe_margin(self) -> None:
        """The sample period or the leeway has changed."""
        self._safe = NEVER

    def _is_undecided(self, possible: Range) -> bool:
        if self.limit.is_minimum:
            return possible.shortest < self.bound_ns <= possible.longest
        return possible.shortest <= self.bound_ns < possible.longest or (
            possible.shortest < self._legal_from <= possible.longest
        )

    def _report_estimate(self, width: int, possible: Range, now: int) -> None:
        self._owner.flag(self.limit, now, f"{self._describe(width)}; {possible.doubt()}", self.subject, "inconclusive")

    def _describe(self, width: int) -> str:
        symbol = self.limit.symbol
        floor = self.limit.is_minimum
        if self.frequency:
            seen = f"at {format_hertz(S / width)}" if width else "with no time between its edges"
            bound = format_hertz(float(f"{S / self.bound_ns:.4g}"))
            return f"{self.what} {seen}; {symbol} {'allows' if floor else 'needs'} {bound}{self._note}"
        verb = "needs" if floor else "allows"
        return f"{self.what} for {format_time(width)}; {symbol} {verb} {format_time(self.bound_ns)}{self._note}"

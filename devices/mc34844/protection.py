"""The limits of the load: a channel's rating, OVP, the headroom control's pulse width, OCP, and the range of FPWM."""

from collections.abc import Callable

from chipdouble.devices.families.sinks import ROUNDING, Load
from chipdouble.devices.kit import Chip, Rule, format_time
from chipdouble.devices.mc34844.light import Light, Setting
from chipdouble.devices.mc34844.past import Past
from chipdouble.devices.mc34844.registers import CONFIG, ICH_REGISTERS
from chipdouble.devices.mc34844.rules import (
    BOOST_OVERLOAD,
    FPWM_RANGE,
    OVERCURRENT_AHEAD,
    OVP_TOO_LOW,
    OVP_TOO_LOW_AHEAD,
)
from chipdouble.devices.mc34844.tables import FPWM_GRACE, FPWM_MAX, FPWM_MIN


class Protection:
    """`judge` is given the load whenever that changes. When a grace time is up, the load is looked at again."""

    def __init__(
        self,
        chip: Chip,
        past: Past,
        light: Light,
        *,
        i_max: float,
        overcurrent: Rule,
        no_headroom_control: Rule,
        i_fet: float,
        t_boost_time: int,
        latch_off: Callable[[int], None],
    ) -> None:
        self._chip = chip
        self._past = past
        self._light = light
        self._i_max = i_max
        self._overcurrent = overcurrent
        self._no_headroom_control = no_headroom_control
        self._i_fet = i_fet
        self._t_boost_time = t_boost_time
        self._latch_off = latch_off
        self._mean_overload = chip.deadline(self._on_mean_overload)
        self._on_time_overload = chip.deadline(self._report_overload)
        self._bad_fpwm = chip.deadline(self._report_fpwm)
        self._judged: Load | None = None  # the last that flowed
        self._in_trouble = False  # it broke one of the limits

    def judge(self, load: Load, now: int) -> None:
        was_in_trouble = self._in_trouble
        self._judged = load
        self._in_trouble = (
            load.peak_ma > self._i_max
            or load.starved_v is not None
            or load.short_on_time_ns is not None
            or load.switch_amps > self._i_fet
            or self._light.setting.fpwm_is_bad
        )
        if self._in_trouble or was_in_trouble:
            self._judge_current(load, now)
            self._judge_ovp(load, now)
            self._judge_on_time(load, now)
            self._judge_switch(load, now)
            self._judge_fpwm(load, now)

    def judge_ahead(self, load: Load, setting: Setting, now: int) -> None:
        """The run ends before this load flows. The firmware might yet have changed it, so nothing is an error."""
        if load == self._judged:
            return
        chip = self._chip
        if load.peak_ma > self._i_max + ROUNDING:
            message = f"a channel is about to carry {load.peak_ma:.4g} mA; its maximum is {self._i_max:g} mA"
            chip.watch(OVERCURRENT_AHEAD, now, message)
        if load.starved_v is not None:
            chip.watch(OVP_TOO_LOW_AHEAD, now, _describe_starving(load.starved_v, setting))
        if load.switch_amps > self._i_fet:
            self._watch_overload(load, now)
        if load.lit and setting.fpwm_is_bad:
            self._watch_fpwm(now)
        self._judge_on_time(load, now)

    def finish(self, now: int) -> None:
        """What is still in its grace time will not be put right."""
        if self._mean_overload.pending or self._on_time_overload.pending:
            self._report_overload(now)
        if self._bad_fpwm.pending:
            self._report_fpwm(now)

    def _judge_current(self, load: Load, now: int) -> None:
        i_max = self._i_max
        over = {channel: ma for channel, ma in enumerate(load.currents_ma) if ma > i_max + ROUNDING}
        known = [ma for channel, ma in over.items() if not self._is_hidden(channel)]
        if not known:
            self._chip.watch(self._overcurrent, now, None)
        if over:
            message = f"a channel carries {max(known or over.values()):.4g} mA; its maximum is {i_max:g} mA"
            if known:
                registers = [ICH_REGISTERS[channel] for channel in over]
                message += self._past.caveat(*registers)
                self._past.presume(self._overcurrent, "", self._past.unseen.issuperset(registers))
                self._chip.watch(self._overcurrent, now, message, excess=sum(ma - i_max for ma in known))
            else:
                self._past.excuse(self._overcurrent, now, message)

    def _is_hidden(self, channel: int) -> bool:
        return self._past.hides(ICH_REGISTERS[channel]) or (self._light.setting.is_scaled and self._past.hides(CONFIG))

    def _judge_ovp(self, load: Load, now: int) -> None:
        if load.starved_v is None:
            self._chip.watch(OVP_TOO_LOW, now, None)
            return
        setting = self._light.setting
        excess = load.starved_v - setting.sinks.converter.ovp_v
        self._chip.watch(OVP_TOO_LOW, now, _describe_starving(load.starved_v, setting), excess=excess)

    def _judge_on_time(self, load: Load, now: int) -> None:
        if load.short_on_time_ns is None:
            self._chip.watch(self._no_headroom_control, now, None)
            return
        shortest = self._light.setting.sinks.converter.shortest_on_time_ns
        problem = f"the on-time is {format_time(load.short_on_time_ns)}; under {format_time(shortest)}"
        message = f"{problem} the headroom control stops and VOUT goes to the OVP level"
        self._chip.watch(self._no_headroom_control, now, message, excess=shortest - load.short_on_time_ns)

    # Over-current protection: "cycle by cycle", and the part latches off if it "remains for more than 10 ms".

    def _judge_switch(self, load: Load, now: int) -> None:
        if load.switch_amps <= self._i_fet:
            self._mean_overload.cancel()
            self._on_time_overload.cancel()
            self._chip.watch(BOOST_OVERLOAD, now, None)
            return
        if self._latches(load):
            self._on_time_overload.cancel()
            due = self._mean_overload
        else:
            self._mean_overload.cancel()
            due = self._on_time_overload
        if not due.pending:
            due.at(now + self._t_boost_time + 1)

    def _latches(self, load: Load) -> bool:
        return load.switch_amps * self._light.duty > self._i_fet and not self._past.doubtful_channels

    def _on_mean_overload(self, now: int) -> None:
        load = self._light.load
        if self._latches(load):
            message = f"{self._describe_overload(load)}; the part latched off{self._past.caveat(*ICH_REGISTERS)}"
            self._past.presume(BOOST_OVERLOAD, "latch", not self._past.unseen.isdisjoint(ICH_REGISTERS))
            self._chip.flag(BOOST_OVERLOAD, now, message, "latch")
            self._latch_off(now)

    def _report_overload(self, now: int) -> None:
        load = self._light.load
        if load.switch_amps > self._i_fet:
            self._watch_overload(load, now)

    def _watch_overload(self, load: Load, now: int) -> None:
        if self._past.running and self._past.hides(*ICH_REGISTERS):
            self._past.excuse(BOOST_OVERLOAD, now, self._describe_overload(load))
        else:
            self._chip.watch(BOOST_OVERLOAD, now, self._describe_overload(load), excess=load.switch_amps - self._i_fet)

    def _describe_overload(self, load: Load) -> str:
        return f"while lit, the load needs {load.switch_amps:.3g} A of a switch limited to {self._i_fet:g} A"

    # FPWM.

    def _judge_fpwm(self, load: Load, now: int) -> None:
        if not (load.lit and self._light.setting.fpwm_is_bad):
            self._bad_fpwm.cancel()
            self._chip.watch(FPWM_RANGE, now, None, "FPWM")
        elif not self._bad_fpwm.pending:
            self._bad_fpwm.at(now + FPWM_GRACE + 1)

    def _report_fpwm(self, now: int) -> None:
        if self._light.load.lit and self._light.setting.fpwm_is_bad:
            self._watch_fpwm(now)

    def _watch_fpwm(self, now: int) -> None:
        message = f"FPWM is {self._chip.fields['FPWM']}, outside {FPWM_MIN} to {FPWM_MAX:,}"
        self._chip.watch(FPWM_RANGE, now, message, "FPWM")


def _describe_starving(needs_v: float, setting: Setting) -> str:
    return f"a string needs {needs_v:.4g} V; OVP is {setting.sinks.converter.ovp_v:g} V"

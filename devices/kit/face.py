"""A chip as its user sees it."""

import sys
from collections.abc import Mapping
from opcode import opmap
from types import FrameType
from typing import TYPE_CHECKING, Any

from chipdouble.devices.kit import arguments as parse
from chipdouble.devices.kit.arguments import Argument
from chipdouble.devices.kit.declaration import State
from chipdouble.devices.kit.mount import Mount
from chipdouble.devices.kit.registers import Registers
from chipdouble.protocols.errors import InputError, printable, unknown

Value = float | int | bool | str | tuple[float, ...] | None

_STORE_ITEM = opmap["STORE_SUBSCR"]
_LONGEST_KEY = 64  # in units of bytecode


def _is_assigned_into(caller: FrameType) -> bool:
    """Whether the attribute that it is reading opens the target of an assignment, as in `chip.values[key] = 1`.

    A subclass of dict could not tell that from a change to the user's own copy, and some serialisers refuse one.
    """
    code = caller.f_code
    here = caller.f_lasti
    ahead = code.co_code[here : here + 2 * _LONGEST_KEY : 2].find(_STORE_ITEM)
    if ahead < 0:
        return False
    positions = list(code.co_positions())
    line, _, column, _ = positions[here // 2]
    target_line, _, target_column, _ = positions[here // 2 + ahead]
    return column is not None and (line, column) == (target_line, target_column)


class Face:
    name = Argument(parse.optional(parse.text), None, "its name in reports; by default the part's")
    pins = Argument(parse.table, {}, 'pin to net; "high" and "low" tie a pin')
    corner = Argument(parse.optional(parse.corner), None, "min, typ or max of each figure; by default the bench's")
    spread = Argument(parse.table, {}, "figure to a fraction or [min, max], in place of the datasheet's bounds")

    mount: Mount
    fields: Registers
    outputs: dict[str, Any]
    """By name. Each kind of output has members of its own."""

    def measure(self) -> Mapping[str, Value]:
        """The chip's `values`. A part overrides it."""
        return {}

    @property
    def state(self) -> State:
        return self.mount.state

    @property
    def registers(self) -> dict[str, int]:
        if _is_assigned_into(sys._getframe(1)):
            raise InputError("`registers` is a copy, so the chip would not change; write a register as firmware does")
        self.before_look()
        return self.fields.by_name()

    def before_look(self) -> None:
        """The kit's bases extend it, to work out registers that nothing has needed yet."""

    @property
    def values(self) -> dict[str, Value]:
        if _is_assigned_into(sys._getframe(1)):
            raise InputError("`values` is a copy, so the chip would not change; change an argument with `set`")
        with self.mount.log.own_reads():
            return {**self.mount.sensed_values(), **self.measure()} if self.mount.socket else {}

    def set(self, /, **changes: object) -> None:
        """Change the board around the chip, now. Assigning to an argument does the same."""
        self.mount.change(changes)

    if not TYPE_CHECKING:  # a type checker would take it to allow every name

        def __setattr__(self, name: str, value: object) -> None:
            attributes = self.__dict__
            if name not in attributes:
                self._admit(name)
            elif name[0] == "_":  # the short way for a part's own state
                attributes[name] = value
                return
            object.__setattr__(self, name, value)

    def _admit(self, name: str) -> None:
        """Only the part's own code may give a chip a new attribute: a user's would be stored, and do nothing."""
        if name.startswith("_") or hasattr(type(self), name):
            return
        frame: FrameType | None = sys._getframe(2)
        while frame:
            if frame.f_code.co_argcount and frame.f_locals.get(frame.f_code.co_varnames[0]) is self:
                if hasattr(type(self), frame.f_code.co_name):
                    return
            elif "self" in frame.f_code.co_freevars and frame.f_locals.get("self") is self:
                return
            frame = frame.f_back
        declaration = self.mount.declaration
        can_fail = name in declaration.channels and "leds" in declaration.arguments
        hint = " (an output is changed with `set`)" if can_fail else ""
        raise unknown(f"{declaration.part} argument{hint}", name, self.mount.changeable)

    def __repr__(self) -> str:
        part = self.mount.declaration.part
        name = "" if self.name in (None, part) else f" {self.name!r}"
        lit = ", ".join(repr(led)[1:-1] for led in self.mount.leds.values() if led.peek().current_ma)
        return printable(f"<{part}{name} {self.state}{': ' if lit else ''}{lit}>")
